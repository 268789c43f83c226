//! A source's window: the values at which its tone map starts and ends.
//!
//! The look's `minimum` and `maximum` hold it, unless the tone map declares a window of its own.

use voxfuse_loader::{Kind, Plugin, Purpose, Registry};
use voxfuse_plugin::Editor;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Look, Params, PluginChoice};
pub use voxfuse_standard::ct_windows;

use super::facts::Facts;
use super::numbers::rounded;

/// The names of the parameters that set a tone map's window: its width and its level.
pub fn parameters(plugin: &Plugin) -> Option<[&str; 2]> {
    let name = |editor| Some(plugin.declaration().param_with(editor)?.name.as_str());
    Some([name(Editor::WindowWidth)?, name(Editor::WindowLevel)?])
}

/// The values at the two ends of the window of `name`: as the scene gives them, or else as found.
pub fn get(scene: &Scene, name: &str, facts: &Facts, plugins: &Registry) -> Option<[f64; 2]> {
    let look = scene.look(name)?;
    let of_preset = || Some(ct_windows::find(look.window.as_deref()?)?.ends().map(f64::from));
    let of_tone_map = || given(look.tone.as_ref()?, plugins);
    let as_found = || {
        let curve = facts.appearance(name)?.display();
        Some([curve.min, curve.max].map(f64::from))
    };
    let [low, high] = of_preset().or_else(of_tone_map).or_else(as_found)?;
    Some([look.minimum.unwrap_or(low), look.maximum.unwrap_or(high)])
}

fn given(tone: &PluginChoice, plugins: &Registry) -> Option<[f64; 2]> {
    let plugin = plugins.get(Kind::ToneMap, &tone.plugin).ok()?;
    let [width_key, level_key] = parameters(&plugin)?;
    let width = tone.params.get(width_key)?.as_f64()?;
    let level = tone.params.get(level_key)?.as_f64()?;
    Some([level - width / 2.0, level + width / 2.0])
}

/// Sets the window. One that has no width is ignored.
pub fn set(scene: &mut Scene, name: &str, [low, high]: [f64; 2], plugins: &Registry) {
    let width = high - low;
    let Some(look) = scene.look_mut(name).filter(|_| width > 0.0) else { return };
    forget(look);
    if let Some(tone) = &mut look.tone
        && let Ok(plugin) = plugins.get(Kind::ToneMap, &tone.plugin)
        && let Some([width_key, level_key]) = parameters(&plugin)
    {
        tone.params.insert(width_key.into(), rounded(width, width).into());
        tone.params.insert(level_key.into(), rounded(low.midpoint(high), width).into());
    } else {
        look.minimum = Some(rounded(low, width));
        look.maximum = Some(rounded(high, width));
    }
}

/// Leaves the window to the tone map.
pub fn forget(look: &mut Look) {
    look.window = None;
    look.minimum = None;
    look.maximum = None;
}

/// Sets the window to one of the [`ct_windows`].
pub fn set_preset(scene: &mut Scene, name: &str, preset: &str, plugins: &Registry) {
    let Some(window) = ct_windows::find(preset) else { return };
    set(scene, name, window.ends().map(f64::from), plugins);
    if let Some(look) = scene.look_mut(name).filter(|look| look.minimum.is_some()) {
        forget(look);
        look.window = Some(preset.into());
    }
}

/// Gives `name` another tone map, which takes over the present window if it has one to set. The
/// automatic one starts afresh.
pub fn change_tone_map(
    scene: &mut Scene,
    name: &str,
    plugin: &Plugin,
    facts: &Facts,
    plugins: &Registry,
) {
    let window = get(scene, name, facts, plugins);
    let Some(look) = scene.look_mut(name) else { return };
    let declaration = plugin.declaration();
    let mut params: Params = look.tone.take().map(|tone| tone.params).unwrap_or_default();
    params.retain(|key, _| declaration.params.iter().any(|param| param.name == *key));
    look.tone = Some(PluginChoice::new(plugin.id(), params));
    forget(look);
    let has_window =
        parameters(plugin).is_some() || declaration.default_for.contains(&Purpose::Data);
    if let Some(window) = window.filter(|_| has_window) {
        set(scene, name, window, plugins);
    }
}
