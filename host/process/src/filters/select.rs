//! Keeping the voxels that have certain values, or that lie in a mask.

use voxfuse_volume::{Interpolation, Meta, Resampler, Scale, Volume, Voxel, Voxels, with_voxels};

use super::runs::Runs;
use super::{FilterError, require, require_length, require_scalar};

/// The settings of [`threshold`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Threshold {
    /// The lowest value that is kept.
    pub min: Option<f64>,
    /// The highest value that is kept.
    pub max: Option<f64>,
    /// What the other voxels become: by default the volume's lowest value. NaN makes them missing.
    pub fill: Option<f64>,
    /// Give a label volume instead, 1 where kept and 0 elsewhere.
    pub binary: bool,
}

/// Keeps the voxels whose values lie in a range, the ends included.
pub fn threshold(volume: &Volume, settings: &Threshold) -> Result<Volume, FilterError> {
    require_scalar(volume)?;
    let min = settings.min.unwrap_or(f64::NEG_INFINITY);
    let max = settings.max.unwrap_or(f64::INFINITY);
    require(min <= max, "min", min, "no more than `max`")?;
    // A limit such as 0.1 should take in the f32 that stands for 0.1.
    let single = volume.voxels().as_slice::<f32>().is_some() && volume.scale() == Scale::IDENTITY;
    let [low, high] = [min, max].map(|limit| if single { f64::from(limit as f32) } else { limit });
    let kept = Runs::of_volume(volume, &|value| (low..=high).contains(&value));
    if kept.is_empty() {
        return Err(no_voxel(volume, &format!("between {min} and {max}")));
    }
    if !settings.binary {
        return fill(volume, &kept.complement(), settings.fill);
    }
    let mut labels = vec![0_u8; volume.grid().voxel_count()];
    kept.paint(&mut labels, 1);
    let mut meta = Meta::default();
    meta.is_labels = true;
    Ok(Volume::new(*volume.grid(), labels)?.with_meta(meta))
}

/// The settings of [`mask`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mask {
    /// The mask's ids that count as inside. With none, every value but 0 does.
    pub labels: Vec<u32>,
    /// Grows the inside by this distance first.
    pub margin_mm: f64,
    /// Keep the outside instead.
    pub invert: bool,
    /// What the other voxels become: by default the volume's lowest value. NaN makes them missing.
    pub fill: Option<f64>,
}

/// Keeps the voxels that lie inside `mask`, which is placed by its affine and may have any grid.
pub fn mask(volume: &Volume, mask: &Volume, settings: &Mask) -> Result<Volume, FilterError> {
    require_scalar(mask)?;
    require_length("margin_mm", settings.margin_mm)?;
    let resampler = Resampler::new(mask, volume.grid(), Interpolation::Nearest);
    let inside = Runs::of_rows(volume.shape(), &|[j, k], inside| {
        let mut values = vec![0.0; inside.len()];
        resampler.read_nearest_row([0, j, k], &mut values);
        for (inside, value) in inside.iter_mut().zip(values) {
            *inside = is_inside(value, &settings.labels);
        }
    });
    if inside.is_empty() {
        return Err(empty_mask(&settings.labels));
    }
    let inside = inside.dilated(settings.margin_mm, volume.grid().spacing());
    fill(volume, &if settings.invert { inside } else { inside.complement() }, settings.fill)
}

pub(super) fn is_inside(value: f64, labels: &[u32]) -> bool {
    if labels.is_empty() {
        value.abs() > 0.0
    } else {
        labels.iter().any(|&id| f64::from(id) == value)
    }
}

pub(super) fn empty_mask(labels: &[u32]) -> FilterError {
    let wanted =
        if labels.is_empty() { String::new() } else { format!(" with an id in {labels:?}") };
    FilterError::NothingLeft(format!(
        "the mask has no voxel{wanted} inside the volume; check that the two are aligned"
    ))
}

pub(super) fn no_voxel(volume: &Volume, wanted: &str) -> FilterError {
    let stats = volume.stats();
    FilterError::NothingLeft(format!(
        "no voxel is {wanted}; the values run from {} to {}",
        stats.min as f32, stats.max as f32
    ))
}

/// The volume with `value` in the `cleared` voxels, except those that are missing. The stored type
/// is kept if it can hold the value.
pub(super) fn fill(
    volume: &Volume,
    cleared: &Runs,
    value: Option<f64>,
) -> Result<Volume, FilterError> {
    super::require_memory(volume, volume.voxels().voxel_type().size())?;
    let blank = volume.is_colour() || volume.meta().is_labels;
    let value = value.unwrap_or_else(|| if blank { 0.0 } else { volume.stats().min });
    let scale = volume.scale();
    let channels = volume.channels();
    let stored = (value - scale.intercept) / scale.slope;
    let same_type = with_voxels!(&**volume.voxels(), values => {
        filled(values, cleared, channels.count(), stored, volume.padding())
    });
    let result = match same_type {
        Some(voxels) => Volume::with_channels(*volume.grid(), voxels, channels)?
            .with_scale(scale)
            .with_padding(volume.padding()),
        None => {
            require(!volume.is_colour(), "fill", value, "a value that a colour channel can hold")?;
            let voxels = filled(&volume.to_f32(), cleared, 1, value, None);
            Volume::new(*volume.grid(), voxels.unwrap_or(Voxels::F32(Vec::new())))?
        }
    };
    Ok(result.with_meta(volume.meta().clone()))
}

fn filled<T: Voxel>(
    values: &[T],
    cleared: &Runs,
    channels: usize,
    stored: f64,
    padding: Option<f64>,
) -> Option<Voxels>
where
    Voxels: From<Vec<T>>,
{
    let filler = T::from_f64(stored);
    let fits = T::TYPE.is_float() || (filler.to_f64() - stored).abs() < 1e-6;
    if !fits || Some(filler.to_f64()) == padding {
        return None;
    }
    let mut values = values.to_vec();
    for run in cleared.iter() {
        for value in &mut values[run.start * channels..run.end * channels] {
            let missing = value.to_f64().is_nan() || Some(value.to_f64()) == padding;
            *value = if missing { *value } else { filler };
        }
    }
    Some(values.into())
}
