//! The median filter and its recursive form.
//!
//! Values become integer keys of the same order, so one selection network serves every stored type
//! and the result is exactly one of the inputs. A window that holds a missing voxel, or is too large
//! for a network, is selected from one at a time.

use std::borrow::Cow;

use rayon::prelude::*;
use voxfuse_volume::{Cancelled, Grid, Progress, Volume, Voxel, Voxels};

use super::network::{LANES, Network, Wire};
use super::{
    FilterError, pad_row, reflect, require, require_length, require_scalar, row_near, rows_within,
};

/// Past this many inputs a network outgrows the cache and loses to plain selection.
const LARGEST_NETWORK: usize = 1500;
const LARGEST_SIDE: usize = 101;
/// Voxels times the voxels of a window: about a second's work, and the most that is taken on.
const QUICK_VISITS: f64 = 2e8;
const MOST_VISITS: f64 = 1e13;

/// The box of voxels that a median is taken over.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Window {
    /// So many voxels along i, j and k, each odd.
    Voxels([usize; 3]),
    /// The whole number of voxels nearest to this distance, each way along each axis.
    RadiusMm(f64),
}

impl Default for Window {
    fn default() -> Self {
        Self::Voxels([3; 3])
    }
}

impl Window {
    fn radius(self, grid: &Grid) -> Result<[usize; 3], FilterError> {
        let radius = match self {
            Self::Voxels(sides) => {
                let fit = sides.iter().all(|side| side % 2 == 1 && *side <= LARGEST_SIDE);
                require(fit, "size", sides, "odd and at most 101")?;
                sides.map(|side| side / 2)
            }
            Self::RadiusMm(mm) => {
                require_length("radius_mm", mm)?;
                let radius = grid.spacing().map(|spacing| (mm / spacing).round() as usize);
                let fit = radius != [0; 3] && radius.iter().all(|r| *r <= LARGEST_SIDE / 2);
                require(fit, "radius_mm", mm, "between half a voxel and 50 voxels")?;
                radius
            }
        };
        // Mirroring an axis one voxel long repeats every value alike, which moves no median.
        Ok(std::array::from_fn(|axis| if grid.shape()[axis] == 1 { 0 } else { radius[axis] }))
    }
}

/// The median of each voxel's window, mirrored at the borders: SciPy's `median_filter` exactly.
///
/// The stored type is kept. Of an even number of present voxels, the upper middle one is taken.
pub fn median(volume: &Volume, window: Window, progress: &Progress) -> Result<Volume, FilterError> {
    filter(volume, window, false, progress)
}

/// As [`median`], but in storage order with each result replacing its input at once, which removes
/// more noise for the same window (Yang et al. 2008).
pub fn recursive_median(
    volume: &Volume,
    window: Window,
    progress: &Progress,
) -> Result<Volume, FilterError> {
    filter(volume, window, true, progress)
}

fn filter(
    volume: &Volume,
    window: Window,
    recursive: bool,
    progress: &Progress,
) -> Result<Volume, FilterError> {
    require_scalar(volume)?;
    let radius = window.radius(volume.grid())?;
    require_feasible(volume.grid(), radius)?;
    // The keys, and the result.
    super::require_memory(volume, 2 * volume.voxels().voxel_type().size())?;
    let filter = Median { volume, radius, recursive, progress };
    // Flipping all but the sign of a negative float orders its bits as an integer, and undoes itself.
    let order_32 = |bits: i32| bits ^ (bits >> 31 & i32::MAX);
    let order_64 = |bits: i64| bits ^ (bits >> 63 & i64::MAX);
    let voxels: Voxels = match &**volume.voxels() {
        Voxels::I16(v) => filter.on_keys(v.into(), filter.padding())?.into(),
        Voxels::I32(v) => filter.on_keys(v.into(), filter.padding())?.into(),
        Voxels::I64(v) => filter.on_keys(v.into(), filter.padding())?.into(),
        Voxels::U8(v) => filter.through(v, i16::from, |key| key as u8)?.into(),
        Voxels::I8(v) => filter.through(v, i16::from, |key| key as i8)?.into(),
        Voxels::U16(v) => {
            filter.through(v, |v| v as i16 ^ i16::MIN, |k| (k ^ i16::MIN) as u16)?.into()
        }
        Voxels::U32(v) => {
            filter.through(v, |v| v as i32 ^ i32::MIN, |k| (k ^ i32::MIN) as u32)?.into()
        }
        Voxels::U64(v) => {
            filter.through(v, |v| v as i64 ^ i64::MIN, |k| (k ^ i64::MIN) as u64)?.into()
        }
        Voxels::F32(v) => filter
            .through(v, |v| order_32(v.to_bits() as i32), |k| f32::from_bits(order_32(k) as u32))?
            .into(),
        Voxels::F64(v) => filter
            .through(v, |v| order_64(v.to_bits() as i64), |k| f64::from_bits(order_64(k) as u64))?
            .into(),
    };
    let filtered = Volume::new(*volume.grid(), voxels)?.with_scale(volume.scale());
    Ok(filtered.with_padding(volume.padding()).with_meta(volume.meta().clone()))
}

