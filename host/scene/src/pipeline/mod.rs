//! Evaluates a scene's [graph](crate::graph) through the [store](crate::store).
//!
//! A [`Pipeline`] outlives scenes, and keeps their results. An [`Evaluation`] is one scene on it, and
//! is where names are looked up. Past that, work is done on an [`Item`], a node that can make its own
//! results: a [scan], a [mesh] or a [fusion], each with a [look]. Nothing is made before it is asked for.

mod bars;
mod doubts;
mod evaluation;
mod fusion;
mod grid;
mod item;
mod labels;
mod look;
mod mesh;
mod output;
mod processing;
mod resources;
mod revision;
mod scan;
mod smoothing;
mod survey;
mod time;

pub use bars::ValueBar;
pub use evaluation::Evaluation;
pub(crate) use fusion::FusionItem;
pub(crate) use item::Item;
pub use processing::StepReport;
pub use resources::{Notice, Pipeline};
pub use revision::Revisions;
pub(crate) use survey::body_box;
