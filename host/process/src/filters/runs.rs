//! Sets of voxels kept as runs along rows, on which connectivity and morphology cost time in
//! proportion to the surface rather than the volume.

use std::ops::Range;

use rayon::prelude::*;
use voxfuse_volume::{Bounds, DVec3, Volume};

use crate::field::index_of;
use crate::groups::{Groups, choose};

/// A set of voxels: for each row, in storage order, its sorted and separate runs.
#[derive(Clone)]
pub(super) struct Runs {
    shape: [usize; 3],
    rows: Vec<Vec<Range<usize>>>,
}

/// The connected pieces of a [`Runs`].
pub(super) struct Pieces {
    /// The piece of each run, in the order of [`Runs::iter`].
    pub of_run: Vec<usize>,
    /// The number of voxels in each piece.
    pub sizes: Vec<usize>,
}

impl Pieces {
    pub fn volumes(&self, voxel_volume: f64) -> Vec<f64> {
        self.sizes.iter().map(|&size| size as f64 * voxel_volume).collect()
    }
}

impl Runs {
    /// The voxels that `mark` sets, when it is handed each row's (j, k) and a flag for each voxel.
    pub fn of_rows(shape: [usize; 3], mark: &(dyn Fn([usize; 2], &mut [bool]) + Sync)) -> Self {
        let runs_of = |flags: &mut Vec<bool>, row: usize| {
            mark([row % shape[1], row / shape[1]], flags);
            let mut runs = Vec::new();
            let mut from = 0;
            while let Some(gap) = flags[from..].iter().position(|&flag| flag) {
                let start = from + gap;
                from = start + flags[start..].iter().take_while(|&&flag| flag).count();
                runs.push(start..from);
            }
            runs
        };
        let rows = (0..shape[1] * shape[2]).into_par_iter();
        Self { shape, rows: rows.map_init(|| vec![false; shape[0]], runs_of).collect() }
    }

    /// The voxels of a scalar volume whose value passes `test`.
    pub fn of_volume(volume: &Volume, test: &(impl Fn(f64) -> bool + Sync)) -> Self {
        Self::of_rows(volume.shape(), &|[j, k], flags| {
            let mut values = vec![0.0; flags.len()];
            volume.read_f64(volume.grid().offset([0, j, k]), &mut values);
            flags.iter_mut().zip(values).for_each(|(flag, value)| *flag = test(value));
        })
    }

    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    pub fn is_empty(&self) -> bool {
        self.rows.iter().all(Vec::is_empty)
    }

    /// The indices of the first and last voxel of a run that [`Runs::iter`] gave.
    pub fn box_of(&self, run: &Range<usize>) -> Bounds {
        let min = DVec3::from(index_of(run.start, self.shape).map(|n| n as f64));
        Bounds { min, max: min + DVec3::X * (run.len() - 1) as f64 }
    }

    /// The voxels that are not in `other`.
    pub fn without(&self, other: &Self) -> Self {
        Self::of_rows(self.shape, &|[j, k], flags| {
            let row = k * self.shape[1] + j;
            flags.fill(false);
            self.rows[row].iter().for_each(|run| flags[run.clone()].fill(true));
            other.rows[row].iter().for_each(|run| flags[run.clone()].fill(false));
        })
    }

    /// Every run, as a range of voxel numbers.
    pub fn iter(&self) -> impl Iterator<Item = Range<usize>> {
        self.rows.iter().enumerate().flat_map(|(row, runs)| {
            let first = row * self.shape[0];
            runs.iter().map(move |run| first + run.start..first + run.end)
        })
    }

