//! What to compare; `comparison.toml` is this, as it stands.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use voxfuse_scene::Scene;
use voxfuse_scene::file::{GridChoice, Source, Stage};
use voxfuse_volume::Interpolation;

use crate::cohort::Cohort;
use crate::error::in_file;
use crate::privacy::{FUSED, MASK, is_named_after_file, source_alias};
use crate::{Basis, CompareError, Member, Result, Scoring, Strategy};

const FORMAT: u32 = 1;
const MOST_SLICES: usize = 512;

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
    cohort: Option<PathBuf>,
    /// The common grid; another volume is given by its name in `scene`.
    #[serde(default)]
    pub grid: GridChoice,
    /// How sources are brought to it.
    #[serde(default)]
    pub interp: Interpolation,
    /// Slices in each plane of the report; with none it has no pictures at all.
    pub slices: usize,
    /// What to score by.
    #[serde(default)]
    pub scoring: Scoring,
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

impl Comparison {
    /// A comparison on one subject's `sources`, with no strategies yet.
    pub fn new(sources: impl IntoIterator<Item = Source>) -> Self {
        let mut scene = Scene::of(sources, None);
        Self {
            comparison: FORMAT,
            sources: std::mem::take(&mut scene.view.show),
            mask: None,
            cohort: None,
            grid: GridChoice::default(),
            interp: Interpolation::default(),
            slices: 15,
            scoring: Scoring::default(),
            strategies: Vec::new(),
            scene,
            recorded: BTreeMap::new(),
            plugin_contents: BTreeMap::new(),
        }
    }

    /// A comparison on each subject of a cohort file, without pictures.
    ///
    /// The sources are the given columns, or with none, all that hold paths. A column `mask` gives
    /// masks, and one called `fused:NAME` volumes that were fused elsewhere.
    pub fn of_cohort(path: &Path, columns: &[String]) -> Result<Self> {
        let cohort = Cohort::read(path, columns)?;
        let mut comparison = Self { cohort: Some(path.to_owned()), slices: 0, ..Self::new([]) };
        comparison
            .scene
            .sources
            .extend(cohort.sources.iter().map(|name| (name.clone(), Source::default())));
        comparison.sources = cohort.sources;
        cohort
            .outside
            .iter()
            .try_for_each(|name| comparison.add_outside(name, Source::default()))?;
        if cohort.has_mask {
            comparison.set_mask(Source::default())?;
        }
        Ok(comparison)
    }

    /// Adds a plugin's strategy, and numbers its name if that is taken.
    pub fn add(&mut self, mut strategy: Strategy) {
        let taken = |name: &String| self.strategies.iter().any(|other| other.name == *name);
        let numbered = (2_usize..).map(|n| format!("{} ({n})", strategy.name));
        strategy.name = std::iter::once(strategy.name.clone())
            .chain(numbered)
            .find(|name| !taken(name))
            .unwrap_or_default();
        self.strategies.push(strategy);
    }

