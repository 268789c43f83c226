//! How often each stored value occurs in a volume of 8 or 16 bits. Choosing a window and a transfer
//! function takes half a dozen histograms of a scan, and all of them follow from this one pass.

use rayon::prelude::*;

use crate::{Voxel, Voxels};

/// With fewer values, a pass over them costs no more than one over the tally.
const LEAST_VALUES: usize = 1 << 16;

/// The stored values that occur, and the count of each.
pub(crate) struct Tally {
    pub values: Voxels,
    pub counts: Vec<u64>,
}

impl Tally {
    /// None for wider types and for few values.
    pub fn of(voxels: &Voxels) -> Option<Self> {
        match voxels {
            _ if voxels.len() < LEAST_VALUES => None,
            Voxels::U8(stored) => Some(Self::count(stored, u8::MIN)),
            Voxels::I8(stored) => Some(Self::count(stored, i8::MIN)),
            Voxels::U16(stored) => Some(Self::count(stored, u16::MIN)),
            Voxels::I16(stored) => Some(Self::count(stored, i16::MIN)),
            _ => None,
        }
    }

    fn count<T: Voxel + Into<i32>>(stored: &[T], least: T) -> Self
    where
        Voxels: From<Vec<T>>,
    {
        let share = stored.len().div_ceil(2 * rayon::current_num_threads()).max(LEAST_VALUES);
        let all = stored
            .par_chunks(share)
            .map(|run| count_run(run, least.into()))
            .reduce_with(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect());
        let occurring = all.into_iter().flatten().enumerate().filter(|(_, count)| *count > 0);
        let (values, counts): (Vec<T>, _) =
            occurring.map(|(n, count)| (T::from_f64(least.to_f64() + n as f64), count)).unzip();
        Self { values: values.into(), counts }
    }
}

impl std::fmt::Debug for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.values.fmt(f)
    }
}

/// Counts by distance from `least`.
fn count_run<T: Voxel + Into<i32>>(stored: &[T], least: i32) -> Vec<u64> {
    const GROUP: usize = 16;
    let mut counts = vec![0; 1 << 16];
    let place = |value: T| usize::from((value.into() - least) as u16);
    let (groups, rest) = stored.as_chunks::<GROUP>();
    for group in groups {
        // Scans are mostly long runs of one background value, and each count would wait for the last.
        if group.iter().fold(true, |same, value| same & (*value == group[0])) {
            counts[place(group[0])] += GROUP as u64;
        } else {
            group.iter().for_each(|value| counts[place(*value)] += 1);
        }
    }
    rest.iter().for_each(|value| counts[place(*value)] += 1);
    counts
}
