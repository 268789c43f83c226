//! DICOM: from a heap of files to one volume.
//!
//! Every file's header is read (`instance`), and the images are sorted into stacks (`copies`,
//! `catalogue`). The chosen stack is parted into frames (`order`) and placed (`stack`), and only then
//! are its pixels decoded (`assemble`) and given their meaning (`values`, `suv`).
//!
//! # Geometry
//!
//! DICOM has no volumes, only planes, each placed by itself in the patient's LPS millimetres:
//!
//! ```text
//! pixel (column, row) = position + column × spacing[1] × across + row × spacing[0] × down
//! ```
//!
//! `position` (Image Position) is the centre of the first pixel, `across` and `down` are the two
//! halves of Image Orientation, and Pixel Spacing gives the distance between *rows* first. A classic
//! file holds one plane. An enhanced file places each frame in its functional groups, an older
//! multi-frame file gives offsets from its first frame, and a mosaic tiles its slices in one picture.
//! `planes` turns all four into the one `Plane`, and nothing after it knows which it was.
//!
//! A volume is then inferred, from positions alone. Planes of one size, orientation and spacing are a
//! stack. They are sorted along their normal, never by file name or instance number, and those that
//! share a position are frames. The third axis runs from the first position to the last, since the
//! stated thickness is often not the step; `stack` tells what becomes of tilt and of uneven gaps.
//! Everything stays in LPS until the grid is made, which is the one place that flips to RAS.
//!
//! Regions (`rtstruct`, `segmentation`) are planes without a thickness. They take it from the images
//! that they were drawn on (`referred`), or else from what evidence there is (`thickness`).

mod acquisition;
mod assemble;
mod catalogue;
mod charset;
mod cine;
mod clock;
mod contours;
mod copies;
mod dataset;
mod decay;
mod discovery;
mod factor;
pub(crate) mod file;
mod frames;
mod groups;
mod instance;
mod layers;
mod lut;
mod mosaic;
mod order;
mod painter;
mod pet;
mod pixels;
mod plane;
mod planes;
mod referred;
mod regrid;
mod rtstruct;
mod segmentation;
mod slabs;
mod slice;
mod stack;
mod suv;
mod thickness;
mod times;
mod units;
mod values;
mod walk;
pub(crate) mod writer;

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use voxfuse_volume::{Progress, SeriesName, Setting, Volume};

use self::catalogue::{Entry, catalogue, choose};
use self::discovery::{listed_files, scan};
pub(crate) use self::file::has_signature;
use self::instance::{Content, Instance, SeriesKey};
pub(crate) use self::referred::images_near;
pub(crate) use self::units::SUV;
use crate::NoticeKind::{Doubtful, Inconsistent, Selection};
use crate::error::{Parsed, Problem, damaged, unsupported};
use crate::format::Format;
use crate::names::has_ending;
use crate::notice::counted;
use crate::reading::Reading;
use crate::series::Series;
use crate::source::{Source, files_in};

pub(crate) const FORMAT: Format = Format {
    name: IMAGES,
    recognise: |head| file::is_dicom(&head.bytes),
    read: read_file,
    data_files: None,
    writers: &[],
};

pub(crate) const IMAGES: &str = "DICOM";
pub(crate) const RTSTRUCT: &str = "DICOM RTSTRUCT";
pub(crate) const SEG: &str = "DICOM SEG";

pub(crate) fn list(files: &[Source], progress: &Progress) -> Parsed<Vec<Series>> {
    series_of(&scan(files, progress)?, progress)
}

fn series_of(instances: &[Instance], progress: &Progress) -> Parsed<Vec<Series>> {
    Ok(catalogue(instances, progress)?.into_iter().map(|entry| entry.series).collect())
}

pub(crate) fn list_file(file: &Source, progress: &Progress) -> Parsed<Vec<Series>> {
    let named = Instance::read(file);
    if let Content::Directory(paths) = &named.content {
        return list(&listed_files(file, paths)?, progress);
    }
    let mut instances =
        scan(&files_in(file.location().parent().unwrap_or(Path::new("")), false)?, progress)?;
    instances.retain(|instance| instance.series == named.series);
    series_of(&instances, progress)
}

