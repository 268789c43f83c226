//! What to compare; `comparison.toml` is this, as it stands.

mod check;
mod cohorts;
mod figure;
mod saved;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, GridChoice, Source, Stage};
use voxfuse_volume::{Grid, Interpolation};

pub(crate) use self::figure::FigureColumn;
pub use self::figure::FigureOptions;
use crate::error::{CompareError, Result};
use crate::pictures::FuseOptions;
use crate::privacy::{FUSED, MASK, Redactor, is_named_after_file, source_alias};
use crate::scoring::{Candidate, Region, Scoring};
use crate::strategy::{Basis, Strategy};

const FORMAT: u32 = 1;
const DEFAULT_SLICES: usize = 15;

/// Sources, the strategies to fuse them by, and how to score the results.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Comparison {
    /// The version of the file; its key also tells the file from a scene.
    comparison: u32,
    /// The sources' names in `scene`, in the order of the strategies' roles.
    pub sources: Vec<String>,
    /// The name in `scene` of a volume that is not 0 where to score.
    pub mask: Option<String>,
    /// The cohort file, whose columns give the paths of the sources of the same names.
    pub(crate) cohort: Option<PathBuf>,
    /// The BIDS folder, in which the sources' names are suffixes.
    pub(crate) bids: Option<PathBuf>,
    /// Whether the sources' paths are folders, whose files of one name are a subject's.
    #[serde(default, skip_serializing_if = "is_false")]
    pub(crate) pairs: bool,
    /// The common grid; another volume is given by its name in `scene`.
    #[serde(default)]
    pub grid: GridChoice,
    /// How sources are brought to it.
    #[serde(default)]
    pub interp: Interpolation,
    /// Whether 8-bit sources are fused as they are, and not stretched to their own range first.
    #[serde(default, skip_serializing_if = "is_false")]
    pub keep_levels: bool,
    /// Whether a cohort's fusions are saved, under `fused` in the report's folder.
    #[serde(default, skip_serializing_if = "is_false")]
    pub save_fused: bool,
    /// Whether each source alone and the sources' mean are scored too, as reference rows.
    #[serde(default, skip_serializing_if = "is_false")]
    pub references: bool,
    /// The strategy that is tested against each other one, in place of testing every pair.
    pub ours: Option<String>,
    /// Decimals of the scores in printed tables; by default, what gives four digits.
    pub decimals: Option<u8>,
    /// Slices in each plane of the report; with none it has no pictures at all.
    pub slices: usize,
    /// What to score by.
    #[serde(default)]
    pub scoring: Scoring,
    /// What the figures show, and how.
    #[serde(default, skip_serializing_if = "FigureOptions::is_default")]
    pub figure: FigureOptions,
    /// What is compared.
    pub strategies: Vec<Strategy>,
    /// How each volume is read and looks, and the 3D view.
    pub scene: Scene,
    /// Versions and hashes at the last run, so that the next can say what has changed.
    #[serde(default)]
    pub(crate) recorded: BTreeMap<String, String>,
    /// By plugin, a hash of all that it read at the last run: modules, models and packages.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) plugin_contents: BTreeMap<String, String>,
}

fn is_false(value: &bool) -> bool {
    !value
}

/// The first of `name` and its `numbered` forms, from 2 up, that is not taken.
fn free_name(
    name: &str,
    numbered: impl Fn(usize) -> String,
    is_taken: impl Fn(&str) -> bool,
) -> String {
    let mut candidates = std::iter::once(name.to_owned()).chain((2..).map(numbered));
    candidates.find(|name| !is_taken(name)).unwrap_or_default()
}

impl Comparison {
    /// A comparison on one subject's `sources`, with no strategies yet.
    pub fn new(sources: impl IntoIterator<Item = Source>) -> Self {
        let mut scene = Scene::of(sources, None);
        Self {
            comparison: FORMAT,
            sources: std::mem::take(&mut scene.view.show),
            mask: None,
            cohort: None,
            bids: None,
            pairs: false,
            grid: GridChoice::default(),
            interp: Interpolation::default(),
            keep_levels: false,
            save_fused: false,
            references: true,
            ours: None,
            decimals: None,
            slices: DEFAULT_SLICES,
            scoring: Scoring::default(),
            figure: FigureOptions::default(),
            strategies: Vec::new(),
            scene,
            recorded: BTreeMap::new(),
            plugin_contents: BTreeMap::new(),
        }
    }

    /// Adds a plugin's strategy, and numbers its name if that is taken.
    pub fn add(&mut self, mut strategy: Strategy) {
        let numbered = |number| format!("{} ({number})", strategy.name);
        strategy.name = free_name(&strategy.name, numbered, |name| self.has_strategy(name));
        self.strategies.push(strategy);
    }

    /// Adds a volume that another program fused. For pairs or BIDS its path is a folder, with a file
    /// for each subject that is named after it.
    pub fn add_outside(&mut self, name: &str, source: Source) -> Result<()> {
        if name.is_empty() || self.is_taken(name) {
            return Err(CompareError::Usage(format!(
                "the name `{name}` is empty or taken; give the fused volume another"
            )));
        }
        self.scene.sources.insert(name.into(), source);
        self.strategies.push(Strategy { name: name.into(), ..Strategy::default() });
        Ok(())
    }

