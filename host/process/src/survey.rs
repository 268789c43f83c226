//! A first look at a scan, from a sparse lattice of its voxels: what is body and what is air.

use voxfuse_volume::{Modality, Volume};

/// The most voxels read along each axis.
const LATTICE: usize = 48;
/// Air in a CT; scanners pad the corners with far lower values.
const AIR_HU: f32 = -1024.0;
/// The body starts this share of the way from the background to its own median.
const BODY_SHARE: f32 = 0.3;
/// No tissue is this many times brighter than nearly all others, not even a bladder in PET.
const ABSURD_RATIO: f32 = 1e4;

/// The value that `share` (0..1) of `sorted`, which is not empty, lie below.
pub(crate) fn quantile(sorted: &[f32], share: f32) -> f32 {
    sorted[((sorted.len() - 1) as f32 * share) as usize]
}

/// `values` in rising order.
pub(crate) fn sorted(values: impl IntoIterator<Item = f32>) -> Vec<f32> {
    let mut values: Vec<f32> = values.into_iter().collect();
    values.sort_unstable_by(f32::total_cmp);
    values
}

/// What a scan's values say about the body in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Survey {
    /// The range of values, without outliers.
    pub range: [f32; 2],
    /// The value of the air around the body.
    pub background: f32,
    /// Values further than this from the background are body.
    margin: f32,
    /// The body's volume.
    pub body_mm3: f64,
    /// Whether the values are Hounsfield units, by the header or by their look.
    pub is_ct: bool,
}

impl Survey {
    /// None if the volume shows nothing: all of it is missing, or one value.
    pub fn of(volume: &Volume) -> Option<Self> {
        let Sample { all, border, cell_mm3 } = Sample::of(volume);
        if all.is_empty() {
            return None;
        }
        let is_ct = match volume.meta().modality {
            Modality::Unknown => looks_like_ct(&all),
            modality => modality == Modality::Ct,
        };
        let floor = if is_ct { AIR_HU } else { f32::MIN };
        let low = quantile(&all, 0.01).max(floor);
        let tolerance = 0.15 * (quantile(&all, 0.999) - low);
        let background = if is_ct { low } else { even_value(&border, tolerance).unwrap_or(low) };

        let distances = sorted(all.iter().map(|value| (value.max(floor) - background).abs()));
        let distances = without_absurd(&distances);
        // The margin and the body define each other, and settle within a few rounds.
        let beyond = |margin: f32| &distances[distances.partition_point(|d| *d <= margin)..];
        let mut margin = distances.iter().sum::<f32>() / distances.len() as f32;
        for _ in 0..3 {
            let body = Some(beyond(margin)).filter(|body| !body.is_empty())?;
            margin = BODY_SHARE * quantile(body, 0.5);
        }
        let body = beyond(margin).len();
        let outliers = body / 200;
        let range = [low.min(all[outliers].max(floor)), all[all.len() - 1 - outliers]];
        let body_mm3 = body as f64 * cell_mm3;
        (range[1] > range[0]).then_some(Self { range, background, margin, body_mm3, is_ct })
    }

    /// Whether a voxel of this value belongs to the body.
    pub fn is_body(&self, value: f32) -> bool {
        value.is_finite() && (value.max(self.range[0]) - self.background).abs() > self.margin
    }

    /// A value's place in the range, in 0..1. A missing value counts as background.
    pub fn normalise(&self, value: f32) -> f32 {
        let value = if value.is_finite() { value } else { self.background };
        ((value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0)
    }
}

/// Sorted distances from the background, without the few that would carry a mean past all the rest,
/// such as the largest float that some programs write for "no value".
fn without_absurd(sorted: &[f32]) -> &[f32] {
    let above_zero = &sorted[sorted.partition_point(|distance| *distance <= 0.0)..];
    if above_zero.is_empty() {
        return sorted;
    }
    let most = ABSURD_RATIO * quantile(above_zero, 0.99);
    &sorted[..sorted.partition_point(|distance| *distance <= most)]
}

/// The finite values at the points of the lattice.
struct Sample {
    /// All of them, sorted.
    all: Vec<f32>,
    /// Those on the lattice's faces, sorted.
    border: Vec<f32>,
    /// The volume that each stands for.
    cell_mm3: f64,
}

impl Sample {
    fn of(volume: &Volume) -> Self {
        let shape = volume.shape();
        let counts = shape.map(|side| side.min(LATTICE));
        let cells: usize = counts.iter().product();
        let mut all = Vec::new();
        let mut border = Vec::new();
        for cell in (0..cells).map(|n| crate::field::index_of(n, counts)) {
            let index =
                [0, 1, 2].map(|axis| (2 * cell[axis] + 1) * shape[axis] / (2 * counts[axis]));
            let value = volume.value(index) as f32;
            if value.is_finite() {
                all.push(value);
                // The border of a single picture is its edge, and not its two faces.
                let is_outer = |axis: usize| cell[axis] == 0 || cell[axis] + 1 == counts[axis];
                if (0..3).any(|axis| counts[axis] > 1 && is_outer(axis)) {
                    border.push(value);
                }
            }
        }
        let grid = volume.grid();
        let cell_mm3 = grid.voxel_volume() * grid.voxel_count() as f64 / cells as f64;
        Self { all: sorted(all), border: sorted(border), cell_mm3 }
    }
}

/// The median, if nearly all of the values lie within `tolerance` of it. A border like that is
/// background even where it is not the darkest value, as in an inverted image.
fn even_value(sorted: &[f32], tolerance: f32) -> Option<f32> {
    let median = *sorted.get(sorted.len() / 2)?;
    let near = sorted.iter().filter(|value| (**value - median).abs() <= tolerance).count();
    (near as f32 > 0.85 * sorted.len() as f32).then_some(median)
}

/// Air near −1000, and most of the rest near water.
fn looks_like_ct(sorted: &[f32]) -> bool {
    let solid = &sorted[sorted.partition_point(|value| *value < -500.0)..];
    quantile(sorted, 0.01) < -800.0 && !solid.is_empty() && quantile(solid, 0.5).abs() < 200.0
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Grid;

    use super::*;

    fn ball(inside: f32, outside: f32) -> Volume {
        let grid = Grid::centred([60; 3], [2.0; 3]).unwrap();
        Volume::from_fn(grid, |_, p| if p.length() < 40.0 { inside } else { outside })
    }

    #[test]
    fn a_ball_is_found_on_any_background() {
        let exact = 4.0 / 3.0 * std::f64::consts::PI * 40.0_f64.powi(3);
        for (inside, outside, is_ct) in
            [(90.0, 0.0, false), (10.0, 200.0, false), (30.0, -1000.0, true), (30.0, -3024.0, true)]
        {
            let survey = Survey::of(&ball(inside, outside)).unwrap();
            assert!(survey.is_body(inside) && !survey.is_body(outside), "{survey:?}");
            assert!((survey.body_mm3 / exact - 1.0).abs() < 0.05, "{survey:?}");
            assert_eq!(survey.is_ct, is_ct);
        }
    }

    #[test]
    fn a_constant_or_missing_volume_shows_nothing() {
        assert!(Survey::of(&ball(5.0, 5.0)).is_none());
        assert!(Survey::of(&ball(f32::NAN, f32::NAN)).is_none());
    }
}
