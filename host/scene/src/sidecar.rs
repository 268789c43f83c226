//! The file beside a written volume, `NAME.voxfuse.json`: its provenance, and its segments with
//! their transfer functions, which no volume format can hold.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use voxfuse_formats::Notice;
use voxfuse_volume::{Progress, Segment, Volume};

use crate::appearance::Part;
use crate::{Provenance, Result};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Sidecar {
    format: u32,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    provenance: Option<Provenance>,
    /// The least and greatest value of the volume, to notice when it has been replaced.
    range: [Option<f32>; 2],
    segments: Vec<Segment>,
    /// One for each segment, or none.
    looks: Vec<Part>,
}

fn beside(volume: &Path) -> PathBuf {
    let mut name = volume.components().as_path().as_os_str().to_owned();
    name.push(".voxfuse.json");
    name.into()
}

fn stored(range: [f64; 2]) -> [Option<f32>; 2] {
    range.map(|end| Some(end as f32).filter(|end| end.is_finite()))
}

fn range_of(volume: &Volume) -> [Option<f32>; 2] {
    stored([volume.stats().min, volume.stats().max])
}

/// Writes `volume` in the format of the path's extension, and a sidecar file if it has segments.
pub fn write_volume(path: &Path, volume: &Volume, progress: &Progress) -> Result<Vec<Notice>> {
    write(path, volume, None, Vec::new(), progress)
}

/// As [`write_volume`], for a volume made from the file at `original`. If it still has that file's
/// segments, it keeps their transfer functions too.
pub fn write_derived_volume(
    path: &Path,
    volume: &Volume,
    original: &Path,
    progress: &Progress,
) -> Result<Vec<Notice>> {
    // Reading the original has already warned of a sidecar file that cannot be used.
    let earlier = read_beside(original).ok().flatten();
    let earlier = earlier.filter(|earlier| earlier.segments == volume.meta().segments);
    write(path, volume, None, earlier.map_or_else(Vec::new, |earlier| earlier.looks), progress)
}

pub(crate) fn write(
    path: &Path,
    volume: &Volume,
    provenance: Option<Provenance>,
    looks: Vec<Part>,
    progress: &Progress,
) -> Result<Vec<Notice>> {
    let notices = voxfuse_formats::write(path, volume, progress)?;
    let segments = volume.meta().segments.clone();
    if provenance.is_none() && segments.is_empty() {
        // One left by an earlier result would describe the wrong volume. Usually there is none.
        let _ = std::fs::remove_file(beside(path));
        return Ok(notices);
    }
    let sidecar = Sidecar { format: FORMAT, provenance, range: range_of(volume), segments, looks };
    write_beside(path, &sidecar)?;
    Ok(notices)
}

/// Writes the sidecar file of the volume at `path`, which has no segments and spans `range`.
pub(crate) fn write_provenance(path: &Path, provenance: Provenance, range: [f64; 2]) -> Result<()> {
    let (provenance, range, segments, looks) = (Some(provenance), stored(range), vec![], vec![]);
    write_beside(path, &Sidecar { format: FORMAT, provenance, range, segments, looks })
}

fn write_beside(path: &Path, sidecar: &Sidecar) -> Result<()> {
    Ok(voxfuse_formats::write_atomically(beside(path), |out| {
        // One key a line: the tables would take thousands of lines otherwise.
        let serde_json::Value::Object(keys) =
            serde_json::from_str(&serde_json::to_string(sidecar)?)?
        else {
            return Ok(());
        };
        let lines = keys.iter().map(|(key, value)| match key.as_str() {
            "provenance" => format!("\"{key}\": {value:#}"),
            _ => format!("\"{key}\": {value}"),
        });
        writeln!(out, "{{\n{}\n}}", lines.collect::<Vec<_>>().join(",\n"))
    })?)
}

/// Gives `volume`, read from `path`, the segments in its sidecar file, and returns their looks.
///
/// The error is a warning: it says why a sidecar file was not used.
pub(crate) fn restore(path: &Path, volume: &mut Volume) -> Result<Vec<Part>, String> {
    let unused = |why: &str| {
        let file = beside(path);
        format!("{} is not used: {why}. Write the volume again to renew it.", file.display())
    };
    let Some(sidecar) = read_beside(path).map_err(|why| unused(&why))? else {
        return Ok(Vec::new());
    };
    if !sidecar.segments.is_empty() && sidecar.range != range_of(volume) {
        return Err(unused("the volume's values have changed since"));
    }
    volume.meta_mut().segments = sidecar.segments;
    Ok(sidecar.looks)
}

/// The sidecar file of the volume at `path`, if it has one, or why it cannot be read.
fn read_beside(path: &Path) -> Result<Option<Sidecar>, String> {
    let file = beside(path);
    if !file.exists() {
        return Ok(None);
    }
    let text = voxfuse_formats::read_text(&file).map_err(|error| error.problem.to_string())?;
    let value: serde_json::Value =
        serde_json::from_str(&text).map_err(|error| error.to_string())?;
    if value["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
        return Err("it was written by a newer voxfuse".into());
    }
    serde_json::from_value(value).map_err(|error| error.to_string())
}
