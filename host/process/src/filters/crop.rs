//! Cutting a box out of a volume.

use voxfuse_volume::{Bounds, DVec3, Volume, Voxels};

use super::runs::Runs;
use super::select::{empty_mask, is_inside};
use super::{FilterError, require, require_length, require_scalar};

/// The part of a volume that [`crop`] keeps.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Region<'a> {
    /// The voxels from one index to another, both included.
    Voxels([usize; 3], [usize; 3]),
    /// The voxels whose centres lie in a box in RAS millimetres, and on an oblique grid as many more
    /// as make a box of voxels.
    World(Bounds),
    /// The box around a mask's voxels of the given ids, or with no ids of any value but 0.
    Mask(&'a Volume, &'a [u32]),
}

/// The voxels in `region` and within `margin_mm` of its sides, unchanged and where they were.
pub fn crop(volume: &Volume, region: Region, margin_mm: f64) -> Result<Volume, FilterError> {
    require_length("margin_mm", margin_mm)?;
    let grid = volume.grid();
    let vector = |index: [usize; 3]| DVec3::from(index.map(|n| n as f64));
    let indices = match region {
        Region::Voxels(first, last) => {
            require((0..3).all(|n| first[n] <= last[n]), "from", first, "no more than `to`")?;
            Bounds { min: vector(first), max: vector(last) }
        }
        Region::World(bounds) => Bounds::around(bounds.corners().map(|point| grid.to_index(point))),
        Region::Mask(mask, labels) => {
            require_scalar(mask)?;
            let inside = Runs::of_volume(mask, &|value| is_inside(value, labels));
            let boxes = inside.iter().map(|run| inside.box_of(&run));
            let centres = boxes.reduce(Bounds::union).ok_or_else(|| empty_mask(labels))?;
            let cells = Bounds { min: centres.min - 0.5, max: centres.max + 0.5 };
            Bounds::around(
                cells.corners().map(|corner| grid.to_index(mask.grid().to_world(corner))),
            )
        }
    };
    let margin = margin_mm / DVec3::from(grid.spacing()) + 1e-3;
    let first = (indices.min - margin).ceil().max(DVec3::ZERO);
    let last = (indices.max + margin).floor().min(vector(grid.shape()) - 1.0);
    if !first.cmple(last).all() {
        let shape = grid.shape();
        let bounds = grid.bounds();
        return Err(FilterError::NothingLeft(format!(
            "the box holds none of the volume's {shape:?} voxels, which lie between {:.1} and {:.1} \
             in RAS millimetres",
            bounds.min, bounds.max
        )));
    }
    let [start, shape] = [first, last - first + 1.0].map(|v| v.to_array().map(|n| n as usize));
    let cropped = grid.region(start, shape)?;
    let voxel_type = volume.voxels().voxel_type();
    let channels = volume.channels();
    let mut voxels = Voxels::zeroed(voxel_type, cropped.voxel_count() * channels.count())?;
    let voxel_bytes = voxel_type.size() * channels.count();
    for (row, out) in voxels.as_bytes_mut().chunks_mut(shape[0] * voxel_bytes).enumerate() {
        let from = grid.offset([start[0], start[1] + row % shape[1], start[2] + row / shape[1]]);
        out.copy_from_slice(&volume.voxels().as_bytes()[from * voxel_bytes..][..out.len()]);
    }
    let result = Volume::with_channels(cropped, voxels, channels)?.with_scale(volume.scale());
    Ok(result.with_padding(volume.padding()).with_meta(volume.meta().clone()))
}
