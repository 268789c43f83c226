//! The file beside a written volume, `NAME.voxfuse.json`: its provenance, and its segments with
//! their transfer functions, which no volume format can hold. The two change together.

mod knots;
mod memory;
mod schema;
mod series;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use voxfuse_formats::{Notice, OutputSet};
use voxfuse_volume::{Progress, Volume};

use crate::appearance::SegmentLook;
use crate::document::InMemory;
use crate::{Provenance, Result};
pub use memory::SegmentLooks;
use schema::{FORMAT, SidecarFile, StoredFrame};
pub use series::SeriesWriter;

/// Writes `volume` in the format of the path's extension, and a sidecar file if it has segments.
pub fn write_volume(path: &Path, volume: &Volume, progress: &Progress) -> Result<Vec<Notice>> {
    write(path, volume, None, progress)
}

/// As [`write_volume`], for a volume made from the file at `original`. If it still has that file's
/// segments, it keeps their transfer functions too.
pub fn write_derived_volume(
    path: &Path,
    volume: &Volume,
    original: &Path,
    progress: &Progress,
) -> Result<Vec<Notice>> {
    write(path, volume, Some(original), progress)
}

/// As [`write_volume`], with the looks that its segments have in memory. A series becomes a 4D file.
pub fn write_in_memory(path: &Path, memory: &InMemory, progress: &Progress) -> Result<Vec<Notice>> {
    if memory.timeline().frames() > 1 {
        let frames = memory.frames();
        let mut writer = SeriesWriter::new(path, memory.timeline())?;
        while let Some(frame) = writer.wanted().map(|number| &frames[number]) {
            writer.append(frame.volume(), frame.segment_looks(), progress)?;
        }
        return writer.finish(None);
    }
    let volume = memory.volume();
    let mut outputs = OutputSet::new();
    let notices = outputs.add_volume(path, volume, progress)?;
    add_sidecar(&mut outputs, path, volume, memory.segment_looks().0.to_vec())?;
    outputs.commit()?;
    Ok(notices)
}

fn write(
    path: &Path,
    volume: &Volume,
    original: Option<&Path>,
    progress: &Progress,
) -> Result<Vec<Notice>> {
    let mut outputs = OutputSet::new();
    let notices = add_volume(&mut outputs, path, volume, original, progress)?;
    outputs.commit()?;
    Ok(notices)
}

/// As [`write_volume`], or with an `original` as [`write_derived_volume`], for files that change
/// together with the others in `outputs`.
pub fn add_volume(
    outputs: &mut OutputSet,
    path: &Path,
    volume: &Volume,
    original: Option<&Path>,
    progress: &Progress,
) -> Result<Vec<Notice>> {
    let notices = outputs.add_volume(path, volume, progress)?;
    // Reading the original has already warned of a sidecar file that cannot be used.
    let earlier = original.and_then(|original| read_beside(original).ok().flatten());
    let earlier = earlier.filter(|earlier| earlier.segments == volume.meta().segments);
    let looks = earlier.into_iter().flat_map(|earlier| earlier.looks).map(SegmentLook::from);
    add_sidecar(outputs, path, volume, looks.collect())?;
    Ok(notices)
}

/// Only a volume with segments gets one here.
pub(crate) fn add_sidecar(
    outputs: &mut OutputSet,
    path: &Path,
    volume: &Volume,
    looks: Vec<SegmentLook>,
) -> Result<()> {
    if volume.meta().segments.is_empty() {
        // One left by an earlier result would describe the wrong volume.
        outputs.remove(beside(path));
        return Ok(());
    }
    Sidecar::of(volume, looks).add_to(outputs, path)
}

/// A sidecar file that is about to be written.
pub(crate) struct Sidecar(SidecarFile);

