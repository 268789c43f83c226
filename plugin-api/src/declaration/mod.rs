//! What a plugin says about itself, once, as data. The command line, scene files, help text,
//! validation and widgets are all driven from it.

mod editor;
mod param;
mod params;
mod typed;
mod validate;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use editor::Editor;
pub use param::{Param, ParamKind};
pub use params::Params;
pub use typed::{Choice, ParamSet};
pub use validate::{ParamError, did_you_mean};

/// The kinds of plugin. Ids are unique within a kind.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// See [`Fusion`](crate::Fusion).
    #[default]
    Fusion,
    /// See [`Transfer`](crate::Transfer).
    Transfer,
    /// See [`ToneMap`](crate::ToneMap).
    ToneMap,
    /// See [`Projection`](crate::Projection).
    Projection,
    /// See [`Metric`](crate::Metric).
    Metric,
    /// See [`Filter`](crate::Filter).
    Filter,
    /// See [`Reader`](crate::Reader).
    Reader,
}

impl Kind {
    /// Every kind that this version knows.
    pub const ALL: &[Self] = &[
        Self::Fusion,
        Self::Transfer,
        Self::ToneMap,
        Self::Projection,
        Self::Metric,
        Self::Filter,
        Self::Reader,
    ];

    /// The name that users type, as in `tone-map/window`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fusion => "fusion",
            Self::Transfer => "transfer",
            Self::ToneMap => "tone-map",
            Self::Projection => "projection",
            Self::Metric => "metric",
            Self::Filter => "filter",
            Self::Reader => "reader",
        }
    }

    /// The kind with this [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a source holds, or what a role expects.
///
/// Every source offers a value, a tone and a colour, so only [`Label`](Self::Label) ever refuses one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SourceKind {
    /// One number a voxel. A colour volume in this role gives its luminance, in 0..1.
    #[default]
    Scalar,
    /// One colour a voxel. A scalar volume in this role gives the colours it is shown with.
    Colour,
    /// Whole-number ids, which are never interpolated.
    Label,
}

/// What a fusion writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum OutputKind {
    /// One number a voxel; NaN where there is nothing.
    #[default]
    Scalar,
    /// One [`Rgba`](crate::Rgba) a voxel.
    Colour,
}

impl OutputKind {
    /// How many numbers a voxel takes.
    pub fn channels(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Colour => 4,
        }
    }
}

/// How far around a voxel a fusion looks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Neighbourhood {
    /// At the voxel alone.
    #[default]
    None,
    /// At most this many voxels away along `[k, j, i]`. Blocks come with such a margin, except
    /// at the grid's own faces, and what the plugin writes in the margin is dropped.
    Radius([usize; 3]),
    /// Anywhere: the one block is the whole grid.
    Whole,
}

/// What a plugin may claim to be the default for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Purpose {
    /// Computing numbers, when the user names no plugin of this kind.
    Data,
    /// Making pictures, when the user names no plugin of this kind.
    Display,
    /// A fusion that shows PET or another map in colour over anatomy.
    Overlay,
    /// A fusion that shows scans whose fields of view end in different places.
    Mosaic,
}

/// Which way a metric's score is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Better {
    /// More is better.
    Higher,
    /// Less is better.
    Lower,
}

/// The most memory that a plugin holds at once, in bytes for each voxel that it is handed.
///
/// Count the forms that it reads (4 for a source's values, 4 more for its tones, 16 more for its
/// colours) and its own arrays, but not a fusion's output. Work that would not fit is then refused
/// before it starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Memory {
    /// The bytes a voxel that do not depend on the number of sources.
    pub per_voxel: u32,
    /// The further bytes a voxel for each source.
    pub per_source: u32,
}

impl Memory {
    /// `per_voxel` bytes a voxel, and `per_source` more for each source.
    pub const fn new(per_voxel: u32, per_source: u32) -> Self {
        Self { per_voxel, per_source }
    }
}

/// The part that one source plays in a fusion.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Role {
    /// What the source is to the plugin, such as `anatomy`.
    pub name: String,
    /// What it should hold.
    pub kind: SourceKind,
    /// Whether it may be left out.
    pub optional: bool,
    /// Whether any number of further sources may play it too. Only the last role can.
    pub repeats: bool,
}

