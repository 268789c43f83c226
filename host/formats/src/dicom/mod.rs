//! DICOM: from a heap of files to one volume.
//!
//! Every file's header is read (`instance`), the images are sorted into stacks (`catalogue`), the
//! chosen stack is ordered and placed (`stack`), and only then are its pixels decoded (`assemble`).

mod assemble;
mod catalogue;
mod clock;
mod contours;
mod dataset;
mod file;
mod frames;
mod instance;
mod lut;
mod mosaic;
mod painter;
mod pixels;
mod planes;
mod regrid;
mod rtstruct;
mod segmentation;
mod stack;
mod suv;
mod walk;

use std::collections::HashSet;
use std::path::{Component, Path};

use rayon::prelude::*;
use voxfuse_volume::{Progress, Volume};

pub use self::catalogue::Series;
use self::catalogue::{Entry, catalogue, choose};
pub(crate) use self::file::{has_signature, is_bare_data_set};
use self::instance::{Content, Instance, SeriesKey};
pub(crate) use self::suv::SUV;
use crate::NoticeKind::{Inconsistent, Selection};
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
    Ok(catalogue(&scan(files, progress)?)?.into_iter().map(|entry| entry.series).collect())
}

pub(crate) fn list_file(file: &Source, progress: &Progress) -> Parsed<Vec<Series>> {
    let named = Instance::read(file);
    if let Content::Directory(paths) = &named.content {
        return list(&listed_files(file, paths)?, progress);
    }
    let mut instances =
        scan(&files_in(file.location().parent().unwrap_or(Path::new("")), false)?, progress)?;
    instances.retain(|instance| instance.series == named.series);
    Ok(catalogue(&instances)?.into_iter().map(|entry| entry.series).collect())
}

/// Reads the series that `job` asks for out of `files`; none if no file is DICOM.
pub(crate) fn read_files(files: &[Source], job: &mut Job) -> Parsed<Option<Volume>> {
    let instances = scan(files, job.progress)?;
    if instances.is_empty() {
        return Ok(None);
    }
    let entries = catalogue(&instances)?;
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
    read_entry(entry, &instances, job).map(Some)
}

/// Reads the series that `file` belongs to, or what it lists if it is a DICOMDIR.
pub(crate) fn read_file(file: &Source, job: &mut Job) -> Parsed<Volume> {
    let named = Instance::read(file);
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
    // Without positions, nothing says that the files beside it are slices of the same volume.
    let stacks = named.image().is_some_and(|image| {
        image.planes[0].position.is_some() && image.planes[0].segment.is_none()
    });
    let mut beside = match file.path().and_then(Path::parent) {
        Some(folder) if named.image().is_some() => files_in(folder, false).unwrap_or_default(),
        _ => Vec::new(),
    };
    beside.retain(|other| other.name() != file.name());
    let (mut instances, mut relatives) = (vec![named], 0);
    for other in scan(&beside, job.progress)? {
        if other.series == SeriesKey::default() && stacks {
            job.notice(
                Inconsistent,
                format!(
                    "`{}` cannot be read, and may be a slice of this series",
                    other.source.name()
                ),
            );
        } else if other.series == instances[0].series
            && (other.uid != instances[0].uid || other.image().is_some())
        {
            relatives += 1;
            instances.extend(stacks.then_some(other));
        }
    }
    if relatives > 0 && !stacks {
        job.notice(
            Selection,
            format!(
                "this file was read alone; open the folder for the other {} of its series",
                counted(relatives, "file")
            ),
        );
    }
    let entries = catalogue(&instances)?;
    let holds_named = |entry: &&Entry| {
        entry.slices.is_empty()
            || entry.slices.iter().any(|slice| std::ptr::eq(slice.instance, &instances[0]))
    };
    let entry = choose(
        &entries
            .iter()
            .filter(|entry| job.options.series.is_some() || holds_named(entry))
            .collect::<Vec<_>>(),
        job,
    )?;
    let others = entry
        .slices
        .chunk_by(|a, b| std::ptr::eq(a.instance, b.instance))
        .count()
        .saturating_sub(1);
    if others > 0 {
        job.notice(
            Selection,
            format!("read together with {} of its series", counted(others, "other file")),
        );
    }
    if let apart @ 1.. =
        entries.iter().map(|other| other.slices.len()).sum::<usize>() - entry.slices.len()
    {
        job.notice(
            Selection,
            format!(
                "left out {} of another size or orientation; open the folder to choose among them",
                counted(apart, "image")
            ),
        );
    }
    read_entry(entry, &instances, job)
}

fn read_entry(entry: &Entry, instances: &[Instance], job: &mut Job) -> Parsed<Volume> {
    refuse_damage(instances, &entry.first.series)?;
    if entry.duplicates > 0 {
        job.notice(
            Selection,
            format!("passed over {}", counted(entry.duplicates, "duplicate file")),
        );
    }
    if entry.slices.is_empty() {
        job.format = RTSTRUCT;
        rtstruct::read(&entry.first.source, job)
    } else if entry.slices[0].plane.segment.is_some() || entry.series.modality == "SEG" {
        job.format = SEG;
        segmentation::read(&entry.slices, job)
    } else {
        job.format = IMAGES;
        assemble::volume(&entry.slices, job)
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
