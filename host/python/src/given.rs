//! What the package passes: options as JSON, sources and scenes.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use voxfuse_api::{Scene, Source};

use crate::failure::{Failure, Result};
use crate::volume::Volume;

/// Options from JSON. A mistake names its key, which is the argument's name.
pub fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    // By way of a value, whose errors have no line and column.
    let value: serde_json::Value = serde_json::from_str(json).map_err(Failure::usage)?;
    serde_path_to_error::deserialize(value).map_err(|error| match error.path().to_string() {
        path if path == "." => Failure::usage(error.inner()),
        path => Failure::usage(format!("`{path}`: {}", error.inner())),
    })
}

/// A report as JSON.
pub fn to_json(report: &impl Serialize) -> Result<String> {
    serde_json::to_string(report).map_err(Failure::usage)
}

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
