//! Sobel and Prewitt gradients of rasters, a row at a time.
//!
//! In 3D the third axis is smoothed by weights that sum to 1, so that a slope has the strength that
//! it has in 2D, and the metrics' thresholds keep their meaning.

use glam::DVec3;

use super::raster::Raster;

/// What lies beyond a raster's border.
#[derive(Clone, Copy)]
pub(super) enum Border {
    Zero,
    /// The border's own value.
    Repeat,
    /// The value next to the border's.
    Mirror,
}

impl Border {
    /// The index before `at`, `at` itself and the one after; none where that means a zero.
    fn neighbours(self, at: usize, length: usize) -> [Option<usize>; 3] {
        let before = at.checked_sub(1);
        let after = (at + 1 < length).then_some(at + 1);
        let instead = |opposite: Option<usize>| match self {
            Self::Zero => None,
            Self::Repeat => Some(at),
            Self::Mirror => opposite.or(Some(at)),
        };
        [before.or(instead(after)), Some(at), after.or(instead(before))]
    }
}

/// A difference along one axis, smoothed along the others.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    /// The weight of the middle voxel in smoothing, where its neighbours' is 1.
    middle: f32,
    border: Border,
}

impl Operator {
    pub const fn sobel(border: Border) -> Self {
        Self { middle: 2.0, border }
    }

    pub const fn prewitt(border: Border) -> Self {
        Self { middle: 1.0, border }
    }

    /// The length of the gradient at each voxel.
    pub fn magnitude(self, raster: &Raster) -> Raster {
        Raster::from_rows(raster.shape, |j, k, magnitudes| {
            let gradients = self.row(raster, j, k);
            for (i, magnitude) in magnitudes.iter_mut().enumerate() {
                *magnitude = gradients.at(i).length() as f32;
            }
        })
    }

    /// The gradients in one row. They are NaN wherever the operator touches a missing voxel.
    pub fn row(self, raster: &Raster, j: usize, k: usize) -> GradientRow {
        let [width, height, depth] = raster.shape;
        let zeros = vec![0.0; width];
        let row = |j: Option<usize>, k: Option<usize>| match j.zip(k) {
            Some((j, k)) => raster.row(j, k),
            None => &zeros[..],
        };
        let rows = self.border.neighbours(j, height);
        let in_slice = |k: Option<usize>| rows.map(|j| row(j, k));
        if !raster.is_3d() {
            let lines = in_slice(Some(k));
            let across = self.across(&self.smooth(lines), difference);
            let down = self.across(&difference(lines), |lines| self.smooth(lines));
            return GradientRow([across, down, zeros]);
        }
        let slices = self.border.neighbours(k, depth).map(in_slice);
        let smoothed = slices.map(|lines| self.smooth(lines));
        let differenced = slices.map(difference);
        let [smoothed, differenced] =
            [&smoothed, &differenced].map(|of| of.each_ref().map(Vec::as_slice));
        let mut components = [
            self.across(&self.smooth(smoothed), difference),
            self.across(&self.smooth(differenced), |lines| self.smooth(lines)),
            self.across(&difference(smoothed), |lines| self.smooth(lines)),
        ];
        components.iter_mut().flatten().for_each(|component| *component /= self.middle + 2.0);
        GradientRow(components)
    }

    fn smooth(self, [before, here, after]: [&[f32]; 3]) -> Vec<f32> {
        let taps = before.iter().zip(here).zip(after);
        taps.map(|((before, here), after)| before + after + self.middle * here).collect()
    }

    /// Applies `combine` along a row, to each voxel and its two neighbours.
    fn across(self, row: &[f32], combine: impl Fn([&[f32]; 3]) -> Vec<f32>) -> Vec<f32> {
        let width = row.len();
        let [before, ..] = self.border.neighbours(0, width);
        let [.., after] = self.border.neighbours(width - 1, width);
        let beyond = |at: Option<usize>| [at.map_or(0.0, |at| row[at])];
        let padded = [&beyond(before)[..], row, &beyond(after)[..]].concat();
        combine([0, 1, 2].map(|shift| &padded[shift..][..width]))
    }
}

fn difference([before, here, after]: [&[f32]; 3]) -> Vec<f32> {
    let taps = before.iter().zip(here).zip(after);
    // The middle tap has no weight, but passes on a gap.
    taps.map(|((before, here), after)| after - before + here * 0.0).collect()
}

/// The components of the gradient along i, j and k, in one row.
pub(super) struct GradientRow(pub [Vec<f32>; 3]);

impl GradientRow {
    pub fn at(&self, i: usize) -> DVec3 {
        DVec3::from(self.0.each_ref().map(|component| f64::from(component[i])))
    }
}
