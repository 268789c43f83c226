//! A NIfTI file's voxels: plain numbers, packed colours, colours along the fifth axis, and complex
//! numbers.

use voxfuse_volume::{Channels, Grid, Scale, Volume, Voxel, VoxelType, Voxels};

use super::codes::{RGB, RGBA, TYPES};
use super::header::Header;
use super::placement;
use crate::NoticeKind::Values;
use crate::error::{Parsed, damaged, unsupported};
use crate::input::Input;
use crate::layout::Layout;
use crate::limits::zeroed;
use crate::reading::Reading;

const COMPLEX64: i16 = 32;
const COMPLEX128: i16 = 1792;
const INTENT_RGB_VECTOR: i32 = 2003;
const INTENT_RGBA_VECTOR: i32 = 2004;

/// The frames that `reading` asks for, placed and scaled.
pub(super) fn read(header: &Header, input: Input, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    let layout = layout(header)?;
    layout.total_bytes()?;
    let (affine, space) = placement::affine(header, layout.shape, reading)?;
    let grid = Grid::new(layout.shape, affine)?;
    let mut frames = if matches!(header.datatype, COMPLEX64 | COMPLEX128) {
        read_magnitudes(layout, grid, scale(header), input, reading)?
    } else if let Some(channels) = colour_planes(header, layout, reading) {
        read_colour_planes(layout, grid, channels, input, reading)?
    } else {
        // The standard exempts packed colours from the scale.
        let scale =
            if layout.channels == Channels::Scalar { scale(header) } else { Scale::IDENTITY };
        layout
            .read(input, affine, reading)?
            .into_iter()
            .map(|frame| frame.with_scale(scale))
            .collect()
    };
    frames.iter_mut().for_each(|frame| frame.meta_mut().space = space);
    Ok(frames)
}

fn layout(header: &Header) -> Parsed<Layout> {
    let (voxel_type, channels) = match header.datatype {
        RGB => (VoxelType::U8, Channels::Rgb),
        RGBA => (VoxelType::U8, Channels::Rgba),
        COMPLEX64 => (VoxelType::F32, Channels::Scalar),
        COMPLEX128 => (VoxelType::F64, Channels::Scalar),
        code @ (1 | 1536 | 2048) => {
            return Err(unsupported!(
                "NIfTI data type {code} (single bits or 128-bit floats) has no portable layout; save the file with another type"
            ));
        }
        code => (
            TYPES.voxel_type(code).ok_or_else(|| damaged!("{code} is not a NIfTI data type"))?,
            Channels::Scalar,
        ),
    };
    Ok(Layout { channels, ..Layout::of_sizes(&header.sizes, voxel_type, header.big_endian) })
}

fn scale(header: &Header) -> Scale {
    if !header.slope.is_finite() || header.slope == 0.0 {
        return Scale::IDENTITY;
    }
    let intercept = if header.intercept.is_finite() { header.intercept } else { 0.0 };
    Scale { slope: header.slope, intercept }
}

/// The channels, if the intent says that the last axis holds a colour and the voxels suit one.
fn colour_planes(header: &Header, layout: Layout, reading: &mut Reading) -> Option<Channels> {
    let channels = match header.intent {
        INTENT_RGB_VECTOR => Channels::Rgb,
        INTENT_RGBA_VECTOR => Channels::Rgba,
        _ => return None,
    };
    let last_axis = header.sizes.iter().skip(3).rfind(|&&size| size > 1);
    if layout.channels != Channels::Scalar || last_axis != Some(&channels.count()) {
        return None;
    }
    let has_full_scale =
        layout.voxel_type.is_float() || matches!(layout.voxel_type, VoxelType::U8 | VoxelType::U16);
    if !has_full_scale || scale(header) != Scale::IDENTITY {
        reading.advise(
            Values,
            "the colours are scaled or of a type that has no white, so each channel is a frame",
            "save them as uint8",
        );
        return None;
    }
    Some(channels)
}

/// All red planes come first, one for each frame, and then the green ones.
fn read_colour_planes(
    layout: Layout,
    grid: Grid,
    channels: Channels,
    input: Input,
    reading: &mut Reading,
) -> Parsed<Vec<Volume>> {
    let planes =
        layout.read_voxels(input, &mut Reading { all_frames: true, ..reading.for_part() })?;
    let frames = planes.len() / channels.count();
    let size = layout.voxel_type.size();
    reading.each_frame(frames, |frame, _| {
        let mut colours = Voxels::zeroed(layout.voxel_type, grid.voxel_count() * channels.count())?;
        for (channel, plane) in planes[frame..].iter().step_by(frames).enumerate() {
            let values = colours.as_bytes_mut().chunks_exact_mut(size);
            let of_channel = values.skip(channel).step_by(channels.count());
            for (out, value) in of_channel.zip(plane.as_bytes().chunks_exact(size)) {
                out.copy_from_slice(value);
            }
        }
        Ok(Volume::with_channels(grid, colours, channels)?)
    })
}

fn read_magnitudes(
    mut layout: Layout,
    grid: Grid,
    scale: Scale,
    input: Input,
    reading: &mut Reading,
) -> Parsed<Vec<Volume>> {
    // A row of complex numbers is read as a row of twice as many real ones.
    layout.shape[0] *= 2;
    let frames = layout.read_voxels(input, reading)?;
    reading.notice(Values, "the voxels are complex numbers; their magnitudes were read");
    let frame = |parts| {
        let voxels = match parts {
            Voxels::F32(parts) => magnitudes(&parts, scale)?.into(),
            Voxels::F64(parts) => magnitudes(&parts, scale)?.into(),
            other => other,
        };
        Ok(Volume::new(grid, voxels)?)
    };
    frames.into_iter().map(frame).collect()
}

/// The scale applies to the real and the imaginary part alike.
fn magnitudes<T: Voxel>(parts: &[T], scale: Scale) -> Parsed<Vec<T>> {
    let mut magnitudes = zeroed(parts.len() / 2)?;
    for (out, number) in magnitudes.iter_mut().zip(parts.as_chunks::<2>().0) {
        let [real, imaginary] = number.map(|part| scale.apply(part.to_f64()));
        *out = T::from_f64(real.hypot(imaginary));
    }
    Ok(magnitudes)
}
