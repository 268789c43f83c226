//! For programs that keep a scene open while the user edits it, as the viewer does.
//!
//! Such a program takes a [`Snapshot`] after each edit. Its [keys](SceneKeys) say which of the
//! program's own pictures and tables are still good, so the program needs no rules about that. In
//! the background it gathers a [`Survey`] of where the sources lie and the [`Facts`] of how they
//! look. The other modules are the edits and measurements that its controls stand for.
//!
//! This module follows the viewer's needs, and is not covered by the promise of compatibility.

pub mod alignment;
mod comparison;
mod crosshair;
mod facts;
pub mod layers;
pub mod looks;
pub mod luminance;
mod numbers;
mod projection;
mod scores;
mod snapshot;
mod survey;
pub mod transfer;
pub mod window_level;

pub use comparison::comparison_of;
pub use facts::{Facts, ItemFacts, Reading};
pub use numbers::rounded;
pub use projection::Rotation;
pub use scores::{ScoreRow, ScoreTable};
pub use snapshot::{SceneKeys, Snapshot};
pub use survey::Survey;
pub use voxfuse_scene::Slice;
pub use voxfuse_scene::tiles::{Sheet, Turn, Vantage};
