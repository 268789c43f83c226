//! Scalar images held as `f32` for fast look-ups, and their reduction to coarser grids.

use glam::{Vec3A, vec3a};
use rayon::prelude::*;
use voxfuse_volume::{DAffine3, DVec3, Grid, Volume, VolumeError};

/// A reduction never leaves an axis shorter than this.
pub(crate) const SHORTEST_SIDE: usize = 4;

/// Averages boxes of voxels so that each spacing comes close to `spacing_mm`, never finer than it
/// was. Missing voxels are left out, and a box that holds nothing else is missing.
pub(crate) fn reduce(volume: &Volume, spacing_mm: f64) -> Result<Volume, VolumeError> {
    let source = volume.grid();
    let spacing = volume.grid().spacing();
    let full = source.shape();
    let factor: [usize; 3] = std::array::from_fn(|axis| {
        let wanted = (spacing_mm / spacing[axis]).round() as usize;
        wanted.min(full[axis] / SHORTEST_SIDE).max(1)
    });
    let shape: [usize; 3] = std::array::from_fn(|axis| full[axis] / factor[axis]);
    let stretch = DVec3::from(factor.map(|n| n as f64));
    let to_source =
        DAffine3::from_translation((stretch - 1.0) / 2.0) * DAffine3::from_scale(stretch);
    let grid = Grid::new(shape, source.affine() * to_source)?;

    let mut values = vec![0.0_f32; grid.voxel_count()];
    values.par_chunks_mut(shape[0] * shape[1]).enumerate().for_each(|(k, slice)| {
        let [mut row, mut sums, mut counts] = [(); 3].map(|()| vec![0.0_f32; full[0]]);
        for (j, out) in slice.chunks_mut(shape[0]).enumerate() {
            sums.fill(0.0);
            counts.fill(0.0);
            for n in 0..factor[1] * factor[2] {
                let first = [0, j * factor[1] + n % factor[1], k * factor[2] + n / factor[1]];
                volume.read_f32(source.offset(first), &mut row);
                add_finite(&row, &mut sums, &mut counts);
            }
            let boxes = sums.chunks_exact(factor[0]).zip(counts.chunks_exact(factor[0]));
            for (out, (sums, counts)) in out.iter_mut().zip(boxes) {
                *out = sums.iter().sum::<f32>() / counts.iter().sum::<f32>();
            }
        }
    });
    Volume::new(grid, values)
}

fn add_finite(row: &[f32], sums: &mut [f32], counts: &mut [f32]) {
    for ((value, sum), count) in row.iter().zip(sums).zip(counts) {
        *sum += if value.is_finite() { *value } else { 0.0 };
        *count += if value.is_finite() { 1.0 } else { 0.0 };
    }
}

/// The index of the voxel at a flat position.
#[inline]
pub(crate) fn index_of(offset: usize, [nx, ny, _]: [usize; 3]) -> [usize; 3] {
    [offset % nx, offset / nx % ny, offset / (nx * ny)]
}

/// Finite values on a grid with at least two voxels along each axis.
pub(crate) struct Field {
    pub grid: Grid,
    pub values: Vec<f32>,
    /// The highest continuous index along each axis.
    last: Vec3A,
}

impl Field {
    pub fn new(grid: Grid, values: Vec<f32>) -> Self {
        let last = Vec3A::from(grid.shape().map(|side| (side - 1) as f32));
        Self { grid, values, last }
    }

    /// The flat position of the voxel nearest to a continuous index; none outside the grid.
    #[inline]
    pub fn nearest(&self, index: Vec3A) -> Option<usize> {
        let shifted = index + 0.5;
        let inside = shifted.cmpge(Vec3A::ZERO) & shifted.cmplt(self.last + 1.0);
        inside.all().then(|| self.grid.offset(shifted.to_array().map(|n| n as u32 as usize)))
    }

    /// The trilinear value at a continuous index, and its derivative along i, j and k. Beyond the
    /// grid the border's values continue, which keeps an optimiser's objective continuous.
    #[inline(always)]
    pub fn sample(&self, index: Vec3A) -> (f32, Vec3A) {
        let clamped = index.max(Vec3A::ZERO).min(self.last);
        let corner = clamped.min(self.last - 1.0).to_array().map(|n| n as i32);
        let t = clamped - Vec3A::from(corner.map(|n| n as f32));
        let [nx, ny, _] = self.grid.shape();
        let v = &self.values[self.grid.offset(corner.map(|n| n as usize))..];
        let row = nx;
        let slice = nx * ny;
        // The cell's four edges along i are interpolated at once.
        let low = glam::vec4(v[0], v[row], v[slice], v[slice + row]);
        let along_i = glam::vec4(v[1], v[row + 1], v[slice + 1], v[slice + row + 1]) - low;
        let edges = low + along_i * t.x;
        let lerp = |a: f32, b: f32, t: f32| a + (b - a) * t;
        let near = lerp(edges.x, edges.y, t.y);
        let far = lerp(edges.z, edges.w, t.y);
        let slope = vec3a(
            lerp(lerp(along_i.x, along_i.y, t.y), lerp(along_i.z, along_i.w, t.y), t.z),
            lerp(edges.y - edges.x, edges.w - edges.z, t.z),
            far - near,
        );
        (lerp(near, far, t.z), Vec3A::select(index.cmpeq(clamped), slope, Vec3A::ZERO))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ramp(point: DVec3) -> f32 {
        (2.0 * point.x - 3.0 * point.y + 0.5 * point.z) as f32
    }

    #[test]
    fn a_reduced_ramp_keeps_its_place() {
        let affine = DAffine3::from_rotation_y(0.4) * DAffine3::from_scale([1.0, 0.7, 5.0].into());
        let volume = Volume::from_fn(Grid::new([21, 30, 9], affine).unwrap(), |_, p| ramp(p));
        let reduced = reduce(&volume, 3.0).unwrap();
        assert_eq!(reduced.shape(), [7, 7, 9]);
        for index in [[0, 0, 0], [6, 6, 8], [2, 5, 3]] {
            let expected = f64::from(ramp(reduced.grid().voxel_centre(index)));
            assert!((reduced.value(index) - expected).abs() < 1e-4);
        }
    }

    #[test]
    fn missing_voxels_are_left_out_of_the_average() {
        let grid = Grid::with_spacing([8; 3], [1.0; 3]).unwrap();
        let volume = Volume::from_fn(grid, |[i, ..], _| if i < 3 { f32::NAN } else { 7.0 });
        let reduced = reduce(&volume, 2.0).unwrap();
        assert!(reduced.value([0, 1, 1]).is_nan());
        assert_eq!(reduced.value([1, 1, 1]), 7.0);
    }

    #[test]
    fn samples_of_a_ramp_are_exact_and_level_off_outside() {
        let grid = Grid::with_spacing([5, 6, 7], [1.0; 3]).unwrap();
        let field = Field::new(grid, Volume::from_fn(grid, |_, p| ramp(p)).to_f32().into_owned());
        assert_eq!(field.sample(vec3a(1.25, 5.0, 2.5)), (-11.25, vec3a(2.0, -3.0, 0.5)));
        assert_eq!(field.sample(vec3a(9.0, 1.0, -2.0)), (5.0, vec3a(0.0, -3.0, 0.0)));
        assert_eq!(field.nearest(vec3a(4.4, -0.4, 1.0)), Some(34));
        assert_eq!(field.nearest(vec3a(4.5, 0.0, 1.0)), None);
    }
}
