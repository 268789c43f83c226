//! NIfTI-1 and -2, as one file or a pair, and Analyze 7.5.

mod codes;
mod extensions;
mod header;
mod placement;
mod voxels;
mod write;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use voxfuse_volume::Volume;

use self::codes::{INTENT_DISPLACEMENT, INTENT_LABEL, INTENT_VECTOR, TIME_UNIT_BITS, TIME_UNITS};
use self::header::{Header, Version};
use crate::error::{Parsed, unsupported};
use crate::format::{Format, Gzipped, Streamed, VectorImage, Writer};
use crate::limits::MAX_TEXT;
use crate::names::has_ending;
use crate::reading::{Reading, Vectors};
use crate::source::Source;
use crate::timeline::Rhythm;
use crate::{NoticeKind, storage};

pub(crate) const FORMAT: Format = Format {
    name: "NIfTI, Analyze",
    recognise: |head| header::recognise(&head.unpacked),
    read,
    data_files: None,
    writers: &[(".nii.gz", writer(Gzipped::Everything)), (".nii", writer(Gzipped::Nothing))],
};

const fn writer(gzip: Gzipped) -> Writer {
    Writer::Streamed(Streamed {
        fit: storage::for_nifti,
        header: |grid, timeline, slab, _| write::encode_header(grid, timeline, slab),
        data_extension: None,
        gzip,
        vectors: VectorImage {
            header: |grid, axes, _| write::encode_vector_header(grid, axes),
            are_planar: true,
        },
    })
}

/// The `.hdr` that belongs to the `.img` at `path`.
pub(crate) fn header_of(path: &Path) -> Option<Source> {
    let header = Source::File(companion(path, "img", "hdr")?);
    let start = header.open().and_then(|input| input.gunzipped()?.up_to(size_of::<i32>())).ok()?;
    header::recognise(&start).then_some(header)
}

fn read(source: &Source, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    let mut input = source.open()?.gunzipped()?;
    let header = Header::read(&mut input)?;
    reading.format = header.version.name();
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
        reading.advise(
            NoticeKind::Doubtful,
            "SPM's .mat file beside this one may place it elsewhere, and was not read",
            "save the volume as NIfTI in SPM",
        );
    }
    reading.vectors = vectors(&header);
    reading.rhythm = rhythm(&header);
    let frames = voxels::read(&header, input, reading)?;
    let mut notes = extensions::read(&extensions, header.big_endian, reading);
    notes.meta.is_labels |= header.intent == INTENT_LABEL;
    // Other programs change the form codes, and copy the notes as they are.
    notes.meta.space = frames[0].meta().space;
    Ok(notes.apply(frames))
}

/// The times of the frames, if those lie along the fourth axis alone and it has a unit of time.
fn rhythm(header: &Header) -> Option<Rhythm> {
    let (_, unit) = TIME_UNITS.iter().find(|(code, _)| *code == header.units & TIME_UNIT_BITS)?;
    let has_more_axes = header.sizes.iter().skip(4).any(|size| *size > 1);
    Rhythm::stated(header.time_offset, header.time_step, unit).filter(|_| !has_more_axes)
}

/// ITK writes its vectors as they are, in LPS. The intent for displacements means the file's RAS.
fn vectors(header: &Header) -> Vectors {
    /// The intents of FNIRT's and TOPUP's fields and coefficients.
    const FSL: RangeInclusive<i32> = 2006..=2018;
    let is_fifth_axis = matches!(header.sizes[..], [_, _, _, 1, _]);
    match header.intent {
        _ if header.intent_name.starts_with(b"NREG_") => Vectors::Foreign("a NiftyReg deformation"),
        _ if header.intent_name.starts_with(b"Mapping") => Vectors::Foreign("an SPM deformation"),
        intent if FSL.contains(&intent) => Vectors::Foreign("an FSL deformation"),
        INTENT_DISPLACEMENT if is_fifth_axis => Vectors::Ras,
        INTENT_VECTOR if is_fifth_axis => Vectors::Lps,
        _ => Vectors::None,
    }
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
