//! Uploads no more of a volume than a few pictures pay for.
//!
//! Fresh memory costs a software adapter more than the rays of one picture do. So for a
//! [one-off](crate::Frame::one_off) frame, a large volume is cropped to the box around what its
//! tables show, and is not packed unless that box is small. The crop is only a matter of storage:
//! rays and samples lie where they would without it, and the shader clamps its loads to the crop,
//! whose outer voxels are all hidden.

use rayon::prelude::*;
use voxfuse_volume::Volume;

use crate::Frame;
use crate::coding::Coding;
use crate::voxels::Part;

/// Packing so many voxels takes about as long as packed voxels save one ray.
const VOXELS_A_RAY: usize = 16;
/// So few voxels are quick to upload, whatever is done with them.
const FEW_VOXELS: usize = 1 << 20;
/// Hidden voxels that are kept all round, for the sample before the first that shows.
const MARGIN: usize = 3;

/// Whether a frame's own rays make up for the time that packing `part` takes.
pub fn repays_packing(frame: &Frame, part: Part) -> bool {
    let [width, height] = frame.size.map(|side| side as usize);
    let rays = width * height * frame.quality.passes() as usize;
    part.count() <= FEW_VOXELS.max(VOXELS_A_RAY * rays)
}

/// The box around the voxels whose codes are above `hidden_through`, with a margin.
pub fn shown_part(volume: &Volume, coding: &Coding, hidden_through: u16) -> Part {
    let shape = volume.shape();
    let planes = (0..shape[2]).into_par_iter();
    let boxes = planes.filter_map(|z| shown_in_plane(volume, coding, hidden_through, z));
    // If nothing shows, any voxel will do.
    let shown = boxes.reduce_with(VoxelBox::union).unwrap_or_default();
    let start = shown.first.map(|index| index.saturating_sub(MARGIN));
    let size = [0, 1, 2].map(|a| (shown.last[a] + 1 + MARGIN).min(shape[a]) - start[a]);
    Part { start: start.map(|index| index as isize), size }
}

#[derive(Clone, Copy, Default)]
struct VoxelBox {
    first: [usize; 3],
    last: [usize; 3],
}

impl VoxelBox {
    fn union(self, other: Self) -> Self {
        Self {
            first: [0, 1, 2].map(|axis| self.first[axis].min(other.first[axis])),
            last: [0, 1, 2].map(|axis| self.last[axis].max(other.last[axis])),
        }
    }
}

fn shown_in_plane(
    volume: &Volume,
    coding: &Coding,
    hidden_through: u16,
    z: usize,
) -> Option<VoxelBox> {
    let [width, height, _] = volume.shape();
    let mut values = vec![0.0; width];
    let mut codes = vec![0; width];
    let mut highest_in_column = vec![0; width];
    let mut highest_in_row = vec![0; height];
    for (y, highest) in highest_in_row.iter_mut().enumerate() {
        volume.read_f32(volume.grid().offset([0, y, z]), &mut values);
        coding.encode(&values, &mut codes);
        *highest = raise(&mut highest_in_column, &codes);
    }
    let shows = |&code: &u16| code > hidden_through;
    let first = |highest: &[u16]| highest.iter().position(shows);
    let last = |highest: &[u16]| highest.iter().rposition(shows);
    Some(VoxelBox {
        first: [first(&highest_in_column)?, first(&highest_in_row)?, z],
        last: [last(&highest_in_column)?, last(&highest_in_row)?, z],
    })
}

/// Raises each of `highest` to its code, and returns the highest code.
#[multiversion::multiversion(targets = "simd")]
fn raise(highest: &mut [u16], codes: &[u16]) -> u16 {
    let mut highest_code = 0;
    for (highest, &code) in highest.iter_mut().zip(codes) {
        *highest = code.max(*highest);
        highest_code = code.max(highest_code);
    }
    highest_code
}