/// Refuses a window that would take minutes to say nothing, or days.
fn require_feasible(grid: &Grid, radius: [usize; 3]) -> Result<(), FilterError> {
    let sides = radius.map(|radius| 2 * radius + 1);
    let visits = grid.voxel_count() as f64 * sides.iter().product::<usize>() as f64;
    let is_wider = (0..3).any(|axis| sides[axis] > grid.shape()[axis]);
    require(!is_wider || visits <= QUICK_VISITS, "size", sides, "no wider than the volume")?;
    require(
        visits <= MOST_VISITS,
        "size",
        sides,
        "smaller for a volume this large, or it would take days",
    )
}

trait Key: Voxel + Ord + Default {}
impl<K: Voxel + Ord + Default> Key for K {}

struct Median<'a> {
    volume: &'a Volume,
    radius: [usize; 3],
    recursive: bool,
    progress: &'a Progress,
}

impl Median<'_> {
    fn padding<T: Voxel>(&self) -> Option<T> {
        let padding = self.volume.padding()?;
        Some(T::from_f64(padding)).filter(|stored| stored.to_f64() == padding)
    }

    /// Filters `values` by way of keys that sort as they do.
    fn through<T: Voxel, K: Key>(
        &self,
        values: &[T],
        to_key: impl Fn(T) -> K,
        from_key: impl Fn(K) -> T,
    ) -> Result<Vec<T>, Cancelled> {
        let padding = self.padding::<T>();
        let missing = if T::TYPE.is_float() { Some(T::from_f64(f64::NAN)) } else { padding };
        let is_missing = |value: T| value.to_f32().is_nan() || Some(value) == padding;
        let key = |&value: &T| to_key(missing.filter(|_| is_missing(value)).unwrap_or(value));
        let keys = self.on_keys(values.iter().map(key).collect(), missing.map(&to_key))?;
        Ok(keys.into_iter().map(from_key).collect())
    }

    fn on_keys<K: Key>(&self, keys: Cow<[K]>, missing: Option<K>) -> Result<Vec<K>, Cancelled> {
        let missing = missing.filter(|missing| keys.contains(missing));
        let windows = Windows::new(self.volume.shape(), self.radius, missing, self.recursive);
        if self.recursive {
            windows.in_sequence(keys.into_owned(), self.progress)
        } else {
            windows.all_at_once(&keys, self.progress)
        }
    }
}

/// The windows of all voxels, and the network that finds their medians.
struct Windows<K> {
    shape: [usize; 3],
    /// The radius along i.
    reach: usize,
    rows: Vec<[isize; 2]>,
    missing: Option<K>,
    /// The network's inputs, each a row of the window and a place along it.
    inputs: Vec<[usize; 2]>,
    /// The median's rank in the whole window.
    middle: usize,
    network: Option<Network>,
}

/// One thread's working memory.
struct Scratch<K> {
    /// The window's rows, mirrored at both ends.
    lines: Vec<Vec<K>>,
    wires: Vec<Wire<K>>,
    candidates: Vec<K>,
}

impl<K: Key> Windows<K> {
    /// The recursive filter does not know the `reach` results just before a voxel until it gets
    /// there. They are left out of the network, which selects instead every rank of the other values
    /// that could turn out to be the median.
    fn new(shape: [usize; 3], radius: [usize; 3], missing: Option<K>, recursive: bool) -> Self {
        let reach = radius[0];
        let rows = rows_within(radius);
        let unknown = if recursive { reach } else { 0 };
        let all = (0..rows.len()).flat_map(|row| (0..=2 * reach).map(move |at| [row, at]));
        let inputs: Vec<_> =
            all.filter(|&[row, at]| row != rows.len() / 2 || at >= unknown).collect();
        let middle = (inputs.len() + unknown) / 2;
        let network = (inputs.len() <= LARGEST_NETWORK)
            .then(|| Network::selecting(inputs.len(), middle - unknown..=middle));
        Self { shape, reach, rows, missing, inputs, middle, network }
    }

    fn scratch(&self) -> Scratch<K> {
        let length = self.shape[0].next_multiple_of(LANES) + 2 * self.reach;
        let wires = self.network.as_ref().map_or(0, |_| self.inputs.len());
        Scratch {
            lines: vec![vec![K::default(); length]; self.rows.len()],
            wires: vec![Wire([K::default(); LANES]); wires],
            candidates: Vec::new(),
        }
    }

