//! Reading and writing `comparison.toml`.

use std::path::{Path, PathBuf};

use voxfuse_scene::document::Source;

use super::{Comparison, FORMAT};
use crate::error::{Result, in_file};

impl Comparison {
    /// Reads a saved comparison.
    pub fn load(path: &Path) -> Result<Self> {
        let text = voxfuse_formats::read_text(path)?;
        let keys: toml::Table = text.parse().map_err(|error| in_file(path, error))?;
        let Some(format) = keys.get("comparison").and_then(toml::Value::as_integer) else {
            let message = "this is no saved comparison; give the comparison.toml of an earlier run";
            return Err(in_file(path, message));
        };
        if format != i64::from(FORMAT) {
            return Err(in_file(path, "it was saved by a newer voxfuse; upgrade"));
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
        let mut scene = self.scene.moved_to(folder);
        // A cohort fills in the blank paths, which must not become the way to the old folder.
        for (name, source) in &mut scene.sources {
            if self.scene.sources[name].path.as_os_str().is_empty() {
                source.path.clear();
            }
        }
        let moved = |path: &PathBuf| self.path_from(folder, path);
        let cohort = self.cohort.as_ref().and_then(moved);
        let bids = self.bids.as_ref().and_then(moved);
        let mut figure = self.figure.clone();
        for table in figure.colour_tables.values_mut() {
            let file = PathBuf::from(&*table);
            if let Some(path) = moved(&file).filter(|_| self.scene.locate(&file).is_file()) {
                *table = path.to_string_lossy().into_owned();
            }
        }
        Self { scene, cohort, bids, figure, ..self.clone() }
    }

    /// One of the comparison's own paths, moved by the scene's rule.
    fn path_from(&self, folder: &Path, path: &Path) -> Option<PathBuf> {
        let mut scene = self.scene.clone();
        let name = scene.add_source(Source::new(path));
        Some(scene.moved_to(folder).sources.remove(&name)?.path)
    }
}
