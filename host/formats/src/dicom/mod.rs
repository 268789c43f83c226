//! DICOM: from a heap of files to one volume.
//!
//! Every file's header is read (`instance`), and the images are sorted into stacks (`copies`,
//! `catalogue`). The chosen stack is parted into frames (`order`) and placed (`stack`), and only then
//! are its pixels decoded (`assemble`) and given their meaning (`values`, `suv`).
//!
//! Regions (`rtstruct`, `segmentation`) are planes without a thickness. They take it from the images
//! that they were drawn on (`referred`), or else from what evidence there is (`thickness`).

mod assemble;
mod catalogue;
mod charset;
mod clock;
mod contours;
mod copies;
mod dataset;
mod decay;
mod file;
mod frames;
mod groups;
mod instance;
mod layers;
mod lut;
mod mosaic;
mod order;
mod painter;
mod pixels;
mod planes;
mod referred;
mod regrid;
mod rtstruct;
mod segmentation;
mod slabs;
mod stack;
mod suv;
mod thickness;
mod units;
mod values;
mod walk;

use std::collections::HashSet;
use std::path::{Component, Path};

use rayon::prelude::*;
use voxfuse_volume::{Progress, Volume};

pub use self::catalogue::Series;
use self::catalogue::{Entry, catalogue, choose};
pub(crate) use self::file::{has_signature, is_bare_data_set};
use self::instance::{Content, Instance, SeriesKey};
pub(crate) use self::referred::images_near;
pub(crate) use self::units::SUV;
use crate::NoticeKind::{Doubtful, Inconsistent, Selection};
use crate::error::{Parsed, Problem, damaged, unsupported};
use crate::job::Job;
use crate::kind::Kind;
use crate::names::has_ending;
use crate::notice::counted;
use crate::source::{Source, files_in};

pub(crate) const IMAGES: &str = "DICOM";
pub(crate) const RTSTRUCT: &str = "DICOM RTSTRUCT";
pub(crate) const SEG: &str = "DICOM SEG";

/// The headers of those of `files` that are DICOM, or that cannot be opened to find out.
fn scan(files: &[Source], progress: &Progress) -> Parsed<Vec<Instance>> {
    let done = progress.counter("Scanning files", files.len());
    let found = files.par_iter().map(|file| {
        done()?;
        let is_special = file.path().is_some_and(|path| path.exists() && !path.is_file());
        let is_dicom = !is_special
            && file.head(4096).map_or(true, |head| {
                has_signature(&head)
                    || (is_bare_data_set(&head) && matches!(Kind::of(file), Ok(Kind::Dicom)))
            });
        Ok(is_dicom.then(|| Instance::read(file)))
    });
    Ok(found.collect::<Parsed<Vec<_>>>()?.into_iter().flatten().collect())
}

pub(crate) fn list(files: &[Source], progress: &Progress) -> Parsed<Vec<Series>> {
    series_of(&scan(files, progress)?, progress)
}

fn series_of(instances: &[Instance], progress: &Progress) -> Parsed<Vec<Series>> {
    Ok(catalogue(instances, progress)?.into_iter().map(|entry| entry.series).collect())
}