    /// The plain filter, on all cores.
    fn all_at_once(&self, keys: &[K], progress: &Progress) -> Result<Vec<K>, Cancelled> {
        const ROWS_PER_TASK: usize = 64;
        let [width, height, _] = self.shape;
        let mut medians = vec![K::default(); keys.len()];
        let tasks = medians.par_chunks_mut(width * ROWS_PER_TASK);
        let tick = progress.counter("Median", tasks.len());
        tasks.enumerate().try_for_each(|(task, rows)| {
            let mut scratch = self.scratch();
            for (row, out) in (task * ROWS_PER_TASK..).zip(rows.chunks_mut(width)) {
                let place = [row % height, row / height];
                self.load(keys, place, &mut scratch);
                for (start, out) in (0..).step_by(LANES).zip(out.chunks_mut(LANES)) {
                    let selected = self.select(start, &mut scratch);
                    if selected {
                        out.copy_from_slice(&scratch.wires[self.middle].0[..out.len()]);
                    }
                    if !selected || self.missing.is_some() {
                        for (i, out) in (start..).zip(out) {
                            if !selected || self.has_missing(&scratch, i) {
                                *out = self.one_median(keys, i, place, &mut scratch.candidates);
                            }
                        }
                    }
                }
            }
            tick()
        })?;
        Ok(medians)
    }

    /// The recursive filter, in which each voxel waits for those before it.
    fn in_sequence(&self, mut keys: Vec<K>, progress: &Progress) -> Result<Vec<K>, Cancelled> {
        let [width, height, depth] = self.shape;
        let reach = self.reach;
        let mut scratch = self.scratch();
        for row in 0..height * depth {
            let place = [row % height, row / height];
            if row % 64 == 0 {
                progress.report("Recursive median", row as f64 / (height * depth) as f64)?;
            }
            // At a border the mirror shows the row itself again, with results not yet known.
            let is_own = |[dj, dk]: &&[isize; 2]| {
                let [j, k] = place.map(|n| n as isize);
                [reflect(j + dj, height), reflect(k + dk, depth)] == place
            };
            let mirrored = self.rows.iter().filter(is_own).count() > 1;
            self.load(&keys, place, &mut scratch);
            for start in (0..width).step_by(LANES) {
                let selected = !mirrored && self.select(start, &mut scratch);
                for (lane, i) in (start..width.min(start + LANES)).enumerate() {
                    let at = row * width + i;
                    let inner = selected && i >= reach && i + reach < width;
                    keys[at] = if !inner || self.has_missing(&scratch, i) {
                        self.one_median(&keys, i, place, &mut scratch.candidates)
                    } else if reach == 1 {
                        let [low, high] = [1, 0].map(|n| scratch.wires[self.middle - n].0[lane]);
                        keys[at - 1].max(low).min(high)
                    } else {
                        let ranks = &scratch.wires[self.middle - reach..=self.middle];
                        scratch.candidates.clear();
                        scratch.candidates.extend(ranks.iter().map(|wire| wire.0[lane]));
                        scratch.candidates.extend_from_slice(&keys[at - reach..at]);
                        *scratch.candidates.select_nth_unstable(reach).1
                    };
                }
            }
        }
        Ok(keys)
    }

    fn load(&self, keys: &[K], place: [usize; 2], scratch: &mut Scratch<K>) {
        for (&offset, line) in self.rows.iter().zip(&mut scratch.lines) {
            pad_row(row_near(keys, self.shape, place, offset), self.reach, line);
        }
    }

    /// Runs the network, if there is one, on the loaded row's windows from `start` on.
    fn select(&self, start: usize, scratch: &mut Scratch<K>) -> bool {
        let Some(network) = &self.network else { return false };
        for (wire, &[row, at]) in scratch.wires.iter_mut().zip(&self.inputs) {
            wire.0.copy_from_slice(&scratch.lines[row][start + at..][..LANES]);
        }
        network.run(&mut scratch.wires);
        true
    }

    #[inline]
    fn has_missing(&self, scratch: &Scratch<K>, i: usize) -> bool {
        self.missing.is_some_and(|missing| {
            scratch.lines.iter().any(|line| line[i..=i + 2 * self.reach].contains(&missing))
        })
    }

    /// The median at one voxel by plain selection, which can leave out missing voxels.
    fn one_median(&self, keys: &[K], i: usize, place: [usize; 2], candidates: &mut Vec<K>) -> K {
        let centre = row_near(keys, self.shape, place, [0, 0])[i];
        if Some(centre) == self.missing {
            return centre;
        }
        candidates.clear();
        for &offset in &self.rows {
            let row = row_near(keys, self.shape, place, offset);
            let along = (i..=i + 2 * self.reach).map(|at| at as isize - self.reach as isize);
            let values = along.map(|at| row[reflect(at, row.len())]);
            candidates.extend(values.filter(|&value| Some(value) != self.missing));
        }
        let middle = candidates.len() / 2;
        *candidates.select_nth_unstable(middle).1
    }
}