    /// The voxels that are not in the set.
    pub fn complement(&self) -> Self {
        let gaps_of = |runs: &Vec<Range<usize>>| {
            let starts = std::iter::once(0).chain(runs.iter().map(|run| run.end));
            let ends = runs.iter().map(|run| run.start).chain([self.shape[0]]);
            starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty()).collect()
        };
        Self { shape: self.shape, rows: self.rows.par_iter().map(gaps_of).collect() }
    }

    /// The voxels within `radius_mm` of the set.
    pub fn dilated(&self, radius_mm: f64, spacing: [f64; 3]) -> Self {
        let [width, height, depth] = self.shape;
        let radius_mm = radius_mm * (1.0 + 1e-6);
        let reach =
            |axis: usize| ((radius_mm / spacing[axis]) as usize).min(self.shape[axis]) as isize;
        // A ball is a chord along i in each nearby row: its offsets, and half its length.
        let mut chords = Vec::new();
        for dk in -reach(2)..=reach(2) {
            for dj in -reach(1)..=reach(1) {
                let aside = (dj as f64 * spacing[1]).hypot(dk as f64 * spacing[2]);
                if aside <= radius_mm {
                    let half = (radius_mm.powi(2) - aside.powi(2)).sqrt() / spacing[0];
                    chords.push((dj, dk, (half as usize).min(width)));
                }
            }
        }
        let row_at = |row: usize| {
            let mut runs = Vec::new();
            for &(dj, dk, half) in &chords {
                let j = (row % height).wrapping_add_signed(dj);
                let k = (row / height).wrapping_add_signed(dk);
                if j < height && k < depth {
                    let widen = |run: &Range<usize>| {
                        run.start.saturating_sub(half)..width.min(run.end + half)
                    };
                    runs.extend(self.rows[k * height + j].iter().map(widen));
                }
            }
            runs.sort_unstable_by_key(|run| run.start);
            runs.dedup_by(|next, run| {
                let joined = next.start <= run.end;
                if joined {
                    run.end = run.end.max(next.end);
                }
                joined
            });
            runs.shrink_to_fit();
            runs
        };
        Self { shape: self.shape, rows: (0..self.rows.len()).into_par_iter().map(row_at).collect() }
    }

    /// The voxels within `reach_mm` of the set along each axis, which is far cheaper than a ball.
    pub fn dilated_by_box(&self, reach_mm: f64, spacing: [f64; 3]) -> Self {
        let only = |axis: usize| {
            std::array::from_fn(|n| if n == axis { spacing[n] } else { 2.0 * reach_mm })
        };
        self.dilated(reach_mm, only(0)).dilated(reach_mm, only(1)).dilated(reach_mm, only(2))
    }

    /// The voxels deeper than `radius_mm` inside the set, which is taken to go on past the borders.
    pub fn eroded(&self, radius_mm: f64, spacing: [f64; 3]) -> Self {
        self.complement().dilated(radius_mm, spacing).complement()
    }

    /// The pieces whose voxels are joined by faces, as marching cubes joins them. With `across`
    /// naming the second or third axis, each slice across it stands alone.
    pub fn pieces(&self, across: Option<usize>) -> Pieces {
        let height = self.shape[1];
        let mut first_run = vec![0];
        for runs in &self.rows {
            first_run.push(first_run[first_run.len() - 1] + runs.len());
        }
        let mut groups = Groups::new(first_run[self.rows.len()]);
        for (row, runs) in self.rows.iter().enumerate() {
            let beside = (row % height > 0 && across != Some(1)).then(|| row - 1);
            let below = row.checked_sub(height).filter(|_| across != Some(2));
            for other in beside.into_iter().chain(below) {
                let mut ours = 0;
                let mut theirs = 0;
                while let (Some(a), Some(b)) = (runs.get(ours), self.rows[other].get(theirs)) {
                    if a.start < b.end && b.start < a.end {
                        groups.join(first_run[row] + ours, first_run[other] + theirs);
                    }
                    if a.end < b.end {
                        ours += 1;
                    } else {
                        theirs += 1;
                    }
                }
            }
        }
        let (of_run, count) = groups.numbered();
        let mut sizes = vec![0; count];
        for (run, &piece) in self.iter().zip(&of_run) {
            sizes[piece] += run.len();
        }
        Pieces { of_run, sizes }
    }

    /// The runs of the pieces that are marked in `keep`.
    pub fn only(&self, pieces: &Pieces, keep: &[bool]) -> Self {
        let mut kept = pieces.of_run.iter().map(|&piece| keep[piece]);
        let mut only = self.clone();
        for runs in &mut only.rows {
            runs.retain(|_| kept.next() == Some(true));
        }
        only
    }

    /// The pieces that are at least `share` of the largest.
    pub fn main_pieces(&self, share: f64) -> Self {
        let pieces = self.pieces(None);
        let least = pieces.sizes.iter().max().map_or(0.0, |&size| size as f64 * share);
        self.only(&pieces, &choose(&pieces.volumes(1.0), least, None))
    }

    /// The set and all that it encloses within a slice across `axis`, the second or the third.
    pub fn filled(&self, axis: usize) -> Self {
        let [width, height, depth] = self.shape;
        let gaps = self.complement();
        let pieces = gaps.pieces(Some(axis));
        let mut open = vec![false; pieces.sizes.len()];
        for (run, &piece) in gaps.iter().zip(&pieces.of_run) {
            let row = run.start / width;
            let at = if axis == 2 { row % height } else { row / height };
            let length = if axis == 2 { height } else { depth };
            let at_row_end = run.start % width == 0 || run.end % width == 0;
            let in_outer_row = at == 0 || at + 1 == length;
            open[piece] |= at_row_end || in_outer_row;
        }
        gaps.only(&pieces, &open).complement()
    }

    /// Sets the set's voxels in `canvas` to `value`.
    pub fn paint<T: Copy>(&self, canvas: &mut [T], value: T) {
        self.iter().for_each(|run| canvas[run].fill(value));
    }
}
