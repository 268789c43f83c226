//! What all the plugins of a registry share: where their messages go, and how Python is run.

use std::fmt;

use std::sync::{Arc, PoisonError, RwLock};

use crate::interpreter::Python;
use crate::text::{NOTICE_LENGTH, shortened};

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

type Listener = dyn Fn(&Message) + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Values {
    pub listener: Option<Arc<Listener>>,
    pub python: Python,
}

/// Clones share their values, so a change reaches plugins that are already loaded.
#[derive(Clone, Default)]
pub(crate) struct Settings(Arc<RwLock<Values>>);

impl Settings {
    pub fn change(&self, change: impl FnOnce(&mut Values)) {
        change(&mut self.0.write().unwrap_or_else(PoisonError::into_inner));
    }

    pub fn get(&self) -> Values {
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
