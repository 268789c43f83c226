//! One trait for each kind of plugin, with the types that it returns.

mod axis;
mod filter;
mod fusion;
mod image;
mod metric;
mod output;
mod projection;
mod reader;
mod tone_map;
mod transfer;

use axis::{between, check_range, spread};
pub use filter::{Filter, Filtering, VolumeParam};
pub use fusion::{Fusion, Prepared, Segment};
pub use image::{Image, Label};
pub use metric::{Metric, Scoring};
pub use output::{Output, Voxel};
pub use projection::{Projection, Rays};
pub use reader::{Reader, Reading};
pub use tone_map::{Curve, ToneMap};
pub use transfer::{Layer, Layers, Transfer};
