//! A box of voxels.

use glam::DVec3;
use voxfuse_volume::{Bounds, Volume};

/// A box of voxels. It may reach beyond its volume, whose outermost voxels then repeat, so that no
/// shader has to clamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Part {
    pub start: [isize; 3],
    pub size: [usize; 3],
}

impl Part {
    pub fn whole(volume: &Volume) -> Self {
        Self { start: [0; 3], size: volume.shape() }
    }

    pub fn count(self) -> usize {
        self.size.iter().product()
    }

    /// The index of the first voxel.
    pub fn corner(self) -> DVec3 {
        self.start.map(|start| start as f64).into()
    }

    /// The outer sides of the outermost voxels, as continuous indices.
    pub fn bounds(self) -> Bounds {
        let min = self.corner() - 0.5;
        Bounds { min, max: min + DVec3::from(self.size.map(|side| side as f64)) }
    }

    /// Wider by `apron` on every side.
    pub fn grown(self, apron: usize) -> Self {
        let start = self.start.map(|start| start - apron as isize);
        Self { start, size: self.size.map(|side| side + 2 * apron) }
    }

    /// Grown to start and end at even indices, so that all parts pair their voxels alike.
    pub fn even(self) -> Self {
        let size =
            [0, 1, 2].map(|a| (self.size[a] + (self.start[a] & 1) as usize).next_multiple_of(2));
        Self { start: self.start.map(|start| start & !1), size }
    }

    /// Grown to start where a block of `whole` does.
    pub fn aligned(mut self, whole: Self, block: [usize; 3]) -> Self {
        for (axis, side) in block.into_iter().enumerate() {
            let excess = (self.start[axis] - whole.start[axis]).rem_euclid(side as isize);
            self.start[axis] -= excess;
            self.size[axis] += excess as usize;
        }
        self
    }

    /// The voxels of this part that `indices` touch; at least the nearest one.
    pub fn within(self, indices: Bounds) -> Self {
        let own = self.bounds();
        let mut part = self;
        for axis in 0..3 {
            let voxel = |index: f64| index.round().clamp(own.min[axis] + 0.5, own.max[axis] - 0.5);
            let first = voxel(indices.min[axis]);
            let last = voxel(indices.max[axis]);
            part.start[axis] = first as isize;
            part.size[axis] = (last - first) as usize + 1;
        }
        part
    }

    /// At most `count` planes from `first` on.
    pub fn planes(mut self, first: usize, count: usize) -> Self {
        self.start[2] += first as isize;
        self.size[2] = count.min(self.size[2] - first);
        self
    }

    /// Fills `row` with row `y` of plane `z` of this part, through one of the volume's readers.
    pub fn read_row<T: Copy>(
        self,
        volume: &Volume,
        y: usize,
        z: usize,
        row: &mut [T],
        read: impl Fn(&Volume, usize, &mut [T]),
    ) {
        let shape = volume.shape();
        let index = |axis: usize, along: usize| {
            (self.start[axis] + along as isize).clamp(0, shape[axis] as isize - 1) as usize
        };
        let first = index(0, 0);
        let last = index(0, row.len() - 1);
        // Where in the row the voxels that the volume has begin and end.
        let from = ((-self.start[0]).max(0) as usize).min(row.len() - 1);
        let to = from + last - first;
        read(volume, volume.grid().offset([first, index(1, y), index(2, z)]), &mut row[from..=to]);
        let left = row[from];
        row[..from].fill(left);
        let right = row[to];
        row[to..].fill(right);
    }
}
