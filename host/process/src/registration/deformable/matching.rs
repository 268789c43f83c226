//! The search for large motion, which following a gradient would never find.
//!
//! The fixed image is cut into blocks. Each is compared with the warped image at every whole-voxel
//! shift within reach, by their [descriptors](super::descriptors). One block alone is ambiguous, so
//! blocks then pass their costs along each axis in turn, as in semi-global stereo matching
//! (Hirschmüller 2008): it is cheap to differ from a neighbour by one voxel, and any greater
//! difference has one fixed price, which is what lets an organ slide. Each block takes its cheapest shift.

use multiversion::multiversion;
use rayon::prelude::*;

use super::descriptors::{CHANNELS, Descriptor, describe};
use super::level::Level;
use super::raster::{Raster, Vectors, halved, strides};

use crate::field::index_of;

/// Voxels along the side of a block: two halvings.
const BLOCK: usize = 4;
/// The longest shift along each axis, in voxels: at the coarsest level, about a sixth of the scan.
const REACH: usize = 7;
/// A block's summed differences are divided by this, so that sums of costs fit 16 bits.
const COST_UNIT: u32 = 16;
/// What it costs a block to differ from its neighbour by one voxel along an axis, and by more.
const STEP_PENALTY: u16 = 40;
const JUMP_PENALTY: u16 = 300;
/// The cost of each voxel of a shift's length, which keeps a block still unless it has cause to move.
const LENGTH_PENALTY: u16 = 6;
/// Marks a shift that leads out of the warped image, until it is given a cost.
const UNSEEN: u16 = u16::MAX;

/// One block's cost for each shift.
type Costs = Vec<u16>;

/// The box of shifts that are tried, numbered in storage order.
#[derive(Clone, Copy)]
struct Shifts {
    reach: [usize; 3],
}

impl Shifts {
    fn shape(self) -> [usize; 3] {
        self.reach.map(|reach| 2 * reach + 1)
    }

    fn count(self) -> usize {
        self.shape().iter().product()
    }

    fn length_penalty(self, number: usize) -> u16 {
        let length: usize = self.voxels(number).iter().map(|step| step.unsigned_abs()).sum();
        LENGTH_PENALTY * length as u16
    }

    fn voxels(self, number: usize) -> [isize; 3] {
        let index = index_of(number, self.shape());
        [0, 1, 2].map(|axis| index[axis] as isize - self.reach[axis] as isize)
    }
}

/// The warp under which the fixed image and `warped` match best, to the nearest voxel.
pub(super) fn search(level: &Level, warped: &Raster) -> Vectors {
    let fixed = &level.fixed.raster;
    let shifts = Shifts { reach: fixed.shape.map(|side| REACH.min(side / 2)) };
    let halving = fixed.shape.map(|side| side > 1);
    let half_shape = halved(fixed.shape, halving);
    let blocks = halved(half_shape, halving);

    let matcher = Matcher {
        fixed,
        warped,
        fixed_descriptors: describe(fixed),
        warped_descriptors: describe(warped),
        length_penalties: (0..shifts.count()).map(|shift| shifts.length_penalty(shift)).collect(),
        shifts,
    };
    let rows = (0..blocks[1] * blocks[2]).into_par_iter();
    let mut costs: Vec<Costs> = rows
        .flat_map_iter(|row| matcher.row_of_blocks([row % blocks[1], row / blocks[1]]))
        .collect();

    for axis in 0..3 {
        share_along(axis, blocks, shifts, &mut costs);
    }
    let best: Vec<[isize; 3]> =
        costs.par_iter().map(|costs| shifts.voxels(cheapest(costs))).collect();

    let spacing = level.fixed.grid.spacing();
    [0, 1, 2].map(|axis| {
        let values = best.iter().map(|shift| shift[axis] as f32 * spacing[axis] as f32).collect();
        let at_blocks = Raster { shape: blocks, values };
        let at_voxels = at_blocks.expanded(half_shape, halving).expanded(fixed.shape, halving);
        at_voxels.reduced(level.halving)
    })
}

fn cheapest(costs: &[u16]) -> usize {
    let least = lowest(costs);
    costs.iter().position(|cost| *cost == least).unwrap_or(0)
}

