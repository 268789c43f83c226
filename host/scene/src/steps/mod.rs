//! Processing steps by name: what `voxfuse filter` runs and a source's `steps` list.
//!
//! A step is a filter plugin, be it a lab's or one of voxfuse's own, which a lab's of the same id
//! replaces. A fusion plugin of one source serves too. This module adds what all have in common: the
//! volumes that parameters name, the disk cache, and whose scan the result is.

mod built_in;
mod error;
pub(crate) mod outcome;
mod run;
#[cfg(test)]
mod tests;
mod warping;

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use serde_json::{Map, Value};
use voxfuse_loader::{ContentKey, Declaration, FilterInput, Kind, Params, Plugin, Registry};
use voxfuse_volume::{Progress, Volume};

pub(crate) use built_in::STEPS;
pub use error::StepError;
pub use outcome::Outcome;
pub use warping::warp_interpolation;

use crate::cache::Cache;

/// A step that can be run: one of voxfuse's own, or a plugin.
#[derive(Clone, Debug)]
pub struct Filter {
    plugin: Plugin,
    volume_params: Vec<&'static str>,
}

/// One lasting copy of each name that a plugin gives, for interfaces that promise `'static`.
pub(crate) fn interned(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = names.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
    names.insert(kept);
    kept
}

impl Filter {
    fn new(plugin: &Plugin) -> Self {
        let volume_params = plugin.declaration().volume_params().map(|param| interned(&param.name));
        Self { plugin: plugin.clone(), volume_params: volume_params.collect() }
    }

    /// The steps that come with voxfuse.
    pub fn built_in() -> impl Iterator<Item = Self> {
        STEPS.iter().map(Self::new)
    }

    /// The built-in steps or those that replace them, the other filters, and then the fusions that
    /// can serve as a step.
    pub fn all(registry: &Registry) -> Vec<Self> {
        let plugins = registry.plugins();
        let own = STEPS.iter().map(|step| {
            Self::new(&registry.get(Kind::Filter, step.id()).unwrap_or_else(|_| step.clone()))
        });
        let added = plugins.iter().filter(|plugin| {
            plugin.kind() == Kind::Filter && STEPS.iter().all(|step| step.id() != plugin.id())
        });
        let fusions = plugins
            .iter()
            .filter(|plugin| plugin.kind() == Kind::Fusion && plugin.check_source_count(1).is_ok());
        own.chain(added.chain(fusions).map(|plugin| Self::new(plugin))).collect()
    }

    /// The step called `name`. `fusion/NAME` reaches a fusion that shares a filter's name.
    pub fn find(name: &str, registry: &Registry) -> Result<Self, StepError> {
        // A registry that was not made by `load_plugins` lacks the built-in steps.
        let built_in = || STEPS.iter().find(|step| step.id() == name).cloned();
        if let Some(plugin) = registry.get(Kind::Filter, name).ok().or_else(built_in) {
            return Ok(Self::new(&plugin));
        }
        let Ok(plugin) = registry.get(Kind::Fusion, name) else {
            let known = Self::all(registry);
            let names: Vec<&str> = known.iter().map(Self::name).collect();
            let nearest = voxfuse_plugin::host::did_you_mean(name, names.iter().copied());
            let hint = format!("{nearest} The filters are {}.", names.join(", "));
            return Err(StepError::Unknown { name: name.into(), hint });
        };
        plugin.check_source_count(1)?;
        Ok(Self::new(&plugin))
    }

    /// The name that users type.
    pub fn name(&self) -> &str {
        self.plugin.id()
    }

    /// Its title, summary and parameters.
    pub fn declaration(&self) -> &Declaration {
        self.plugin.declaration()
    }

    /// The plugin that does the work, unless the step is built in.
    pub fn plugin(&self) -> Option<&Plugin> {
        (!self.plugin.is_hosts_own()).then_some(&self.plugin)
    }

    /// The [content key](Plugin::content_key) of that plugin.
    pub fn content_key(&self, params: &Params) -> Option<ContentKey> {
        self.plugin().map(|plugin| plugin.content_key(params))
    }

    /// Checks parameter values and adds the defaults.
    pub fn params(&self, given: &Map<String, Value>) -> Result<Params, StepError> {
        if self.plugin.kind() == Kind::Fusion {
            return Ok(self.plugin.params(given)?);
        }
        let given = given.iter().map(|(key, value)| (self.full_key(key), value.clone())).collect();
        let resolved = self.declaration().resolve(&given);
        resolved.map_err(|error| StepError::Param { step: self.name().into(), error })
    }

    /// [`params`](Self::params), from keys and values as typed after `-p`.
    pub fn params_from_text(
        &self,
        pairs: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Params, StepError> {
        let parse = |key: &str, text: &str| {
            let key = self.full_key(key.trim());
            let value = voxfuse_loader::parse_param(self.declaration(), &key, text);
            (key, value)
        };
        self.params(
            &pairs.into_iter().map(|(key, text)| parse(key.as_ref(), text.as_ref())).collect(),
        )
    }

    /// A filter's length may go without its unit: `sigma` for `sigma_mm`.
    fn full_key(&self, key: &str) -> String {
        let is_declared =
            |key: &str| self.declaration().params.iter().any(|param| param.name == key);
        let with_unit = format!("{key}_mm");
        let is_short =
            self.plugin.kind() == Kind::Filter && !is_declared(key) && is_declared(&with_unit);
        if is_short { with_unit } else { key.into() }
    }

    /// The parameters whose text names another volume.
    pub fn volume_params(&self) -> &[&'static str] {
        &self.volume_params
    }

    /// The other volumes that these parameters name.
    pub fn references<'a>(&self, params: &'a Params) -> Vec<&'a str> {
        self.volume_params().iter().filter_map(|key| params.get(key)?.as_str()).collect()
    }

    /// Whether these parameters name the volume `name` as a mask or a label map.
    pub fn reads_as_labels(&self, params: &Params, name: &str) -> bool {
        let mut of_labels = self.declaration().params.iter().filter(|param| param.labels);
        of_labels.any(|param| params.get(&param.name).is_some_and(|value| value == name))
    }

    /// Runs the step on `input`, or takes its outcome from `cache`. `resolve` supplies each of the
    /// [`references`](Self::references).
    pub fn run<E: From<StepError>>(
        &self,
        input: &Volume,
        params: &Params,
        resolve: &mut dyn FnMut(&str) -> Result<Volume, E>,
        cache: &Cache,
        progress: &Progress,
    ) -> Result<Outcome, E> {
        let mut others = Vec::new();
        for key in self.volume_params() {
            if let Some(name) = params.get(key).and_then(Value::as_str) {
                others.push((*key, resolve(name)?));
            }
        }
        Ok(run::run(&self.plugin, FilterInput::new(input, params, &others), cache, progress)?)
    }
}
