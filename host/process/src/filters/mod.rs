//! Filters that denoise a volume or take a part of it.
//!
//! Lengths are in millimetres. Missing voxels stay missing and never enter a neighbour's result.
//! No result depends on the number of threads.

mod adaptive;
mod between_slices;
mod crop;
mod gaussian;
mod median;
mod network;
mod runs;
mod select;
mod strays;
mod table;
#[cfg(test)]
mod tests;

pub use adaptive::adaptive_gaussian;
pub use between_slices::between_slices;
pub use crop::{Region, crop};
pub use gaussian::gaussian;
pub(crate) use gaussian::gaussian_weights;
pub use median::{Window, median, recursive_median};
pub use select::{Mask, Threshold, mask, threshold};
pub use strays::{Strays, remove_strays};
pub use table::{Table, remove_table};
use voxfuse_volume::{Cancelled, Volume, VolumeError};

/// Why a filter could not run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FilterError {
    /// A setting is out of range.
    #[error("`{name}` is {value}, but must be {wanted}")]
    Setting {
        /// The setting.
        name: &'static str,
        /// What was given.
        value: String,
        /// What would do.
        wanted: &'static str,
    },
    /// The filter needs one number in each voxel.
    #[error("this filter works on scalar volumes, and this one holds colours")]
    Colour,
    /// Averaging would make values that mean nothing.
    #[error(
        "smoothing would blend this volume's labels or tissue classes into ones that are not \
         there; use `median`, or smooth the scan before it is classified"
    )]
    Categories,
    /// The result would be blank; the text says why.
    #[error("nothing would be left: {0}")]
    NothingLeft(String),
    /// The result could not be made, or the caller asked to stop.
    #[error(transparent)]
    Volume(#[from] VolumeError),
}

impl From<Cancelled> for FilterError {
    fn from(cancelled: Cancelled) -> Self {
        Self::Volume(cancelled.into())
    }
}

fn require(
    holds: bool,
    name: &'static str,
    value: impl std::fmt::Debug,
    wanted: &'static str,
) -> Result<(), FilterError> {
    if holds {
        Ok(())
    } else {
        Err(FilterError::Setting { name, value: format!("{value:?}"), wanted })
    }
}

fn require_length(name: &'static str, value: f64) -> Result<(), FilterError> {
    require(value >= 0.0 && value.is_finite(), name, value, "zero or more")
}

/// Refuses a filter whose result and working copies, of so many bytes a value, do not fit in memory.
fn require_memory(volume: &Volume, bytes_per_value: usize) -> Result<(), FilterError> {
    Ok(voxfuse_volume::ensure_memory(volume.voxels().len() as u128 * bytes_per_value as u128)?)
}

fn require_scalar(volume: &Volume) -> Result<(), FilterError> {
    if volume.is_colour() { Err(FilterError::Colour) } else { Ok(()) }
}

/// The index that `index` stands for when an axis of `length` is mirrored at its outer faces.
#[inline]
fn reflect(index: isize, length: usize) -> usize {
    if (index as usize) < length {
        return index as usize;
    }
    let folded = index.rem_euclid(2 * length as isize) as usize;
    folded.min(2 * length - 1 - folded)
}

/// Copies `row` into `line` from position `margin` on, and mirrors it for `margin` on both sides.
fn pad_row<T: Copy>(row: &[T], margin: usize, line: &mut [T]) {
    line[margin..margin + row.len()].copy_from_slice(row);
    for at in (0..margin).chain(margin + row.len()..2 * margin + row.len()) {
        line[at] = row[reflect(at as isize - margin as isize, row.len())];
    }
}

/// The row at (`j` + `dj`, `k` + `dk`), mirrored at the borders.
fn row_near<T>(values: &[T], shape: [usize; 3], [j, k]: [usize; 2], [dj, dk]: [isize; 2]) -> &[T] {
    let row = reflect(j as isize + dj, shape[1]) + shape[1] * reflect(k as isize + dk, shape[2]);
    &values[row * shape[0]..][..shape[0]]
}

/// The offsets (dj, dk) of the rows within `radius` voxels, in storage order.
fn rows_within(radius: [usize; 3]) -> Vec<[isize; 2]> {
    let [_, rj, rk] = radius.map(|radius| radius as isize);
    (-rk..=rk).flat_map(|dk| (-rj..=rj).map(move |dj| [dj, dk])).collect()
}
