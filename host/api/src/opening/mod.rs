//! What bare files mean: from a list of them to a scene that shows them sensibly.
//!
//! It takes two steps, so that a window can do the slow one in the background while its scene is
//! still being edited. [Reading](read) finds out what each file is: its [contents] and its
//! [name](names). [Arranging](arrange) only looks at what was found: it gives each scan its
//! [look](looks), fuses the scans that overlap, shows labels over them, and [cuts them open](staging).
//!
//! All of it is written into the scene as ordinary keys. So a saved scene keeps its picture when these
//! rules change, and the user can see and undo each choice.

mod arrange;
mod contents;
mod fields;
mod found;
mod looks;
mod names;
mod read;
mod staging;

pub use found::Opened;
pub(crate) use found::Rays;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, Source};

use crate::{Library, Result};

impl Library {
    /// The scene that `render` and `view` make of bare files: volumes, meshes and a label table.
    ///
    /// Scans are fused by `strategy`. Without one, those that overlap are fused as suits them: PET
    /// and signed maps lie in colour over the anatomy. None is fused if one was given a transfer
    /// function or a surface to be drawn with.
    pub fn scene_of(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Option<Fusion>,
    ) -> Result<Scene> {
        let empty = Scene::default();
        self.add_to_scene(&empty, self.read_for_scene(&empty, sources, strategy)?)
    }
}
