//! Fusing volumes into one.

use std::path::Path;

use voxfuse_compare::{FuseOptions, fuse_as_picture};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, GridChoice, Source, Stage};
use voxfuse_volume::Volume;

use crate::writing::Writing;
use crate::{Error, ErrorKind, Library, Result, Setting, WriteOptions};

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
        let scene = scene_to_fuse(sources, strategy)?;
        self.pipeline.look_for_changes(&scene);
        self.fused_with(&scene, options)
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
        self.pipeline.look_for_changes(scene);
        let name = only_shown(scene)?;
        let mut prepared = scene.clone();
        match fuse_as_picture(&self.pipeline, &mut prepared, name, *options, &self.progress)? {
            Some(picture) => {
                let run = self.evaluate(&prepared)?;
                Ok(run.write_with(
                    path,
                    &picture,
                    &Default::default(),
                    Some(run.provenance(name)?),
                )?)
            }
            None => self.write_shown(&prepared, path),
        }
    }

    /// As [`Library::fuse_to_file_with`], for all frames, as displayed or as DICOM. As displayed,
    /// the sources look as [`Library::scene_of`] has them.
    pub fn fuse_to_file_as(
        &self,
        sources: impl IntoIterator<Item = Source>,
        strategy: Fusion,
        options: &FuseOptions,
        how: &WriteOptions,
        path: &Path,
    ) -> Result<()> {
        let scene = match how.as_displayed {
            true => self.scene_of(sources, Some(on_a_grid(strategy)?))?,
            false => scene_to_fuse(sources, strategy)?,
        };
        self.write_shown_as(&scene, options, how, path)
    }

    /// As [`Library::write_shown_with`], for all frames, as displayed or as DICOM. As displayed, the
    /// scene may show several volumes.
    pub fn write_shown_as(
        &self,
        scene: &Scene,
        options: &FuseOptions,
        how: &WriteOptions,
        path: &Path,
    ) -> Result<()> {
        if *how == WriteOptions::default() {
            return self.write_shown_with(scene, options, path);
        }
        let is_picture = *options != FuseOptions::default();
        let name = match scene.shown().first() {
            Some(_) if how.as_displayed && is_picture => {
                let option = Setting::new("as-displayed");
                return Err(Error::usage(format!(
                    "{option} writes the colours of slices, so it takes no other colours or bits"
                )));
            }
            Some(first) if how.as_displayed => *first,
            _ => only_shown(scene)?,
        };
        if !is_picture {
            return self.write_item(scene, name, path, how);
        }
        let make = |scene: &Scene| self.fused_with(scene, options);
        self.write_result(&Writing { scene, name, path, how, make: &make })
    }

    /// The one volume that `scene` shows, with colour kept or in 8 bits.
    pub(crate) fn fused_with(&self, scene: &Scene, options: &FuseOptions) -> Result<Volume> {
        let name = only_shown(scene)?;
        let mut prepared = scene.clone();
        match fuse_as_picture(&self.pipeline, &mut prepared, name, *options, &self.progress)? {
            Some(picture) => Ok(picture),
            None => Ok(self.evaluate_as_read(&prepared)?.volume(name)?),
        }
    }
}

pub(crate) fn scene_to_fuse(
    sources: impl IntoIterator<Item = Source>,
    strategy: Fusion,
) -> Result<Scene> {
    Ok(Scene::of(sources, Some(on_a_grid(strategy)?)))
}

/// `strategy` as it makes a volume, on the first source's grid unless it names another.
fn on_a_grid(mut strategy: Fusion) -> Result<Fusion> {
    if strategy.stage.unwrap_or_default() != Stage::Voxel {
        return Err(Error::usage("only the voxel stage makes a volume; `render` the others"));
    }
    strategy.grid.get_or_insert(GridChoice::First);
    Ok(strategy)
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
