//! What a volume's values mean, as one line of JSON for the headers that have room for it.

use serde::{Deserialize, Serialize};
use voxfuse_volume::{Meta, Volume};

use crate::NoticeKind::Inconsistent;
use crate::Timeline;
use crate::reading::Reading;

/// The key in NRRD and MetaImage headers, and the first word of a NIfTI comment.
pub(crate) const KEY: &str = "voxfuse";

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Notes {
    pub meta: Meta,
    #[serde(skip_serializing_if = "Option::is_none")]
    padding: Option<f64>,
    /// The values of a voxel are a colour, where the format cannot say so.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_colour: bool,
    /// Each frame's time, where the header's start and step do not give it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub times_s: Option<Vec<f64>>,
}

impl Notes {
    pub fn of(volume: &Volume, timeline: &Timeline) -> Self {
        let mut meta = volume.meta().clone();
        // Segments belong to a fusion's sidecar; other tools would copy them to values they no longer fit.
        meta.segments.clear();
        // These are never stored, and so are no reason to write notes.
        meta.frame_of_reference = None;
        meta.patient = None;
        meta.series = None;
        let times_s = timeline.uneven_times_s().map(<[f64]>::to_vec);
        Self { meta, padding: volume.padding(), is_colour: false, times_s }
    }

    pub fn without_label_names(mut self) -> Self {
        self.meta.labels = None;
        self
    }

    /// None if there is nothing to say. There is no backslash in it, which NRRD readers would unescape.
    pub fn to_line(&self) -> Option<String> {
        let json = serde_json::to_string(self).ok().filter(|_| *self != Self::default())?;
        Some(json.replace('%', "%25").replace('\\', "%5C"))
    }

    /// A line that another program has mangled says nothing, which `reading` is told.
    pub fn parse(line: Option<&str>, reading: &mut Reading) -> Self {
        let Some(line) = line else { return Self::default() };
        let notes = serde_json::from_str(&line.replace("%5C", "\\").replace("%25", "%")).unwrap_or_else(|_| {
            reading.notice(Inconsistent, "voxfuse's own notes in the header are damaged, so the unit, the padding and any label names were not read");
            Self::default()
        });
        reading.times_s.clone_from(&notes.times_s);
        notes
    }

    pub fn apply(&self, frames: Vec<Volume>) -> Vec<Volume> {
        let noted = |frame: Volume| frame.with_padding(self.padding).with_meta(self.meta.clone());
        frames.into_iter().map(noted).collect()
    }
}
