//! Medical volumes placed in patient space: geometry, statistics and resampling.
//!
//! World space is RAS millimetres. A [`Volume`] keeps its voxels in their stored type with a
//! [`Scale`], on a [`Grid`] that places them. NaN means missing, and so does every point outside a
//! volume's field of view. This crate reads no files and knows no graphics adapter.

mod diagnostic;
mod error;
mod grid;
mod histogram;
mod identity;
mod labels;
mod memory;
mod mesh;
mod meta;
mod progress;
mod resample;
mod sample;
mod stats;
mod tally;
mod text;
mod transform;
mod volume;
mod voxels;

pub use diagnostic::{Diagnostic, DiagnosticKind, Place, Setting, Severity};
pub use error::VolumeError;
pub use glam::{DAffine3, DMat3, DVec3};
pub use grid::{Bounds, Grid};
pub use histogram::Histogram;
pub use identity::{Identity, Mismatch};
pub use labels::{Label, LabelTable, label_colour, label_id};
pub use memory::{available_memory, ensure_memory, expects_refusal};
pub use mesh::Mesh;
pub use meta::{Meta, Modality, Segment, SeriesName, Space};
pub use progress::{Cancelled, Progress};
pub use resample::{Interpolation, Resampler, resample};
#[doc(hidden)]
pub use sample::sampled_rows;
pub use stats::Stats;
pub use text::printable;
pub use transform::{DisplacementField, Transform};
pub use volume::{Channels, Scale, Volume};
pub use voxels::{Voxel, VoxelType, Voxels};
