//! Processing steps by name: what `voxfuse filter` runs and a source's `steps` list.
//!
//! Each step declares its parameters as a plugin does, so the command line, the scene file, help
//! and validation all read one table. A name that is not in it is a fusion plugin of one source.

mod brain;
mod call;
mod denoise;
mod error;
mod place;
mod select;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use serde_json::{Map, Value};
use voxfuse_loader::{
    ContentKey, Declaration, FusionOptions, Kind, Params, Plugin, Registry, Source,
};
use voxfuse_volume::{Progress, Volume};

use call::{BuiltIn, Call};
pub use error::StepError;

use crate::cache::{Cache, Key};

static BUILT_IN: LazyLock<Vec<BuiltIn>> = LazyLock::new(|| {
    [denoise::steps(), select::steps(), place::steps(), brain::steps()]
        .into_iter()
        .flatten()
        .collect()
});

/// What a step made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The result.
    pub volume: Volume,
    /// What the user should know.
    pub notices: Vec<String>,
    /// Why the volumes that it was given may not belong together. The result is right if they do.
    pub warnings: Vec<String>,
    /// Why the result should not be trusted before it has been looked at.
    pub doubts: Vec<String>,
    /// What the step measured, such as a registration's `matrix`.
    pub report: Map<String, Value>,
    /// Whether it came from the cache.
    pub cached: bool,
}

impl From<Volume> for Outcome {
    fn from(volume: Volume) -> Self {
        Self {
            volume,
            notices: Vec::new(),
            warnings: Vec::new(),
            doubts: Vec::new(),
            report: Map::new(),
            cached: false,
        }
    }
}

/// A step that can be run: one of voxfuse's own, or a plugin.
#[derive(Clone, Debug)]
pub struct Filter(Maker);

#[derive(Clone, Debug)]
enum Maker {
    BuiltIn(&'static BuiltIn),
    Plugin(Plugin),
}

impl Filter {
    /// The steps that need no plugin.
    pub fn built_in() -> impl Iterator<Item = Self> {
        BUILT_IN.iter().map(|step| Self(Maker::BuiltIn(step)))
    }

    /// The built-in steps, and then the plugins that can serve as one.
    pub fn all(registry: &Registry) -> Vec<Self> {
        let serves = |plugin: &&Plugin| {
            plugin.kind() == Kind::Fusion && plugin.check_source_count(1).is_ok()
        };
        let plugins = registry.plugins().into_iter().filter(serves);
        Self::built_in().chain(plugins.map(|plugin| Self(Maker::Plugin(plugin.clone())))).collect()
    }

    /// The step called `name`. `fusion/NAME` reaches a plugin that shares a built-in step's name.
    pub fn find(name: &str, registry: &Registry) -> Result<Self, StepError> {
        if let Some(step) = Self::built_in().find(|step| step.name() == name) {
            return Ok(step);
        }
        let Ok(plugin) = registry.get(Kind::Fusion, name) else {
            let known = Self::all(registry);
            let hint = voxfuse_plugin::host::did_you_mean(name, known.iter().map(Self::name));
            return Err(StepError::Unknown { name: name.into(), hint });
        };
        plugin.check_source_count(1)?;
        Ok(Self(Maker::Plugin(plugin)))
    }

    /// The name that users type.
    pub fn name(&self) -> &str {
        &self.declaration().id
    }

    /// Its title, summary and parameters.
    pub fn declaration(&self) -> &Declaration {
        match &self.0 {
            Maker::BuiltIn(step) => &step.declaration,
            Maker::Plugin(plugin) => plugin.declaration(),
        }
    }

    /// The plugin that does the work, unless the step is built in.
    pub fn plugin(&self) -> Option<&Plugin> {
        match &self.0 {
            Maker::BuiltIn(_) => None,
            Maker::Plugin(plugin) => Some(plugin),
        }
    }

