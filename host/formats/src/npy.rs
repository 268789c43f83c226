//! NumPy's `.npy`. An array is indexed `[frame, k, j, i, channel]`, as SimpleITK, scikit-image and
//! napari index it, whichever order it has in memory.

use std::path::Path;

use half::slice::HalfFloatSliceExt;
use voxfuse_volume::{Progress, Volume, VoxelType};

use crate::error::{Parsed, damaged, unsupported};
use crate::fields::{Fields, type_letter, type_of};
use crate::format::{Format, Whole, Writer};
use crate::input::Input;
use crate::layout::{Layout, unplaced};
use crate::limits::{MAX_BYTES, check_count, zeroed};
use crate::output::{Staged, write_counted};
use crate::reading::Reading;
use crate::source::Source;
use crate::text::{self, printable};
use crate::{Notice, NoticeKind, storage};

pub(crate) const FORMAT: Format = Format {
    name: "NumPy",
    recognise: |head| head.unpacked.starts_with(MAGIC),
    read,
    data_files: None,
    writers: &[(".npy", Writer::Whole(Whole { stage, is_compressed: false, slice_path: None }))],
};

const MAGIC: &[u8] = b"\x93NUMPY";

fn read(source: &Source, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    reading.format = "NumPy";
    let mut input = source.open()?.gunzipped()?;
    let version = input.exactly(8)?[6];
    let mut length = input.exactly(if version == 1 { 2 } else { 4 })?;
    length.resize(4, 0);
    let length = Fields { bytes: &length, big_endian: false }.get::<u32>(0) as usize;
    check_count(length, 1 << 20, "bytes in a header")?;
    let header = String::from_utf8_lossy(&input.exactly(length)?).replace('"', "'");
    let value = |key: &str| {
        let after = header
            .split_once(&format!("'{key}'"))
            .and_then(|(_, after)| after.trim_start().strip_prefix(':'));
        after.map(str::trim_start).ok_or_else(|| damaged!("the header has no `{key}`"))
    };

    let descriptor = value("descr")?
        .strip_prefix('\'')
        .and_then(|text| text.split('\'').next())
        .unwrap_or("a record");
    let code = descriptor.trim_start_matches(['<', '>', '|', '=']);
    let voxel_type = match code {
        "b1" => Some(VoxelType::U8),
        "f2" => Some(VoxelType::U16),
        _ => code
            .split_at_checked(1)
            .and_then(|(letter, size)| type_of(letter.parse().ok()?, size.parse().ok()?)),
    };
    let voxel_type = voxel_type.ok_or_else(|| {
        unsupported!(
            "the array's type is `{}`; save it as integers or floats",
            printable(descriptor)
        )
    })?;
    let shape = value("shape")?.split(')').next().unwrap_or_default().replace('L', "");
    let mut sizes: Vec<usize> = text::numbers(&shape, "the shape")?;
    check_count(sizes.len(), 32, "axes")?;
    let in_fortran_order = value("fortran_order")?.starts_with("True").then(|| sizes.clone());

    let colour = match sizes[..] {
        [_, _, _, .., 3 | 4] => {
            matches!(voxel_type, VoxelType::U8 | VoxelType::U16) && code != "f2" && code != "b1"
        }
        [rows, columns, 3 | 4] => code == "u1" && rows.min(columns) > 4,
        _ => false,
    };
    let values = sizes.pop_if(|_| colour).unwrap_or(1);
    if colour {
        reading.notice(
            NoticeKind::Values,
            format!("the last axis, of {values}, was read as colour channels"),
        );
    }
    sizes.reverse();
    let layout = Layout::of_sizes(&sizes, voxel_type, descriptor.starts_with('>'))
        .with_values(values, colour);
    if let Some(sizes) = in_fortran_order {
        input = to_c_order(input, &sizes, voxel_type.size(), layout.total_bytes()?)?;
    }
    reading.lacks_spacing();
    let frames = layout.read(input, unplaced([1.0; 3]), reading)?;
    if code == "f2" { frames.into_iter().map(widen_half_floats).collect() } else { Ok(frames) }
}

/// Half floats are read as the 16-bit integers that have the same bits.
fn widen_half_floats(volume: Volume) -> Parsed<Volume> {
    let halves: &[half::f16] = bytemuck::cast_slice(volume.voxels().as_bytes());
    let mut floats: Vec<f32> = zeroed(halves.len())?;
    halves.convert_to_f32_slice(&mut floats);
    Ok(Volume::new(*volume.grid(), floats)?)
}

/// Reorders an array whose first axis runs fastest so that its last does.
fn to_c_order(mut input: Input, sizes: &[usize], size: usize, total: u64) -> Parsed<Input> {
    input.require(total)?;
    check_count(total as usize, MAX_BYTES as usize, "bytes in an array in Fortran order")?;
    let mut bytes = zeroed(total as usize)?;
    let strides: Vec<usize> =
        (1..=sizes.len()).map(|axis| size * sizes[axis..].iter().product::<usize>()).collect();
    let run = sizes.first().copied().unwrap_or(1);
    for line in 0..bytes.len() / size / run {
        let places = sizes.iter().zip(&strides).skip(1);
        let (_, start) = places
            .fold((line, 0), |(rest, at), (side, stride)| (rest / side, at + rest % side * stride));
        for (n, value) in input.exactly(run * size)?.chunks_exact(size).enumerate() {
            bytes[start + n * strides.first().unwrap_or(&0)..][..size].copy_from_slice(value);
        }
    }
    input.finish()?;
    Ok(Input::in_memory(bytes))
}

fn stage(
    path: &Path,
    volume: &Volume,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Vec<Staged>> {
    let volume = storage::as_array(volume, "NumPy", false, progress, notices)?;
    let file = Staged::new(path, |out| {
        write_counted(out, &encode_header(&volume), progress)?;
        write_counted(out, volume.voxels().as_bytes(), progress)
    })?;
    Ok(vec![file])
}

/// Everything that comes before the voxels.
fn encode_header(volume: &Volume) -> Vec<u8> {
    let [nx, ny, nz] = volume.shape();
    let voxel_type = volume.voxels().voxel_type();
    let channels =
        if volume.is_colour() { format!(", {}", volume.channels().count()) } else { String::new() };
    let text = format!(
        "{{'descr': '<{}{}', 'fortran_order': False, 'shape': ({nz}, {ny}, {nx}{channels}), }}",
        type_letter(voxel_type),
        voxel_type.size()
    );
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    [MAGIC, &[1, 0], &(width as u16 + 1).to_le_bytes(), format!("{text:width$}\n").as_bytes()]
        .concat()
}
