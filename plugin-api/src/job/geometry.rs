//! The common grid and boxes within it.

use serde::{Deserialize, Serialize};

/// The grid that a job's sources are read on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// Voxels along `[k, j, i]`.
    pub shape: [usize; 3],
    /// The first three rows of the matrix from `(i, j, k, 1)` to RAS millimetres, as in NIfTI.
    pub affine: [[f64; 4]; 3],
}

impl Grid {
    /// A grid of this shape, placed by this matrix.
    pub fn new(shape: [usize; 3], affine: [[f64; 4]; 3]) -> Self {
        Self { shape, affine }
    }

    /// Millimetres between voxels along `[k, j, i]`.
    pub fn spacing(&self) -> [f64; 3] {
        [2, 1, 0]
            .map(|column| self.affine.iter().map(|row| row[column].powi(2)).sum::<f64>().sqrt())
    }

    /// Where the centre of voxel `[k, j, i]` lies, in RAS millimetres.
    pub fn position(&self, index: [usize; 3]) -> [f64; 3] {
        let [k, j, i] = index.map(|index| index as f64);
        self.affine.map(|row| row[0] * i + row[1] * j + row[2] * k + row[3])
    }

    /// For hosts: its shape, and then its matrix by rows.
    pub fn to_numbers(&self) -> Vec<f64> {
        [&self.shape.map(|side| side as f64), self.affine.as_flattened()].concat()
    }

    /// For hosts: the inverse of [`to_numbers`](Self::to_numbers).
    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let (shape, matrix) = numbers.split_first_chunk::<3>()?;
        Some(Self::new(shape.map(|side| side as usize), *matrix.as_chunks().0.first_chunk()?))
    }

    /// All of it.
    pub fn region(&self) -> Region {
        Region { offset: [0; 3], shape: self.shape }
    }
}

/// A box of voxels within a [`Grid`].
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, abi_stable::StableAbi,
)]
#[repr(C)]
pub struct Region {
    /// Its first voxel, as `[k, j, i]`.
    pub offset: [usize; 3],
    /// Voxels along `[k, j, i]`.
    pub shape: [usize; 3],
}

impl Region {
    /// How many voxels it holds.
    pub fn voxels(&self) -> usize {
        self.shape.iter().product()
    }

    /// Whether `other` lies wholly within it.
    pub fn contains(&self, other: &Self) -> bool {
        (0..3).all(|axis| {
            let end = other.offset[axis].checked_add(other.shape[axis]);
            other.offset[axis] >= self.offset[axis]
                && end.is_some_and(|end| end <= self.offset[axis] + self.shape[axis])
        })
    }

    /// It with a margin all round, as far as a grid of this shape reaches.
    pub fn grown(&self, margin: [usize; 3], grid_shape: [usize; 3]) -> Self {
        let offset = [0, 1, 2].map(|axis| self.offset[axis].saturating_sub(margin[axis]));
        let shape = [0, 1, 2].map(|axis| {
            let end = (self.offset[axis] + self.shape[axis]).saturating_add(margin[axis]);
            end.min(grid_shape[axis]) - offset[axis]
        });
        Self { offset, shape }
    }

    /// Cuts it into boxes of at most this shape, with `k` changing slowest.
    pub fn tiles(&self, tile: [usize; 3]) -> Vec<Self> {
        let tile = tile.map(|side| side.max(1));
        let counts = [0, 1, 2].map(|axis| self.shape[axis].div_ceil(tile[axis]));
        let tiles = ndarray::indices(counts).into_iter().map(|(k, j, i)| {
            let start = [k * tile[0], j * tile[1], i * tile[2]];
            Self {
                offset: [0, 1, 2].map(|axis| self.offset[axis] + start[axis]),
                shape: [0, 1, 2].map(|axis| tile[axis].min(self.shape[axis] - start[axis])),
            }
        });
        tiles.collect()
    }
}
