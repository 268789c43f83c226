//! Fitting a volume to what a format can hold, and saying what that changed.

use rayon::prelude::*;
use voxfuse_volume::{
    DAffine3, Grid, Interpolation, Progress, Scale, Setting, Volume, VoxelType, Voxels, resample,
};

use crate::error::Parsed;
use crate::fields::type_letter;
use crate::layout::unplaced;
use crate::notice::NoticeKind::{Placement, Resampled, Values};
use crate::{Notice, text};

const CHUNK: usize = 1 << 14;

/// NIfTI holds any scalar type with its scale, but colours in 8 bits only.
pub(crate) fn for_nifti(volume: &Volume, notices: &mut Vec<Notice>) -> Parsed<Volume> {
    if volume.grid().is_sheared() {
        let message = format!(
            "the grid is sheared, which the sform holds exactly but ITK refuses in NIfTI; for ITK and Slicer write .nrrd, or resample with {}",
            Setting::new("like")
        );
        notices.push(Notice::new(Placement, message));
    }
    if volume.is_colour() {
        colours_as(volume, VoxelType::U8, notices)
    } else if (volume.scale().slope as f32).is_normal()
        && (volume.scale().intercept as f32).is_finite()
    {
        Ok(volume.clone())
    } else {
        unscaled(volume, VoxelType::ALL, notices)
    }
}

pub(crate) fn colours_as(
    volume: &Volume,
    wanted: VoxelType,
    notices: &mut Vec<Notice>,
) -> Parsed<Volume> {
    let stored = volume.voxels().voxel_type();
    if stored == wanted {
        return Ok(volume.clone());
    }
    notices.push(Notice::new(
        Values,
        format!(
            "the colours went from {} to {}; NRRD keeps them as they are",
            stored.name(),
            wanted.name()
        ),
    ));
    let factor = wanted.full_scale() / volume.scale().apply(stored.full_scale());
    converted(volume, wanted, Scale { slope: factor, intercept: 0.0 })
}

/// The physical values in one of `types`: the smallest integer that holds them all, or else a float.
pub(crate) fn unscaled(
    volume: &Volume,
    types: &[VoxelType],
    notices: &mut Vec<Notice>,
) -> Parsed<Volume> {
    use VoxelType::*;
    let stored = volume.voxels().voxel_type();
    let scale = volume.scale();
    if scale == Scale::IDENTITY && types.contains(&stored) {
        return Ok(volume.clone());
    }
    let padding = volume.padding().map(|padding| scale.apply(padding));
    let stats = volume.stats();
    let min = stats.min.min(padding.unwrap_or(f64::NAN));
    let max = stats.max.max(padding.unwrap_or(f64::NAN));
    let whole = !stored.is_float() && scale.slope.fract() == 0.0 && scale.intercept.fract() == 0.0;
    let holds = |one: &VoxelType| {
        whole
            && types.contains(one)
            && max <= one.full_scale()
            && min >= if type_letter(*one) == 'u' { 0.0 } else { -one.full_scale() - 1.0 }
    };
    if let Some(integer) = [stored, I16, U16, I32].into_iter().find(holds) {
        return Ok(converted(&volume.clone().with_padding(None), integer, Scale::IDENTITY)?
            .with_padding(padding));
    }
    let needs_double = stored.size() > 2 && stored != F32;
    if needs_double && !types.contains(&F64) {
        notices.push(Notice::new(
            Values,
            format!(
                "this format cannot hold {} values, so they were rounded to float32",
                stored.name()
            ),
        ));
    }
    converted(volume, if needs_double && types.contains(&F64) { F64 } else { F32 }, Scale::IDENTITY)
}

/// As [`unscaled`], for a format that has nowhere to name a padding value: that becomes NaN.
pub(crate) fn without_notes(
    volume: &Volume,
    types: &[VoxelType],
    notices: &mut Vec<Notice>,
) -> Parsed<Volume> {
    if volume.padding().is_none() {
        return unscaled(volume, types, notices);
    }
    notices.push(Notice::new(
        Values,
        "this format cannot mark padding, so the values are float32, and NaN there",
    ));
    converted(volume, VoxelType::F32, Scale::IDENTITY)
}

/// For formats that hold an array and at most its spacing.
pub(crate) fn as_array(
    volume: &Volume,
    format: &str,
    keeps_spacing: bool,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Volume> {
    let mut volume = volume.clone();
    if volume.grid().is_sheared() {
        volume = resample(&volume, &upright(volume.grid())?, Interpolation::Linear, progress)?;
        notices.push(Notice::new(Resampled, format!("{format} cannot hold a sheared grid, so the voxels were resampled to one with right angles")));
    }
    let spacing = volume.grid().spacing();
    if !volume
        .grid()
        .affine()
        .abs_diff_eq(unplaced(if keeps_spacing { spacing } else { [1.0; 3] }), 1e-9)
    {
        let voxel_size = text::join(spacing.map(|step| (step * 1e6).round() / 1e6), ",");
        let rest = if keeps_spacing {
            String::new()
        } else {
            let spacing = Setting::new("spacing").set_to(voxel_size);
            format!(", nor the voxel size (read it back with {spacing})")
        };
        notices.push(Notice::new(
            Placement,
            format!("{format} keeps no position or orientation{rest}"),
        ));
    }
    without_notes(&volume, VoxelType::ALL, notices)
}

/// The grid with right angles that has the same slice planes and covers the same space.
pub(crate) fn upright(grid: &Grid) -> Parsed<Grid> {
    let axes = grid.affine().matrix3;
    let j = axes.y_axis.reject_from(axes.x_axis);
    let k = axes.z_axis.project_onto(axes.x_axis.cross(j));
    let lattice =
        Grid::new([1; 3], DAffine3::from_cols(axes.x_axis, j, k, grid.affine().translation))?;
    let upright = lattice.covering(&[*grid], lattice.spacing())?;
    crate::limits::check_volume(upright.shape(), size_of::<f32>())?;
    Ok(upright)
}

/// `map` of each physical value, stored as `voxel_type`.
pub(crate) fn converted(volume: &Volume, voxel_type: VoxelType, map: Scale) -> Parsed<Volume> {
    let mut voxels = Voxels::zeroed(voxel_type, volume.voxels().len())?;
    let runs = voxels.as_bytes_mut().par_chunks_mut(CHUNK * voxel_type.size());
    runs.enumerate().for_each(|(run, bytes)| {
        let mut values = vec![0.0; bytes.len() / voxel_type.size()];
        volume.read_f64(run * CHUNK, &mut values);
        voxel_type.store(values.iter().map(|&value| map.apply(value)), bytes);
    });
    Ok(Volume::with_channels(*volume.grid(), voxels, volume.channels())?
        .with_meta(volume.meta().clone()))
}
