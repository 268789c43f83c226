//! A set of a grid's voxels.

use voxfuse_volume::{DAffine3, DVec3, Grid, Volume, VolumeError, ensure_memory};

use super::Shape;

const WORD_BITS: usize = u64::BITS as usize;

/// A set of a grid's voxels.
#[derive(Clone, Debug)]
pub struct Selection {
    grid: Grid,
    /// A bit for each voxel. Pages that are never written take no memory.
    bits: Vec<u64>,
    /// The lowest and the highest indices that were ever selected.
    reach: Option<[[usize; 3]; 2]>,
}

impl Selection {
    /// No voxel of `grid`.
    pub fn empty(grid: Grid) -> Result<Self, VolumeError> {
        let words = grid.voxel_count().div_ceil(WORD_BITS);
        ensure_memory((words * size_of::<u64>()) as u128)?;
        Ok(Self { grid, bits: vec![0; words], reach: None })
    }

    /// Whether it has `voxel`, which must be in the grid.
    pub fn contains(&self, voxel: [usize; 3]) -> bool {
        let offset = self.grid.offset(voxel);
        self.bits[offset / WORD_BITS] & (1 << (offset % WORD_BITS)) != 0
    }

    pub(super) fn set(&mut self, voxel: [usize; 3], is_selected: bool) {
        let offset = self.grid.offset(voxel);
        let bit = 1 << (offset % WORD_BITS);
        if !is_selected {
            self.bits[offset / WORD_BITS] &= !bit;
            return;
        }
        self.bits[offset / WORD_BITS] |= bit;
        let [low, high] = self.reach.get_or_insert([voxel; 2]);
        for axis in 0..3 {
            low[axis] = low[axis].min(voxel[axis]);
            high[axis] = high[axis].max(voxel[axis]);
        }
    }

    /// Takes the voxels whose centres lie in `shape`, or loses them.
    pub fn fill(&mut self, shape: Shape, is_selected: bool) {
        shape.voxels(self.grid).for_each(|voxel| self.set(voxel, is_selected));
    }

    /// Takes or loses what a ball touches on its way through `points`. The voxel at each point counts
    /// however small the ball is, so that no stroke is without effect.
    pub fn brush(&mut self, points: &[DVec3], radius: f64, is_selected: bool) {
        for (n, point) in points.iter().enumerate() {
            let ends = [points[n.saturating_sub(1)], *point];
            self.fill(Shape::Capsule { ends, radius }, is_selected);
            if let Some(voxel) = voxel_at(&self.grid, *point) {
                self.set(voxel, is_selected);
            }
        }
    }

    /// 1 in its voxels and 0 elsewhere, on the part of the grid's lattice that holds them with a
    /// border of one voxel.
    pub fn mask(&self) -> Result<Volume, VolumeError> {
        let [low, high] = self.reach.unwrap_or_default();
        let shape = [0, 1, 2].map(|axis| high[axis] - low[axis] + 3);
        let corner = DVec3::from(low.map(|n| n as f64 - 1.0));
        let grid = Grid::new(shape, self.grid.affine() * DAffine3::from_translation(corner))?;
        ensure_memory(grid.voxel_count() as u128)?;
        let mut voxels = vec![0_u8; grid.voxel_count()];
        for k in low[2]..=high[2] {
            for j in low[1]..=high[1] {
                let start = grid.offset([1, j - low[1] + 1, k - low[2] + 1]);
                for (out, i) in voxels[start..].iter_mut().zip(low[0]..=high[0]) {
                    *out = self.contains([i, j, k]).into();
                }
            }
        }
        Volume::new(grid, voxels)
    }
}

/// The voxel that holds `point`, if any does.
pub(super) fn voxel_at(grid: &Grid, point: DVec3) -> Option<[usize; 3]> {
    let index = grid.to_index(point);
    grid.holds_index(index).then(|| index.round().to_array().map(|n| n as usize))
}