/// Reads the series that `reading` asks for out of `files`; none if no file is DICOM.
pub(crate) fn read_files(files: &[Source], reading: &mut Reading) -> Parsed<Option<Vec<Volume>>> {
    let instances = scan(files, reading.progress)?;
    if instances.is_empty() {
        return Ok(None);
    }
    let entries = catalogue(&instances, reading.progress)?;
    if entries.is_empty() {
        refuse_damage(&instances, &SeriesKey::default())?;
        return Err(unsupported!(
            "there is no image in {}; choose a folder that holds a scan",
            counted(instances.len(), "DICOM file")
        ));
    }
    let entry = choose(&entries.iter().collect::<Vec<_>>(), reading)?;
    refuse_damage(&instances, &SeriesKey::default())?;
    let found: HashSet<&Path> =
        instances.iter().map(|instance| instance.source.location()).collect();
    let is_named_dicom = |file: &&Source| has_ending(file.location(), &["dcm"]);
    if let Some(file) =
        files.iter().filter(is_named_dicom).find(|file| !found.contains(file.location()))
    {
        reading.notice(
            Inconsistent,
            format!("`{}` is not DICOM; if it was a slice, copy it again", file.name()),
        );
    }
    let imageless =
        instances.iter().filter(|instance| matches!(instance.content, Content::Other)).count();
    if let strays @ 1.. = files.len() - instances.len() + imageless {
        reading.notice(
            Selection,
            format!("passed over {} with no DICOM image", counted(strays, "file")),
        );
    }
    if instances.iter().any(|instance| instance.series.modality == "RWV") {
        reading.notice(Selection, "a real-world value map in a file of its own was not applied");
    }
    read_entry(entry, &instances, reading).map(Some)
}

/// Reads the image that `file` is part of, or what it lists if it is a DICOMDIR.
fn read_file(file: &Source, reading: &mut Reading) -> Parsed<Vec<Volume>> {
    let named = Instance { is_named: true, ..Instance::read(file) };
    match named.content {
        Content::Unreadable(problem) => return Err(problem),
        Content::Other => {
            return Err(unsupported!(
                "this DICOM file holds no image and no contours; open one that does, or their folder"
            ));
        }
        Content::Directory(paths) => {
            return read_files(&listed_files(file, &paths)?, reading)?
                .ok_or_else(|| damaged!("the DICOMDIR lists no DICOM file"));
        }
        Content::Image(_) | Content::Contours => {}
    }
    let instances = with_its_series(named, reading)?;
    let entries = catalogue(&instances, reading.progress)?;
    let mut choices: Vec<&Entry> = entries.iter().collect();
    if reading.options.series.is_none() {
        choices.retain(|entry| entry.holds_named());
        // A slice that was not edited is part of every version.
        if choices.iter().any(|entry| entry.is_guessed) {
            choices.truncate(1);
        }
    }
    let entry = choose(&choices, reading)?;
    let files: HashSet<&Path> =
        entry.slices.iter().map(|slice| slice.instance.source.location()).collect();
    if files.len() > 1 {
        let others = counted(files.len() - 1, "other file");
        reading.notice(Selection, format!("read together with {others} of its series"));
    }
    let in_all: usize = entries.iter().map(|other| other.slices.len()).sum();
    if in_all > entry.slices.len() && !entry.is_guessed {
        let apart = counted(in_all - entry.slices.len(), "image");
        reading.advise(
            Selection,
            format!("left out {apart} of another size, orientation or kind"),
            "open the folder to choose among them",
        );
    }
    read_entry(entry, &instances, reading)
}

