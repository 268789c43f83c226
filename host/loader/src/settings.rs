//! What all the plugins of a registry share: where their messages go, and how Python is run.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use crate::text::{NOTICE_LENGTH, shortened};

pub(crate) const TIMEOUT_VARIABLE: &str = "VOXFUSE_PLUGIN_TIMEOUT";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);

/// Something that a plugin logged or printed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The plugin's id.
    pub plugin: String,
    /// Whether it is a warning.
    pub warning: bool,
    /// What it said.
    pub text: String,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.plugin, self.text)
    }
}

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
        self.interpreter.clone().or_else(|| variable().map(PathBuf::from)).unwrap_or(on_path.into())
    }

    pub(crate) fn patience(&self) -> Result<Duration, String> {
        let timeout = match (self.timeout, std::env::var(TIMEOUT_VARIABLE).unwrap_or_default()) {
            (Some(timeout), _) => timeout,
            (None, text) if text.is_empty() => DEFAULT_TIMEOUT,
            (None, text) => (text.parse().ok())
                .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
                .ok_or(format!("{TIMEOUT_VARIABLE} must be a number of seconds, not `{text}`"))?,
        };
        Ok(if timeout.is_zero() { Duration::MAX } else { timeout })
    }
}

type Listener = dyn Fn(&Message) + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Chosen {
    pub listener: Option<Arc<Listener>>,
    pub python: Python,
}

/// Clones share what is chosen.
#[derive(Clone, Default)]
pub(crate) struct Settings(Arc<RwLock<Chosen>>);

impl Settings {
    pub fn change(&self, change: impl FnOnce(&mut Chosen)) {
        change(&mut self.0.write().unwrap_or_else(PoisonError::into_inner));
    }

    pub fn get(&self) -> Chosen {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn log(&self, plugin: &str, warning: bool, text: &str) {
        if let Some(listener) = self.get().listener {
            listener(&Message {
                plugin: plugin.into(),
                warning,
                text: shortened(text, NOTICE_LENGTH),
            });
        }
    }
}
