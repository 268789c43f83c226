//! Built-in metrics and metric plugins, side by side.

mod assembly;
mod assess;
mod candidate;
mod files;
mod references;
mod scorer;
pub(crate) mod stored;

use std::collections::BTreeMap;

pub(crate) use assembly::ensure_fusible;
pub use assess::Assessment;
pub use candidate::{Candidate, Region};
pub use files::FileScores;
pub use scorer::Scorer;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use voxfuse_plugin::Better;
use voxfuse_process::metrics::{FusedScale, Range, Undefined, Variant};

use crate::pictures::Colour;
use crate::privacy::Redactor;

/// What to score by.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scoring {
    /// Whose definitions the built-in metrics follow.
    pub variant: Variant,
    /// How physical values are brought to 0..255.
    pub range: Range,
    /// Metrics as `ID[:KEY=VALUE,...]`, or `all`. With none, the variant's usual ones and a lab's.
    pub metrics: Vec<String>,
    /// What the values mean in files that were fused elsewhere, in place of a guess.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fused_scale: Option<FusedScale>,
    /// Whether colours are scored by channel or by luminance. A comparison also fuses them so.
    #[serde(skip_serializing_if = "Colour::is_default")]
    pub colour: Colour,
}

/// A metric, as a table's heading needs it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Column {
    /// Its name in JSON and CSV.
    pub key: String,
    /// Its short name.
    pub symbol: String,
    /// Its name in full.
    pub title: String,
    /// Which way is better, if either.
    pub better: Option<Better>,
}

impl Column {
    /// `↑` if higher is better, `↓` if lower is, and otherwise nothing.
    pub fn arrow(&self) -> &'static str {
        self.way(["↑", "↓"])
    }

    /// The first of two texts if higher is better, the second if lower is, and otherwise nothing.
    pub(crate) fn way(&self, [higher, lower]: [&'static str; 2]) -> &'static str {
        self.better.map_or("", |better| if better == Better::Higher { higher } else { lower })
    }
}

/// The scores of one fusion.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scorecard {
    /// By key, a number or null.
    #[serde(flatten)]
    pub values: Map<String, Value>,
    /// Why each null is one.
    pub undefined: BTreeMap<String, String>,
    /// How many voxels counted.
    pub voxels: usize,
    /// The physical values that became 0 and 255: of each source, then of the fusion.
    pub ranges: Vec<[Option<f64>; 2]>,
}

impl Scorecard {
    /// A metric's value, if it is defined.
    pub fn value(&self, key: &str) -> Option<f64> {
        self.values.get(key)?.as_f64()
    }

    pub(crate) fn redact(&mut self, redactor: &Redactor) {
        let of_plugins = self.undefined.values_mut().filter(|why| !Undefined::is_reason(why));
        of_plugins.for_each(|why| redactor.text(why));
    }
}

fn finite_ends(ends: [f64; 2]) -> [Option<f64>; 2] {
    ends.map(|end| end.is_finite().then_some(end))
}

/// Has a picture with a palette give its indices. Other files may be masks without being labels.
pub(crate) fn as_mask(source: &mut voxfuse_scene::document::Source) {
    if stored::keeps_no_position(&source.path)
        && !voxfuse_formats::has_ending(&source.path, &["npy"])
    {
        source.look.labels.get_or_insert_default();
    }
}