/// The files that reading `path` may take a DICOM scan from.
fn files_at(path: &Path) -> Vec<Source> {
    let source = Source::File(path.to_owned());
    let files = match Kind::of(&source) {
        Ok(Kind::Folder) => files_in(path, true),
        Ok(Kind::Zip) => source.members(),
        Ok(Kind::Dicom) => match Instance::read(&source).content {
            Content::Directory(paths) => listed_files(&source, &paths),
            _ => files_in(path.parent().unwrap_or(Path::new("")), false),
        },
        _ => Ok(Vec::new()),
    };
    files.unwrap_or_default()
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

/// Reads the series that `job` asks for out of `files`; none if no file is DICOM.
pub(crate) fn read_files(files: &[Source], job: &mut Job) -> Parsed<Option<Vec<Volume>>> {
    let instances = scan(files, job.progress)?;
    if instances.is_empty() {
        return Ok(None);
    }
    let entries = catalogue(&instances, job.progress)?;
    if entries.is_empty() {
        refuse_damage(&instances, &SeriesKey::default())?;
        return Err(unsupported!(
            "there is no image in {}; choose a folder that holds a scan",
            counted(instances.len(), "DICOM file")
        ));
    }
    let entry = choose(&entries.iter().collect::<Vec<_>>(), job)?;
    refuse_damage(&instances, &SeriesKey::default())?;
    let found: HashSet<&Path> =
        instances.iter().map(|instance| instance.source.location()).collect();
    let is_named_dicom = |file: &&Source| has_ending(file.location(), &["dcm"]);
    if let Some(file) =
        files.iter().filter(is_named_dicom).find(|file| !found.contains(file.location()))
    {
        job.notice(
            Inconsistent,
            format!("`{}` is not DICOM; if it was a slice, copy it again", file.name()),
        );
    }
    let imageless =
        instances.iter().filter(|instance| matches!(instance.content, Content::Other)).count();
    if let strays @ 1.. = files.len() - instances.len() + imageless {
        job.notice(
            Selection,
            format!("passed over {} with no DICOM image", counted(strays, "file")),
        );
    }
    if instances.iter().any(|instance| instance.series.modality == "RWV") {
        job.notice(Selection, "a real-world value map in a file of its own was not applied");
    }
    read_entry(entry, &instances, job).map(Some)
}

/// Reads the image that `file` is part of, or what it lists if it is a DICOMDIR.
pub(crate) fn read_file(file: &Source, job: &mut Job) -> Parsed<Vec<Volume>> {
    let named = Instance { is_named: true, ..Instance::read(file) };
    match named.content {
        Content::Unreadable(problem) => return Err(problem),
        Content::Other => {
            return Err(unsupported!(
                "this DICOM file holds no image and no contours; open one that does, or their folder"
            ));
        }
        Content::Directory(paths) => {
            return read_files(&listed_files(file, &paths)?, job)?
                .ok_or_else(|| damaged!("the DICOMDIR lists no DICOM file"));
        }
        Content::Image(_) | Content::Contours => {}
    }
    let instances = with_its_series(named, job)?;
    let entries = catalogue(&instances, job.progress)?;
    let mut choices: Vec<&Entry> = entries.iter().collect();
    if job.options.series.is_none() {
        choices.retain(|entry| entry.holds_named());
        // A slice that was not edited is part of every version.
        if choices.iter().any(|entry| entry.is_guessed) {
            choices.truncate(1);
        }
    }
    let entry = choose(&choices, job)?;
    let files: HashSet<&Path> =
        entry.slices.iter().map(|slice| slice.instance.source.location()).collect();
    if files.len() > 1 {
        let others = counted(files.len() - 1, "other file");
        job.notice(Selection, format!("read together with {others} of its series"));
    }
    let in_all: usize = entries.iter().map(|other| other.slices.len()).sum();
    if in_all > entry.slices.len() && !entry.is_guessed {
        let apart = counted(in_all - entry.slices.len(), "image");
        job.notice(Selection, format!(
            "left out {apart} of another size, orientation or kind; open the folder to choose among them"
        ));
    }
    read_entry(entry, &instances, job)
}

/// `named`, and those of the files beside it that may be slices of the same volume, by name.
fn with_its_series(named: Instance, job: &mut Job) -> Parsed<Vec<Instance>> {
    // Without positions, nothing says that the files beside it are slices of the same volume.
    let stacks =
        named.image().is_some_and(|image| image.planes[0].position.is_some() && !image.is_whole);
    let mut beside = match named.source.path().and_then(Path::parent) {
        Some(folder) if named.image().is_some() => files_in(folder, false).unwrap_or_default(),
        _ => Vec::new(),
    };
    beside.retain(|other| other.name() != named.source.name());
    let mut instances = scan(&beside, job.progress)?;
    for other in instances.iter().filter(|other| stacks && other.series == SeriesKey::default()) {
        let name = other.source.name();
        job.notice(
            Inconsistent,
            format!("`{name}` cannot be read, and may be a slice of this series"),
        );
    }
    instances.retain(|other| {
        other.series == named.series && (other.uid != named.uid || other.image().is_some())
    });
    if !stacks && !instances.is_empty() {
        let others = counted(instances.len(), "file");
        job.notice(
            Selection,
            format!(
                "this file was read alone; open the folder for the other {others} of its series"
            ),
        );
        instances.clear();
    }
    // Which file was named must not change the order of the frames.
    instances.push(named);
    instances.sort_by_cached_key(|instance| instance.source.name());
    Ok(instances)
}

fn read_entry(entry: &Entry, instances: &[Instance], job: &mut Job) -> Parsed<Vec<Volume>> {
    refuse_damage(instances, &entry.first.series)?;
    if entry.duplicates > 0 {
        job.notice(
            Selection,
            format!("passed over {}", counted(entry.duplicates, "duplicate file")),
        );
    }
    let is_one_file = entry.slices.iter().all(|slice| std::ptr::eq(slice.instance, entry.first));
    if entry.is_guessed && !is_one_file {
        job.notice(Doubtful, "the folder holds edited copies with the UIDs of their originals, and only the files' names said which go together; put each version in a folder of its own");
    }
    if entry.slices.is_empty() {
        job.format = RTSTRUCT;
        rtstruct::read(&entry.first.source, instances, job)
    } else if entry.slices[0].plane.segment.is_some() || entry.series.modality == "SEG" {
        job.format = SEG;
        segmentation::read(&entry.slices, instances, job)
    } else {
        job.format = IMAGES;
        assemble::volumes(&entry.slices, job)
    }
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

/// The files that a DICOMDIR lists. Discs that are mounted on Linux often show them in lower case.
fn listed_files(directory: &Source, paths: &[String]) -> Parsed<Vec<Source>> {
    let locate = |path: &String| {
        if !Path::new(&path.replace('\\', "/"))
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
        {
            return Err(damaged!("the DICOMDIR lists a file outside its folder"));
        }
        let (exact, lower) = (directory.beside(path)?, directory.beside(&path.to_lowercase())?);
        Ok(if !exact.location().exists() && lower.location().exists() { lower } else { exact })
    };
    paths.iter().map(locate).collect()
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
