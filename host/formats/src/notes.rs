//! What a volume's values mean, as one line of JSON for the headers that have room for it.

use serde::{Deserialize, Serialize};
use voxfuse_volume::{Meta, Volume};

/// The key in NRRD and MetaImage headers, and the first word of a NIfTI comment.
pub(crate) const KEY: &str = "voxfuse";

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Notes {
    meta: Meta,
    #[serde(skip_serializing_if = "Option::is_none")]
    padding: Option<f64>,
}

impl Notes {
    pub fn of(volume: &Volume) -> Self {
        let mut meta = volume.meta().clone();
        // Segments belong to a fusion's sidecar; other tools would copy them to values they no longer fit.
        meta.segments.clear();
        Self { meta, padding: volume.padding() }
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

    /// A line that another program has mangled says nothing.
    pub fn parse(line: &str) -> Self {
        serde_json::from_str(&line.replace("%5C", "\\").replace("%25", "%")).unwrap_or_default()
    }

    pub fn apply(self, volume: Volume) -> Volume {
        volume.with_padding(self.padding).with_meta(self.meta)
    }
}