    /// A name for a fused volume that was given none. Its file's name could be a patient's.
    pub fn unused_name(&self) -> String {
        free_name(FUSED, |number| format!("{FUSED} {number}"), |name| self.is_taken(name))
    }

    /// Scores only where this volume is not 0. Contours are drawn on the first source's grid. For
    /// pairs or BIDS, a folder holds a mask for each subject.
    pub fn set_mask(&mut self, mut source: Source) -> Result<()> {
        if let Some(old) = self.mask.take().and_then(|name| self.scene.sources.remove(&name))
            && old.path.as_os_str().is_empty()
        {
            return Err(CompareError::Usage(
                "the cohort file gives each subject a mask already".into(),
            ));
        }
        source.like = source.like.or_else(|| self.sources.first().cloned());
        self.mask = Some(self.add_volume(MASK, source));
        Ok(())
    }

    /// Sets the common grid; one that is like a file joins the scene.
    pub fn set_grid(&mut self, grid: GridChoice) {
        self.grid = match grid {
            GridChoice::Like(path) if !self.sources.contains(&path) => {
                GridChoice::Like(self.add_volume("grid", Source::new(path)))
            }
            grid => grid,
        };
    }

    fn add_volume(&mut self, name: &str, source: Source) -> String {
        let mut name = name.to_owned();
        while self.scene.sources.contains_key(&name) {
            name.push('_');
        }
        self.scene.sources.insert(name.clone(), source);
        name
    }

    fn has_strategy(&self, name: &str) -> bool {
        self.strategies.iter().any(|strategy| strategy.name == name)
    }

    fn is_taken(&self, name: &str) -> bool {
        self.scene.sources.contains_key(name) || self.has_strategy(name)
    }

    /// Whether the scene's source `name` is a volume that was fused elsewhere.
    pub(crate) fn is_outside(&self, name: &str) -> bool {
        self.outside().any(|outside| outside == name)
    }

    /// The names of the volumes that were fused elsewhere.
    pub(crate) fn outside(&self) -> impl Iterator<Item = &String> {
        let outside = self.strategies.iter().filter(|strategy| strategy.plugin.is_none());
        outside.map(|strategy| &strategy.name)
    }

    /// The scene's names that were made from paths, and what results call each instead.
    pub(crate) fn aliases(&self) -> Vec<(String, String)> {
        let mut aliases = Vec::new();
        for (name, source) in &self.scene.sources {
            // A folder of pairs is named after a kind of scan, and not after a patient.
            if self.pairs || !is_named_after_file(name, source) || self.is_outside(name) {
                continue;
            }
            let alias = match self.sources.iter().position(|source| source == name) {
                Some(index) => source_alias(index),
                None if self.mask.as_ref() == Some(name) => MASK.into(),
                None => "another volume".into(),
            };
            aliases.push((name.clone(), alias));
        }
        aliases
    }

    pub(crate) fn redactor(&self) -> Redactor<'_> {
        Redactor::new(&self.scene, self.aliases())
    }

    /// What results call the sources.
    pub fn source_titles(&self) -> Vec<String> {
        let redactor = self.redactor();
        self.sources.iter().map(|name| redactor.name(name)).collect()
    }

    /// The files that are read, in a fixed order.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let blank = self.scene.locate(Path::new(""));
        let mut inputs = self.scene.inputs();
        inputs.retain(|path| *path != blank);
        inputs.extend(self.cohort());
        inputs
    }

    /// Fails if a subject has no file for the scene's source `name`.
    pub(crate) fn require_file(&self, name: &str) -> Result<()> {
        if self.scene.sources[name].path.as_os_str().is_empty() {
            return Err(CompareError::Sources(format!("the cohort gives no path for `{name}`")));
        }
        Ok(())
    }

    /// Whether some strategy makes no volume, so that all are scored on their 3D views as well.
    pub(crate) fn scores_views(&self) -> bool {
        self.strategies.iter().any(|strategy| strategy.stage != Stage::Voxel)
    }

    /// What a strategy is scored on.
    pub(crate) fn bases(&self, strategy: &Strategy) -> impl Iterator<Item = Basis> + use<> {
        let volume = (strategy.stage == Stage::Voxel).then_some(Basis::Volume);
        volume.into_iter().chain(self.scores_views().then_some(Basis::View))
    }

    /// A strategy as a fusion of the scene.
    pub(crate) fn fusion(&self, strategy: &Strategy) -> Fusion {
        let mut fusion = Fusion::new(strategy.plugin.clone().unwrap_or_default());
        fusion.sources.clone_from(&self.sources);
        fusion.params.clone_from(&strategy.params);
        fusion.stage = Some(strategy.stage);
        fusion.grid = Some(self.grid.clone());
        // Left open, it is linear but for sources that look like labels, as in `fuse`.
        fusion.interp = Some(self.interp).filter(|interp| *interp != Interpolation::Linear);
        fusion
    }

    pub(crate) fn fuse_options(&self) -> FuseOptions {
        FuseOptions { colour: self.scoring.colour, eight_bits: self.keep_levels }
    }

    /// The scene's volume `fused`, to be scored on the common `grid`.
    pub(crate) fn candidate(&self, fused: &str, grid: Grid) -> Candidate {
        let mut candidate = Candidate::new(&self.sources, fused);
        candidate.mask.clone_from(&self.mask);
        candidate.region = Region::Common(grid, self.interp);
        candidate
    }
}
