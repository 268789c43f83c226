//! NIfTI-1 and -2, as one file or a pair, and Analyze 7.5.

mod extensions;
mod header;
mod placement;
mod voxels;
mod write;

use std::path::{Path, PathBuf};

use voxfuse_volume::{Space, Volume, VoxelType};

pub(crate) use self::header::recognise;
use self::header::{Header, Version};
pub(crate) use self::write::encode_header;
use crate::NoticeKind;
use crate::error::{Parsed, unsupported};
use crate::fields::TypeCodes;
use crate::job::Job;
use crate::limits::MAX_TEXT;
use crate::names::has_ending;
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
/// What the codes of the qform and the sform stand for.
const SPACES: [(i32, Space); 5] = [
    (1, Space::Scanner),
    (2, Space::Aligned),
    (3, Space::Talairach),
    (4, Space::Mni152),
    (5, Space::Template),
];
const RGB: i16 = 128;
const RGBA: i16 = 2304;
const INTENT_LABEL: i32 = 1002;
const COMMENT_EXTENSION: i32 = 6;

pub(crate) fn read(source: &Source, job: &mut Job) -> Parsed<Vec<Volume>> {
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

    let is_analyze = header.version == Version::Analyze;
    if is_analyze && source.path().is_some_and(|path| companion(path, "hdr", "mat").is_some()) {
        job.notice(NoticeKind::Doubtful, "SPM's .mat file beside this one may place it elsewhere, and was not read; save the volume as NIfTI in SPM");
    }
    let frames = voxels::read(&header, input, job)?;
    let mut notes = extensions::read(&extensions, header.big_endian, job);
    notes.meta.is_labels |= header.intent == INTENT_LABEL;
    // Other programs change the form codes, and copy the notes as they are.
    notes.meta.space = frames[0].meta().space;
    Ok(notes.apply(frames))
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
