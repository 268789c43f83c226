//! Landmarks: tables of points, and 3D Slicer's markups.
//!
//! Half of all programs count in LPS and half in RAS, and points in the wrong one look plausible.
//! So a file has to say which it is in, or the user has to. Nothing is guessed.

mod landmark;
mod markups;
mod rows;

use std::path::Path;

pub use self::landmark::Landmark;
use crate::dependencies::steady;
use crate::error::{Result, about, bad_request, unsupported};
use crate::mesh::MeshSpace;
use crate::source::Source;
use crate::{OutputSet, has_ending, text};

/// Whether the name of `path` is that of a file of landmarks.
pub fn is_landmark_file(path: &Path) -> bool {
    has_ending(path, &["csv", "tsv", "txt", "fcsv", "json"])
}

/// Reads a table of points, a `.fcsv` or a `.mrk.json`. `untagged` is the space of a file that does
/// not state its own.
pub fn read_landmarks(
    path: impl AsRef<Path>,
    untagged: Option<MeshSpace>,
) -> Result<Vec<Landmark>> {
    read(path.as_ref(), untagged, 3)
}

/// As [`read_landmarks`], for the points of a picture, which may lack their third coordinate.
pub fn read_landmarks_2d(
    path: impl AsRef<Path>,
    untagged: Option<MeshSpace>,
) -> Result<Vec<Landmark>> {
    read(path.as_ref(), untagged, 2)
}

fn read(path: &Path, untagged: Option<MeshSpace>, axes: usize) -> Result<Vec<Landmark>> {
    steady(path, || {
        // Only names can be in a legacy code page, and they do not bear on the positions.
        let text = text::decode_lossy(&Source::File(path.to_owned()).bytes()?)?;
        let is_json = text.trim_start().starts_with('{');
        let landmarks =
            if is_json { markups::read(&text)? } else { rows::read(&text, untagged, axes)? };
        if landmarks.is_empty() {
            return Err(unsupported!(
                "there is no landmark in this file; place some, and save it again"
            ));
        }
        Ok(landmarks)
    })
}

impl OutputSet {
    /// Adds landmarks as a `.csv` in RAS, or as 3D Slicer's `.mrk.json`.
    pub fn add_landmarks(&mut self, path: impl AsRef<Path>, landmarks: &[Landmark]) -> Result<()> {
        let path = path.as_ref();
        let text = about(path, || match () {
            () if has_ending(path, &["csv"]) => Ok(rows::encode(landmarks)),
            () if has_ending(path, &["json"]) => Ok(markups::encode(landmarks)),
            () => Err(bad_request!("landmarks are written as .csv or .mrk.json; end the name so")),
        })?;
        self.add(path, |out| out.write_all(text.as_bytes()))
    }
}