impl Sidecar {
    /// For a volume without segments, whose values span `range`.
    pub fn spanning(range: [f64; 2]) -> Self {
        Self(SidecarFile {
            format: FORMAT,
            provenance: None,
            range: stored(range),
            segments: Vec::new(),
            looks: Vec::new(),
            later_frames: Vec::new(),
        })
    }

    /// For `volume`, with a look for each of its segments or none.
    pub fn of(volume: &Volume, looks: Vec<SegmentLook>) -> Self {
        let mut sidecar = Self::spanning(range_of(volume));
        sidecar.0.segments.clone_from(&volume.meta().segments);
        sidecar.0.looks = looks.into_iter().map(Into::into).collect();
        sidecar
    }

    pub fn with_provenance(mut self, provenance: Provenance) -> Self {
        self.0.provenance = Some(provenance);
        self
    }

    /// Has it written beside the volume at `path`.
    pub fn add_to(&self, outputs: &mut OutputSet, path: &Path) -> Result<()> {
        Ok(outputs.add(beside(path), |out| self.encode(out))?)
    }

    /// One key a line, but for the provenance: the tables would take thousands of lines otherwise.
    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        // By way of text, in which an `f32` keeps its short form.
        let keys: serde_json::Map<_, _> = serde_json::from_str(&serde_json::to_string(&self.0)?)?;
        let lines = keys.iter().map(|(key, value)| match key.as_str() {
            "provenance" => format!("\"{key}\": {value:#}"),
            _ => format!("\"{key}\": {value}"),
        });
        writeln!(out, "{{\n{}\n}}", lines.collect::<Vec<_>>().join(",\n"))
    }
}

/// Where the sidecar file of the volume at `path` goes.
pub(crate) fn beside(path: &Path) -> PathBuf {
    let mut name = path.components().as_path().as_os_str().to_owned();
    name.push(".voxfuse.json");
    name.into()
}

fn stored(range: [f64; 2]) -> [Option<f32>; 2] {
    range.map(|end| Some(end as f32).filter(|end| end.is_finite()))
}

fn range_of(volume: &Volume) -> [f64; 2] {
    [volume.stats().min, volume.stats().max]
}

/// Why a sidecar file was passed over. The volume itself is still good, so this is a warning.
#[derive(Debug, thiserror::Error)]
#[error("{} is not used: {why}. Write the volume again to renew it.", file.display())]
pub(crate) struct Unusable {
    file: PathBuf,
    why: String,
}

/// Gives `volume`, the `frame` of the file at `path`, the segments in its sidecar file, and returns their looks.
pub(crate) fn restore(
    path: &Path,
    frame: usize,
    volume: &mut Volume,
) -> Result<Vec<SegmentLook>, Unusable> {
    let Some(mut file) = read_beside(path)? else { return Ok(Vec::new()) };
    let sidecar = match frame.checked_sub(1).filter(|later| *later < file.later_frames.len()) {
        Some(later) => file.later_frames.swap_remove(later),
        None => StoredFrame::from(file),
    };
    if !sidecar.segments.is_empty() && sidecar.range != stored(range_of(volume)) {
        let why = "the volume's values have changed since".into();
        return Err(Unusable { file: beside(path), why });
    }
    volume.meta_mut().segments = sidecar.segments;
    Ok(sidecar.looks.into_iter().map(Into::into).collect())
}

/// The sidecar file of the volume at `path`, if it has one.
fn read_beside(path: &Path) -> Result<Option<SidecarFile>, Unusable> {
    let file = beside(path);
    if !file.exists() {
        return Ok(None);
    }
    let unusable =
        |why: &dyn std::fmt::Display| Unusable { file: file.clone(), why: why.to_string() };
    let text = voxfuse_formats::read_text(&file).map_err(|error| unusable(&error.problem))?;
    let value: serde_json::Value = serde_json::from_str(&text).map_err(|error| unusable(&error))?;
    if value["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
        return Err(unusable(&"it was written by a newer voxfuse"));
    }
    serde_json::from_value(value).map_err(|error| unusable(&error))
}
