//! How a source or a fusion looks.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Params;

/// How a source or a fusion looks. Whatever is left out is chosen to suit the data.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Look {
    /// From value to 0..1, for fusions, slices, cut faces and projections.
    pub tone: Option<PluginChoice>,
    /// Colours over the tone: a table's name, or a file.
    pub colour_table: Option<String>,
    /// Turns the colour table round.
    pub invert: Option<bool>,
    /// The name of a customary CT window, which gives both ends of the tone map.
    pub window: Option<String>,
    /// The value at which the tone map starts.
    pub minimum: Option<f64>,
    /// The value at which the tone map ends.
    pub maximum: Option<f64>,
    /// Which values are not shown.
    pub threshold: Option<Cutoff>,
    /// How much of it shows, in 0..1: to rays, to fusions and over other volumes.
    pub opacity: Option<f64>,
    /// The same for rays alone, so that they can see into it.
    pub density: Option<f64>,
    /// From value to colour and opacity, for rays.
    pub transfer: Option<Transfer>,
    /// Changes to layers of the transfer function, or to labels, by name or pattern.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub layers: BTreeMap<String, Style>,
    /// What a cut through it shows.
    pub cut_face: Option<CutFace>,
    /// Draws it as the structures of a label volume.
    pub labels: Option<Labels>,
    /// Draws it as one surface.
    pub isosurface: Option<Isosurface>,
}

impl Look {
    /// Whether it says anything about the colours of slices.
    pub(crate) fn has_own_slices(&self) -> bool {
        self.tone.is_some()
            || self.colour_table.is_some()
            || self.invert.is_some()
            || self.window.is_some()
            || self.minimum.or(self.maximum).is_some()
            || self.threshold.is_some()
    }
}

/// The values that a look hides.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or two between which values are hidden")]
#[non_exhaustive]
pub enum Cutoff {
    /// Those below this one.
    Below(f64),
    /// Those between these two, as around the zero of a signed map.
    Between([f64; 2]),
}

impl Cutoff {
    /// Whether `value` is not shown.
    pub fn hides(self, value: f64) -> bool {
        match self {
            Self::Below(least) => value < least,
            Self::Between([low, high]) => low < value && value < high,
        }
    }
}

/// A plugin and its parameters.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { plugin = \"NAME\", params = {} }")]
#[non_exhaustive]
pub struct PluginChoice {
    /// The plugin's id.
    pub plugin: String,
    /// Its parameters.
    #[serde(default, skip_serializing_if = "Params::is_empty")]
    pub params: Params,
}

impl PluginChoice {
    /// The plugin `plugin` with `params`.
    pub fn new(plugin: impl Into<String>, params: Params) -> Self {
        Self { plugin: plugin.into(), params }
    }
}

/// A transfer function: a plugin's, or one in another program's file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table such as { plugin = \"NAME\", params = {} }"
)]
#[non_exhaustive]
pub struct Transfer {
    /// The plugin's id; by default the one that chooses for itself.
    pub plugin: Option<String>,
    /// The plugin's parameters.
    #[serde(skip_serializing_if = "Params::is_empty")]
    pub params: Params,
    /// A Slicer or ParaView file, in place of a plugin.
    pub file: Option<PathBuf>,
    /// Which function, in a file of several.
    pub preset: Option<String>,
}

impl From<PluginChoice> for Transfer {
    fn from(choice: PluginChoice) -> Self {
        Self { plugin: Some(choice.plugin), params: choice.params, ..Self::default() }
    }
}

/// A change to one layer or label.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table such as { visible = false }")]
#[non_exhaustive]
pub struct Style {
    /// Whether it is drawn outside windows.
    pub visible: Option<bool>,
    /// sRGB in 0..1.
    pub colour: Option<[f64; 3]>,
    /// A layer's greatest opacity for 1 mm, or the opacity of a label's surface.
    pub opacity: Option<f64>,
}

/// What a cut through a volume shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CutFace {
    /// The slice, through the tone map and the colour table.
    Slice,
    /// The transfer function's colours, opaque.
    Solid,
    /// The inside, as translucent as it is.
    Open,
    /// The slice, but open where that is nearly black. Rays show nothing darker than that either, so
    /// a face meets the surface without a rim.
    Tissue,
}

/// The structures of a label volume.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table such as { table = \"FILE\", show = [] }"
)]
#[non_exhaustive]
pub struct Labels {
    /// A FreeSurfer, Slicer or ITK-SNAP table. By default the volume's own, or generated colours.
    pub table: Option<PathBuf>,
    /// The structures to draw; all by default.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub show: Vec<LabelChoice>,
    /// The width in voxels, up to 2, over which surfaces are smoothed; 1 by default.
    pub smoothing: Option<f64>,
    /// How strongly structures are filled on slices, in 0..1; 0.4 by default.
    pub fill: Option<f64>,
    /// Whether structures are outlined on slices; they are by default.
    pub outline: Option<bool>,
}

/// One or more structures.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a label's id, or its name in quotes")]
#[non_exhaustive]
pub enum LabelChoice {
    /// By id.
    Id(u32),
    /// By name, in any letter case; `*` stands for any text and `?` for any character.
    Pattern(String),
}

/// The surface around the values at or above a level.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { value = 300 }")]
#[non_exhaustive]
pub struct Isosurface {
    /// The level.
    pub value: f64,
    /// sRGB, and optionally opacity.
    pub colour: Option<Vec<f64>>,
}
