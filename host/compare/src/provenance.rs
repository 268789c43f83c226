//! What a result was made from.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use voxfuse_volume::Volume;

/// A volume that was read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Input {
    /// What the comparison calls it.
    pub name: String,
    /// Its [`content_hash`](voxfuse_scene::content_hash).
    pub blake3: String,
}

impl Input {
    /// The record of `volume`.
    pub fn of(name: impl Into<String>, volume: &Volume) -> Self {
        Self { name: name.into(), blake3: voxfuse_scene::content_hash(volume) }
    }
}

/// A hash of the bytes of all that reading `paths` involves, to tell without decoding them whether
/// they have changed. What cannot be read counts as empty, and is reported by the reader.
pub(crate) fn hash_files(paths: &[PathBuf]) -> String {
    let mut whole = blake3::Hasher::new();
    for path in paths {
        let mut hashes = Vec::new();
        for part in voxfuse_formats::files_of(path) {
            let _ = hash_each(&part, 0, &mut hashes);
        }
        hashes.sort_unstable();
        whole.update(blake3::hash(hashes.as_flattened()).as_bytes());
    }
    whole.finalize().to_string()
}

fn hash_each(path: &Path, depth: usize, hashes: &mut Vec<[u8; 32]>) -> std::io::Result<()> {
    /// Ends a circle of links.
    const DEEPEST: usize = 8;
    if path.is_file() {
        hashes.push(
            blake3::Hasher::new().update_reader(std::fs::File::open(path)?)?.finalize().into(),
        );
    } else if depth < DEEPEST {
        for entry in path.read_dir()? {
            let _ = hash_each(&entry?.path(), depth + 1, hashes);
        }
    }
    Ok(())
}
