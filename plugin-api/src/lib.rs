//! Write fusion strategies, filters, readers, metrics and other plugins for voxfuse.
//!
//! A plugin is a type with one safe trait, and a line that exports it from a `cdylib`:
//!
//! ```
//! use voxfuse_plugin::prelude::*;
//!
//! #[derive(Params)]
//! struct Settings {
//!     /// Strength of the light.
//!     #[param(default = 1.0, min = 0, max = 1)]
//!     gain: f32,
//! }
//!
//! struct Screen;
//!
//! impl Fusion for Screen {
//!     fn declare(&self) -> Declaration {
//!         Declaration::new("screen", "Screen blend")
//!             .summary("Lightens the first source by the second.")
//!             .source("base", SourceKind::Scalar)
//!             .source("light", SourceKind::Scalar)
//!             .params::<Settings>()
//!     }
//!
//!     fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
//!         let Settings { gain } = block.settings()?;
//!         out.map([block.tone(0), block.tone(1)], |[a, b]| 1.0 - (1.0 - a) * (1.0 - gain * b))
//!     }
//! }
//!
//! export!(fusion: Screen);
//! ```
//!
//! | Kind | Trait | Gives |
//! |---|---|---|
//! | `fusion` | [`Fusion`] | one volume from several |
//! | `transfer` | [`Transfer`] | colour and opacity for each value, in named layers |
//! | `tone_map` | [`ToneMap`] | a curve from value to 0..1 |
//! | `projection` | [`Projection`] | one number from the samples along a ray |
//! | `metric` | [`Metric`] | a score for a fusion |
//! | `filter` | [`Filter`] | one volume from another, on any grid, with measurements |
//! | `reader` | [`Reader`] | the volume in a file |
//!
//! # Rules that hold everywhere
//!
//! - Arrays are indexed `[k, j, i]` (slice, row, column), and so are shapes, offsets, radii and
//!   spacings. A 2D image is one slice thick.
//! - NaN means missing, and so does lying outside a source's field of view.
//! - Methods are called from many threads at once. What they are handed lives for that call only.
//! - A panic or an `Err` fails the one piece of work, with its message; the host carries on.
//!
//! [`testing`] runs a plugin on arrays, without a host.

#[doc(hidden)]
#[allow(unsafe_code)]
pub mod abi;
#[doc(hidden)]
pub mod bundle;
mod declaration;
#[doc(hidden)]
pub mod field;
pub mod host;
mod job;
mod kinds;
mod library;
pub mod testing;

pub use declaration::{
    Better, Choice, Condition, Declaration, Editor, Kind, Memory, Neighbourhood, OutputKind, Param,
    ParamError, ParamKind, ParamSet, Params, Purpose, Role, SourceKind,
};
pub use job::{Block, Cancelled, Grid, Job, Region, Source, Stage, Stats};
pub use kinds::{
    Curve, Filter, Filtering, Fusion, Image, Label, Layer, Layers, Metric, Output, Prepared,
    Projection, Rays, Reader, Reading, Scoring, Segment, ToneMap, Transfer, VolumeParam, Voxel,
};
pub use library::{Library, Plugin};
pub use ndarray;
pub use serde_json::{Value, json};
pub use voxfuse_plugin_derive::{Choice, Params};

/// The version of this crate, which a plugin reports to its host.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Red, green, blue and opacity in 0..1. Colours are sRGB; opacity is straight, that of a 1 mm slab.
pub type Rgba = [f32; 4];

/// Any error: `Err("text".into())` and `?` both work.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// What every fallible method of a plugin returns.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// All that a plugin usually needs.
pub mod prelude {
    pub use ndarray::{self, Array3, ArrayView3, ArrayViewMut3, Axis, Zip, s};

    pub use crate::{
        Better, Block, Choice, Curve, Declaration, Editor, Filter, Filtering, Fusion, Image, Job,
        Label, Layers, Library, Memory, Metric, Neighbourhood, Output, OutputKind, Param, Params,
        Prepared, Projection, Purpose, Rays, Reader, Reading, Result, Rgba, Scoring, Segment,
        Source, SourceKind, Stage, ToneMap, Transfer, VolumeParam, export, json,
    };
}
