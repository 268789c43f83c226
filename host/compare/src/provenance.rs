//! What a result was made from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use voxfuse_loader::{Kind, Params, Plugin, Purpose, Registry};
use voxfuse_scene::document::{self, PluginChoice};
use voxfuse_scene::steps::Filter;
use voxfuse_scene::{PluginRecord, Scene, SceneError};
use voxfuse_volume::Volume;

use crate::error::Result;

/// A volume that was read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Input {
    /// What the comparison calls it.
    pub name: String,
    /// Its [`content_hash`](voxfuse_scene::content_hash).
    pub blake3: String,
}

impl Input {
    /// The record of `volume`.
    pub fn of(name: impl Into<String>, volume: &Volume) -> Self {
        Self { name: name.into(), blake3: voxfuse_scene::content_hash(volume) }
    }
}

/// A hash of the bytes of all that reading `paths` involves, to tell without decoding them whether
/// they have changed. What cannot be read counts as absent, and is reported by the reader.
pub(crate) fn hash_files(paths: &[PathBuf], registry: &Registry) -> String {
    let mut whole = blake3::Hasher::new();
    for path in paths {
        let mut of_path = blake3::Hasher::new();
        for file in files_behind(path, registry) {
            let Ok(hash) = hash_file(&file) else { continue };
            // The names of a stack's pictures give their order.
            of_path.update(file.file_name().unwrap_or_default().as_encoded_bytes());
            of_path.update(hash.as_bytes());
        }
        whole.update(of_path.finalize().as_bytes());
    }
    whole.finalize().to_string()
}

/// Every file that is read for the input at `path`, and its sidecar file whether or not it has one.
pub(crate) fn files_behind(path: &Path, registry: &Registry) -> Vec<PathBuf> {
    let mut files = voxfuse_scene::readers::files_read(path, registry);
    files.push(sidecar_of(path));
    files
}

fn hash_file(path: &Path) -> std::io::Result<blake3::Hash> {
    Ok(blake3::Hasher::new().update_reader(std::fs::File::open(path)?)?.finalize())
}

fn sidecar_of(volume: &Path) -> PathBuf {
    let mut name = volume.components().as_path().as_os_str().to_owned();
    name.push(".voxfuse.json");
    name.into()
}

/// A plugin with checked parameters.
#[derive(Clone)]
pub(crate) struct Call {
    pub plugin: Plugin,
    params: Params,
    /// When the plugin's file had last been written.
    written: Option<SystemTime>,
}

impl Call {
    pub fn new(plugin: &Plugin, params: &Params) -> Self {
        Self { plugin: plugin.clone(), params: params.clone(), written: last_written(plugin) }
    }

    pub fn of(plugin: Plugin, given: &document::Params) -> Result<Self> {
        Ok(Self::new(&plugin, &plugin.params(given)?))
    }

    /// The plugin that a scene chooses, or else the default for `purpose`.
    pub fn chosen(
        registry: &Registry,
        kind: Kind,
        choice: Option<&PluginChoice>,
        purpose: Purpose,
    ) -> Result<Self> {
        match choice {
            Some(choice) => Self::of(registry.get(kind, &choice.plugin)?, &choice.params),
            None => Self::of(registry.default_for(kind, purpose)?, &document::Params::new()),
        }
    }

    /// Its use for the source, strategy or metric `name`; a strategy has `sources`.
    pub fn serving(self, name: &str, sources: &[String]) -> Use {
        Use { name: name.into(), sources: sources.to_vec(), call: self }
    }

    /// Whether a process that loaded the plugin now might get other code.
    pub fn is_rewritten(&self) -> bool {
        last_written(&self.plugin) != self.written
    }
}

/// A call, and what it serves.
pub(crate) struct Use {
    name: String,
    sources: Vec<String>,
    pub call: Call,
}

impl Use {
    pub fn record(&self) -> PluginRecord {
        PluginRecord::new(&self.name, &self.sources, &self.call.plugin, &self.call.params)
    }
}

