//! Slices between thick ones, which follow the edges of what they show.
//!
//! # Design
//!
//! A sloping surface crosses each thick slice at another place, and plain interpolation fades the
//! one edge into the other, so the surface is drawn as terraces. Here the edge *moves* instead. The
//! flow that carries each slice onto the next is found, and a new slice is the mix of its two
//! neighbours, each carried part of the way.
//!
//! The flow is that of Thirion's demons, with both slices moved half way so that neither leads,
//! and from coarse to fine, since an edge may move by many pixels. It is smooth, and so cannot
//! squeeze a small structure away, as matching each block by itself can.

use rayon::prelude::*;
use voxfuse_volume::{DAffine3, DVec3, Grid, Progress, Volume};

use super::{FilterError, require_memory};

/// Slices are thick from this many times the longer side of their pixels.
const THICK: f64 = 2.5;
/// From this ratio each is divided into five, and below it into three. An odd number keeps both
/// the measured slices and the field of view.
const VERY_THICK: f64 = 6.0;
/// A larger result would take longer to make and to draw than its looks are worth.
const MOST_VOXELS: usize = 50_000_000;
/// The pixels of the finest flow are at least this share of a slice's thickness wide.
const FINEST_FLOW: f64 = 0.3;
/// Coarser flows than the finest.
const COARSER_LEVELS: u32 = 2;
const ROUNDS: usize = 4;
/// A change from pixel to pixel of less than this share of the range of values moves nothing.
const FAINT_EDGE: f32 = 0.012;
/// Blurs of the forces, which are the window over which a pixel's flow is judged.
const WINDOW_BLURS: usize = 4;

/// The volume with more slices, if its slices are thick. Those that were measured stay as they are,
/// and so does the field of view.
///
/// None for colours, labels and segments, whose values cannot be mixed, and for a very large volume.
pub fn between_slices(volume: &Volume, progress: &Progress) -> Result<Option<Volume>, FilterError> {
    let Some(stack) = Stack::of(volume) else { return Ok(None) };
    require_memory(volume, size_of::<f32>() * (2 * stack.parts + 1))?;
    let values = volume.to_f32();
    let stats = volume.stats();
    let slices: Vec<_> =
        (0..stack.count()).into_par_iter().map(|n| stack.slice(&values, n)).collect();
    let fill_gap = |pair: &[Plane]| -> Result<Vec<Plane>, FilterError> {
        progress.check()?;
        let shares = |plane: &Plane| {
            // Missing voxels count as the lowest.
            plane
                .map(|value| ((value - stats.min as f32) / (stats.max - stats.min) as f32).max(0.0))
        };
        let flow = Flow::between(&shares(&pair[0]), &shares(&pair[1]), stack.halvings);
        let part_way = |part| flow.mix(&pair[0], &pair[1], part as f32 / stack.parts as f32);
        Ok((1..stack.parts).map(part_way).collect())
    };
    let gaps = slices.par_windows(2).map(fill_gap).collect::<Result<Vec<_>, _>>()?;

    let last = (stack.count() - 1) * stack.parts;
    let filled = Volume::from_fn(stack.finer_grid(volume.grid())?, |index, _| {
        // The outer halves of the outermost slices repeat them.
        let along = index[stack.axis].saturating_sub(stack.parts / 2).min(last);
        let plane = match along % stack.parts {
            0 => &slices[along / stack.parts],
            part => &gaps[along / stack.parts][part - 1],
        };
        plane.values[index[stack.within[1]] * plane.width + index[stack.within[0]]]
    });
    Ok(Some(filled.with_meta(volume.meta().clone())))
}

/// How a volume is made of thick slices.
struct Stack {
    shape: [usize; 3],
    /// The axis across the slices, and the two within them.
    axis: usize,
    within: [usize; 2],
    /// Into how many each is divided.
    parts: usize,
    /// How often a slice is halved for its finest flow.
    halvings: u32,
}

impl Stack {
    fn of(volume: &Volume) -> Option<Self> {
        let meta = volume.meta();
        let shape = volume.shape();
        let spacing = volume.grid().spacing();
        let axis = (0..3).max_by(|&a, &b| spacing[a].total_cmp(&spacing[b]))?;
        let within = [usize::from(axis == 0), if axis == 2 { 1 } else { 2 }];
        let ratio = spacing[axis] / spacing[within[0]].max(spacing[within[1]]);
        let parts = if ratio < VERY_THICK { 3 } else { 5 };
        let can_mix = !volume.is_colour() && !meta.is_labels && meta.segments.is_empty();
        let fits = parts * volume.grid().voxel_count() <= MOST_VOXELS;
        let halvings = (FINEST_FLOW * ratio).log2().ceil() as u32;
        (can_mix && fits && ratio >= THICK && shape.iter().all(|&side| side > 1)).then_some(Self {
            shape,
            axis,
            within,
            parts,
            halvings,
        })
    }

