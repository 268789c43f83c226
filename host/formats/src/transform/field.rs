//! Displacement fields as images of vectors: NIfTI, NRRD and MetaImage, as ITK writes them.
//!
//! Several programs keep other things in files of the same shape: positions in place of
//! displacements, or voxels in place of millimetres. Each reader of volumes therefore says what its
//! header tells of the [`Vectors`], and only those of a known meaning are taken.

use std::path::Path;

use rayon::prelude::*;
use voxfuse_volume::{DisplacementField, Progress, Volume, VolumeError};

use super::reading::TransformReading;
use crate::error::{Parsed, bad_request, unsupported};
use crate::format::{Gzipped, Streamed, Writer};
use crate::limits::zeroed;
use crate::output::{Staged, ensure_room_for};
use crate::read::read_any;
use crate::reading::{Reading, Vectors};
use crate::source::Source;
use crate::stream::Stream;
use crate::{Notice, NoticeKind, ReadOptions, registry};

/// What each component is multiplied by between LPS and RAS.
const LPS_SIGNS: [f32; 3] = [-1.0, -1.0, 1.0];
/// Vectors that are converted at a time.
const CHUNK: usize = 1 << 20;

pub(super) fn read(source: &Source, transform: &mut TransformReading) -> Parsed<DisplacementField> {
    let options = ReadOptions::default();
    let mut reading = Reading { all_frames: true, ..Reading::new(&options, transform.progress) };
    let components = read_any(source, &mut reading)?;
    let grid = *components[0].grid();
    let is_whole = components.len() == 3 || (components.len() == 2 && grid.shape()[2] == 1);
    let signs = match reading.vectors {
        Vectors::Foreign(what) => {
            return Err(unsupported!(
                "this is {what}, not an ITK displacement field; convert it to one"
            ));
        }
        Vectors::Lps if is_whole => LPS_SIGNS,
        Vectors::Ras if is_whole => [1.0; 3],
        Vectors::None if is_whole => {
            return Err(unsupported!(
                "this has {} frames, and does not say that they are an ITK displacement field; FSL's fields have that form and another meaning, so convert it, or save it as an image of vectors",
                components.len()
            ));
        }
        _ => {
            return Err(unsupported!(
                "this is an image, not a transform: a displacement field has a vector of three numbers in each voxel; give the file that the registration wrote as its transform"
            ));
        }
    };
    transform.notices.append(&mut reading.notices);
    DisplacementField::new(grid, interleaved(&components, signs)?).map_err(|error| match error {
        VolumeError::Displacements(_) => unsupported!("{error}"),
        other => other.into(),
    })
}

fn interleaved(components: &[Volume], signs: [f32; 3]) -> Parsed<Vec<[f32; 3]>> {
    let mut vectors: Vec<[f32; 3]> = zeroed(components[0].grid().voxel_count())?;
    vectors.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, vectors)| {
        let mut values = vec![0.0; vectors.len()];
        for (axis, component) in components.iter().enumerate() {
            component.read_f32(chunk * CHUNK, &mut values);
            for (vector, value) in vectors.iter_mut().zip(&values) {
                vector[axis] = value * signs[axis];
            }
        }
    });
    Ok(vectors)
}

pub(super) fn format_for(path: &Path) -> Parsed<Streamed> {
    match registry::writer_for(path) {
        Ok(Writer::Streamed(format)) => Ok(format),
        _ => Err(bad_request!(
            "a deformation is written as a displacement field; end the name in .nii.gz, .nii, .nrrd, .nhdr, .mha or .mhd"
        )),
    }
}

/// Writes the first `axes` components of each vector.
pub(super) fn stage(
    path: &Path,
    field: &DisplacementField,
    axes: usize,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Vec<Staged>> {
    let format = format_for(path)?;
    let grid = field.grid();
    if axes == 2 && grid.shape()[2] > 1 {
        return Err(bad_request!("a field of several slices cannot be written in two dimensions"));
    }
    if grid.is_sheared() && format.vectors.are_planar {
        let cause = "the grid is sheared, which ITK refuses in NIfTI";
        notices.push(Notice::new(NoticeKind::Placement, cause).with_remedy("for ITK write .nrrd"));
    }
    ensure_room_for(path, grid, axes * size_of::<f32>(), format.gzip != Gzipped::Nothing)?;
    let header = |data_file: Option<&str>| (format.vectors.header)(grid, axes, data_file);
    let mut stream = Stream::start(path, &format, header)?;
    let components_at_once = if format.vectors.are_planar { 1 } else { axes };
    for first in (0..axes).step_by(components_at_once) {
        let in_lps = |vector: [f32; 3]| {
            (first..first + components_at_once).map(move |axis| vector[axis] * LPS_SIGNS[axis])
        };
        for vectors in field.displacements().chunks(CHUNK) {
            let values: Vec<f32> = vectors.iter().copied().flat_map(in_lps).collect();
            stream.append(bytemuck::cast_slice(&values), progress)?;
        }
    }
    stream.finish()
}
