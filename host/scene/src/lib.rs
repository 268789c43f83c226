//! The voxfuse scene file, and the cached pipeline that evaluates it.
//!
//! A [`Scene`] is plain data: sources, fusions and a view. A [`Pipeline`] turns it into volumes
//! and pictures, and on the next scene redoes only what has changed.
//!
//! ```no_run
//! use voxfuse_scene::document::{Fusion, Source};
//! use voxfuse_scene::{Pipeline, Scene};
//!
//! let registry = std::sync::Arc::new(voxfuse_scene::load_plugins(&[]));
//! let sources = ["ct", "t1.nii.gz"].map(Source::new);
//! let strategy = Fusion::new("fill-offset");
//! let scene = Scene::of(sources, Some(strategy)).for_display(&registry)?;
//! Pipeline::new(registry).evaluate(&scene, &Default::default())?.write_view("head.png".as_ref())?;
//! # Ok::<(), voxfuse_scene::SceneError>(())
//! ```

mod appearance;
pub mod cache;
pub mod canvas;
mod compat;
pub mod demo;
pub mod document;
mod error;
mod frames;
mod graph;
mod head;
mod inputs;
mod key;
mod labels;
mod measure;
#[doc(hidden)]
pub mod metrics;
mod order;
mod pipeline;
pub mod projection;
mod provenance;
mod quick;
pub mod readers;
mod scatter;
mod sidecar;
mod slice;
pub mod steps;
mod store;
#[doc(hidden)]
pub mod tiles;
mod timing;
mod view;

pub use appearance::{Appearance, LayerSummary};
pub use compat::file;
pub use document::Scene;
pub use error::{Result, SceneError};
pub use head::HeadRecipe;
pub use labels::Structures;
pub use measure::RegionMask;
pub use pipeline::{Evaluation, Notice, Pipeline, Revisions, StepReport, ValueBar};
pub use provenance::{InputRecord, PluginRecord, Provenance, content_hash};
pub use scatter::Scatter;
pub use sidecar::{
    SegmentLooks, SeriesWriter, add_volume, write_derived_volume, write_in_memory, write_volume,
};
pub use slice::Slice;
pub use timing::OrbitTimes;
use voxfuse_loader::{Registry, SearchPath};

/// The plugins in `folders`, then those on the standard search path, then the built-in ones.
pub fn load_plugins(folders: &[std::path::PathBuf]) -> Registry {
    Registry::load(SearchPath::standard(folders), voxfuse_standard::library)
        .with(steps::STEPS.iter().cloned())
        .with(metrics::BUILT_IN.iter().cloned())
}
