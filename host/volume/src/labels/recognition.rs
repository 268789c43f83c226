//! The one rule that tells a label map from a scan.
//!
//! Most label files do not say that they are, so the values have to tell. They are labels if all are
//! ids, and touching voxels outside the background mostly have the same one, which noise rules out in
//! a scan. With very few ids, even that is not asked. Three kinds of scan would pass, and are told so:
//!
//! - A smooth scan has patches once it is rounded, but passes from each value to the next.
//! - A scan that was enlarged by nearest neighbour has patches too, but each value borders on most
//!   others, where a structure borders on a few.
//! - A map of tiny values, such as diffusivity in mm²/s, is all near the id 0, but in many values.

use std::collections::HashSet;

use super::ids::IdReader;
use crate::sample::sampled_rows;
use crate::{Modality, Volume};

/// About how many voxels are looked at for patches. All are checked for being ids.
const SAMPLE_VOXELS: usize = 1 << 21;
/// No scan has as few values as this, the background included.
const FEW_IDS: usize = 8;
/// In a smaller volume, few values or lone voxels mean nothing.
const SMALLEST_SPARSE_MAP: usize = 64;
/// Stacked or nested structures step from id to id too, but there are not this many, even of vertebrae.
const FEWEST_GRADES: usize = 33;
/// The largest change between neighbours that counts as a step to the next value.
const SMALL_STEP: u32 = 2;
/// The share of small steps among the changes of a smooth scan.
const GRADED_SHARE: f64 = 0.75;
/// Cells that fill space have about 15 neighbours each, and so half as many borders.
const MOST_BORDERS_PER_ID: usize = 16;
/// Scaling stores an id as one value, and arithmetic in floats as a few.
const MOST_VALUES_PER_ID: usize = 4;
/// Across slices this much thicker than the pixels, a structure may change at each step.
const THICK_SLICE: f64 = 2.0;
/// A mask is often saved under the header of its scan. With ids no higher, it is no scan.
const HIGHEST_ID_UNDER_A_SCANS_HEADER: u32 = 255;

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
        let is_from_scanner = meta.patient.is_some() || meta.frame_of_reference.is_some();
        if (is_measured && is_from_scanner) || self.is_colour() || !meta.segments.is_empty() {
            return None;
        }
        let texture = Texture::of(self)?;
        if !texture.is_of_labels(self) || (is_measured && !texture.could_be_no_scan()) {
            return None;
        }
        self.to_labels().ok().filter(|labels| labels.stats().count > 0)
    }
}

/// How neighbouring values relate, in a sample of a volume's rows.
#[derive(Default)]
struct Texture {
    ids: HashSet<u32>,
    /// The bits of the values that are near an id, but not whole.
    inexact: HashSet<u64>,
    /// The pairs of different ids that touch, the lower first.
    borders: HashSet<[u32; 2]>,
    /// Along each axis, the voxels outside the background that equal the next one.
    repeats: [usize; 3],
    /// Along each axis, those whose next one has another id, and is not background.
    changes: [usize; 3],
    /// The changes that are [small](SMALL_STEP).
    small_changes: usize,
    /// The voxels whose next one is background.
    edges: usize,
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
            let is_exact = reader.read(index * nx, &mut row).ok()?;
            if !is_exact {
                let runs = reader.values().chunk_by(|a, b| a == b).map(|run| run[0]);
                texture
                    .inexact
                    .extend(runs.filter(|value| value.fract().abs() > 0.0).map(f64::to_bits));
            }
            texture.ids.extend(row.chunk_by(|a, b| a == b).map(|run| run[0]));
            texture.count(0, &row, &row[1..]);
            if index % ny + 1 < ny {
                reader.read((index + 1) * nx, &mut next_row).ok()?;
                texture.count(1, &row, &next_row);
            }
            if index / ny + 1 < nz {
                reader.read((index + ny) * nx, &mut next_row).ok()?;
                texture.count(2, &row, &next_row);
            }
            if texture.is_plainly_noise() || texture.is_finer_than_its_ids() {
                return None;
            }
        }
        Some(texture)
    }

    fn count(&mut self, axis: usize, row: &[u32], neighbours: &[u32]) {
        for (&id, &next) in row.iter().zip(neighbours).filter(|(id, _)| **id != 0) {
            if id == next {
                self.repeats[axis] += 1;
            } else if next == 0 {
                self.edges += 1;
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
        const CHANGES_PER_REPEAT: usize = 3;
        let changes = self.changes[0];
        self.ids.len() > FEW_IDS
            && changes > ENOUGH_CHANGES
            && changes > CHANGES_PER_REPEAT * self.repeats[0]
    }

    /// Whether rounding to ids would lose values that differ for a reason.
    fn is_finer_than_its_ids(&self) -> bool {
        self.inexact.len() > MOST_VALUES_PER_ID * self.ids.len()
    }

    fn is_of_labels(&self, volume: &Volume) -> bool {
        if self.ids.len() == 1 && !self.inexact.is_empty() {
            return false;
        }
        if self.ids.iter().all(|id| *id <= 1) {
            return true;
        }
        let may_be_sparse =
            self.ids.contains(&0) && volume.grid().voxel_count() >= SMALLEST_SPARSE_MAP;
        if self.is_ramp() {
            return false;
        }
        if may_be_sparse && self.ids.len() <= FEW_IDS {
            return true;
        }
        let has_evidence = may_be_sparse || self.repeats.iter().any(|repeats| *repeats > 0);
        has_evidence && self.has_patches(volume) && !self.is_graded() && !self.is_shuffled()
    }

    /// Whether it is some small ids on a background, as no scan in any unit is.
    fn could_be_no_scan(&self) -> bool {
        let has_structures = self.ids.contains(&0) && self.ids.len() > 1;
        has_structures && self.ids.iter().all(|id| *id <= HIGHEST_ID_UNDER_A_SCANS_HEADER)
    }

    fn has_patches(&self, volume: &Volume) -> bool {
        let spacing = volume.grid().spacing();
        let is_thick = |axis: usize| {
            (0..3).all(|other| other == axis || spacing[axis] >= THICK_SLICE * spacing[other])
        };
        (0..3).all(|axis| self.repeats[axis] >= self.changes[axis] || is_thick(axis))
    }

    /// Whether the value takes a small step from every voxel to the next, along some axis.
    fn is_ramp(&self) -> bool {
        let never_repeats = |axis: usize| self.repeats[axis] == 0 && self.changes[axis] > 0;
        let only_steps =
            self.edges == 0 && self.small_changes == self.changes.iter().sum::<usize>();
        only_steps && (0..3).any(never_repeats)
    }

    fn is_graded(&self) -> bool {
        let all = self.edges + self.changes.iter().sum::<usize>();
        self.ids.len() >= FEWEST_GRADES && self.small_changes as f64 > GRADED_SHARE * all as f64
    }

    fn is_shuffled(&self) -> bool {
        self.borders.len() > MOST_BORDERS_PER_ID * self.ids.len()
    }
}
