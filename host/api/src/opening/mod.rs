//! What bare files mean: from a list of them to a scene that shows them sensibly.
//!
//! It takes two steps, so that a window can do the slow one in the background while its scene is
//! still being edited. [Reading](read) finds out what each file is. [Arranging](arrange) only looks at
//! what was found: it shows labels over scans, fuses the scans that overlap, and cuts them open.

mod arrange;
mod found;
mod read;

pub use found::Opened;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, Source};

use crate::{Library, Result};

impl Library {
    /// The scene that `render` and `view` make of bare files: volumes, meshes and a label table.
    ///
    /// Scans are fused by `strategy`. Without one, those that overlap are fused by the default
    /// strategy, unless one of them was given a transfer function or a surface to be drawn with.
    pub fn scene_of(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Option<Fusion>,
    ) -> Result<Scene> {
        let empty = Scene::default();
        self.add_to_scene(&empty, self.read_for_scene(&empty, sources, strategy)?)
    }
}
