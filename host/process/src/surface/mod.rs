//! Meshes and point clouds from volumes, in RAS millimetres, and their repair and reduction.

mod cases;
mod cloud;
mod decimate;
mod finish;
mod geometry;
mod labels;
mod marching;
mod meshing;
mod precision;
mod smooth;
mod strays;
#[cfg(test)]
mod tests;

pub use cloud::point_cloud;
pub use decimate::decimate;
pub use finish::{Finish, finish};
pub use geometry::{Measures, measure, vertex_normals};
pub use labels::LabelSurfaces;
pub use marching::{Borders, isosurface};
pub use meshing::Meshing;
pub use smooth::smooth;
pub use strays::{Density, Keep, remove_stray_pieces, remove_stray_points};
use voxfuse_volume::{Cancelled, Volume, VolumeError};

/// Why a mesh or a cloud could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SurfaceError {
    /// The volume never crosses the value, or has no value in the range.
    #[error("{wanted} is outside the data, whose values run from {min} to {max}")]
    OutsideData {
        /// What was asked for, in words.
        wanted: String,
        /// The volume's lowest value.
        min: f32,
        /// The volume's highest value.
        max: f32,
    },
    /// As [`OutsideData`](Self::OutsideData), for values that `f32` would misstate.
    #[error("{wanted} is outside the data, whose values run from {min:e} to {max:e}")]
    OutsideWideData {
        /// What was asked for, in words.
        wanted: String,
        /// The volume's lowest value.
        min: f64,
        /// The volume's highest value.
        max: f64,
    },
    /// A point's value does not fit the single precision of a cloud.
    #[error("a cloud cannot hold the value {0:e}; scale the volume's values first")]
    ValueOutOfRange(f64),
    /// A volume given as labels holds something other than ids.
    #[error(
        "labels must be whole numbers from 0 up, but this volume holds {0}; if it is a scan, give \
         an iso value, and if it was resampled, resample it again by nearest neighbour"
    )]
    NotLabels(f64),
    /// No voxel has the id.
    #[error("no voxel has the label {0}")]
    NoSuchLabel(u32),
    /// A surface needs one number in each voxel.
    #[error("surfaces and clouds are made from scalar volumes, and this one holds colours")]
    Colour,
    /// There are more vertices than a mesh can number.
    #[error("the surface has over four billion vertices; crop or smooth the volume first")]
    TooLarge,
    /// The result would be empty; the text says why.
    #[error("nothing would be left: {0}")]
    NothingLeft(&'static str),
    /// The ids could not be made exact, for want of memory.
    #[error(transparent)]
    Volume(VolumeError),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

fn require_scalar(volume: &Volume) -> Result<(), SurfaceError> {
    if volume.is_colour() { Err(SurfaceError::Colour) } else { Ok(()) }
}

/// `value` for a message, without a hundred zeros.
fn shown(value: f64) -> String {
    let is_plain = value == 0.0 || (1e-6..1e12).contains(&value.abs());
    if is_plain { value.to_string() } else { format!("{value:e}") }
}

fn outside_data(volume: &Volume, wanted: String) -> SurfaceError {
    let stats = volume.stats();
    if stats.count == 0 {
        return SurfaceError::NothingLeft("every voxel is missing");
    }
    if precision::extreme_magnitude(volume).is_some() {
        return SurfaceError::OutsideWideData { wanted, min: stats.min, max: stats.max };
    }
    SurfaceError::OutsideData { wanted, min: stats.min as f32, max: stats.max as f32 }
}
