//! The header of a single-file NIfTI: version 1, unless a side is too long for it.
//!
//! The `nifti` crate writes a header only together with the voxels, to a path, and without their scale.

use glam::DQuat;
use voxfuse_volume::{Channels, DMat3, Grid, Space, Volume};

use super::codes::{
    COMMENT_EXTENSION, INTENT_LABEL, INTENT_VECTOR, RGB, RGBA, SECONDS, SPACES, TYPES,
};
use crate::Timeline;
use crate::error::Parsed;
use crate::fields::put;
use crate::notes::{self, Notes};

const MILLIMETRES: f64 = 2.0;

/// Everything that comes before voxels like those of `volume` on `grid`. Colours must be 8-bit.
pub(crate) fn encode_header(grid: &Grid, timeline: &Timeline, volume: &Volume) -> Parsed<Vec<u8>> {
    encode(grid, timeline, volume, None)
}

/// Everything that comes before `components` planes of `f32`, as ITK writes an image of vectors.
pub(crate) fn encode_vector_header(grid: &Grid, components: usize) -> Parsed<Vec<u8>> {
    let plain_floats = Volume::new(grid.region([0; 3], [1; 3])?, vec![0.0_f32])?;
    encode(grid, &Timeline::default(), &plain_floats, Some(components))
}

fn encode(
    grid: &Grid,
    timeline: &Timeline,
    volume: &Volume,
    components: Option<usize>,
) -> Parsed<Vec<u8>> {
    let datatype = match volume.channels() {
        Channels::Scalar => TYPES.code(volume.voxels().voxel_type())?,
        Channels::Rgb => RGB,
        Channels::Rgba => RGBA,
    };
    let storage = [
        datatype.into(),
        (8 * volume.voxels().voxel_type().size() * volume.channels().count()) as f64,
    ];
    let [nx, ny, nz] = grid.shape().map(|side| side as f64);
    let frames = timeline.frames() as f64;
    let axes = match components {
        Some(_) => 5.0,
        None if frames > 1.0 => 4.0,
        None => 3.0,
    };
    let rhythm = timeline.rhythm();
    let time_step = rhythm.map_or(1.0, |rhythm| rhythm.step_s);
    let time_offset = [rhythm.map_or(0.0, |rhythm| rhythm.start_s)];
    let units = MILLIMETRES + rhythm.map_or(0.0, |_| SECONDS.into());
    let dim = [axes, nx, ny, nz, frames, components.unwrap_or(1) as f64, 1.0, 1.0];
    let (handedness, quaternion) = quaternion_form(grid);
    let [dx, dy, dz] = grid.spacing();
    let pixdim = [handedness, dx, dy, dz, time_step, 1.0, 1.0, 1.0];
    let forms = [&quaternion[..], &grid.affine_rows().as_flattened()[..12]].concat();
    let space = SPACES.iter().find(|entry| entry.1 == volume.meta().space).unwrap_or(&SPACES[0]);
    let code = f64::from(space.0);
    // A qform cannot hold a shear, and a wrong one is worse than none.
    let codes = [if grid.is_sheared() { 0.0 } else { code }, code];
    let intent = [match components {
        Some(_) => INTENT_VECTOR.into(),
        None if volume.meta().is_labels => INTENT_LABEL.into(),
        None => 0.0,
    }];
    let scale = [volume.scale().slope, volume.scale().intercept];

    let extensions = extensions(volume, timeline);
    let size = if nx.max(ny).max(nz).max(frames) > i16::MAX.into() { 540 } else { 348 };
    let offset = [(size + extensions.len()) as f64];
    let mut header = vec![0; size];
    put::<i32>(&mut header, 0, &[size as f64]);
    if size == 348 {
        put::<i16>(&mut header, 40, &dim);
        put::<i16>(&mut header, 68, &intent);
        put::<i16>(&mut header, 70, &storage);
        put::<f32>(&mut header, 76, &pixdim);
        put::<f32>(&mut header, 108, &offset);
        put::<f32>(&mut header, 112, &scale);
        put::<u8>(&mut header, 123, &[units]);
        put::<f32>(&mut header, 136, &time_offset);
        put::<i16>(&mut header, 252, &codes);
        put::<f32>(&mut header, 256, &forms);
        header[344..].copy_from_slice(b"n+1\0");
    } else {
        header[4..12].copy_from_slice(b"n+2\0\r\n\x1A\n");
        put::<i16>(&mut header, 12, &storage);
        put::<i64>(&mut header, 16, &dim);
        put::<f64>(&mut header, 104, &pixdim);
        put::<i64>(&mut header, 168, &offset);
        put::<f64>(&mut header, 176, &scale);
        put::<f64>(&mut header, 216, &time_offset);
        put::<i32>(&mut header, 344, &codes);
        put::<f64>(&mut header, 352, &forms);
        put::<i32>(&mut header, 500, &[units, intent[0]]);
    }
    Ok([header, extensions].concat())
}

fn quaternion_form(grid: &Grid) -> (f64, [f64; 6]) {
    let handedness = grid.affine().matrix3.determinant().signum();
    let [i, j, k] = grid.directions();
    let rotation = DQuat::from_mat3(&DMat3::from_cols(i, j, k * handedness)).normalize();
    let rotation = if rotation.w < 0.0 { -rotation } else { rotation };
    let origin = grid.affine().translation;
    (handedness, [rotation.x, rotation.y, rotation.z, origin.x, origin.y, origin.z])
}

fn extensions(volume: &Volume, timeline: &Timeline) -> Vec<u8> {
    let mut notes = Notes::of(volume, timeline);
    // The form codes say it.
    notes.meta.space = Space::default();
    let Some(line) = notes.to_line() else { return vec![0; 4] };
    let text = format!("{} {line}", notes::KEY);
    let size = (8 + text.len()).next_multiple_of(16);
    let mut bytes = vec![0; 4 + size];
    put::<i32>(&mut bytes, 0, &[1.0, size as f64, COMMENT_EXTENSION.into()]);
    bytes[12..12 + text.len()].copy_from_slice(text.as_bytes());
    bytes
}
