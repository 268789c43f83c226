//! The name of a cache entry.

use std::sync::LazyLock;

use rayon::prelude::*;
use voxfuse_volume::Volume;

use super::entry::Layout;

/// Tells this program from other releases, and from other builds of the same release.
static PROGRAM: LazyLock<String> = LazyLock::new(|| {
    let file = std::env::current_exe().and_then(std::fs::metadata).ok();
    format!(
        "{} {:?}",
        env!("CARGO_PKG_VERSION"),
        file.map(|file| (file.len(), file.modified().ok()))
    )
});

/// A hash of all that a result depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key(pub(super) blake3::Hash);

impl Key {
    /// The key of doing `recipe`, which spells out a step and its parameters, to `volumes`.
    pub fn new<'a>(recipe: &str, volumes: impl IntoIterator<Item = &'a Volume>) -> Self {
        let mut parts = vec![hash(PROGRAM.as_bytes()), hash(recipe.as_bytes())];
        for volume in volumes {
            // Unlike JSON, the debug form tells NaN and the infinities apart.
            parts.push(hash(format!("{:?}", Layout::of(volume)).as_bytes()));
            parts.push(hash(volume.voxels().as_bytes()));
        }
        Self(combine(&parts))
    }
}

impl std::fmt::Display for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// A hash of `bytes`, computed on all cores.
pub(super) fn hash(bytes: &[u8]) -> blake3::Hash {
    combine(&bytes.par_chunks(1 << 22).map(blake3::hash).collect::<Vec<_>>())
}

pub(super) fn combine(parts: &[blake3::Hash]) -> blake3::Hash {
    blake3::hash(&parts.iter().flat_map(|part| *part.as_bytes()).collect::<Vec<u8>>())
}
