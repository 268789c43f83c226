//! The name of a result: a hash of all that it depends on.

use std::path::Path;
use std::time::SystemTime;

use rayon::prelude::*;
use serde::Serialize;

/// The bytes that one core hashes at a time.
const CHUNK_BYTES: usize = 4 << 20;

/// A hash of a result's settings, its plugin's code and its inputs' keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key(blake3::Hash);

impl Key {
    /// The key of what is made from `ingredients`, which may hold other keys.
    pub fn of(ingredients: &impl Serialize) -> Self {
        let mut hasher = blake3::Hasher::new();
        // Only a path that is not Unicode fails, and those are hashed through `FileStamp`.
        let _ = serde_json::to_writer(&mut hasher, ingredients);
        Self(hasher.finalize())
    }

    /// The key of many bytes, such as voxels, computed on all cores.
    pub fn of_bytes(bytes: &[u8]) -> Self {
        let chunks = bytes.par_chunks(CHUNK_BYTES).map(|chunk| Self(blake3::hash(chunk)));
        Self::of(&chunks.collect::<Vec<_>>())
    }

    pub fn as_bytes(&self) -> &[u8; 32] {
        self.0.as_bytes()
    }

    /// Its first eight bytes, which are enough to tell one revision from the next.
    pub fn short(self) -> u64 {
        u64::from_le_bytes(self.0.as_bytes().as_chunks().0[0])
    }
}

impl std::fmt::Display for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for Key {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0.to_hex())
    }
}

/// What shows that a file has changed, without reading it.
#[derive(Serialize)]
pub(crate) struct FileStamp {
    path: Vec<u8>,
    bytes: Option<u64>,
    /// Nanoseconds from 1970, before or after.
    modified: Option<u128>,
}

impl FileStamp {
    pub fn of(path: &Path) -> Self {
        let file = path.metadata().ok();
        let modified = file.as_ref().and_then(|file| file.modified().ok());
        let since_epoch = |time: SystemTime| {
            time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_else(|before| before.duration())
        };
        Self {
            path: path.as_os_str().as_encoded_bytes().to_vec(),
            bytes: file.map(|file| file.len()),
            modified: modified.map(|time| since_epoch(time).as_nanos()),
        }
    }
}
