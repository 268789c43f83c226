//! The scene file as data: what to read, how to fuse it and how to look at it.
//!
//! A [`Scene`] holds [`Source`]s, [`Fusion`]s of them, each with a [`Look`], and one [`View`]. Every
//! type here starts from `default()` or its constructor, and then has its fields set.
//!
//! Nothing here reads a volume or runs a plugin. Text is parsed, and checked as far as it can be by
//! itself; the scene keeps that text, so that a later mistake can show its line and so that saving
//! keeps the comments.

mod check;
mod check_regions;
mod cinematic;
mod items;
mod layout;
mod look;
mod memory;
mod paths;
mod place;
mod placement;
mod reading;
mod regions;
mod save;
mod settings;
mod text;
mod view;
mod workspace;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use cinematic::{Cinematic, Environment};
pub use items::{Fusion, GridChoice, Source, Stage, Step};
pub use layout::{Layout, TileView, Tiling};
pub use look::{
    CutFace, Cutoff, Isosurface, LabelChoice, Labels, Look, PluginChoice, Style, Transfer,
};
pub use memory::InMemory;
pub use placement::LandmarkPair;
pub use regions::{Cuboid, Region, Ruler, Sphere, Stroke, Threshold};
pub(crate) use view::rgba;
pub use view::{
    Camera, Cut, CutShape, Fit, Lens, Lighting, Plane, Quality, Side, Slices, Turntable, View,
    Window, WindowShape,
};
pub use voxfuse_figure::{FigureStyle, Inset, Theme};
pub use workspace::{CompareMode, Comparison, Framing, Link, Pane, Spin, Tile, Workspace};

/// A plugin's or a step's parameters, by name.
pub type Params = serde_json::Map<String, serde_json::Value>;

/// The version of the scene file that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 1;

/// Sources, fusions of them, and a view. Sources and fusions share one set of names.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scene {
    format: u32,
    /// What is read from files.
    #[serde(default)]
    pub sources: BTreeMap<String, Source>,
    /// What is computed from sources and other fusions.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub fusions: BTreeMap<String, Fusion>,
    /// Regions of interest, which have names of their own.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub regions: BTreeMap<String, Region>,
    /// Lines whose lengths and profiles are measured.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub rulers: BTreeMap<String, Ruler>,
    /// What is drawn, and how.
    #[serde(default)]
    pub view: View,
    /// How the viewer's window was arranged.
    pub viewer: Option<Workspace>,
    /// The folder that relative paths start from.
    #[serde(skip)]
    pub folder: PathBuf,
    /// The file that the scene came from, so that errors can show its lines.
    #[serde(skip)]
    origin: Option<std::sync::Arc<place::Origin>>,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            format: FORMAT,
            sources: BTreeMap::new(),
            fusions: BTreeMap::new(),
            regions: BTreeMap::new(),
            rulers: BTreeMap::new(),
            view: View::default(),
            viewer: None,
            folder: PathBuf::new(),
            origin: None,
        }
    }
}

impl PartialEq for Scene {
    fn eq(&self, other: &Self) -> bool {
        (&self.sources, &self.fusions, &self.view, &self.viewer, &self.folder)
            == (&other.sources, &other.fusions, &other.view, &other.viewer, &other.folder)
            && (&self.regions, &self.rulers) == (&other.regions, &other.rulers)
    }
}

impl Scene {
    /// Adds a source under a name made from its path, and returns that name.
    pub fn add_source(&mut self, source: Source) -> String {
        self.add_source_as(&name_of(&source.path), source)
    }

    /// Adds a source under the `wanted` name, numbered if that is taken, and returns the name.
    pub fn add_source_as(&mut self, wanted: &str, source: Source) -> String {
        let name = self.free_name(wanted);
        self.sources.insert(name.clone(), source);
        name
    }

    /// Adds a fusion under its plugin's name, numbered if that is taken, and returns the name.
    pub fn add_fusion(&mut self, fusion: Fusion) -> String {
        let name = self.free_name(fusion.plugin.rsplit('/').next().unwrap_or_default());
        self.fusions.insert(name.clone(), fusion);
        name
    }

    /// `wanted`, numbered if a source or a fusion has that name.
    pub fn free_name(&self, wanted: &str) -> String {
        let numbered = (2_usize..).map(|n| format!("{wanted}-{n}"));
        let mut candidates = std::iter::once(wanted.to_owned()).chain(numbered);
        candidates.find(|name| self.look(name).is_none()).unwrap_or_default()
    }

    /// The names of the sources, then of the fusions.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.sources.keys().chain(self.fusions.keys()).map(String::as_str)
    }

    /// How a source or a fusion looks.
    pub fn look(&self, name: &str) -> Option<&Look> {
        let fusion = || self.fusions.get(name).map(|fusion| &fusion.look);
        self.sources.get(name).map(|source| &source.look).or_else(fusion)
    }

    /// How a source or a fusion looks, to change it.
    pub fn look_mut(&mut self, name: &str) -> Option<&mut Look> {
        let fusion = self.fusions.get_mut(name).map(|fusion| &mut fusion.look);
        self.sources.get_mut(name).map(|source| &mut source.look).or(fusion)
    }

    /// What the view draws: what it names, or else everything that no fusion takes as a source.
    pub fn shown(&self) -> Vec<&str> {
        if !self.view.show.is_empty() {
            return self.view.show.iter().map(String::as_str).collect();
        }
        let sources = self.fusions.values().flat_map(|fusion| &fusion.sources);
        let fused: HashSet<&str> = sources.map(String::as_str).collect();
        self.names().filter(|name| !fused.contains(name)).collect()
    }

    /// Everything that a fusion is made from, at any remove, nearest first.
    pub fn upstream_of(&self, name: &str) -> Vec<&str> {
        let sources_of = |name: &str| {
            let sources = self.fusions.get(name).into_iter().flat_map(|fusion| &fusion.sources);
            sources.map(String::as_str)
        };
        let mut seen = HashSet::new();
        let mut found: Vec<&str> = sources_of(name).filter(|source| seen.insert(*source)).collect();
        let mut visited = 0;
        while let Some(name) = found.get(visited).copied() {
            found.extend(sources_of(name).filter(|source| seen.insert(*source)));
            visited += 1;
        }
        found
    }
}

/// A short name for the volume at `path`: the file's stem, or the nearest folder's that says something.
fn name_of(path: &Path) -> String {
    const SAY_NOTHING: [&str; 5] = ["image", "images", "dicom", "dicomdir", "data"];
    let mut stems = path.iter().rev().filter_map(|part| {
        let part = part.to_string_lossy();
        let stem = part.split('.').next().unwrap_or_default().trim_matches(['/', '\\']);
        (!stem.is_empty() && !SAY_NOTHING.contains(&&*stem.to_lowercase())).then(|| stem.to_owned())
    });
    stems.next().unwrap_or_else(|| "volume".into())
}
