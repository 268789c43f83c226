//! From a path to a volume, by way of the reader for its format.

use std::path::Path;

use voxfuse_volume::{DAffine3, DVec3, Progress, Volume};

use crate::dependencies::steady;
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
    steady(path, || load_one(&Source::File(path.to_owned()), options, progress))
}

/// As [`read`], for every frame of a 4D file, in order and in one pass over it.
///
/// [`ReadOptions::frame`] is ignored. The notices are about the file, so all frames have the same.
pub fn read_frames(
    path: impl AsRef<Path>,
    options: &ReadOptions,
    progress: &Progress,
) -> Result<Vec<Loaded>> {
    let path = path.as_ref();
    let options = ReadOptions { frame: None, ..options.clone() };
    let job = Job { all_frames: true, ..Job::new(&options, progress) };
    steady(path, || load(&Source::File(path.to_owned()), job))
}

/// As [`read`], for a file that is in memory and needs no other.
pub fn read_bytes(bytes: &[u8], options: &ReadOptions, progress: &Progress) -> Result<Loaded> {
    about(Path::new("data in memory"), || {
        load_one(&Source::Memory(bytes.into()), options, progress)
    })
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

fn load_one(source: &Source, options: &ReadOptions, progress: &Progress) -> Parsed<Loaded> {
    let mut frames = load(source, Job::new(options, progress))?;
    frames.pop().ok_or_else(|| damaged!("the file holds no frame"))
}

/// The frames that `job` asks for.
pub(crate) fn load(source: &Source, job: Job) -> Parsed<Vec<Loaded>> {
    load_with(job, |job| match job.options.raw {
        Some(layout) => read_raw(source, layout, job),
        None => read_any(source, job),
    })
}

/// Applies the options that hold for every format to the frames that `decode` gives.
pub(crate) fn load_with(
    mut job: Job,
    decode: impl FnOnce(&mut Job) -> Parsed<Vec<Volume>>,
) -> Parsed<Vec<Loaded>> {
    let options = job.options;
    if options.spacing.is_some_and(|spacing| !spacing.iter().all(|step| (1e-9..1e9).contains(step)))
    {
        return Err(bad_request!("the spacing must be three positive numbers of millimetres"));
    }
    let volumes = decode(&mut job)?;
    if job.frames == 1 {
        job.choose_frames(1)?;
    }
    refuse_unsuitable_options(&job)?;
    let is_suv = |volume: &Volume| volume.meta().unit.as_deref() == Some(dicom::SUV);
    if options.suv && job.format != dicom::IMAGES && !volumes.iter().all(is_suv) {
        job.notice(NoticeKind::NoSuv, "no SUV: that takes the dose and weight in the original DICOM files; the values are as stored");
    }
    let loaded = |volume| {
        let volume = match options.spacing {
            Some(spacing) => respaced(volume, spacing)?,
            None => volume,
        };
        Ok(Loaded { volume, notices: job.notices.clone(), frames: job.frames, format: job.format })
    };
    volumes.into_iter().map(loaded).collect()
}

fn refuse_unsuitable_options(job: &Job) -> Parsed<()> {
    let options = job.options;
    let is_regions = matches!(job.format, dicom::RTSTRUCT | dicom::SEG) || job.has_regions;
    for (given, suits, name) in [
        (options.series.is_some(), job.format.starts_with(dicom::IMAGES), "--series is for DICOM"),
        (options.region.is_some(), is_regions, "--region is for RTSTRUCT, DICOM SEG and .seg.nrrd"),
        (options.qform, job.format.starts_with("NIfTI"), "--qform is for NIfTI"),
    ] {
        if given && !suits {
            return Err(bad_request!("{name}, and this is {}; leave the option out", job.format));
        }
    }
    Ok(())
}

fn respaced(volume: Volume, spacing: [f64; 3]) -> Parsed<Volume> {
    let stretch = DVec3::from(spacing) / DVec3::from(volume.grid().spacing());
    let affine = volume.grid().affine() * DAffine3::from_scale(stretch);
    Ok(volume.with_affine(affine)?)
}

fn read_any(source: &Source, job: &mut Job) -> Parsed<Vec<Volume>> {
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
        Kind::Tiff | Kind::Png | Kind::Jpeg | Kind::Bmp | Kind::Gif => raster::read(source, job),
        Kind::Unknown if source.head(1)?.is_empty() => Err(damaged!("the file is empty")),
        Kind::Unknown => Err(unsupported!(
            "this is not a volume in a known format (DICOM, NIfTI, Analyze, MGH, NRRD, MetaImage, TIFF, PNG, JPEG, BMP, GIF, NumPy); \
             for bare voxels, open their header or give --raw SHAPE:TYPE"
        )),
    }
}

/// The `.hdr` that belongs to an `.img`.
fn header_of(path: Option<&Path>) -> Option<Source> {
    let header = nifti::companion(path?, "img", "hdr").map(Source::File);
    header.filter(|header| Kind::of(header).is_ok_and(|kind| kind == Kind::Nifti))
}

fn read_collection(files: &[Source], job: &mut Job) -> Parsed<Vec<Volume>> {
    match dicom::read_files(files, job)? {
        Some(volumes) => Ok(volumes),
        None => raster::read_stack(files, job),
    }
}

fn read_raw(source: &Source, raw: RawLayout, job: &mut Job) -> Parsed<Vec<Volume>> {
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
