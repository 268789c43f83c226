//! What the package passes: sources and scenes.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use voxfuse_api::{Scene, Source};

use crate::failure::{Failure, Result};
use crate::json::{parse, to_json};
use crate::volume::Volume;

/// A path, or a volume and its name; and the other keys of a scene's source.
#[derive(FromPyObject)]
pub struct GivenSource(PathBuf, Option<Volume>, String);

impl GivenSource {
    pub fn into_source(self) -> Result<Source> {
        let Self(path, volume, keys) = self;
        let mut source: Source = parse(&keys)?;
        source.path = path;
        source.memory = volume.map(|volume| volume.0);
        source.read_options().map_err(Failure::usage)?;
        Ok(source)
    }
}

pub fn sources_of(given: Vec<GivenSource>) -> Result<Vec<Source>> {
    given.into_iter().map(GivenSource::into_source).collect()
}

pub fn optional_source(given: Option<GivenSource>) -> Result<Option<Source>> {
    given.map(GivenSource::into_source).transpose()
}

/// A scene's keys, the volumes of those sources that are in memory, and its folder.
#[derive(FromPyObject, IntoPyObject)]
pub struct GivenScene(String, BTreeMap<String, Volume>, PathBuf);

impl GivenScene {
    pub fn of(scene: &Scene) -> Result<Self> {
        let mut volumes = BTreeMap::new();
        for (name, source) in &scene.sources {
            volumes.extend(source.memory.clone().map(|memory| (name.clone(), Volume(memory))));
        }
        Ok(Self(to_json(scene)?, volumes, scene.folder.clone()))
    }

    pub fn into_scene(self) -> Result<Scene> {
        let Self(keys, mut volumes, folder) = self;
        let mut scene: Scene = parse(&keys)?;
        scene.folder = folder;
        for (name, source) in &mut scene.sources {
            source.memory = volumes.remove(name).map(|volume| volume.0);
        }
        scene.check().map_err(Failure::usage)?;
        Ok(scene)
    }
}