/// A parameter having a certain value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Condition {
    /// The parameter's name.
    pub param: String,
    /// Its value.
    pub value: crate::Value,
}

/// All that a plugin says about itself. Start with [`Declaration::new`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Declaration {
    /// Set when the plugin is added to a [`Library`](crate::Library).
    pub kind: Kind,
    /// What users type: lower-case letters, digits, `-` and `_`.
    pub id: String,
    /// What users read.
    pub title: String,
    /// One sentence on what it does.
    pub summary: String,
    /// The formula and anything else worth a paragraph.
    pub description: String,
    /// The publication to cite for results made with it.
    pub citation: String,
    /// The plugin's own version, which is recorded with its results.
    pub version: String,
    /// A fusion's sources, in order.
    pub sources: Vec<Role>,
    /// What a fusion writes, unless `colour_when` or [`Prepared`](crate::Prepared) says otherwise.
    pub output: OutputKind,
    /// A setting under which the output is colour.
    pub colour_when: Option<Condition>,
    /// How far a fusion looks, unless [`Prepared`](crate::Prepared) says otherwise.
    pub neighbourhood: Neighbourhood,
    /// The parameters.
    pub params: Vec<Param>,
    /// WGSL for a scalar fusion at the sample stage, or for a live projection.
    pub wgsl: Option<String>,
    /// WGSL for a colour fusion at the sample stage.
    pub colour_wgsl: Option<String>,
    /// Whether a fusion is transparent wherever all its sources are, so that rays may skip there.
    pub transparent_with_sources: bool,
    /// What it is its kind's default for.
    pub default_for: Vec<Purpose>,
    /// Which way a metric is better, if either.
    pub better: Option<Better>,
    /// The files and folders that it reads, from its own folder.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<String>,
    /// Its working memory. Without it, each source's values and tones are counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory: Option<Memory>,
    /// Whether a filter's results are kept on disk, and reused while nothing that it reads changes.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub cached: bool,
    /// How the names end that a reader opens, without the first dot: `lab` or `lab.gz`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub extensions: Vec<String>,
    /// Whether a metric takes the place of the built-in one of its id, rather than standing beside it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub replaces_built_in: bool,
}

impl Declaration {
    /// A declaration at version 0.1.0, with a scalar output and no sources or parameters yet.
    pub fn new(id: impl Into<String>, title: impl Into<String>) -> Self {
        Self { id: id.into(), title: title.into(), version: "0.1.0".into(), ..Self::default() }
    }

    /// Sets the one-sentence summary.
    pub fn summary(self, text: impl Into<String>) -> Self {
        Self { summary: text.into(), ..self }
    }

    /// Sets the longer description.
    pub fn description(self, text: impl Into<String>) -> Self {
        Self { description: text.into(), ..self }
    }

    /// Sets the publication to cite.
    pub fn citation(self, text: impl Into<String>) -> Self {
        Self { citation: text.into(), ..self }
    }

    /// Sets the plugin's version.
    pub fn version(self, text: impl Into<String>) -> Self {
        Self { version: text.into(), ..self }
    }

    /// Adds a source that must be given.
    pub fn source(self, name: impl Into<String>, kind: SourceKind) -> Self {
        self.role(Role { name: name.into(), kind, optional: false, repeats: false })
    }

    /// Adds a source that may be left out.
    pub fn optional_source(self, name: impl Into<String>, kind: SourceKind) -> Self {
        self.role(Role { name: name.into(), kind, optional: true, repeats: false })
    }

    /// Allows any number of further sources, or none.
    pub fn more_sources(self, name: impl Into<String>, kind: SourceKind) -> Self {
        self.role(Role { name: name.into(), kind, optional: true, repeats: true })
    }

    fn role(mut self, role: Role) -> Self {
        self.sources.push(role);
        self
    }

    /// Sets what the fusion writes.
    pub fn output(self, output: OutputKind) -> Self {
        Self { output, ..self }
    }

    /// Makes the output colour while a parameter has this value.
    pub fn colour_when(self, param: impl Into<String>, value: impl Into<crate::Value>) -> Self {
        Self { colour_when: Some(Condition { param: param.into(), value: value.into() }), ..self }
    }

