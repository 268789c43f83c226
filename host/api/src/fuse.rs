//! Fusing volumes into one.

use std::path::Path;

use voxfuse_scene::Scene;
use voxfuse_scene::file::{Fusion, GridChoice, Source, Stage};
use voxfuse_volume::Volume;

use crate::{Error, ErrorKind, Library, Result};

impl Library {
    /// The fusion of `sources`, given in the order of the strategy's roles. Unless the strategy names
    /// a grid, it lies on the first source's.
    pub fn fuse(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Fusion,
    ) -> Result<Volume> {
        let scene = scene_to_fuse(sources, strategy)?;
        Ok(self.evaluate(&scene)?.volume(only_shown(&scene)?)?)
    }

    /// As [`Library::fuse`], into a file with its sidecar. Where the strategy and the format allow, it
    /// is written as it is made, and never held whole.
    pub fn fuse_to_file(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Fusion,
        path: &Path,
    ) -> Result<()> {
        self.write_shown(&scene_to_fuse(sources, strategy)?, path)
    }

    /// Writes the one volume that `scene` shows, with its sidecar.
    pub fn write_shown(&self, scene: &Scene, path: &Path) -> Result<()> {
        Ok(self.evaluate(scene)?.write_volume(only_shown(scene)?, path)?)
    }
}

fn scene_to_fuse(sources: impl IntoIterator<Item = Source>, mut strategy: Fusion) -> Result<Scene> {
    if strategy.stage.unwrap_or_default() != Stage::Voxel {
        return Err(Error::usage("only the voxel stage makes a volume; `render` the others"));
    }
    strategy.grid.get_or_insert(GridChoice::First);
    Ok(Scene::of(sources, Some(strategy)))
}

fn only_shown(scene: &Scene) -> Result<&str> {
    let shown = scene.shown();
    let [name] = shown[..] else {
        let shown = shown.join(" and ");
        let message =
            format!("the scene shows {shown}; set `show` in its [view] to the one to write");
        return Err(Error::new(ErrorKind::Data, message));
    };
    Ok(name)
}
