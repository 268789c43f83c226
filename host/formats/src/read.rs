//! From a path to a volume, by way of the reader for its format.

use std::path::{Path, PathBuf};

use voxfuse_volume::{DAffine3, DVec3, Progress, Volume};

use crate::error::{Parsed, Result, about, bad_request, damaged, unsupported};
use crate::job::Job;
use crate::kind::Kind;
use crate::layout::{Layout, unplaced};
use crate::source::{Source, files_in};
use crate::{
    Notice, NoticeKind, RawLayout, ReadOptions, Series, dicom, metaimage, mgh, nifti, npy, nrrd,
    raster,
};

/// A volume, and what was learnt in reading it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The frame that was asked for.
    pub volume: Volume,
    /// What the user should be told.
    pub notices: Vec<Notice>,
    /// The number of frames there are to choose from; 1 for a 3D file.
    pub frames: usize,
    /// The format's name, for people.
    pub format: &'static str,
}

/// Reads a file, a folder or a ZIP archive, whose format is told by its content.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions, progress: &Progress) -> Result<Loaded> {
    let path = path.as_ref();
    about(path, || load(&Source::File(path.to_owned()), options, progress))
}

/// As [`read`], for a file that is in memory and needs no other.
pub fn read_bytes(bytes: &[u8], options: &ReadOptions, progress: &Progress) -> Result<Loaded> {
    about(Path::new("data in memory"), || load(&Source::Memory(bytes.into()), options, progress))
}

/// The DICOM series that [`ReadOptions::series`] can choose from at `path`; none for other formats.
pub fn list_series(path: impl AsRef<Path>, progress: &Progress) -> Result<Vec<Series>> {
    let source = Source::File(path.as_ref().to_owned());
    about(path.as_ref(), || match Kind::of(&source)? {
        Kind::Folder => dicom::list(&files_in(source.location(), true)?, progress),
        Kind::Zip => dicom::list(&source.members()?, progress),
        Kind::Dicom => dicom::list_file(&source, progress),
        _ => Ok(Vec::new()),
    })
}

fn load(source: &Source, options: &ReadOptions, progress: &Progress) -> Parsed<Loaded> {
    if options.spacing.is_some_and(|spacing| !spacing.iter().all(|step| (1e-9..1e9).contains(step)))
    {
        return Err(bad_request!("the spacing must be three positive numbers of millimetres"));
    }
    let mut job = Job::new(options, progress);
    let mut volume = match options.raw {
        Some(layout) => read_raw(source, layout, &mut job)?,
        None => read_any(source, &mut job)?,
    };
    if job.frames == 1 {
        job.choose_frame(1)?;
    }
    let is_regions = matches!(job.format, dicom::RTSTRUCT | dicom::SEG);
    for (given, suits, name) in [
        (options.series.is_some(), job.format.starts_with(dicom::IMAGES), "--series is for DICOM"),
        (options.region.is_some(), is_regions, "--region is for RTSTRUCT and DICOM SEG"),
        (options.qform, job.format.starts_with("NIfTI"), "--qform is for NIfTI"),
    ] {
        if given && !suits {
            return Err(bad_request!("{name}, and this is {}; leave the option out", job.format));
        }
    }
    if options.suv
        && job.format != dicom::IMAGES
        && volume.meta().unit.as_deref() != Some(dicom::SUV)
    {
        job.notice(NoticeKind::NoSuv, "no SUV: that takes the dose and weight in the original DICOM files; the values are as stored");
    }
    if let Some(spacing) = options.spacing {
        let stretch = DVec3::from(spacing) / DVec3::from(volume.grid().spacing());
        let affine = volume.grid().affine() * DAffine3::from_scale(stretch);
        volume = volume.with_affine(affine)?;
    }
    Ok(Loaded { volume, notices: job.notices, frames: job.frames, format: job.format })
}

