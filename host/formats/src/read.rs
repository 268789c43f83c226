//! From a path to a volume, by way of the reader for its format.

use std::path::Path;

use voxfuse_volume::{DAffine3, DVec3, Progress, Setting, Volume};

use crate::dependencies::steady;
use crate::error::{Parsed, Result, about, bad_request, damaged, unsupported};
use crate::kind::Kind;
use crate::layout::{Layout, unplaced};
use crate::reading::Reading;
use crate::source::{Source, files_in};
use crate::{
    Notice, NoticeKind, RawLayout, ReadOptions, Series, Timeline, dicom, nifti, raster, registry,
    text,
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
    /// Which of them this is, from 0.
    pub frame: usize,
    /// All of them, with their times if the file gives those.
    pub timeline: Timeline,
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
    let reading = Reading { all_frames: true, ..Reading::new(&options, progress) };
    steady(path, || load(&Source::File(path.to_owned()), reading))
}

/// As [`read`], for a file that is in memory and needs no other.
pub fn read_bytes(bytes: &[u8], options: &ReadOptions, progress: &Progress) -> Result<Loaded> {
    about(Path::new("data in memory"), || {
        load_one(&Source::Memory(bytes.into()), options, progress)
    })
}

/// Reads a text file in UTF-8, UTF-16 or UTF-32, without its byte-order mark and with every line
/// ending in `\n`. A legacy code page cannot be told from another, so it is an error naming the line.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    steady(path, || text::decode(&Source::File(path.to_owned()).bytes()?))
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
    let mut frames = load(source, Reading::new(options, progress))?;
    frames.pop().ok_or_else(|| damaged!("the file holds no frame"))
}

/// The frames that `reading` asks for.
pub(crate) fn load(source: &Source, reading: Reading) -> Parsed<Vec<Loaded>> {
    load_with(reading, |reading| match reading.options.raw {
        Some(layout) => read_raw(source, layout, reading),
        None => read_any(source, reading),
    })
}

/// Applies the options that hold for every format to the frames that `decode` gives.
pub(crate) fn load_with(
    mut reading: Reading,
    decode: impl FnOnce(&mut Reading) -> Parsed<Vec<Volume>>,
) -> Parsed<Vec<Loaded>> {
    let options = reading.options;
    if options.spacing.is_some_and(|spacing| !spacing.iter().all(|step| (1e-9..1e9).contains(step)))
    {
        return Err(bad_request!("the spacing must be three positive numbers of millimetres"));
    }
    let volumes = decode(&mut reading)?;
    if reading.frames == 1 {
        reading.choose_frames(1)?;
    }
    refuse_unsuitable_options(&reading)?;
    let is_suv = |volume: &Volume| volume.meta().unit.as_deref() == Some(dicom::SUV);
    if options.suv && reading.format != dicom::IMAGES && !volumes.iter().all(is_suv) {
        reading.notice(NoticeKind::NoSuv, "no SUV: that takes the dose and weight in the original DICOM files; the values are as stored");
    }
    let timeline = reading.timeline();
    let loaded = |(volume, frame)| {
        let volume = match options.spacing {
            Some(spacing) => respaced(volume, spacing)?,
            None => volume,
        };
        Ok(Loaded {
            volume,
            notices: reading.notices.clone(),
            frames: reading.frames,
            frame,
            timeline: timeline.clone(),
            format: reading.format,
        })
    };
    volumes.into_iter().zip(reading.first_frame..).map(loaded).collect()
}

fn refuse_unsuitable_options(reading: &Reading) -> Parsed<()> {
    let options = reading.options;
    let is_regions = matches!(reading.format, dicom::RTSTRUCT | dicom::SEG) || reading.has_regions;
    let is_dicom = reading.format.starts_with(dicom::IMAGES);
    let is_nifti = reading.format.starts_with("NIfTI");
    let refuse = |name, formats| {
        let setting = Setting::new(name);
        Err(bad_request!(
            "{setting} is for {formats}, and this is {}; leave it out",
            reading.format
        ))
    };
    if options.series.is_some() && !is_dicom {
        return refuse("series", "DICOM");
    }
    if options.region.is_some() && !is_regions {
        return refuse("region", "RTSTRUCT, DICOM SEG and .seg.nrrd");
    }
    if options.qform && !is_nifti {
        return refuse("qform", "NIfTI");
    }
    Ok(())
}

fn respaced(volume: Volume, spacing: [f64; 3]) -> Parsed<Volume> {
    let stretch = DVec3::from(spacing) / DVec3::from(volume.grid().spacing());
    let affine = volume.grid().affine() * DAffine3::from_scale(stretch);
    Ok(volume.with_affine(affine)?)
}

pub(crate) fn read_any(source: &Source, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    // Bare voxels can look like anything, so the header beside them is asked first.
    let header = source.path().and_then(nifti::header_of);
    let source = header.as_ref().unwrap_or(source);
    match Kind::of(source)? {
        Kind::Folder => return read_collection(&files_in(source.location(), true)?, reading),
        Kind::Zip => return read_collection(&source.members()?, reading),
        _ => {}
    }
    match registry::format_of(source)? {
        Some(format) => (format.read)(source, reading),
        None if source.head(1)?.is_empty() => Err(damaged!("the file is empty")),
        None => Err(unsupported!(
            "this is not a volume in a known format ({}); for bare voxels, open their header or give {}",
            registry::names(),
            Setting::new("raw").set_to("SHAPE:TYPE")
        )),
    }
}

fn read_collection(files: &[Source], reading: &mut Reading) -> Parsed<Vec<Volume>> {
    match dicom::read_files(files, reading)? {
        Some(volumes) => Ok(volumes),
        None => raster::read_stack(files, reading),
    }
}

fn read_raw(source: &Source, raw: RawLayout, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    let mut input = source.open()?;
    let layout = Layout::new(raw.shape, raw.voxel_type, raw.big_endian);
    let frame = layout.total_bytes()?;
    let held = input.left().saturating_sub(raw.skip);
    if held == 0 || !held.is_multiple_of(frame) {
        return Err(bad_request!(
            "that shape and type take {frame} bytes, but the file has {held}; correct {}, or pass over a header with :skip=BYTES",
            Setting::new("raw")
        ));
    }
    input.skip(raw.skip)?;
    reading.lacks_spacing();
    Layout { stacked: (held / frame) as usize, ..layout }.read(input, unplaced([1.0; 3]), reading)
}
