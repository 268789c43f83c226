//! From stored values to ids.
//!
//! Tools that save a float array under an integer header scale it, so that 1 is read as 0.99998.

use rayon::prelude::*;

use crate::stats::CHUNK;
use crate::{Scale, Volume, VolumeError, VoxelType, Voxels};

/// How far from a whole number an id may lie in any file.
const TOLERANCE: f64 = 1e-3;
/// A high id may be off by this share of itself, as a rounded slope leaves it.
const RELATIVE_TOLERANCE: f64 = 4e-5;
/// But by no more than this.
const GREATEST_TOLERANCE: f64 = 0.1;
/// With a coarser step between stored values, most numbers would pass for ids.
const COARSEST_STEP: f64 = 0.5;

/// The id that `value` stands for: the nearest whole number from 0 up, if it is within a thousandth,
/// or for a high id within a few parts in a hundred thousand.
pub fn label_id(value: f64) -> Option<u32> {
    id_within(value, TOLERANCE)
}

fn id_within(value: f64, tolerance: f64) -> Option<u32> {
    let whole = value.round();
    let tolerance = tolerance.max((RELATIVE_TOLERANCE * whole).min(GREATEST_TOLERANCE));
    let is_id = (value - whole).abs() <= tolerance && (0.0..=u32::MAX.into()).contains(&whole);
    is_id.then_some(whole as u32)
}

/// Whether the stored numbers are ids as they are. This is the quick test for the usual types, and
/// false leaves the question open.
fn are_plain_ids(voxels: &Voxels) -> bool {
    /// Adding this to a lower `f32` rounds it to a whole number.
    const ROUNDER: f32 = 8_388_608.0;
    fn all<T: Copy + Sync>(stored: &[T], is_id: impl Fn(T) -> bool + Sync) -> bool {
        // With no early end within a chunk, so that it vectorises.
        stored.par_chunks(CHUNK).all(|chunk| chunk.iter().fold(true, |all, &n| all & is_id(n)))
    }
    match voxels {
        Voxels::U8(_) | Voxels::U16(_) | Voxels::U32(_) => true,
        Voxels::I16(stored) => all(stored, |n| n >= 0),
        Voxels::I32(stored) => all(stored, |n| n >= 0),
        Voxels::F32(stored) => {
            all(stored, |n| (0.0..ROUNDER).contains(&n) & (n + ROUNDER - ROUNDER == n))
        }
        _ => false,
    }
}

/// Reads a scalar volume's values as ids. Missing voxels are background.
pub(super) struct IdReader<'a> {
    volume: &'a Volume,
    tolerance: f64,
    values: Vec<f64>,
}

impl<'a> IdReader<'a> {
    pub fn new(volume: &'a Volume) -> Self {
        let step = volume.scale().slope.abs();
        let is_quantised = !volume.voxels().voxel_type().is_float() && step <= COARSEST_STEP;
        // The stored value that is nearest to an id lies up to half a step from it.
        let rounding = if is_quantised { step / 2.0 } else { 0.0 };
        Self { volume, tolerance: TOLERANCE + rounding, values: Vec::new() }
    }

    /// The values behind the ids that were read last.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Fills `ids` from the flat position `start` on, and tells whether each value was exactly whole.
    pub fn read(&mut self, start: usize, ids: &mut [u32]) -> Result<bool, VolumeError> {
        self.values.resize(ids.len(), 0.0);
        self.volume.read_f64(start, &mut self.values);
        let mut is_exact = true;
        for (id, &value) in ids.iter_mut().zip(&self.values) {
            *id = value as u32;
            if f64::from(*id) != value && !value.is_nan() {
                *id = id_within(value, self.tolerance).ok_or(VolumeError::NotAnId(value))?;
                is_exact = false;
            }
        }
        Ok(is_exact)
    }
}

impl Volume {
    /// This volume as labels: marked so, with each value exactly its id.
    ///
    /// Voxels that are exact already are shared. The error names the first value that is no id.
    pub fn to_labels(&self) -> Result<Self, VolumeError> {
        if self.is_colour() {
            return Err(VolumeError::ColourAsLabels);
        }
        let mut labels = if self.has_exact_ids()? { self.clone() } else { self.rounded()? };
        labels.meta_mut().is_labels = true;
        Ok(labels)
    }

    fn has_exact_ids(&self) -> Result<bool, VolumeError> {
        if self.scale() == Scale::IDENTITY && are_plain_ids(self.voxels()) {
            return Ok(true);
        }
        let len = self.voxels().len();
        let chunks = (0..len.div_ceil(CHUNK)).into_par_iter().map_init(
            || (IdReader::new(self), vec![0; CHUNK]),
            |(reader, ids), chunk| {
                let start = chunk * CHUNK;
                reader.read(start, &mut ids[..CHUNK.min(len - start)])
            },
        );
        // Gathered in order, so that the value in the error does not depend on the threads.
        let chunks: Vec<_> = chunks.collect();
        chunks.into_iter().try_fold(true, |all, is_exact| Ok(all & is_exact?))
    }

    /// The ids, in the smallest type that holds them.
    fn rounded(&self) -> Result<Self, VolumeError> {
        let highest = self.stats().max.round();
        let voxel_type = [VoxelType::U8, VoxelType::U16]
            .into_iter()
            .find(|small| highest <= small.full_scale())
            .unwrap_or(VoxelType::U32);
        let mut voxels = Voxels::zeroed(voxel_type, self.voxels().len())?;
        let chunks = voxels.as_bytes_mut().par_chunks_mut(CHUNK * voxel_type.size());
        chunks.enumerate().try_for_each(|(chunk, bytes)| {
            let mut ids = vec![0; bytes.len() / voxel_type.size()];
            IdReader::new(self).read(chunk * CHUNK, &mut ids)?;
            voxel_type.store(ids.into_iter().map(f64::from), bytes);
            Ok::<_, VolumeError>(())
        })?;
        Ok(Self::new(*self.grid(), voxels)?.with_meta(self.meta().clone()))
    }
}