    fn count(&self) -> usize {
        self.shape[self.axis]
    }

    fn slice(&self, values: &[f32], number: usize) -> Plane {
        let strides = [1, self.shape[0], self.shape[0] * self.shape[1]];
        let [across, down] = self.within;
        let first = number * strides[self.axis];
        Plane::from_fn(self.shape[across], self.shape[down], |x, y| {
            values[first + x * strides[across] + y * strides[down]]
        })
    }

    fn finer_grid(&self, grid: &Grid) -> Result<Grid, FilterError> {
        let mut shape = self.shape;
        shape[self.axis] *= self.parts;
        let mut scale = DVec3::ONE;
        scale[self.axis] /= self.parts as f64;
        let first = DVec3::AXES[self.axis] * -((self.parts / 2) as f64);
        let to_old_indices = DAffine3::from_scale(scale) * DAffine3::from_translation(first);
        Ok(Grid::new(shape, grid.affine() * to_old_indices)?)
    }
}

/// A picture whose outermost pixels repeat beyond it.
#[derive(Clone)]
struct Plane {
    width: usize,
    height: usize,
    values: Vec<f32>,
}

impl Plane {
    fn from_fn(width: usize, height: usize, value: impl Fn(usize, usize) -> f32) -> Self {
        let mut values = Vec::with_capacity(width * height);
        for y in 0..height {
            values.extend((0..width).map(|x| value(x, y)));
        }
        Self { width, height, values }
    }

    /// A plane of the same size.
    fn like(&self, value: impl Fn(usize, usize) -> f32) -> Self {
        Self::from_fn(self.width, self.height, value)
    }

    fn map(&self, change: impl Fn(f32) -> f32) -> Self {
        self.like(|x, y| change(self.at(x, y)))
    }

    #[inline]
    fn at(&self, x: usize, y: usize) -> f32 {
        self.values[y.min(self.height - 1) * self.width + x.min(self.width - 1)]
    }

    #[inline]
    fn interpolated(&self, x: f32, y: f32) -> f32 {
        let left = x as usize;
        let top = y as usize;
        let rightwards = (x - left as f32).max(0.0);
        let downwards = (y - top as f32).max(0.0);
        let row = |y| mix(self.at(left, y), self.at(left + 1, y), rightwards);
        mix(row(top), row(top + 1), downwards)
    }

    /// The pixels before and after one, along an axis.
    #[inline]
    fn neighbours(&self, x: usize, y: usize, axis: usize) -> [f32; 2] {
        match axis {
            0 => [self.at(x.saturating_sub(1), y), self.at(x + 1, y)],
            _ => [self.at(x, y.saturating_sub(1)), self.at(x, y + 1)],
        }
    }

    fn slope(&self, axis: usize) -> Self {
        self.like(|x, y| {
            let [before, after] = self.neighbours(x, y, axis);
            0.5 * (after - before)
        })
    }

    /// By the weights 1, 2, 1 along both axes, so many times.
    fn blurred(self, times: usize) -> Self {
        let along = |plane: Self, axis| {
            plane.like(|x, y| {
                let [before, after] = plane.neighbours(x, y, axis);
                0.5 * plane.at(x, y) + 0.25 * (before + after)
            })
        };
        (0..times).fold(self, |plane, _| along(along(plane, 0), 1))
    }

    /// Every other pixel of every other row, without aliasing.
    fn halved(&self) -> Self {
        let smooth = self.clone().blurred(2);
        Self::from_fn(self.width.div_ceil(2), self.height.div_ceil(2), |x, y| {
            smooth.at(2 * x, 2 * y)
        })
    }
}

#[inline]
fn mix(from: f32, to: f32, share: f32) -> f32 {
    from + share * (to - from)
}

/// How many pixels everything moves from one slice to the next, along each axis.
struct Flow([Plane; 2]);

impl Flow {
    /// It is found on the slices after so many `halvings`, and is as large as they are.
    fn between(from: &Plane, to: &Plane, halvings: u32) -> Self {
        Self::from_coarser(from, to, halvings + COARSER_LEVELS)
    }

    /// Goes down `levels` more, and refines on the way back while it is coarse enough.
    fn from_coarser(from: &Plane, to: &Plane, levels: u32) -> Self {
        let mut flow = match levels {
            0 => Self([from.map(|_| 0.0), from.map(|_| 0.0)]),
            _ => Self::from_coarser(&from.halved(), &to.halved(), levels - 1).doubled(from),
        };
        if levels <= COARSER_LEVELS {
            (0..ROUNDS).for_each(|_| flow.refine(from, to));
        }
        flow
    }

    fn doubled(&self, size: &Plane) -> Self {
        let double = |coarse: &Plane| {
            size.like(|x, y| 2.0 * coarse.interpolated(0.5 * x as f32, 0.5 * y as f32))
        };
        Self(self.0.each_ref().map(double))
    }

