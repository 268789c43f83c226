//! From an error to a message and an exit code.

use voxfuse_api::ErrorKind;

pub const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;
pub const WRONG_USAGE: u8 = 2;
/// The result was written, but should not be trusted.
const DOUBTFUL: u8 = 3;

/// An error that ends the program with a code of its own.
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

/// Wrong usage that the argument parser cannot see.
pub fn usage(message: impl ToString) -> anyhow::Error {
    Exit { code: WRONG_USAGE, message: message.to_string() }.into()
}

/// A result that was written but should not be trusted, which is printed as a warning.
pub fn doubtful(message: impl ToString) -> anyhow::Error {
    Exit { code: DOUBTFUL, message: message.to_string() }.into()
}

/// Prints `error` as one paragraph and returns its exit code.
pub fn report(error: &anyhow::Error) -> u8 {
    let mut message = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        // Library errors often quote their cause already.
        if !message.contains(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    let code = code_of(error);
    let severity = if code == DOUBTFUL { "warning" } else { "error" };
    crate::terminal::to_stderr(&format!("{severity}: {message}"));
    code
}

fn code_of(error: &anyhow::Error) -> u8 {
    match error.downcast_ref::<Exit>() {
        Some(exit) => exit.code,
        None if is_misuse(error) => WRONG_USAGE,
        None => FAILURE,
    }
}

/// Whether the arguments asked for what is not offered.
fn is_misuse(error: &anyhow::Error) -> bool {
    if let Some(error) = error.downcast_ref::<voxfuse_api::Error>() {
        return error.kind() == ErrorKind::Usage;
    }
    let of_plugin = match error.downcast_ref() {
        Some(voxfuse_scene::SceneError::Plugin(error)) => Some(error),
        _ => error.downcast_ref(),
    };
    of_plugin.is_some_and(voxfuse_loader::Error::is_usage)
}
