//! Keeping a source's colours through a strategy that fuses only grey values.

use std::path::{Path, PathBuf};

use voxfuse_compare::{Colour, FuseOptions};
use voxfuse_loader::{OutputKind, Registry};
use voxfuse_scene::Scene;
use voxfuse_scene::document::Source;

use super::facts::Facts;
use crate::{Library, Result, edit};

/// The source whose colours the fusion `name` drops, if there is one.
pub fn dropped_colours<'a>(
    scene: &'a Scene,
    name: &str,
    facts: &Facts,
    plugins: &Registry,
) -> Option<&'a String> {
    let fusion = scene.fusions.get(name)?;
    if edit::output_of(fusion, plugins)? == OutputKind::Colour {
        return None;
    }
    fusion.sources.iter().find(|source| facts.get(source).is_some_and(|item| item.is_colour()))
}

/// Adds a fusion that has been written to `path` as a source, and shows it in place of the others.
pub fn show_result(scene: &mut Scene, path: PathBuf) {
    let name = scene.add_source(Source::new(path));
    edit::show_instead(scene, &name);
}

impl Library {
    /// Writes the fusion `name` as made from its colour source's luminance, with that one's chroma.
    pub fn write_recoloured(&self, scene: &Scene, name: &str, path: &Path) -> Result<()> {
        let mut scene = edit::showing(scene, &[name.to_owned()]);
        if let Some(fusion) = scene.fusions.get_mut(name) {
            // Only the voxel stage makes a volume.
            fusion.stage = None;
        }
        let mut options = FuseOptions::default();
        options.colour = Colour::Luminance;
        self.write_shown_with(&scene, &options, path)
    }
}
