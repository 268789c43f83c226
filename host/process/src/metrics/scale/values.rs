//! Telling from its values what kind of picture a volume holds, and storing it one way.

use rayon::prelude::*;
use voxfuse_volume::{Scale, Volume, VolumeError, VoxelType};

use super::share;
use crate::metrics::error::MetricError;
use crate::metrics::image::{Image, PEAK};

/// White, as floats, 8 bits and 16 bits have it.
pub(super) const FULL_SCALES: [f64; 3] = [1.0, 255.0, 65535.0];
/// How far from a level, in levels, a value may lie after a passage through 16 bits.
const LEVEL_TOLERANCE: f64 = 1.0 / 128.0;
/// Values that one task takes: whole voxels, with any number of channels.
const RUN: usize = 12 << 10;

pub(super) fn extremes(volume: &Volume) -> [f64; 2] {
    [volume.stats().min, volume.stats().max]
}

pub(super) fn is_plain_bytes(volume: &Volume) -> bool {
    volume.voxels().voxel_type() == VoxelType::U8 && volume.scale() == Scale::IDENTITY
}

/// The physical values, in runs.
pub(super) fn runs(volume: &Volume) -> impl IndexedParallelIterator<Item = Vec<f64>> {
    let count = volume.voxels().len();
    (0..count.div_ceil(RUN)).into_par_iter().map(move |run| {
        let mut values = vec![0.0; RUN.min(count - run * RUN)];
        volume.read_f64(run * RUN, &mut values);
        values
    })
}

/// White, if the volume is an 8-bit picture: all its values are among 256 levels of a full scale.
pub(super) fn eight_bit_scale(volume: &Volume) -> Option<f64> {
    if is_plain_bytes(volume) {
        return Some(PEAK);
    }
    let [min, max] = extremes(volume);
    let white =
        FULL_SCALES.into_iter().find(|white| max / white * PEAK < PEAK + LEVEL_TOLERANCE)?;
    let level = |value: f64| value / white * PEAK;
    // Values that are merely tiny are all near level 0.
    if min == max || level(min) < -LEVEL_TOLERANCE || level(max) < 1.0 {
        return None;
    }
    let is_between = |&value: &f64| (level(value) - level(value).round()).abs() > LEVEL_TOLERANCE;
    runs(volume).all(|run| !run.iter().any(is_between)).then_some(white)
}

/// Whether the values could be tones up to `white`, with a sign or an overshoot.
pub(super) fn is_within_reach(volume: &Volume, white: f64) -> bool {
    const REACH: f64 = 2.0;
    extremes(volume).iter().all(|end| end.abs() <= REACH * white)
}

/// White in a colour volume. Programs put 8-bit colours into wider types without rescaling them.
pub(super) fn colour_scale(volume: &Volume) -> f64 {
    let voxel_type = volume.voxels().voxel_type();
    let declared = volume.scale().apply(voxel_type.full_scale());
    if voxel_type == VoxelType::U8 || volume.scale() != Scale::IDENTITY {
        return declared;
    }
    let fits = |white: &f64| is_within_reach(volume, *white);
    FULL_SCALES.into_iter().find(fits).unwrap_or(declared)
}

/// A grey picture that is stored as colours, as a scalar volume; any other volume as it is.
pub(super) fn grey_if_colourless(volume: &Volume) -> Result<Volume, VolumeError> {
    let channels = volume.channels().count();
    let is_grey = |voxel: &[f64]| voxel[1..3].iter().all(|part| part.total_cmp(&voxel[0]).is_eq());
    if channels == 1 || !runs(volume).all(|run| run.chunks(channels).all(is_grey)) {
        return Ok(volume.clone());
    }
    let reds = runs(volume).flat_map_iter(|run| run.into_iter().step_by(channels));
    if is_plain_bytes(volume) && volume.padding().is_none() {
        return Volume::new(*volume.grid(), reds.map(|red| red as u8).collect::<Vec<_>>());
    }
    Volume::new(*volume.grid(), reds.map(|red| red as f32).collect::<Vec<_>>())
}

/// The levels that an 8-bit file of the volume would hold. A missing grey value stays missing.
pub(super) fn rounded(volume: &Volume, black_and_white: [f64; 2]) -> Result<Volume, VolumeError> {
    if is_plain_bytes(volume) && black_and_white == [0.0, PEAK] {
        return Ok(volume.clone());
    }
    let level = |value: f64| {
        let exact = PEAK * share(value, black_and_white);
        // Half the means of two pictures lie halfway between two levels. They go to the even one,
        // as in NumPy, and not where the last bit of their storage would send them.
        let snapped = (exact / LEVEL_TOLERANCE).round() * LEVEL_TOLERANCE;
        if value.is_finite() { snapped.round_ties_even().clamp(0.0, PEAK) } else { f64::NAN }
    };
    let levels = runs(volume).flat_map_iter(|run| run.into_iter().map(level));
    if volume.is_colour() {
        let bytes: Vec<u8> = levels.map(|level| level as u8).collect();
        return Volume::with_channels(*volume.grid(), bytes, volume.channels());
    }
    Volume::new(*volume.grid(), levels.map(|level| level as f32).collect::<Vec<_>>())
}

/// The image in values that survive the single precision in which it is interpolated and scored.
pub(in crate::metrics) fn in_single_precision(image: &Image) -> Result<Image, MetricError> {
    /// Within this, the fourth powers in SSIM and in the edges' angles stay finite.
    const FARTHEST_LEVEL: f64 = 1e8;
    const SAFE_MAGNITUDES: std::ops::Range<f64> = 1e-30..1e30;
    /// Beyond this ratio of magnitude to contrast, single precision blurs the levels.
    const LARGEST_OFFSET: f64 = 1e3;

    let Image { volume, ends } = image;
    let [min, max] = extremes(volume);
    let magnitude = min.abs().max(max.abs());
    if volume.is_colour() || volume.stats().count == 0 || magnitude == 0.0 {
        return Ok(image.clone());
    }
    let level = |value: f64| PEAK * share(value, *ends);
    if ![min, max].iter().all(|&value| level(value).abs() < FARTHEST_LEVEL) {
        return Err(MetricError::OutOfRange(magnitude));
    }
    let contrast = ends[1] - ends[0];
    let is_blurred = contrast > 0.0 && magnitude > LARGEST_OFFSET * contrast;
    if SAFE_MAGNITUDES.contains(&magnitude) && !is_blurred {
        return Ok(image.clone());
    }
    let single = |value: f64| if value.is_finite() { level(value) as f32 } else { f32::NAN };
    let levels: Vec<f32> = runs(volume).flat_map_iter(|run| run.into_iter().map(single)).collect();
    Ok(Image { volume: Volume::new(*volume.grid(), levels)?, ends: [0.0, PEAK] })
}