/// `named`, and those of the files beside it that may be slices of the same volume, by name.
fn with_its_series(named: Instance, reading: &mut Reading) -> Parsed<Vec<Instance>> {
    // Without positions, nothing says that the files beside it are slices of the same volume.
    let stacks =
        named.image().is_some_and(|image| image.planes[0].position.is_some() && !image.is_whole);
    let mut beside = match named.source.path().and_then(Path::parent) {
        Some(folder) if named.image().is_some() => files_in(folder, false).unwrap_or_default(),
        _ => Vec::new(),
    };
    beside.retain(|other| other.name() != named.source.name());
    let mut instances = scan(&beside, reading.progress)?;
    for other in instances.iter().filter(|other| stacks && other.series == SeriesKey::default()) {
        let name = other.source.name();
        reading.notice(
            Inconsistent,
            format!("`{name}` cannot be read, and may be a slice of this series"),
        );
    }
    instances.retain(|other| {
        other.series == named.series && (other.uid != named.uid || other.image().is_some())
    });
    if !stacks && !instances.is_empty() {
        let others = counted(instances.len(), "file");
        reading.advise(
            Selection,
            "this file was read alone",
            format!("open the folder for the other {others} of its series"),
        );
        instances.clear();
    }
    // Which file was named must not change the order of the frames.
    instances.push(named);
    instances.sort_by_cached_key(|instance| instance.source.name());
    Ok(instances)
}

fn read_entry(entry: &Entry, instances: &[Instance], reading: &mut Reading) -> Parsed<Vec<Volume>> {
    let of_slices = entry.slices.iter().map(|slice| &slice.instance.series);
    for series in of_slices.chain([&entry.first.series]).collect::<BTreeSet<_>>() {
        refuse_damage(instances, series)?;
    }
    if !entry.parts.is_empty() {
        let parts = entry.parts.join(", ");
        let cause =
            format!("the series {parts} are the slices of one cine, and were read together");
        reading.advise(Selection, cause, format!("read one alone with {}", Setting::new("series")));
    }
    if entry.duplicates > 0 {
        reading.notice(
            Selection,
            format!("passed over {}", counted(entry.duplicates, "duplicate file")),
        );
    }
    let is_one_file = entry.slices.iter().all(|slice| std::ptr::eq(slice.instance, entry.first));
    if entry.is_guessed && !is_one_file {
        reading.advise(
Doubtful,
"the folder holds edited copies with the UIDs of their originals, and only the files' names said which go together",
"put each version in a folder of its own",
);
    }
    let mut volumes = if entry.slices.is_empty() {
        reading.format = RTSTRUCT;
        rtstruct::read(&entry.first.source, instances, reading)
    } else if entry.slices[0].plane.segment.is_some() || entry.series.modality == "SEG" {
        reading.format = SEG;
        segmentation::read(&entry.slices, instances, reading)
    } else {
        reading.format = IMAGES;
        assemble::volumes(&entry.slices, reading)
    }?;
    let mut name = SeriesName::default();
    name.modality.clone_from(&entry.series.modality);
    name.description.clone_from(&entry.first.title);
    volumes.iter_mut().for_each(|volume| volume.meta_mut().series = Some(name.clone()));
    Ok(volumes)
}

/// Fails if a file of `series` cannot be read, since a slice would be missing.
fn refuse_damage(instances: &[Instance], series: &SeriesKey) -> Parsed<()> {
    for instance in instances.iter().filter(|instance| instance.series == *series) {
        let problem = match &instance.content {
            Content::Unreadable(Problem::Damaged(text)) => Problem::Damaged(text.clone()),
            Content::Unreadable(Problem::NotFound) => Problem::NotFound,
            Content::Unreadable(other) => Problem::Unsupported(other.to_string()),
            _ => continue,
        };
        return Err(problem.within(&instance.source.name()));
    }
    Ok(())
}

/// The colours of a DICOM colour palette, or of an image that has one.
pub(crate) fn read_palette(source: &Source) -> Parsed<Vec<[f32; 3]>> {
    file::with_header(source, |header| {
        header.intact?;
        if !header.set.has(dicom_dictionary_std::tags::RED_PALETTE_COLOR_LOOKUP_TABLE_DESCRIPTOR) {
            return Err(unsupported!(
                "this DICOM file holds no colour palette; choose one that does"
            ));
        }
        Ok(lut::Palette::parse(header.set, false)?.colours())
    })
}
