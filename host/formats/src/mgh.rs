//! FreeSurfer's MGH, and MGZ, which is the same in gzip.

use std::path::Path;

use voxfuse_volume::{DAffine3, DMat3, DVec3, Progress, Volume, VoxelType};

use crate::error::{Parsed, damaged};
use crate::fields::{Fields, TypeCodes, put, swap_bytes};
use crate::format::{Format, Whole, Writer};
use crate::gzip::write_gzip;
use crate::layout::Layout;
use crate::output::{Staged, write_counted};
use crate::reading::Reading;
use crate::source::Source;
use crate::{Notice, NoticeKind, storage};

pub(crate) const FORMAT: Format = Format {
    name: "MGH",
    recognise: |head| recognise(&head.unpacked),
    read,
    data_files: None,
    writers: &[(".mgz", writer::<true>()), (".mgh", writer::<false>())],
};

const fn writer<const GZIP: bool>() -> Writer {
    Writer::Whole(Whole { stage: stage::<GZIP>, is_compressed: GZIP, slice_path: None })
}

const HEADER: usize = 284;
/// Where the spacing, the three directions and the centre start.
const PLACEMENT: usize = 30;
/// The directions of the axes in FreeSurfer's own volumes.
pub(crate) const CORONAL: DMat3 = DMat3::from_cols(DVec3::NEG_X, DVec3::NEG_Z, DVec3::Y);
const INTENT_LABEL: i32 = 1;
const TYPES: TypeCodes<i32> = TypeCodes(&[
    (0, VoxelType::U8),
    (1, VoxelType::I32),
    (3, VoxelType::F32),
    (4, VoxelType::I16),
    (10, VoxelType::U16),
]);
/// Older readers do not know `uint16`.
const WRITTEN_TYPES: &[VoxelType] =
    &[VoxelType::U8, VoxelType::I16, VoxelType::I32, VoxelType::F32];

fn recognise(head: &[u8]) -> bool {
    let [version, sizes @ .., kind] = Fields { bytes: head, big_endian: true }.numbers::<i32, 6>(0);
    // FreeSurfer 7.4 and later keep an intent in the version's second byte.
    version as i32 & !0xFF00 == 1
        && sizes.iter().all(|&size| size >= 1.0)
        && (0.0..=10.0).contains(&kind)
}

fn read(source: &Source, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    reading.format = "MGH";
    let mut input = source.open()?.gunzipped()?;
    let header = Fields { bytes: &input.exactly(HEADER)?, big_endian: true };
    let code = header.get::<i32>(20);
    let voxel_type =
        TYPES.voxel_type(code).ok_or_else(|| damaged!("{code} is not an MGH data type"))?;
    let layout =
        Layout::of_sizes(&header.numbers::<i32, 4>(4).map(|size| size as usize), voxel_type, true);
    let [spacing, i, j, k, centre] = if header.get::<i16>(28) > 0 {
        [0, 1, 2, 3, 4].map(|n| DVec3::from(header.numbers::<f32, 3>(PLACEMENT + 12 * n)))
    } else {
        reading.lacks_spacing();
        reading.notice(
            NoticeKind::Placement,
            "the header gives no orientation; FreeSurfer's coronal one was assumed",
        );
        [DVec3::ONE, CORONAL.x_axis, CORONAL.y_axis, CORONAL.z_axis, DVec3::ZERO]
    };
    let axes = DMat3::from_cols(i, j, k) * DMat3::from_diagonal(spacing);
    let affine = about_centre(layout.shape, axes, centre);
    let mut frames = layout.read(input, affine, reading)?;
    let is_labels = header.get::<i32>(0) >> 8 == INTENT_LABEL;
    frames.iter_mut().for_each(|frame| frame.meta_mut().is_labels = is_labels);
    Ok(frames)
}

/// The affine of a volume that FreeSurfer describes by its steps along each axis and its centre.
pub(crate) fn about_centre(shape: [usize; 3], axes: DMat3, centre: DVec3) -> DAffine3 {
    DAffine3::from_mat3_translation(axes, centre - axes * middle(shape))
}

/// The index whose position the header holds: half a voxel past the true middle.
fn middle(shape: [usize; 3]) -> DVec3 {
    DVec3::from(shape.map(|side| side as f64)) / 2.0
}

fn stage<const GZIP: bool>(
    path: &Path,
    volume: &Volume,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Vec<Staged>> {
    let volume = storage::without_notes(volume, WRITTEN_TYPES, notices)?;
    let parts = encode(&volume, notices)?;
    let parts = parts.each_ref().map(Vec::as_slice);
    let file = Staged::new(path, |out| {
        if GZIP {
            write_gzip(out, &parts, progress)
        } else {
            parts.iter().try_for_each(|part| write_counted(out, part, progress))
        }
    })?;
    Ok(vec![file])
}

/// The header, the voxels and the scan parameters, all zero. Colour channels become frames.
fn encode(volume: &Volume, notices: &mut Vec<Notice>) -> Parsed<[Vec<u8>; 3]> {
    let grid = volume.grid();
    let voxel_type = volume.voxels().voxel_type();
    let channels = volume.channels().count();
    let [nx, ny, nz] = grid.shape().map(|side| side as f64);
    let [i, j, k] = grid.directions();
    let placement = [grid.spacing().into(), i, j, k, grid.to_world(middle(grid.shape()))]
        .map(|vector| vector.to_array());
    let mut header = vec![0; HEADER];
    put::<i32>(&mut header, 0, &[1.0, nx, ny, nz, channels as f64, TYPES.code(voxel_type)?.into()]);
    put::<f32>(&mut header, PLACEMENT, placement.as_flattened());
    swap_bytes(&mut header[..28], 4);
    swap_bytes(&mut header[PLACEMENT..], 4);
    header[29] = 1;

    let stored = volume.voxels().as_bytes();
    let size = voxel_type.size();
    let mut voxels = if channels == 1 {
        stored.to_vec()
    } else {
        notices.push(Notice::new(
            NoticeKind::Values,
            format!("MGH has no colours, so the {channels} channels were written as frames"),
        ));
        (0..channels)
            .flat_map(|channel| {
                stored.chunks_exact(size).skip(channel).step_by(channels).flatten().copied()
            })
            .collect()
    };
    swap_bytes(&mut voxels, size);
    Ok([header, voxels, vec![0; 20]])
}
