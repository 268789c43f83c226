//! The user's Python interpreter: which one, how patient to be with it, and how to start it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::time::Duration;

pub(crate) const TIMEOUT_VARIABLE: &str = "VOXFUSE_PLUGIN_TIMEOUT";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);

static USUAL_INTERPRETER: OnceLock<PathBuf> = OnceLock::new();

/// The environment gives a time limit that is none.
#[derive(Debug, thiserror::Error)]
#[error("{TIMEOUT_VARIABLE} must be a number of seconds, not `{0}`")]
pub(crate) struct BadTimeout(String);

/// How Python plugins are run. What is not set here is taken from the environment.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Python {
    /// The interpreter: otherwise `VOXFUSE_PYTHON`, or the one on `PATH`.
    pub interpreter: Option<PathBuf>,
    /// How long a worker may give no sign of life: otherwise `VOXFUSE_PLUGIN_TIMEOUT` seconds, or
    /// five minutes. Zero means for ever.
    pub timeout: Option<Duration>,
}

impl Python {
    /// The interpreter that is used.
    pub fn program(&self) -> PathBuf {
        let variable = || std::env::var_os("VOXFUSE_PYTHON").filter(|python| !python.is_empty());
        let on_path = if cfg!(windows) { "python" } else { "python3" };
        let chosen = self.interpreter.clone().or_else(|| variable().map(PathBuf::from));
        chosen.or_else(|| USUAL_INTERPRETER.get().cloned()).unwrap_or(on_path.into())
    }

    /// Names the interpreter that has loaded voxfuse, to be used in place of the one on `PATH`.
    #[doc(hidden)]
    pub fn set_usual(interpreter: PathBuf) {
        let _ = USUAL_INTERPRETER.set(interpreter);
    }

    /// How long a worker may be silent.
    pub(crate) fn patience(&self) -> Result<Duration, BadTimeout> {
        let timeout = self.timeout.map_or_else(timeout_from_environment, Ok)?;
        Ok(if timeout.is_zero() { Duration::MAX } else { timeout })
    }
}

fn timeout_from_environment() -> Result<Duration, BadTimeout> {
    let text = std::env::var(TIMEOUT_VARIABLE).unwrap_or_default();
    if text.is_empty() {
        return Ok(DEFAULT_TIMEOUT);
    }
    let timeout = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    timeout.ok_or(BadTimeout(text))
}

/// The command that runs `script`, which must then be written to its standard input.
pub(crate) fn command(python: &Path, script: &str) -> Command {
    // `-c` puts the working folder on the path, where a stray `json.py` would be run.
    let bootstrap = format!(
        "import sys; sys.path[:] = [p for p in sys.path if p]; \
         exec(compile(sys.stdin.buffer.read({}), '<voxfuse worker>', 'exec'))",
        script.len()
    );
    let mut command = Command::new(python);
    command.args(["-c", &bootstrap]);
    command
}