/// The two images, which have one shape.
struct Matcher<'a> {
    fixed: &'a Raster,
    warped: &'a Raster,
    fixed_descriptors: Vec<Descriptor>,
    warped_descriptors: Vec<Descriptor>,
    length_penalties: Costs,
    shifts: Shifts,
}

/// The descriptors of a block's voxels that have one i.
type Section = [Descriptor; BLOCK * BLOCK];

impl Matcher<'_> {
    /// The costs of the blocks that have one j and k.
    fn row_of_blocks(&self, [j, k]: [usize; 2]) -> Vec<Costs> {
        let [width, ..] = self.fixed.shape;
        let count = width.div_ceil(BLOCK);
        let reach = self.shifts.reach[0];
        let span = self.shifts.shape()[0];
        let corner = [BLOCK * j, BLOCK * k].map(|index| index as isize);

        let mut own = vec![Section::default(); BLOCK * count];
        self.gather(&self.fixed_descriptors, [0, corner[0], corner[1]], &mut own);
        let is_present = |block: usize| {
            self.has_middle(self.fixed, [(BLOCK * block) as isize, corner[0], corner[1]])
        };
        let present: Vec<usize> = (0..count).filter(|block| is_present(*block)).collect();

        let mut costs = vec![vec![0; self.shifts.count()]; count];
        let mut other = vec![Section::default(); BLOCK * count + 2 * reach];
        let mut seen = vec![false; other.len()];
        for first in (0..self.shifts.count()).step_by(span) {
            let [di, dj, dk] = self.shifts.voxels(first);
            let start = [di, corner[0] + dj, corner[1] + dk];
            self.gather(&self.warped_descriptors, start, &mut other);
            for (i, seen) in (di..).zip(&mut seen) {
                *seen = self.has_middle(self.warped, [i, start[1], start[2]]);
            }
            for &block in &present {
                let i = BLOCK * block;
                compare(&own[i..], &other[i..], &seen[i..], &mut costs[block][first..][..span]);
            }
        }
        costs.iter_mut().for_each(|costs| settle(costs, &self.length_penalties));
        costs
    }

    /// Whether `image` has a value in the middle of the block that starts at `corner`.
    fn has_middle(&self, image: &Raster, corner: [isize; 3]) -> bool {
        let shape = image.shape;
        let middle = [0, 1, 2].map(|axis| (corner[axis] + isize::from(shape[axis] > 1)) as usize);
        (0..3).all(|axis| middle[axis] < shape[axis])
            && !image.row([middle[1], middle[2]])[middle[0]].is_nan()
    }

    /// Copies the sections from `start` on, so that any block among them is one run of bytes.
    fn gather(&self, descriptors: &[Descriptor], start: [isize; 3], out: &mut [Section]) {
        let shape = self.fixed.shape;
        let inside = |axis: usize, step: usize| {
            (start[axis] + step as isize).clamp(0, shape[axis] as isize - 1) as usize
        };
        let rows: [&[Descriptor]; BLOCK * BLOCK] = std::array::from_fn(|n| {
            let row = inside(2, n / BLOCK) * shape[1] + inside(1, n % BLOCK);
            &descriptors[row * shape[0]..][..shape[0]]
        });
        for (step, section) in out.iter_mut().enumerate() {
            let i = inside(0, step);
            for (descriptor, row) in section.iter_mut().zip(&rows) {
                *descriptor = row[i];
            }
        }
    }
}

/// The summed differences between the first block of `own` and each block of `other`.
#[multiversion(targets("x86_64+avx2"))]
fn compare(own: &[Section], other: &[Section], seen: &[bool], out: &mut [u16]) {
    const BYTES: usize = BLOCK * BLOCK * BLOCK * CHANNELS;
    let own = &own.as_flattened().as_flattened()[..BYTES];
    for (shift, out) in out.iter_mut().enumerate() {
        if !seen[shift] {
            *out = UNSEEN;
            continue;
        }
        let other = &other[shift..].as_flattened().as_flattened()[..BYTES];
        let mut sum = 0;
        // In this form the compiler uses the instruction that sums absolute differences of bytes.
        for (a, b) in own.iter().zip(other) {
            sum += (i32::from(*a) - i32::from(*b)).unsigned_abs();
        }
        *out = (sum / COST_UNIT) as u16;
    }
}

