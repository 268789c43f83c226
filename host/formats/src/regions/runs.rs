//! Which of a scan's voxels lie in each region of a mask.

use std::collections::BTreeMap;

use rayon::prelude::*;
use voxfuse_volume::{Bounds, DVec3, Grid, Interpolation, Resampler, Volume, label_id};

/// Neighbouring voxels along i.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub start: [usize; 3],
    pub len: usize,
}

impl Run {
    /// The voxel that is `steps` from its start.
    pub fn voxel(self, steps: usize) -> [usize; 3] {
        let [i, j, k] = self.start;
        [i + steps, j, k]
    }
}

/// The voxels of `scan` whose centres lie in each region of `labels`, by id.
pub(super) fn by_label(scan: &Grid, labels: &Volume) -> BTreeMap<u32, Vec<Run>> {
    let reach = Bounds::around(labels.grid().corners().map(|corner| scan.to_index(corner)));
    let sides = DVec3::from(scan.shape().map(|side| side as f64));
    let first = reach.min.floor().clamp(DVec3::ZERO, sides);
    let end = (reach.max.ceil() + 1.0).clamp(DVec3::ZERO, sides);
    let [columns, rows, slices] = [0, 1, 2].map(|axis| first[axis] as usize..end[axis] as usize);

    let resampler = Resampler::new(labels, scan, Interpolation::Nearest);
    let runs_in_slice = |k: usize| {
        let mut runs = Vec::new();
        let mut ids = vec![0.0; columns.len()];
        for j in rows.clone() {
            resampler.read_nearest_row([columns.start, j, k], &mut ids);
            let mut i = columns.start;
            for same in ids.chunk_by(|a, b| a == b) {
                if let Some(id @ 1..) = label_id(same[0]) {
                    runs.push((id, Run { start: [i, j, k], len: same.len() }));
                }
                i += same.len();
            }
        }
        runs
    };
    let in_slices: Vec<_> = slices.into_par_iter().map(runs_in_slice).collect();
    let mut regions = BTreeMap::<u32, Vec<Run>>::new();
    for (id, run) in in_slices.into_iter().flatten() {
        regions.entry(id).or_default().push(run);
    }
    regions
}

pub(super) fn voxel_count(runs: &[Run]) -> usize {
    runs.iter().map(|run| run.len).sum()
}
