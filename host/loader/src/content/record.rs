//! The key of what a plugin reads, and the record of it that goes with a result.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

/// Stands for a plugin's code and all that it reads. It is shown in hexadecimal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ContentKey(pub(crate) blake3::Hash);

impl fmt::Display for ContentKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for ContentKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What a plugin reads besides its own file, for the record of a result. It holds no path.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Dependencies {
    /// Its helper modules and data files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<FileRecord>,
    /// The version of Python that runs it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub python: Option<String>,
    /// The version of each installed package that it imports, and of those that they require.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub packages: BTreeMap<String, String>,
}

impl Dependencies {
    /// Whether there is nothing to record.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// One file that a plugin reads.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FileRecord {
    /// Its name; for a file below the plugin's folder, with the way from there.
    pub name: String,
    /// The BLAKE3 hash of its content, in hexadecimal.
    pub blake3: String,
}