/// Gives unseen shifts a middling cost, so that they neither attract a block nor forbid it to follow
/// its neighbours out of view, and adds the `lengths` that favour short shifts where all match alike.
#[multiversion(targets("x86_64+avx2"))]
fn settle(costs: &mut [u16], lengths: &[u16]) {
    let least = lowest(costs);
    let mut sum = 0;
    let mut count = 0;
    for cost in costs.iter() {
        sum += if *cost == UNSEEN { 0 } else { u32::from(cost.wrapping_sub(least)) };
        count += u32::from(*cost != UNSEEN);
    }
    let middling = (sum / count.max(1) / 2) as u16;
    for (cost, length) in costs.iter_mut().zip(lengths) {
        let mismatch = if *cost == UNSEEN { middling } else { cost.wrapping_sub(least) };
        *cost = mismatch.saturating_add(*length);
    }
}

/// Adds to each block's costs what each shift would cost the blocks on both sides of it along `axis`.
fn share_along(axis: usize, blocks: [usize; 3], shifts: Shifts, costs: &mut [Costs]) {
    let stride = strides(blocks)[axis];
    let mut lines: Vec<Vec<&mut Costs>> = Vec::new();
    lines.resize_with(costs.len() / blocks[axis], Vec::new);
    for (block, costs) in costs.iter_mut().enumerate() {
        lines[block / (stride * blocks[axis]) * stride + block % stride].push(costs);
    }
    // The penalty of a step from each shift to the next along each axis; none leads out of the box.
    let shape = shifts.shape();
    let steps = [0, 1, 2].map(|axis| {
        let is_last = |shift: usize| index_of(shift, shape)[axis] + 1 == shape[axis];
        (0..shifts.count())
            .map(|shift| if is_last(shift) { u16::MAX } else { STEP_PENALTY })
            .collect()
    });
    let penalties = StepPenalties { steps, strides: strides(shape) };
    lines.into_par_iter().for_each_init(Vec::new, |from_before: &mut Vec<Costs>, mut line| {
        from_before.resize(line.len(), vec![0; shifts.count()]);
        let mut message = vec![0; shifts.count()];
        let mut spare = message.clone();
        for (costs, received) in line.iter().zip(from_before.iter_mut()) {
            received.copy_from_slice(&message);
            add(costs, &mut message);
            pass_on(&penalties, &mut message, &mut spare);
        }
        message.fill(0);
        for (costs, received) in line.iter_mut().zip(from_before.iter()).rev() {
            add(&message, costs);
            message.copy_from_slice(costs);
            pass_on(&penalties, &mut message, &mut spare);
            add(received, costs);
        }
    });
}

/// The penalties of steps between shifts, laid out for vector code.
struct StepPenalties {
    steps: [Costs; 3],
    strides: [usize; 3],
}

/// Turns a block's `costs` into the least that each shift of its neighbour would cost it.
#[multiversion(targets("x86_64+avx2"))]
fn pass_on(penalties: &StepPenalties, costs: &mut [u16], spare: &mut [u16]) {
    let least = lowest(costs);
    for cost in costs.iter_mut() {
        *cost = cost.wrapping_sub(least).min(JUMP_PENALTY);
    }
    for (steps, &stride) in penalties.steps.iter().zip(&penalties.strides) {
        spare.copy_from_slice(costs);
        for ((cost, next), step) in costs.iter_mut().zip(&spare[stride..]).zip(steps) {
            *cost = (*cost).min(next.saturating_add(*step));
        }
        for ((cost, previous), step) in costs[stride..].iter_mut().zip(&*spare).zip(steps) {
            *cost = (*cost).min(previous.saturating_add(*step));
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add(costs: &[u16], sums: &mut [u16]) {
    for (sum, cost) in sums.iter_mut().zip(costs) {
        *sum = sum.saturating_add(*cost);
    }
}

#[inline(always)]
fn lowest(costs: &[u16]) -> u16 {
    costs.iter().fold(u16::MAX, |least, cost| least.min(*cost))
}