fn read_any(source: &Source, job: &mut Job) -> Parsed<Volume> {
    // Bare voxels can look like anything, so the header beside them is asked first.
    let header = header_of(source.path());
    match Kind::of(header.as_ref().unwrap_or(source))? {
        Kind::Folder => read_collection(&files_in(source.location(), true)?, job),
        Kind::Zip => read_collection(&source.members()?, job),
        Kind::Dicom => dicom::read_file(source, job),
        Kind::Nifti => nifti::read(header.as_ref().unwrap_or(source), job),
        Kind::Mgh => mgh::read(source, job),
        Kind::Nrrd => nrrd::read(source, job),
        Kind::MetaImage => metaimage::read(source, job),
        Kind::Npy => npy::read(source, job),
        Kind::Tiff => raster::read_tiff(source, job),
        Kind::Png | Kind::Jpeg => raster::read_picture(source, job),
        Kind::Unknown if source.head(1)?.is_empty() => Err(damaged!("the file is empty")),
        Kind::Unknown => Err(unsupported!(
            "this is not a volume in a known format (DICOM, NIfTI, Analyze, MGH, NRRD, MetaImage, TIFF, PNG, JPEG, NumPy); \
             for bare voxels, open their header or give --raw SHAPE:TYPE"
        )),
    }
}

/// The `.hdr` that belongs to an `.img`.
fn header_of(path: Option<&Path>) -> Option<Source> {
    let header = nifti::companion(path?, "img", "hdr").map(Source::File);
    header.filter(|header| Kind::of(header).is_ok_and(|kind| kind == Kind::Nifti))
}

fn read_collection(files: &[Source], job: &mut Job) -> Parsed<Volume> {
    match dicom::read_files(files, job)? {
        Some(volume) => Ok(volume),
        None => raster::read_stack(files, job),
    }
}

fn read_raw(source: &Source, raw: RawLayout, job: &mut Job) -> Parsed<Volume> {
    let mut input = source.open()?;
    let layout = Layout::new(raw.shape, raw.voxel_type, raw.big_endian);
    let (frame, held) = (layout.total_bytes()?, input.left().saturating_sub(raw.skip));
    if held == 0 || !held.is_multiple_of(frame) {
        return Err(bad_request!(
            "that shape and type take {frame} bytes, but the file has {held}; correct --raw, or pass over a header with :skip=BYTES"
        ));
    }
    input.skip(raw.skip)?;
    job.lacks_spacing();
    Layout { stacked: (held / frame) as usize, ..layout }.read(input, unplaced([1.0; 3]), job)
}

/// `path`, and the files that hold the other part of a detached header or a pair. The other slices of
/// a DICOM series are not among them.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let source = Source::File(path.to_owned());
    let named = match Kind::of(&source) {
        Ok(Kind::Nrrd) => nrrd::data_files(&source),
        Ok(Kind::MetaImage) => metaimage::data_files(&source),
        _ => Ok(Vec::new()),
    };
    let detached = named
        .unwrap_or_default()
        .into_iter()
        .filter_map(|name| Some(source.beside(&name).ok()?.location().to_owned()));
    let pair = [nifti::companion(path, "hdr", "img"), nifti::companion(path, "img", "hdr")];
    detached.chain(pair.into_iter().flatten()).chain([path.to_owned()]).collect()
}

/// Whether reading `folder` would take `file`, which lies in it, for a slice.
pub(crate) fn is_slice_of(file: &Path, folder: &Path) -> bool {
    let holds_dicom = || {
        files_in(folder, true)
            .unwrap_or_default()
            .iter()
            .any(|file| matches!(Kind::of(file), Ok(Kind::Dicom)))
    };
    match Kind::of(&Source::File(file.to_owned())) {
        Ok(Kind::Dicom) => true,
        Ok(Kind::Png | Kind::Jpeg | Kind::Tiff) => !holds_dicom(),
        _ => false,
    }
}
