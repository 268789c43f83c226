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
    let file = beside(path);
    if !file.exists() {
        return Ok(Vec::new());
    }
    let unused = |why: &dyn std::fmt::Display| {
        format!("{} is not used: {why}. Write the volume again to renew it.", file.display())
    };
    let text = voxfuse_formats::read_text(&file).map_err(|error| unused(&error.problem))?;
    let value: serde_json::Value = serde_json::from_str(&text).map_err(|error| unused(&error))?;
    if value["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
        return Err(unused(&"it was written by a newer voxfuse"));
    }
    let sidecar: Sidecar = serde_json::from_value(value).map_err(|error| unused(&error))?;
    if !sidecar.segments.is_empty() && sidecar.range != range_of(volume) {
        return Err(unused(&"the volume's values have changed since"));
    }
    volume.meta_mut().segments = sidecar.segments;
    Ok(sidecar.looks)
}
