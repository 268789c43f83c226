//! NIfTI-1 and -2, as one file or a pair, and Analyze 7.5.

mod header;
mod placement;
mod write;

use std::path::{Path, PathBuf};

use voxfuse_volume::{Channels, Grid, Scale, Volume, VoxelType, Voxels};

pub(crate) use self::header::recognise;
use self::header::{Header, Version};
pub(crate) use self::write::encode_header;
use crate::NoticeKind;
use crate::error::{Parsed, damaged, unsupported};
use crate::fields::{Fields, TypeCodes};
use crate::input::Input;
use crate::job::Job;
use crate::layout::Layout;
use crate::limits::MAX_TEXT;
use crate::names::has_ending;
use crate::notes::{self, Notes};
use crate::source::Source;

const TYPES: TypeCodes<i16> = {
    use VoxelType::*;
    TypeCodes(&[
        (2, U8),
        (4, I16),
        (8, I32),
        (16, F32),
        (64, F64),
        (256, I8),
        (512, U16),
        (768, U32),
        (1024, I64),
        (1280, U64),
    ])
};
const COMPLEX64: i16 = 32;
const COMPLEX128: i16 = 1792;
const RGB: i16 = 128;
const RGBA: i16 = 2304;
const INTENT_LABEL: i32 = 1002;
const COMMENT_EXTENSION: i32 = 6;

pub(crate) fn read(source: &Source, job: &mut Job) -> Parsed<Volume> {
    let mut input = source.open()?.gunzipped()?;
    let header = Header::read(&mut input)?;
    job.format = header.version.name();
    let extensions = if header.is_pair {
        let extensions = input.up_to(MAX_TEXT)?;
        let image = source.path().and_then(|path| companion(path, "hdr", "img")).map(Source::File);
        let image = image.ok_or_else(|| {
            unsupported!(
                "this is a header alone; put its .img file, which holds the voxels, beside it"
            )
        })?;
        input = image.open()?;
        // Voxels can start with any two bytes, so here the name decides.
        if image.name().to_lowercase().ends_with(".gz") {
            input = input.gunzipped()?;
        }
        input.skip(header.voxel_offset)?;
        extensions
    } else {
        // Some writers leave the offset at zero and mean the first possible one.
        let gap = header.voxel_offset.saturating_sub(header.version.size() as u64).max(4);
        input.require(gap)?;
        let extensions = input.exactly(gap.min(MAX_TEXT as u64) as usize)?;
        input.skip(gap - extensions.len() as u64)?;
        extensions
    };

    let volume = read_voxels(&header, input, job)?;
    let mut volume = find_notes(&extensions, header.big_endian).apply(volume);
    volume.meta_mut().is_labels |=
        header.version != Version::Analyze && header.intent == INTENT_LABEL;
    let usable = header.slope.is_finite() && header.slope != 0.0 && !volume.is_colour();
    let intercept = if header.intercept.is_finite() { header.intercept } else { 0.0 };
    Ok(if usable { volume.with_scale(Scale { slope: header.slope, intercept }) } else { volume })
}

fn read_voxels(header: &Header, input: Input, job: &mut Job) -> Parsed<Volume> {
    let (voxel_type, channels) = match header.datatype {
        RGB => (VoxelType::U8, Channels::Rgb),
        RGBA => (VoxelType::U8, Channels::Rgba),
        // A row of complex numbers is read as a row of twice as many real ones.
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
    let mut layout =
        Layout { channels, ..Layout::of_sizes(&header.sizes, voxel_type, header.big_endian) };
    layout.total_bytes()?;
    let affine = placement::affine(header, layout.shape, job)?;
    if !matches!(header.datatype, COMPLEX64 | COMPLEX128) {
        return layout.read(input, affine, job);
    }
    let grid = Grid::new(layout.shape, affine)?;
    layout.shape[0] *= 2;
    let magnitudes: Voxels = match layout.read_voxels(input, job)? {
        Voxels::F32(parts) => {
            parts.chunks_exact(2).map(|z| z[0].hypot(z[1])).collect::<Vec<_>>().into()
        }
        Voxels::F64(parts) => {
            parts.chunks_exact(2).map(|z| z[0].hypot(z[1])).collect::<Vec<_>>().into()
        }
        other => other,
    };
    job.notice(NoticeKind::Values, "the voxels are complex numbers; their magnitudes were read");
    Ok(Volume::new(grid, magnitudes)?)
}

fn find_notes(extensions: &[u8], big_endian: bool) -> Notes {
    let [1..=255, _, _, _, rest @ ..] = extensions else { return Notes::default() };
    let mut fields = Fields { bytes: rest, big_endian };
    while let Some(contents) = fields.bytes.get(8..fields.get::<u32>(0) as usize) {
        if let (COMMENT_EXTENSION, Some(line)) =
            (fields.get::<i32>(4), contents.strip_prefix(notes::KEY.as_bytes()))
        {
            return Notes::parse(String::from_utf8_lossy(line).trim_end_matches('\0'));
        }
        fields.bytes = &fields.bytes[8 + contents.len()..];
    }
    Notes::default()
}

/// The other half of a pair: `scan.img` or `scan.img.gz` for `scan.hdr`, or the reverse.
pub(crate) fn companion(path: &Path, own: &str, other: &str) -> Option<PathBuf> {
    let plain = if has_ending(path, &["gz"]) { path.with_extension("") } else { path.to_owned() };
    let endings = [other.to_owned(), format!("{other}.gz"), other.to_uppercase()];
    endings
        .iter()
        .map(|ending| plain.with_extension(ending))
        .find(|file| has_ending(&plain, &[own]) && file.is_file())
}
