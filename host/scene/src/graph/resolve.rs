//! Finding the plugins that a scene names, and checking their parameters.

use voxfuse_loader::{Kind, Purpose, Registry};

use super::node::{LookNode, PluginCall, StepCall};
use crate::document::{self, Params};
use crate::steps::Filter;
use crate::{Result, Scene, SceneError};

pub(super) struct Resolver<'a> {
    pub scene: &'a Scene,
    pub registry: &'a Registry,
}

impl Resolver<'_> {
    pub fn strategy(&self, name: &str, fusion: &document::Fusion) -> Result<PluginCall> {
        let id = Some(fusion.plugin.as_str());
        let call = self.call(&["fusions", name], Kind::Fusion, id, &fusion.params)?;
        call.plugin
            .check_source_count(fusion.sources.len())
            .map_err(|error| explain_in_place(self.scene, &["fusions", name, "sources"], error))?;
        Ok(call)
    }

    pub fn steps(&self, name: &str, source: &document::Source) -> Result<Vec<StepCall>> {
        let resolve = |(position, step): (usize, &document::Step)| {
            let position = position.to_string();
            let mistake = |keys: &[&str], error| {
                self.scene.mistake_in(name, &[&["steps", &position], keys].concat(), error)
            };
            let filter = Filter::find(&step.filter, self.registry)
                .map_err(|error| mistake(&["filter"], error.to_string()))?;
            let params = filter.params(&step.params).map_err(|error| {
                mistake(&["params", error.param_key().unwrap_or_default()], error.to_string())
            })?;
            Ok(StepCall { filter, params })
        };
        source.steps.iter().enumerate().map(resolve).collect()
    }

    pub fn look(&self, name: &str, settings: &document::Look) -> Result<LookNode> {
        let [group, _] = self.scene.keys_of(name);
        let tone_map = |id: Option<&str>, params: &Params| {
            self.call(&[group, name, "tone"], Kind::ToneMap, id, params)
        };
        let tone = match &settings.tone {
            Some(choice) => tone_map(Some(&choice.plugin), &choice.params)?,
            None => {
                let for_data = self.registry.default_for(Kind::ToneMap, Purpose::Data)?;
                tone_map(Some(for_data.id()), &Params::new())?
            }
        };
        let display_tone = settings.tone.is_none().then(|| tone_map(None, &Params::new()));
        let wanted = settings.transfer.clone().unwrap_or_default();
        let transfer = wanted.file.is_none().then(|| {
            let keys = [group, name, "transfer"];
            self.call(&keys, Kind::Transfer, wanted.plugin.as_deref(), &wanted.params)
        });
        Ok(LookNode {
            settings: settings.clone(),
            tone,
            display_tone: display_tone.transpose()?,
            transfer: transfer.transpose()?,
        })
    }

    pub fn projection(&self) -> Result<Option<PluginCall>> {
        let Some(choice) = &self.scene.view.projection else { return Ok(None) };
        let keys = ["view", "projection"];
        self.call(&keys, Kind::Projection, Some(&choice.plugin), &choice.params).map(Some)
    }

    /// The plugin that the table at `keys` asks for, or its kind's default for pictures.
    fn call(
        &self,
        keys: &[&str],
        kind: Kind,
        id: Option<&str>,
        given: &Params,
    ) -> Result<PluginCall> {
        let explain = |error| explain_in_place(self.scene, keys, error);
        let plugin = match id {
            Some(id) => self.registry.get(kind, id),
            None => self.registry.default_for(kind, Purpose::Display),
        };
        let plugin = plugin.map_err(explain)?;
        let params = plugin.params(given).map_err(explain)?;
        Ok(PluginCall { plugin, params })
    }
}

/// Shows the line of the table at `keys` with an error that is the scene file's fault.
pub(crate) fn explain_in_place(
    scene: &Scene,
    keys: &[&str],
    error: voxfuse_loader::Error,
) -> SceneError {
    let inside = match &error {
        _ if !scene.is_from_file() => return error.into(),
        voxfuse_loader::Error::Unknown(_) => vec!["plugin"],
        voxfuse_loader::Error::Param { error, .. } => vec!["params", &error.key],
        voxfuse_loader::Error::Misuse { .. } => vec![],
        _ => return error.into(),
    };
    scene.mistake(&[keys, &inside].concat(), &error)
}
