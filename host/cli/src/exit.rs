//! From an error to a message and an exit code.

use std::process::ExitCode;

/// An error that ends the program with a code other than 1.
#[derive(Debug)]
pub struct Exit {
    code: u8,
    message: String,
}

impl std::fmt::Display for Exit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Exit {}

/// Wrong usage that the argument parser cannot see: exit code 2.
pub fn usage(message: impl ToString) -> anyhow::Error {
    Exit { code: 2, message: message.to_string() }.into()
}

/// A result that was written but should not be trusted: a warning, and exit code 3.
pub fn doubtful(message: impl ToString) -> anyhow::Error {
    Exit { code: 3, message: message.to_string() }.into()
}

/// Prints `error` as one paragraph and returns its exit code.
pub fn report(error: &anyhow::Error) -> ExitCode {
    let mut message = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        // Library errors often quote their cause already.
        if !message.contains(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    let code =
        error.downcast_ref::<Exit>().map_or(1 + u8::from(is_misuse(error)), |exit| exit.code);
    crate::terminal::to_stderr(&format!(
        "{}: {message}",
        if code == 3 { "warning" } else { "error" }
    ));
    ExitCode::from(code)
}

/// Whether the arguments asked for what is not offered.
fn is_misuse(error: &anyhow::Error) -> bool {
    if let Some(error) = error.downcast_ref::<voxfuse_api::Error>() {
        return error.kind() == voxfuse_api::ErrorKind::Usage;
    }
    let of_plugin = match error.downcast_ref() {
        Some(voxfuse_scene::SceneError::Plugin(error)) => Some(error),
        _ => error.downcast_ref(),
    };
    of_plugin.is_some_and(voxfuse_loader::Error::is_usage)
}
