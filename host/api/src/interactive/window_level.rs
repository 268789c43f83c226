//! Window and level, through whichever tone map declares that it has them.

use voxfuse_loader::{Kind, Plugin, Registry};
use voxfuse_plugin::Editor;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Params, PluginChoice};

use super::facts::Facts;
use super::numbers::rounded;

/// The names of the parameters that set a tone map's window: its width and its level.
pub fn parameters(plugin: &Plugin) -> Option<[&str; 2]> {
    let name = |editor| Some(plugin.declaration().param_with(editor)?.name.as_str());
    Some([name(Editor::WindowWidth)?, name(Editor::WindowLevel)?])
}

/// The values at the two ends of the window of `name`: as the scene gives them, or else as found.
pub fn get(scene: &Scene, name: &str, facts: &Facts, plugins: &Registry) -> Option<[f64; 2]> {
    let tone = scene.look(name)?.tone.as_ref();
    if let Some(window) = tone.and_then(|tone| given(tone, plugins)) {
        return Some(window);
    }
    let curve = facts.appearance(name)?.display();
    Some([curve.min, curve.max].map(f64::from))
}

fn given(tone: &PluginChoice, plugins: &Registry) -> Option<[f64; 2]> {
    let plugin = plugins.get(Kind::ToneMap, &tone.plugin).ok()?;
    let [width_key, level_key] = parameters(&plugin)?;
    let width = tone.params.get(width_key)?.as_f64()?;
    let level = tone.params.get(level_key)?.as_f64()?;
    Some([level - width / 2.0, level + width / 2.0])
}

/// Sets the window, with the present tone map if that has one, or else the plainest that does.
pub fn set(scene: &mut Scene, name: &str, [low, high]: [f64; 2], plugins: &Registry) {
    let Some(look) = scene.look_mut(name) else { return };
    let mut candidates = plugins.plugins();
    candidates.retain(|plugin| plugin.kind() == Kind::ToneMap && parameters(plugin).is_some());
    let present_id = look.tone.as_ref().map(|tone| tone.plugin.as_str());
    let present = candidates.iter().find(|plugin| Some(plugin.id()) == present_id);
    let plainest = candidates.iter().min_by_key(|plugin| plugin.declaration().params.len());
    let Some(plugin) = present.or(plainest) else { return };
    let Some([width_key, level_key]) = parameters(plugin) else { return };

    look.tone.take_if(|tone| tone.plugin != plugin.id());
    let tone = look.tone.get_or_insert_with(|| PluginChoice::new(plugin.id(), Params::new()));
    let width = high - low;
    tone.params.insert(width_key.into(), rounded(width, width).into());
    tone.params.insert(level_key.into(), rounded(low + width / 2.0, width).into());
}
