//! Notices that a plugin's file has changed.

use std::path::Path;
use std::time::SystemTime;

use crate::routes::{declaration_of_model, is_model, is_script};

/// Enough of a file to tell that it has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Stamp {
    Binary(u64, Option<SystemTime>),
    /// Texts are small, and two saves can fall within one tick of the file system's clock.
    Text(blake3::Hash),
    /// A model and its declaration.
    Model(Box<[Self; 2]>),
    Unreadable,
}

impl Stamp {
    pub fn of(path: &Path) -> Self {
        if is_model(path) {
            Self::Model(Box::new([
                Self::of_binary(path),
                Self::of_text(&declaration_of_model(path)),
            ]))
        } else if is_script(path) {
            Self::of_text(path)
        } else {
            Self::of_binary(path)
        }
    }

    fn of_binary(path: &Path) -> Self {
        let file = path.metadata();
        file.map_or(Self::Unreadable, |file| Self::Binary(file.len(), file.modified().ok()))
    }

    fn of_text(path: &Path) -> Self {
        // Opening a pipe would wait for its writer.
        let bytes = path.is_file().then(|| std::fs::read(path).ok()).flatten();
        bytes.map_or(Self::Unreadable, |bytes| Self::Text(blake3::hash(&bytes)))
    }
}
