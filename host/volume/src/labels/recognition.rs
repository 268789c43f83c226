//! The one rule that tells a label map from a scan.
//!
//! Most label files do not say that they are, so the values have to tell. They are labels if all are
//! ids, and they form patches, which noise rules out in a scan. Three kinds of volume need more:
//!
//! - A mask of thin vessels or of landmarks has no patches, but very few ids.
//! - A smooth scan has patches once it is rounded, but passes from each value to the next.
//! - A scan that was enlarged by nearest neighbour has patches too, but each value borders on most
//!   others, where a structure borders on a few.

use std::collections::HashSet;

use super::ids::IdReader;
use crate::{Modality, Volume};

/// About how many voxels are looked at for patches. All are checked for being ids.
const SAMPLE_VOXELS: usize = 1 << 21;
/// No scan has as few values as this, the background included.
const FEW_IDS: usize = 8;
/// In a smaller volume, few values mean nothing.
const SMALLEST_SPARSE_MAP: usize = 64;
/// Nested structures step from id to id too, but do not come in this many layers.
const FEWEST_GRADES: usize = 12;
/// The largest change between neighbours that counts as a step to the next value.
const SMALL_STEP: u32 = 2;
/// Cells that fill space have about 15 neighbours each, and so half as many borders.
const MOST_BORDERS_PER_ID: usize = 16;
/// Across slices this much thicker than the pixels, a structure may change at each step.
const THICK_SLICE: f64 = 2.0;

impl Volume {
    /// Whether the file says that the values are labels, or they look so.
    pub fn looks_like_labels(&self) -> bool {
        self.recognise_labels().is_some()
    }

    /// This volume [as labels](Self::to_labels), if the file says that it is or its values look so.
    pub fn recognise_labels(&self) -> Option<Self> {
        let meta = self.meta();
        if meta.is_labels {
            // The file's word holds even for values that are no ids, such as negative ones.
            return Some(self.to_labels().unwrap_or_else(|_| self.clone()));
        }
        let is_measured = meta.modality != Modality::Unknown || meta.unit.is_some();
        if is_measured || self.is_colour() || !meta.segments.is_empty() {
            return None;
        }
        Texture::of(self).filter(|texture| texture.is_of_labels(self))?;
        self.to_labels().ok().filter(|labels| labels.stats().count > 0)
    }
}

/// How neighbouring values relate, in a sample of a volume's rows.
#[derive(Default)]
struct Texture {
    ids: HashSet<u32>,
    /// The pairs of different ids that touch, the lower first.
    borders: HashSet<[u32; 2]>,
    /// Along each axis, the voxels outside the background that equal the next one.
    repeats: [usize; 3],
    /// Along each axis, those that do not.
    changes: [usize; 3],
    /// The changes that are [small](SMALL_STEP).
    small_changes: usize,
}

impl Texture {
    /// None as soon as it is plain that the values are no labels.
    fn of(volume: &Volume) -> Option<Self> {
        let [nx, ny, nz] = volume.shape();
        let mut reader = IdReader::new(volume);
        let mut texture = Self::default();
        let mut row = vec![0; nx];
        let mut next_row = vec![0; nx];
        for index in sampled_rows(ny * nz, SAMPLE_VOXELS.div_ceil(nx)) {
            reader.read(index * nx, &mut row).ok()?;
            texture.ids.extend(row.chunk_by(|a, b| a == b).map(|run| run[0]));
            texture.count(0, &row, &row[1..]);
            let neighbours = [(1, 1, index % ny + 1 < ny), (2, ny, index / ny + 1 < nz)];
            for (axis, rows_on, _) in neighbours.into_iter().filter(|(.., exists)| *exists) {
                reader.read((index + rows_on) * nx, &mut next_row).ok()?;
                texture.count(axis, &row, &next_row);
            }
            if texture.is_plainly_noise() {
                return None;
            }
        }
        Some(texture)
    }

    fn count(&mut self, axis: usize, row: &[u32], neighbours: &[u32]) {
        for (&id, &next) in row.iter().zip(neighbours).filter(|(id, _)| **id != 0) {
            if id == next {
                self.repeats[axis] += 1;
            } else {
                self.changes[axis] += 1;
                self.small_changes += usize::from(id.abs_diff(next) <= SMALL_STEP);
                self.borders.insert([id.min(next), id.max(next)]);
            }
        }
    }

    /// Lets a scan be told after a few rows, so that asking costs next to nothing.
    fn is_plainly_noise(&self) -> bool {
        const ENOUGH_CHANGES: usize = 10_000;
        let changes = self.changes[0];
        self.ids.len() > FEW_IDS && changes > ENOUGH_CHANGES && changes > 3 * self.repeats[0]
    }

    fn is_of_labels(&self, volume: &Volume) -> bool {
        let has_background = self.ids.contains(&0);
        let is_zero_or_one = self.ids.iter().all(|id| *id <= 1);
        let has_few_ids = self.ids.len() <= FEW_IDS
            && has_background
            && volume.grid().voxel_count() >= SMALLEST_SPARSE_MAP;
        if is_zero_or_one || (has_few_ids && !self.is_ramp()) {
            return true;
        }
        self.has_patches(volume) && !self.is_graded() && !self.is_shuffled()
    }

    fn has_patches(&self, volume: &Volume) -> bool {
        let spacing = volume.grid().spacing();
        let is_thick = |axis: usize| {
            (0..3).all(|other| other == axis || spacing[axis] >= THICK_SLICE * spacing[other])
        };
        let repeats: usize = self.repeats.iter().sum();
        let is_flat_along = |axis: usize| self.repeats[axis] >= self.changes[axis];
        repeats > 0 && !self.is_ramp() && (0..3).all(|axis| is_flat_along(axis) || is_thick(axis))
    }

    /// Whether the value takes a small step from every voxel to the next, along some axis.
    fn is_ramp(&self) -> bool {
        let never_repeats = |axis: usize| self.repeats[axis] == 0 && self.changes[axis] > 0;
        let only_steps = self.small_changes == self.changes.iter().sum::<usize>();
        let is_chain = self.borders.iter().all(|[low, _]| *low > 0);
        self.ids.len() > 2 && only_steps && is_chain && (0..3).any(never_repeats)
    }

    fn is_graded(&self) -> bool {
        let changes: usize = self.changes.iter().sum();
        self.ids.len() >= FEWEST_GRADES && 4 * self.small_changes > 3 * changes
    }

    fn is_shuffled(&self) -> bool {
        self.borders.len() > MOST_BORDERS_PER_ID * self.ids.len()
    }
}

/// All of `rows`, or `most` of them, spread by the golden ratio so that they follow no period.
fn sampled_rows(rows: usize, most: usize) -> impl Iterator<Item = usize> {
    const GOLDEN_RATIO: f64 = 0.618_033_988_75;
    let spread = move |n: usize| ((n as f64 * GOLDEN_RATIO).fract() * rows as f64) as usize;
    (0..rows.min(most)).map(move |n| if rows <= most { n } else { spread(n) })
}
