//! Writing DICOM that joins a study: a series of images, or a segmentation.
//!
//! ```text
//!   the study -> the series to join (`study`) -> patient, study, frame of reference
//!   a volume  -> slices that DICOM can hold (`geometry`) -> 16 bits (`coding`) -> `images`
//!   labels    -> the same slices                         -> 1 bit              -> `segments`
//! ```
//!
//! Images are classic, a file for each slice, since every archive and viewer takes those. CT, MR and
//! PET keep their class, so that windows and SUV work as on the original. Anything else, a fusion or
//! colours, is a secondary capture that states its planes.
//!
//! Patient fields pass from the study's header to the new files within this module. They reach no
//! volume, notice or error. What is copied is a fixed list, so nothing private goes along unseen.

mod coding;
mod elements;
mod emission;
mod geometry;
mod images;
mod repair;
mod segments;
mod study;

use std::path::{Path, PathBuf};

use voxfuse_volume::{Progress, Volume};

use self::study::Study;
use crate::error::{Parsed, Result, about, bad_request};
use crate::frames::off_grid;
use crate::output::{OutputSet, folder_of};
use crate::{Notice, Timeline, has_ending};

/// The name of a segmentation that is written to a folder.
const SEGMENTATION_FILE: &str = "SEG.dcm";

/// Some DICOM images: a folder, an archive or one file of a series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DicomScan {
    /// Where they are.
    pub path: PathBuf,
    /// Which series, as [`ReadOptions::series`](crate::ReadOptions::series) says it.
    pub series: Option<String>,
}

impl DicomScan {
    /// The `series` at `path`; without one, whichever suits what is written.
    pub fn new(path: impl Into<PathBuf>, series: Option<String>) -> Self {
        Self { path: path.into(), series }
    }
}

/// Writes results as DICOM that joins a study, marked as derived and for research.
///
/// The files carry that study's patient. A volume of another patient, or in a frame of reference
/// that the study does not have, is refused. One whose file names neither is taken to lie in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DicomExport {
    /// The study to join.
    pub study: DicomScan,
    /// What the new series is called.
    pub description: String,
    /// The scan whose values these are. If it is DICOM, a PET keeps its dose, and a cine its gating.
    pub origin: Option<DicomScan>,
}

impl DicomExport {
    /// An export to `study`, of a series with this description.
    pub fn new(study: DicomScan, description: impl Into<String>) -> Self {
        Self { study, description: description.into(), origin: None }
    }

    /// Checks, ahead of long work, that the study has images and that `path` can be written.
    pub fn check(&self, path: &Path, progress: &Progress) -> Result<()> {
        about(path, || check_place(path))?;
        about(&self.study.path, || Study::open(&self.study, progress).map(drop))
    }

    /// Writes the `frames` of `timeline` to a new or empty folder, a file for each slice of each.
    pub fn write_series(
        &self,
        folder: &Path,
        frames: &[Volume],
        timeline: &Timeline,
        progress: &Progress,
    ) -> Result<Vec<Notice>> {
        let first = about(folder, || {
            if is_one_file(folder) {
                return Err(bad_request!(
                    "a series has a file for each slice, and only labels go in one; name a folder"
                ));
            }
            if frames.len() != timeline.frames() {
                return Err(bad_request!("there must be a frame for each time"));
            }
            check_place(folder)?;
            on_one_grid(frames)
        })?;
        let mut notices = Vec::new();
        let study = about(&self.study.path, || Study::open(&self.study, progress))?;
        let reference = about(&self.study.path, || study.reference_for(first, &mut notices))?;
        let mut series = images::Series { export: self, reference, timeline, progress, notices };
        into_folder(folder, &mut |outputs| series.add_to(outputs, folder, frames))?;
        Ok(series.notices)
    }

    /// Writes a SEG with a segment for each id of each of `layers`, which lie on one grid. Regions
    /// that overlap go in different layers. `path` ends in `.dcm`, or is a new or empty folder.
    pub fn write_segmentation(
        &self,
        path: &Path,
        layers: &[Volume],
        progress: &Progress,
    ) -> Result<Vec<Notice>> {
        let first = about(path, || check_place(path).and_then(|()| on_one_grid(layers)))?;
        let mut notices = Vec::new();
        let study = about(&self.study.path, || Study::open(&self.study, progress))?;
        let reference = about(&self.study.path, || study.reference_for(first, &mut notices))?;
        let set = about(path, || {
            segments::encode(layers, &reference, &self.description, progress, &mut notices)
        })?;
        let add = |outputs: &mut OutputSet, file: &Path| {
            outputs.add(file, |out| set.clone().write_file(segments::CLASS, out))
        };
        if is_one_file(path) {
            crate::ensure_not_input(path, [&self.study.path])?;
            let mut outputs = OutputSet::new();
            add(&mut outputs, path)?;
            outputs.commit()?;
        } else {
            into_folder(path, &mut |outputs| add(outputs, &path.join(SEGMENTATION_FILE)))?;
        }
        Ok(notices)
    }
}

fn is_one_file(path: &Path) -> bool {
    has_ending(path, &["dcm"]) && !path.is_dir()
}

/// Files that were left in a folder would be sent to the archive along with the new ones, and none
/// is ours to delete. So the folder must hold none but hidden ones, which file managers leave.
fn check_place(path: &Path) -> Parsed<()> {
    if crate::registry::writer_for(path).is_ok() && !path.is_dir() {
        return Err(bad_request!(
            "this names another format, and DICOM goes in a folder; name one"
        ));
    }
    if is_one_file(path) || !path.exists() {
        return folder_of(path).map(drop);
    }
    if !path.is_dir() {
        return Err(bad_request!("this is a file; name a new or empty folder for the series"));
    }
    for entry in std::fs::read_dir(path)? {
        if !entry?.file_name().as_encoded_bytes().starts_with(b".") {
            return Err(bad_request!(
                "the folder holds files already, which would be mixed with the series; name a new or empty one"
            ));
        }
    }
    Ok(())
}

/// The first of `volumes`, if all have its grid and its channels.
fn on_one_grid(volumes: &[Volume]) -> Parsed<&Volume> {
    let first = volumes.first().ok_or_else(|| bad_request!("there is nothing to write"))?;
    if volumes.iter().any(|volume| volume.channels() != first.channels()) {
        return Err(bad_request!("some frames are in colour and some are not; write them apart"));
    }
    match volumes.iter().position(|volume| !volume.grid().coincides_with(first.grid())) {
        Some(stray) => Err(off_grid(stray)),
        None => Ok(first),
    }
}

/// Puts what `add` writes in `folder`, all or nothing. A folder that was made for it goes too.
fn into_folder(folder: &Path, add: &mut dyn FnMut(&mut OutputSet) -> Result<()>) -> Result<()> {
    let is_new = !folder.exists();
    if is_new {
        about(folder, || Ok(std::fs::create_dir(folder)?))?;
    }
    let mut outputs = OutputSet::new();
    let outcome = add(&mut outputs).and_then(move |()| outputs.commit());
    if is_new && outcome.is_err() {
        // The failure that led here is the one to report.
        let _ = std::fs::remove_dir(folder);
    }
    outcome
}