    /// `plane` after `share` of the flow, which runs backwards if that is negative.
    fn carried(&self, plane: &Plane, share: f32) -> Plane {
        let [across, down] = &self.0;
        plane.like(|x, y| {
            plane.interpolated(x as f32 - share * across.at(x, y), y as f32 - share * down.at(x, y))
        })
    }

    fn refine(&mut self, from: &Plane, to: &Plane) {
        let from = self.carried(from, 0.5);
        let to = self.carried(to, -0.5);
        let difference = from.like(|x, y| from.at(x, y) - to.at(x, y));
        let mean = from.like(|x, y| 0.5 * (from.at(x, y) + to.at(x, y)));
        let slopes = [mean.slope(0), mean.slope(1)];
        // The difference keeps each round's move within a pixel.
        let stiffness = mean.like(|x, y| {
            slopes[0].at(x, y).powi(2)
                + slopes[1].at(x, y).powi(2)
                + 0.25 * difference.at(x, y).powi(2)
        });
        let stiffness = stiffness.blurred(WINDOW_BLURS).map(|own| own + FAINT_EDGE * FAINT_EDGE);
        for (flow, slope) in self.0.iter_mut().zip(&slopes) {
            let force =
                slope.like(|x, y| difference.at(x, y) * slope.at(x, y)).blurred(WINDOW_BLURS);
            *flow =
                flow.like(|x, y| flow.at(x, y) + force.at(x, y) / stiffness.at(x, y)).blurred(1);
        }
    }

    /// The slice that lies `share` of the way between two.
    fn mix(&self, from: &Plane, to: &Plane, share: f32) -> Plane {
        let forwards = self.carried(from, share);
        let backwards = self.carried(to, share - 1.0);
        let nearer = if share < 0.5 { from } else { to };
        from.like(|x, y| {
            let mixed = mix(forwards.at(x, y), backwards.at(x, y), share);
            // What is missing neither grows nor shrinks.
            if mixed.is_nan() || nearer.at(x, y).is_nan() { nearer.at(x, y) } else { mixed }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(volume: &Volume) -> Option<Volume> {
        between_slices(volume, &Progress::default()).unwrap()
    }

    #[test]
    fn a_cone_has_no_terraces_whichever_way_it_is_sliced() {
        for axis in 0..3 {
            // Its sharp edge moves five pixels from slice to slice.
            let cone = |at: DVec3| {
                let radius = (at - DVec3::AXES[axis] * at[axis]).length();
                (0.5 + 0.5 * (18.0 + at[axis] - radius).tanh()) as f32
            };
            let mut shape = [64, 65, 66];
            shape[axis] = 4;
            let mut spacing = [1.0; 3];
            spacing[axis] = 5.0;
            let scan = Volume::from_fn(Grid::centred(shape, spacing).unwrap(), |_, at| cone(at));
            let finer = filled(&scan).unwrap();
            let [old, new] = [&scan, &finer].map(|volume| volume.grid().bounds());
            assert!(old.min.distance(new.min) + old.max.distance(new.max) < 1e-9);

            let error = Volume::from_fn(*finer.grid(), |index, at| {
                let is_between = at[axis].abs() < 7.6;
                f32::from(is_between) * (finer.value(index) as f32 - cone(at)).abs()
            });
            // Plain interpolation errs by 0.4.
            assert!(error.stats().max < 0.1, "{axis}: {}", error.stats().max);
        }
    }

    #[test]
    fn measured_and_missing_voxels_stay() {
        let mut random = fastrand::Rng::with_seed(3);
        let voxel = |_| if random.u8(..9) == 0 { f32::NAN } else { random.f32() };
        let values: Vec<f32> = (0..9 * 7 * 3).map(voxel).collect();
        let scan = Volume::new(Grid::centred([9, 7, 3], [1.0, 1.0, 8.0]).unwrap(), values).unwrap();
        let finer = filled(&scan).unwrap();
        assert_eq!(finer.stats().missing, 5 * scan.stats().missing);
        for (slice, measured) in
            finer.to_f32().chunks(63).skip(2).step_by(5).zip(scan.to_f32().chunks(63))
        {
            assert!(slice.iter().zip(measured).all(|(a, b)| a.to_bits() == b.to_bits()));
        }
    }

    #[test]
    fn thin_slices_and_labels_are_left_alone() {
        let scan = |thickness| {
            Volume::from_fn(Grid::centred([4; 3], [1.0, 1.0, thickness]).unwrap(), |[x, ..], _| {
                x as f32
            })
        };
        assert!(filled(&scan(2.0)).is_none());
        let mut labels = scan(5.0);
        labels.meta_mut().is_labels = true;
        assert!(filled(&labels).is_none());
    }
}
