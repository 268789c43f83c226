//! The other side of the traits: what a program needs in order to call plugins. Authors of
//! plugins need none of it.

use std::path::Path;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

pub use crate::declaration::did_you_mean;
use crate::{Grid, Params, Region, Segment, SourceKind, Stage};

/// The error for a result that no host could use.
pub fn broken_rule(why: impl std::fmt::Display) -> crate::Error {
    format!("it breaks a rule: {why}").into()
}

/// The forms in which a source can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// Physical values; NaN where missing.
    Value = 0,
    /// Tone-mapped values in 0..1; NaN where missing.
    Tone = 1,
    /// Four numbers a voxel; all 0 where missing.
    Colour = 2,
    /// Physical values on the source's own grid, all at once. Added in 1.2, for filters.
    OwnValue = 3,
}

impl Channel {
    /// The channel with this discriminant.
    pub fn from_code(code: u32) -> Option<Self> {
        [Self::Value, Self::Tone, Self::Colour, Self::OwnValue].get(code as usize).copied()
    }

    /// How many numbers a voxel takes.
    pub fn width(self) -> usize {
        if self == Self::Colour { 4 } else { 1 }
    }
}

/// The names of the questions that [`Host::ask`] answers.
pub mod question {
    /// No arguments. Minimum, maximum, mean, standard deviation and count of the values present.
    pub const STATS: &str = "stats";
    /// Bins, minimum, maximum. The count in each bin.
    pub const HISTOGRAM: &str = "histogram";
    /// Values. The tone of each.
    pub const TONE: &str = "tone";
    /// Values. The four colour components of each.
    pub const COLOUR: &str = "colour";
    /// No arguments. The [numbers](crate::Grid::to_numbers) of the source's own grid.
    pub const GRID: &str = "grid";
}

/// The services behind a [`Job`](crate::Job). Any thread may call them, for the length of the job.
pub trait Host: Sync {
    /// Fills `out` with a region of a source on the job's grid. For a tone or a colour, `values`
    /// holds the region's values, already read.
    fn read(
        &self,
        source: usize,
        channel: Channel,
        region: Region,
        values: &[f32],
        out: &mut [f32],
    );

    /// Answers a [`question`] about a source. The answer to an unknown one is empty.
    fn ask(&self, source: usize, question: &str, arguments: &[f64]) -> Vec<f64>;

    /// Passes a message on to the user.
    fn log(&self, warning: bool, message: &str);

    /// Notes the share of this call that is done, if given, and says whether to carry on.
    fn progress(&self, done: Option<f32>) -> bool;

    /// Calls `task` once with each number below `count`, on any threads, and waits for all.
    fn parallel(&self, count: usize, task: &(dyn Fn(usize) + Sync));
}

/// What is known of a source without reading it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SourceInfo {
    /// The user's name for it.
    pub name: String,
    /// What it holds.
    pub kind: SourceKind,
    /// Its DICOM modality code, or nothing.
    pub modality: String,
    /// The unit of its values, or nothing.
    pub unit: String,
    /// The spacing of its own grid along `[k, j, i]`, in millimetres.
    pub spacing: [f64; 3],
    /// Its own segments.
    pub segments: Vec<Segment>,
}

/// All that stays the same over the calls of one job. It crosses to plugins as JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    pub(crate) params: Params,
    pub(crate) grid: Grid,
    pub(crate) stage: Stage,
    pub(crate) sources: Vec<SourceInfo>,
    /// How many of the last sources are not the user's: a metric's fused volume and mask.
    pub(crate) extras: usize,
    /// The folder of the plugin's file.
    pub(crate) folder: Option<String>,
    /// The file that a reader opens, and which frame of it.
    pub(crate) path: String,
    pub(crate) frame: usize,
    #[serde(skip)]
    json: OnceLock<String>,
}

impl Setup {
    /// The setup of a job at the voxel stage.
    pub fn new(params: Params, grid: Grid, sources: Vec<SourceInfo>) -> Self {
        Self { params, grid, sources, ..Self::default() }
    }

    /// Sets the stage.
    pub fn at_stage(self, stage: Stage) -> Self {
        Self { stage, json: OnceLock::new(), ..self }
    }

    /// Sets the folder of the plugin's file.
    pub fn in_folder(self, folder: &Path) -> Self {
        Self { folder: Some(folder.to_string_lossy().into()), json: OnceLock::new(), ..self }
    }

    /// Marks the last sources as a metric's fused volume and then, if `masked`, its mask.
    pub fn for_scoring(self, masked: bool) -> Self {
        Self { extras: 1 + usize::from(masked), json: OnceLock::new(), ..self }
    }

    /// Sets the file that a reader opens, and which frame of it.
    pub fn for_reading(self, path: &str, frame: usize) -> Self {
        Self { path: path.into(), frame, json: OnceLock::new(), ..self }
    }

    /// How many sources can be read, a metric's fused volume and mask among them.
    pub fn readable(&self) -> usize {
        self.sources.len()
    }

    /// The setup as JSON, written once.
    pub fn json(&self) -> &str {
        // Plain data with text keys always serialises.
        self.json.get_or_init(|| serde_json::to_string(self).unwrap_or_default())
    }
}