    /// Sets how far the fusion looks.
    pub fn neighbourhood(self, neighbourhood: Neighbourhood) -> Self {
        Self { neighbourhood, ..self }
    }

    /// Adds a parameter.
    pub fn param(mut self, param: Param) -> Self {
        self.params.push(param);
        self
    }

    /// Adds a parameter for each field of a struct that derives [`Params`](crate::ParamSet).
    pub fn params<P: ParamSet>(mut self) -> Self {
        self.params.extend(P::declare());
        self
    }

    /// Gives a scalar fusion its `fn fuse(s: Sources, at: Place) -> f32` for the sample stage, or a
    /// projection its `start`, `accumulate` and `finish`.
    pub fn wgsl(self, text: impl Into<String>) -> Self {
        Self { wgsl: Some(text.into()), ..self }
    }

    /// Gives a colour fusion its `fn fuse(s: Sources, at: Place) -> vec4f` for the sample stage.
    pub fn colour_wgsl(self, text: impl Into<String>) -> Self {
        Self { colour_wgsl: Some(text.into()), ..self }
    }

    /// Promises that the result is transparent wherever all the sources are.
    pub fn transparent_with_sources(self) -> Self {
        Self { transparent_with_sources: true, ..self }
    }

    /// Claims to be this kind's default for a purpose.
    pub fn default_for(mut self, purpose: Purpose) -> Self {
        self.default_for.push(purpose);
        self
    }

    /// Says which way a metric is better.
    pub fn better(self, better: Better) -> Self {
        Self { better: Some(better), ..self }
    }

    /// Adds a file or folder that it reads, such as a model, from
    /// [its own folder](crate::Job::plugin_folder). A change to it makes stored results stale.
    pub fn file(mut self, path: impl Into<String>) -> Self {
        self.files.push(path.into());
        self
    }

    /// Sets its working memory.
    pub fn memory(self, memory: Memory) -> Self {
        Self { memory: Some(memory), ..self }
    }

    /// Asks that a filter's results be kept on disk. It suits one that is slower than reading a file.
    pub fn cached(self) -> Self {
        Self { cached: true, ..self }
    }

    /// Adds an ending, such as `lab` or `lab.gz`, of the files or folders that a reader opens.
    pub fn extension(mut self, extension: impl Into<String>) -> Self {
        self.extensions.push(extension.into());
        self
    }

    /// Has a metric take the place of the built-in one of its id, in every table of scores.
    pub fn replaces_built_in(self) -> Self {
        Self { replaces_built_in: true, ..self }
    }

    /// The parameter that asks for this editor.
    pub fn param_with(&self, editor: Editor) -> Option<&Param> {
        self.params.iter().find(|param| param.editor == Some(editor))
    }

    /// The parameters that name other volumes.
    pub fn volume_params(&self) -> impl Iterator<Item = &Param> {
        self.params.iter().filter(|param| param.kind == ParamKind::Volume)
    }

    /// Every parameter at its default; one that must be given is unset.
    pub fn defaults(&self) -> Params {
        Params(
            self.params.iter().map(|param| (param.name.clone(), param.default.clone())).collect(),
        )
    }

    /// The fewest sources that it takes.
    pub fn min_sources(&self) -> usize {
        self.sources.iter().filter(|role| !role.optional).count()
    }

    /// The most sources that it takes, if there is a limit.
    pub fn max_sources(&self) -> Option<usize> {
        self.sources.iter().all(|role| !role.repeats).then_some(self.sources.len())
    }

    /// The role of the source at this position.
    pub fn role_of(&self, source: usize) -> Option<&Role> {
        self.sources.get(source).or(self.sources.last().filter(|role| role.repeats))
    }

    /// What the fusion writes with these parameters, unless its *prepare* says otherwise.
    pub fn output_with(&self, params: &Params) -> OutputKind {
        match &self.colour_when {
            Some(when) if params.get(&when.param) == Some(&when.value) => OutputKind::Colour,
            _ => self.output,
        }
    }

    /// The sample-stage WGSL that writes this kind of output.
    pub fn wgsl_for(&self, output: OutputKind) -> Option<&str> {
        match output {
            OutputKind::Scalar => self.wgsl.as_deref(),
            OutputKind::Colour => self.colour_wgsl.as_deref(),
        }
    }
}