    /// The [content key](Plugin::content_key) of the plugin that does the work, unless the step is
    /// built in.
    pub fn content_key(&self, params: &Params) -> Option<ContentKey> {
        self.plugin().map(|plugin| plugin.content_key(params))
    }

    /// Checks parameter values and adds the defaults.
    pub fn params(&self, given: &Map<String, Value>) -> Result<Params, StepError> {
        if let Some(plugin) = self.plugin() {
            return Ok(plugin.params(given)?);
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

    /// A built-in step's length may go without its unit: `sigma` for `sigma_mm`.
    fn full_key(&self, key: &str) -> String {
        let is_declared =
            |key: &str| self.declaration().params.iter().any(|param| param.name == key);
        let with_unit = format!("{key}_mm");
        let is_short = self.plugin().is_none() && !is_declared(key) && is_declared(&with_unit);
        if is_short { with_unit } else { key.into() }
    }

    /// The parameters whose text names another volume.
    pub fn volume_params(&self) -> &[&'static str] {
        match &self.0 {
            Maker::BuiltIn(step) => &step.volume_params,
            Maker::Plugin(_) => &[],
        }
    }

    /// The other volumes that these parameters name.
    pub fn references<'a>(&self, params: &'a Params) -> Vec<&'a str> {
        self.volume_params().iter().filter_map(|key| params.get(key)?.as_str()).collect()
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
        let call = Call { step: self.name(), input, params, others: &others, progress };
        let mut outcome = match &self.0 {
            Maker::BuiltIn(step) if step.is_slow && cache.folder().is_some() => {
                run_cached(step, &call, cache)
            }
            Maker::BuiltIn(step) => (step.run)(&call),
            Maker::Plugin(plugin) => run_plugin(plugin, &call),
        }?;
        let moves_onto = match &self.0 {
            Maker::BuiltIn(step) => step.moves_onto,
            Maker::Plugin(_) => None,
        };
        identify(&mut outcome, &call, moves_onto);
        Ok(outcome)
    }
}

/// Says whose scan the result is and where it lies, and warns of volumes that may not belong with it.
/// This follows the cache, which stores no identity.
fn identify(outcome: &mut Outcome, call: &Call, moves_onto: Option<&str>) {
    let meta = outcome.volume.meta_mut();
    meta.patient = call.input.meta().patient;
    meta.align_with(moves_onto.and_then(|key| call.other(key)).unwrap_or(call.input).meta());
    for (key, other) in call.others {
        if let Some(mismatch) = meta.mismatch(other.meta()) {
            outcome.warnings.push(format!("the scan and `{key}` {mismatch}"));
        }
    }
}

fn run_cached(step: &BuiltIn, call: &Call, cache: &Cache) -> Result<Outcome, StepError> {
    // Another volume counts by its content, whatever it is called.
    let mut params = call.params.values().clone();
    params.extend(call.others.iter().map(|(key, _)| (key.to_string(), Value::Bool(true))));
    let volumes = std::iter::once(call.input).chain(call.others.iter().map(|(_, volume)| volume));
    let key = Key::new(&format!("{} {}", call.step, Value::Object(params)), volumes);
    if let Some(outcome) = cache.load(&key, call.input) {
        return Ok(outcome);
    }
    let mut outcome = (step.run)(call)?;
    if let (Err(error), Some(folder)) = (cache.store(&key, call.input, &outcome), cache.folder()) {
        outcome.notices.push(format!(
            "the result could not be kept in {}: {error}; set VOXFUSE_CACHE_DIR to another folder",
            folder.display()
        ));
    }
    Ok(outcome)
}

fn run_plugin(plugin: &Plugin, call: &Call) -> Result<Outcome, StepError> {
    let (sources, grid) = ([Source::new("input", call.input.clone())], call.input.grid());
    let fusion =
        plugin.prepare(call.params, &sources, grid, FusionOptions::default(), call.progress)?;
    Ok(fusion.fuse(call.progress)?.into())
}