    /// Adds a volume that another program fused.
    pub fn add_outside(&mut self, name: &str, source: Source) -> Result<()> {
        if name.is_empty()
            || self.scene.sources.contains_key(name)
            || self.strategies.iter().any(|other| other.name == name)
        {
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
        let is_free = |name: &String| {
            !self.scene.sources.contains_key(name)
                && self.strategies.iter().all(|strategy| strategy.name != *name)
        };
        let numbered = (2_usize..).map(|n| format!("{FUSED} {n}"));
        std::iter::once(FUSED.to_owned()).chain(numbered).find(is_free).unwrap_or_default()
    }

    /// Scores only where this volume is not 0. Contours are drawn on the first source's grid.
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

    /// The subjects of the cohort; none if there is no cohort.
    pub fn members(&self) -> Result<Vec<Member>> {
        self.cohort().map_or(Ok(Vec::new()), |path| Ok(Cohort::read(&path, &self.sources)?.members))
    }

    /// The cohort file, if there is one.
    pub fn cohort(&self) -> Option<PathBuf> {
        self.cohort.as_ref().map(|path| self.scene.locate(path))
    }

    /// The comparison on one member alone.
    pub(crate) fn of_member(&self, member: &Member) -> Self {
        let mut alone = Self { cohort: None, ..self.clone() };
        for (column, path) in &member.files {
            let name = if column == MASK { self.mask.as_ref().unwrap_or(column) } else { column };
            // The headings' letter case may have changed since the comparison was saved.
            let mut names = self.scene.sources.keys();
            let respelled = names.find(|known| known.to_lowercase() == name.to_lowercase());
            let name = respelled.filter(|_| !self.scene.sources.contains_key(name)).unwrap_or(name);
            if let Some(source) = alone.scene.sources.get_mut(name) {
                source.path = std::path::absolute(path).unwrap_or_else(|_| path.clone());
            }
        }
        alone
    }

    /// The scene's names that were made from paths, and what results call each instead.
    pub(crate) fn aliases(&self) -> Vec<(String, String)> {
        let mut aliases = Vec::new();
        for (name, source) in &self.scene.sources {
            if !is_named_after_file(name, source) || self.is_outside(name) {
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

    /// Whether the scene's source `name` is a volume that was fused elsewhere.
    pub(crate) fn is_outside(&self, name: &str) -> bool {
        self.strategies.iter().any(|strategy| strategy.plugin.is_none() && strategy.name == name)
    }

    /// Reads a saved comparison.
    pub fn load(path: &Path) -> Result<Self> {
        let text = voxfuse_formats::read_text(path)?;
        let table: toml::Table = text.parse().map_err(|error| in_file(path, error))?;
        match table.get("comparison").and_then(toml::Value::as_integer) {
            Some(1) => {}
            Some(_) => return Err(in_file(path, "it was saved by a newer voxfuse; upgrade")),
            None => {
                return Err(in_file(
                    path,
                    "this is no saved comparison; give the comparison.toml of an earlier run",
                ));
            }
        }
        let mut comparison: Self = toml::from_str(&text).map_err(|error| in_file(path, error))?;
        comparison.scene.folder = path.parent().unwrap_or(Path::new("")).to_owned();
        comparison.check().map_err(|error| in_file(path, error))?;
        Ok(comparison)
    }

    /// Writes the comparison, with its paths made relative to the new file.
    pub fn save(&self, path: &Path) -> Result<()> {
        let text = self.text_at(path)?;
        Ok(voxfuse_formats::write_atomically(path, |out| out.write_all(text.as_bytes()))?)
    }

    /// What [`Comparison::save`] writes at `path`.
    pub(crate) fn text_at(&self, path: &Path) -> Result<String> {
        let moved = self.moved_to(path.parent().unwrap_or(Path::new("")));
        toml::to_string(&moved).map_err(|error| in_file(path, error))
    }

    /// The same comparison with its paths starting from `folder`.
    pub(crate) fn moved_to(&self, folder: &Path) -> Self {
        let mut scene = self.scene.clone();
        let cohort = self.cohort.as_ref().map(|path| scene.add_source(Source::new(path)));
        let mut scene = scene.moved_to(folder);
        let cohort = cohort.and_then(|name| Some(scene.sources.remove(&name)?.path));
        for (name, source) in &mut scene.sources {
            if self.scene.sources[name].path.as_os_str().is_empty() {
                source.path.clear();
            }
        }
        Self { scene, cohort, ..self.clone() }
    }

    /// The files that are read, in a fixed order.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let blank = self.scene.locate(Path::new(""));
        self.scene.inputs().into_iter().filter(|path| *path != blank).chain(self.cohort()).collect()
    }

    /// Whether some strategy makes no volume, so that all are scored on their 3D views as well.
    pub(crate) fn scores_views(&self) -> bool {
        self.strategies.iter().any(|strategy| strategy.stage != Stage::Voxel)
    }

    /// What a strategy is scored on.
    pub(crate) fn bases(&self, strategy: &Strategy) -> impl Iterator<Item = Basis> {
        let volume = (strategy.stage == Stage::Voxel).then_some(Basis::Volume);
        volume.into_iter().chain(self.scores_views().then_some(Basis::View))
    }

    pub(crate) fn check(&self) -> Result<()> {
        let usage = |message: String| Err(CompareError::Usage(message));
        if self.sources.is_empty() || self.strategies.is_empty() {
            return usage(
                "a comparison needs sources, and a strategy (-s) or a fused volume (--fused)"
                    .into(),
            );
        }
        if self.slices > MOST_SLICES {
            return usage(format!("a report has at most {MOST_SLICES} slices in each plane"));
        }
        let outside = self
            .strategies
            .iter()
            .filter(|strategy| strategy.plugin.is_none())
            .map(|strategy| &strategy.name);
        if let Some(name) = self
            .sources
            .iter()
            .chain(&self.mask)
            .chain(outside)
            .find(|name| !self.scene.sources.contains_key(*name))
        {
            return usage(format!("`{name}` is not among the scene's sources"));
        }
        let repeated = |(n, strategy): &(usize, &Strategy)| {
            self.strategies[..*n].iter().any(|other| other.name == strategy.name)
        };
        match self.strategies.iter().enumerate().find(repeated) {
            Some((_, strategy)) => {
                usage(format!("two strategies are called `{}`; rename one", strategy.name))
            }
            None => Ok(self.scene.check()?),
        }
    }
}
