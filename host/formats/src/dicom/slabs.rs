//! The slabs that slices stand for, as intervals of height along their normal.

use std::ops::Range;

use voxfuse_volume::{DVec3, Grid};

use super::stack::rounding_at;

/// Few scans have slices further apart, so across a wider gap something is likely missing.
const WIDEST_SLICE: f64 = 12.0;
/// A gap of this many steps has room for a whole slice.
pub(super) const ROOM_FOR_A_SLICE: f64 = 1.9;
/// Scanners leave gaps between slices, but the step stays below this many thicknesses.
pub(super) const WIDEST_PITCH: f64 = 2.5;
/// The share of a slice's thickness by which a contour may miss its centre and still be on it.
const NEAR_MISS: f64 = 0.25;
/// The cosine above which two normals are the same.
const PARALLEL: f64 = 0.9999;

pub(super) type Slab = Range<f64>;

pub(super) fn thickness(slab: &Slab) -> f64 {
    slab.end - slab.start
}

pub(super) fn gaps(heights: &[f64]) -> Vec<f64> {
    heights.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// The widest gap that can lie between neighbouring slices, which may state their `depth`.
pub(super) fn widest_gap(depth: Option<f64>) -> f64 {
    depth.map_or(WIDEST_SLICE, |depth| WIDEST_SLICE.max(2.0 * depth))
}

/// Whether two distances between slices are the same but for rounding.
pub(super) fn is_same_step(a: f64, b: f64) -> bool {
    (a - b).abs() <= 2.0 * rounding_at(a.min(b))
}

/// The slabs at ascending `heights`, if those are all or some of the slices of an even stack of about
/// `step`. The rounding of the heights is undone.
pub(super) fn on_even_stack(heights: &[f64], step: f64) -> Option<Vec<Slab>> {
    let mut indices = vec![0.0];
    let mut last = 0.0;
    for gap in gaps(heights) {
        last += (gap / step).round().max(1.0);
        indices.push(last);
    }
    let first = *heights.first()?;
    let exact = if last > 0.0 { (heights.last()? - first) / last } else { step };
    let centres = indices.iter().map(|index| first + index * exact);
    let is_near = |(centre, height): (f64, &f64)| (centre - height).abs() <= rounding_at(exact);
    let fits = is_same_step(exact, step) && centres.clone().zip(heights).all(is_near);
    fits.then(|| centres.map(|centre| centre - exact / 2.0..centre + exact / 2.0).collect())
}

/// Slabs that reach halfway across each gap that `is_joined`. On a free side a slab reaches as far as
/// on its other, and one with two free sides is as thick as `alone` says.
pub(super) fn halfway(
    heights: &[f64],
    is_joined: impl Fn(usize) -> bool,
    alone: impl Fn(usize) -> f64,
) -> Vec<Slab> {
    let gaps = gaps(heights);
    let joined = |gap: usize| gaps.get(gap).copied().filter(|_| is_joined(gap));
    let slab = |(n, height): (usize, &f64)| {
        let below = n.checked_sub(1).and_then(joined);
        let above = joined(n);
        let free = below.or(above).unwrap_or_else(|| alone(n));
        height - below.unwrap_or(free) / 2.0..height + above.unwrap_or(free) / 2.0
    };
    heights.iter().enumerate().map(slab).collect()
}

/// The slices of a scan.
#[derive(Clone)]
pub(super) struct ScanSlices {
    /// A unit vector in RAS.
    pub normal: DVec3,
    heights: Vec<f64>,
    slabs: Vec<Slab>,
}

impl ScanSlices {
    /// Slices at ascending `heights`. `depth` is what they state, which a lone one cannot do without.
    pub fn new(normal: DVec3, heights: Vec<f64>, depth: Option<f64>) -> Option<Self> {
        let gaps = gaps(&heights);
        // A step that repeats throughout is the scan's own, however wide.
        let is_regular = gaps.len() > 1 && gaps.iter().all(|&gap| is_same_step(gap, gaps[0]));
        let widest = if is_regular { f64::INFINITY } else { widest_gap(depth) };
        Self::joined_up_to(widest, normal, heights, depth)
    }

    /// As [`Self::new`], for a scan that is known to lack slices, so that a wide gap is no thick slice.
    pub fn incomplete(normal: DVec3, heights: Vec<f64>, depth: Option<f64>) -> Option<Self> {
        let least_gap = gaps(&heights).into_iter().reduce(f64::min);
        let step = match (least_gap, depth) {
            (Some(gap), Some(depth)) if gap < WIDEST_PITCH * depth => gap.max(depth),
            _ => depth.or(least_gap)?,
        };
        Self::joined_up_to(ROOM_FOR_A_SLICE * step, normal, heights, Some(step))
    }

    fn joined_up_to(
        widest: f64,
        normal: DVec3,
        heights: Vec<f64>,
        depth: Option<f64>,
    ) -> Option<Self> {
        let gaps = gaps(&heights);
        let mean_gap = (!gaps.is_empty()).then(|| gaps.iter().sum::<f64>() / gaps.len() as f64);
        let step = mean_gap.or(depth)?;
        let is_even = gaps.iter().all(|&gap| gap <= widest && is_same_step(gap, step));
        let uneven = || halfway(&heights, |gap| gaps[gap] <= widest, |_| depth.unwrap_or(step));
        let slabs = on_even_stack(&heights, step).filter(|_| is_even).unwrap_or_else(uneven);
        Some(Self { normal, heights, slabs })
    }

    /// The slices of `grid` that lie across `normal`, if it has such.
    pub fn of_grid(grid: &Grid, normal: DVec3) -> Option<Self> {
        let axes = grid.affine().matrix3;
        let slices_across = |axis: usize| {
            let normal = axes.col((axis + 1) % 3).cross(axes.col((axis + 2) % 3)).normalize();
            let rise = axes.col(axis).dot(normal);
            let upwards = normal * rise.signum();
            let first = grid.affine().translation.dot(upwards);
            let heights = (0..grid.shape()[axis]).map(|n| first + n as f64 * rise.abs());
            Self::new(upwards, heights.collect(), Some(rise.abs()))
        };
        (0..3).filter_map(slices_across).find_map(|slices| slices.facing(normal))
    }

    /// These slices counted in the direction of `normal`, if they lie across it.
    pub fn facing(&self, normal: DVec3) -> Option<Self> {
        let cosine = self.normal.dot(normal);
        if cosine > -PARALLEL {
            return (cosine >= PARALLEL).then(|| self.clone());
        }
        Some(Self {
            normal: -self.normal,
            heights: self.heights.iter().rev().map(|height| -height).collect(),
            slabs: self.slabs.iter().rev().map(|slab| -slab.end..-slab.start).collect(),
        })
    }

    pub fn count(&self) -> usize {
        self.heights.len()
    }

    pub fn thinnest(&self) -> f64 {
        self.slabs.iter().map(thickness).fold(f64::INFINITY, f64::min)
    }

    pub fn is_even(&self) -> bool {
        let thinnest = self.thinnest();
        self.slabs.iter().all(|slab| is_same_step(thickness(slab), thinnest))
    }

    /// How thick `slab` comes out on these slices, which must be even, if those count whose centres
    /// are inside. They are taken to go on beyond their ends.
    pub fn sampled_thickness(&self, slab: &Slab) -> f64 {
        let step = thickness(&self.slabs[0]);
        let index = |face: f64| ((face - self.heights[0]) / step - 1e-6).ceil();
        (index(slab.end) - index(slab.start)) * step
    }

    /// The slab of the slice at each of `heights`, if all are at one. A scan may have been cropped, so
    /// it is taken to go on beyond its ends as it ends.
    pub fn slabs_at(&self, heights: &[f64]) -> Option<Vec<Slab>> {
        heights.iter().map(|&height| self.slab_at(height, rounding_at)).collect()
    }

    /// As [`Self::slabs_at`], for ascending `heights` that miss their slices by more than rounding.
    pub fn slabs_near(&self, heights: &[f64]) -> Option<Vec<Slab>> {
        let slab_near = |&height: &f64| self.slab_at(height, |step| NEAR_MISS * step);
        let slabs: Vec<Slab> = heights.iter().map(slab_near).collect::<Option<_>>()?;
        // Two planes in one slice were drawn on a finer grid.
        slabs.windows(2).all(|pair| pair[0] != pair[1]).then_some(slabs)
    }

    /// `tolerance` gives how far from the centre of a slice of some thickness `height` may be.
    fn slab_at(&self, height: f64, tolerance: impl Fn(f64) -> f64) -> Option<Slab> {
        let last = self.count() - 1;
        let n = self.slabs.partition_point(|slab| slab.end <= height).min(last);
        let slab = &self.slabs[n];
        let step = thickness(slab);
        let offset = height - self.heights[n];
        let is_beyond = (n == 0 && offset < 0.0) || (n == last && offset > 0.0);
        let shift = if is_beyond { (offset / step).round() * step } else { 0.0 };
        ((offset - shift).abs() <= tolerance(step)).then_some(slab.start + shift..slab.end + shift)
    }
}

/// Even slices that cover some slabs.
pub(super) struct Lattice {
    /// The height of the first slice's centre.
    pub first: f64,
    pub step: f64,
    pub count: usize,
}

impl Lattice {
    /// The coarsest slices of which each slab is a whole number, so that it keeps its thickness; or,
    /// if there are none within reason, the finest that are. `slabs` must not be empty.
    pub fn holding(slabs: &[Slab]) -> Self {
        const MOST_PARTS: usize = 20;
        const MOST_SLICES: usize = 2048;
        let low = slabs.iter().map(|slab| slab.start).fold(f64::INFINITY, f64::min);
        let high = slabs.iter().map(|slab| slab.end).fold(f64::NEG_INFINITY, f64::max);
        let thinnest = slabs.iter().map(thickness).fold(f64::INFINITY, f64::min);
        let dividing_thinnest_in = |parts: usize| {
            let count = ((high - low) / thinnest * parts as f64).round().clamp(1.0, 1e9);
            let step = (high - low) / count;
            Self { first: low + step / 2.0, step, count: count as usize }
        };
        let fits = |lattice: &Self| {
            let faces = slabs.iter().flat_map(|slab| [slab.start, slab.end]);
            let mut misses = faces.map(|face| (face - low) / lattice.step).map(|n| n - n.round());
            misses.all(|miss| miss.abs() * lattice.step <= 0.01 * thinnest)
        };
        let mut lattice = dividing_thinnest_in(1);
        for finer in (2..=MOST_PARTS).map(dividing_thinnest_in) {
            if fits(&lattice) || finer.count > MOST_SLICES {
                break;
            }
            lattice = finer;
        }
        lattice
    }

    /// The slices whose centres lie in `slab`.
    pub fn slices_in(&self, slab: &Slab) -> Range<usize> {
        let index = |face: f64| (((face - self.first) / self.step).ceil() as usize).min(self.count);
        index(slab.start)..index(slab.end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_slices_of_any_scan_keep_their_thickness_on_their_lattice() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..500 {
            let gaps: Vec<f64> = (0..12).map(|_| f64::from(random.u8(2..=10)) / 2.0).collect();
            let mut heights = vec![random.f64() * 400.0 - 200.0];
            for gap in &gaps {
                heights.push(heights[heights.len() - 1] + gap);
            }
            let scan = ScanSlices::new(DVec3::Z, heights.clone(), None).unwrap();
            let chosen: Vec<usize> = (1..12).filter(|&n| n == 6 || random.bool()).collect();
            let sign = if random.bool() { 1.0 } else { -1.0 };
            let at: Vec<f64> = chosen.iter().map(|&n| sign * heights[n]).collect();
            let slabs = scan.facing(sign * DVec3::Z).unwrap().slabs_at(&at).unwrap();
            let lattice = Lattice::holding(&slabs);
            for (slab, &n) in slabs.iter().zip(&chosen) {
                let expected = (gaps[n - 1] + gaps[n]) / 2.0;
                let found = lattice.slices_in(slab).len() as f64 * lattice.step;
                assert!((found - expected).abs() <= 0.02 * expected, "{found} mm for {expected}");
            }
            assert!(scan.slabs_at(&[heights[5] + 0.3 * gaps[5]]).is_none());
        }
    }
}
