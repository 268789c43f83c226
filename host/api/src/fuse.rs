//! Fusing volumes into one.

use std::path::Path;

use voxfuse_compare::{FuseOptions, fuse_as_picture};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, GridChoice, Source, Stage};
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
        self.fuse_with(sources, strategy, &FuseOptions::default())
    }

    /// As [`Library::fuse`], with colour kept or in 8 bits, as papers fuse pictures.
    pub fn fuse_with(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Fusion,
        options: &FuseOptions,
    ) -> Result<Volume> {
        let mut scene = scene_to_fuse(sources, strategy)?;
        match self.shown_as_picture(&mut scene, options)? {
            Some(picture) => Ok(picture),
            None => Ok(self.evaluate(&scene)?.volume(only_shown(&scene)?)?),
        }
    }

    /// As [`Library::fuse`], into a file with its sidecar. Where the strategy and the format allow, it
    /// is written as it is made, and never held whole.
    pub fn fuse_to_file(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Fusion,
        path: &Path,
    ) -> Result<()> {
        self.fuse_to_file_with(sources, strategy, &FuseOptions::default(), path)
    }

    /// As [`Library::fuse_with`], into a file with its sidecar.
    pub fn fuse_to_file_with(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Fusion,
        options: &FuseOptions,
        path: &Path,
    ) -> Result<()> {
        self.write_shown_with(&scene_to_fuse(sources, strategy)?, options, path)
    }

    /// Writes the one volume that `scene` shows, with its sidecar.
    pub fn write_shown(&self, scene: &Scene, path: &Path) -> Result<()> {
        Ok(self.evaluate(scene)?.write_volume(only_shown(scene)?, path)?)
    }

    /// As [`Library::write_shown`], with colour kept or in 8 bits.
    pub fn write_shown_with(
        &self,
        scene: &Scene,
        options: &FuseOptions,
        path: &Path,
    ) -> Result<()> {
        // Ahead of the work.
        voxfuse_formats::ensure_not_input(path, scene.inputs())?;
        voxfuse_formats::check_volume_output(path)?;
        let mut scene = scene.clone();
        match self.shown_as_picture(&mut scene, options)? {
            Some(picture) => {
                Ok(self.evaluate(&scene)?.write_in_place_of(only_shown(&scene)?, &picture, path)?)
            }
            None => self.write_shown(&scene, path),
        }
    }

    /// None if the options change nothing.
    fn shown_as_picture(&self, scene: &mut Scene, options: &FuseOptions) -> Result<Option<Volume>> {
        let name = only_shown(scene)?.to_owned();
        self.pipeline.look_for_changes(scene);
        Ok(fuse_as_picture(&self.pipeline, scene, &name, *options, &self.progress)?)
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