fn last_written(plugin: &Plugin) -> Option<SystemTime> {
    plugin.path()?.metadata().ok()?.modified().ok()
}

/// By plugin, a hash of all that it reads in these calls.
pub(crate) fn plugin_contents(calls: &[Call]) -> BTreeMap<String, String> {
    let mut keys: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for Call { plugin, params, .. } in calls {
        let known = keys.entry(plugin.name()).or_default();
        let key = plugin.content_key(params).to_string();
        if !known.contains(&key) {
            known.push(key);
        }
    }
    keys.into_iter().map(|(plugin, keys)| (plugin, keys.join(" "))).collect()
}

/// A hash for each file that these calls are known to read, of its name and its content.
pub(crate) fn plugin_files(calls: &[Call]) -> BTreeSet<String> {
    let mut hashes = BTreeSet::new();
    for Call { plugin, params, .. } in calls {
        for file in plugin.dependencies(params).files {
            let account = format!("{} {:?} {}", plugin.name(), file.name, file.blake3);
            hashes.insert(blake3::hash(account.as_bytes()).to_string());
        }
    }
    hashes
}

/// The plugins that a source's steps use.
fn step_calls(source: &document::Source, registry: &Registry) -> Result<Vec<Call>> {
    let mut calls = Vec::new();
    for step in &source.steps {
        let filter = Filter::find(&step.filter, registry).map_err(SceneError::from)?;
        if let Some(plugin) = filter.plugin() {
            calls.push(Call::new(plugin, &filter.params(&step.params).map_err(SceneError::from)?));
        }
    }
    Ok(calls)
}

/// Each use of a plugin as a step.
pub(crate) fn step_uses(scene: &Scene, registry: &Registry) -> Result<Vec<Use>> {
    let mut uses = Vec::new();
    for (name, source) in &scene.sources {
        uses.extend(step_calls(source, registry)?.into_iter().map(|call| call.serving(name, &[])));
    }
    Ok(uses)
}

/// Each reader plugin that opens one of `paths`.
pub(crate) fn reader_uses(
    paths: impl IntoIterator<Item = PathBuf>,
    registry: &Registry,
) -> Vec<Use> {
    let mut readers = BTreeMap::new();
    for path in paths {
        readers.extend(registry.reader_for(&path).map(|reader| (reader.name(), reader)));
    }
    let use_of = |reader: &Plugin| {
        Call::new(reader, &reader.declaration().defaults()).serving("inputs", &[])
    };
    readers.values().map(use_of).collect()
}

/// The plugins, steps aside, that shape what strategies see of the scene, and with `is_drawn` its view.
pub(crate) fn scene_calls(scene: &Scene, registry: &Registry, is_drawn: bool) -> Result<Vec<Call>> {
    let mut calls = Vec::new();
    for fusion in scene.fusions.values() {
        calls.push(Call::of(registry.get(Kind::Fusion, &fusion.plugin)?, &fusion.params)?);
    }
    // A strategy's result has the default look.
    let default = document::Look::default();
    for look in scene.names().filter_map(|name| scene.look(name)).chain([&default]) {
        for purpose in [Purpose::Data, Purpose::Display] {
            calls.push(Call::chosen(registry, Kind::ToneMap, look.tone.as_ref(), purpose)?);
        }
        let transfer = look.transfer.clone().unwrap_or_default();
        if transfer.file.is_none() {
            let plugin = match &transfer.plugin {
                Some(id) => registry.get(Kind::Transfer, id)?,
                None => registry.default_for(Kind::Transfer, Purpose::Display)?,
            };
            calls.push(Call::of(plugin, &transfer.params)?);
        }
    }
    if let Some(choice) = scene.view.projection.as_ref().filter(|_| is_drawn) {
        calls.push(Call::of(registry.get(Kind::Projection, &choice.plugin)?, &choice.params)?);
    }
    Ok(calls)
}
