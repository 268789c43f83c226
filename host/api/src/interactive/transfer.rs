//! Turning a transfer function's tables back into something to edit: points, bands or boxes.
//!
//! A preset or another program's file gives only tables. An editor starts from the parameters that
//! draw nearly the same, in the shape that a plugin's [`Editor`] hint declares.

use std::path::Path;

use serde_json::{Value, json};
use voxfuse_loader::{Kind, Layers, Plugin, Source};
use voxfuse_plugin::{Editor, Layer, Param};
use voxfuse_scene::document::{Params, PluginChoice};
use voxfuse_scene::{Appearance, Notice, Scene};

use super::facts::Facts;
use super::looks::replace_transfer;
use super::numbers::rounded;
use crate::{Error, Library, Result};

/// How closely points follow the tables, as a share of the plot's height: few enough to drag, and
/// close enough for another program.
const EDITING_TOLERANCE: f64 = 0.02;
const EXPORT_TOLERANCE: f64 = 0.003;

/// How many values the tables are tried at.
const SAMPLES: usize = 4096;

/// A band whose colour varies gets a shade at each end of this many equal steps.
const SHADE_STEPS: usize = 8;

/// The share of its peak from which a layer counts as fully opaque.
const PLATEAU: f32 = 0.9999;

/// How soft the edges of a fitted box are, as a share of the range.
const BOX_SOFTNESS: f64 = 0.02;

/// Value, red, green, blue and opacity.
pub type Point = [f64; 5];

/// The place of the opacity in a [`Point`].
pub const OPACITY: usize = 4;

/// Opacity is judged and plotted by its square root, since a few percent for each millimetre is
/// much.
pub fn height_of(opacity: f64) -> f64 {
    opacity.sqrt()
}

/// The parameter that a plugin wants drawn on a plot, and its editor.
pub fn drawn_parameter(plugin: &Plugin) -> Option<(Editor, &Param)> {
    let is_drawn =
        |editor: &Editor| matches!(editor, Editor::Bands | Editor::Points | Editor::Regions);
    let mut params = plugin.declaration().params.iter();
    params.find_map(|param| Some((param.editor.filter(is_drawn)?, param)))
}

/// The point of a transfer function at `value`.
pub fn point_at(appearance: &Appearance, value: f64) -> Point {
    let entry = appearance.transfer_at(value as f32);
    let [red, green, blue, opacity] = entry.map(|part| rounded(part.into(), 0.1));
    [value, red, green, blue, opacity]
}

/// Points to edit that follow a transfer function over `range`.
pub fn points_over(appearance: &Appearance, range: [f64; 2]) -> Vec<Point> {
    simplified(appearance, range, EDITING_TOLERANCE)
}

/// The range of values over which the transfer function of `name` matters.
pub fn value_range(facts: &Facts, name: &str, appearance: &Appearance) -> [f64; 2] {
    match facts.get(name).and_then(|item| item.volume.as_ref()) {
        Some(volume) => [volume.stats().min, volume.stats().max],
        None => [appearance.tone().min, appearance.tone().max].map(f64::from),
    }
}

/// Douglas and Peucker's simplification: a span is split at its worst sample while that is too far
/// off.
fn simplified(appearance: &Appearance, [low, high]: [f64; 2], tolerance: f64) -> Vec<Point> {
    let last = SAMPLES - 1;
    let span = high - low;
    let value = |n: usize| rounded(low + span * n as f64 / last as f64, span / 10.0);
    let samples: Vec<Point> = (0..SAMPLES).map(|n| point_at(appearance, value(n))).collect();
    let mut kept = vec![0, last];
    let mut pending = vec![(0, last)];
    while let Some((from, to)) = pending.pop() {
        let error = |n: usize| {
            let share = (n - from) as f64 / (to - from) as f64;
            deviation(&samples[n], [&samples[from], &samples[to]], share)
        };
        let worst = (from + 1..to).max_by(|a, b| error(*a).total_cmp(&error(*b)));
        if let Some(worst) = worst.filter(|worst| error(*worst) > tolerance) {
            kept.push(worst);
            pending.extend([(from, worst), (worst, to)]);
        }
    }
    kept.sort_unstable();
    kept.into_iter().map(|n| samples[n]).collect()
}

/// How far `sample` is from the point that lies `share` of the way between two others.
fn deviation(sample: &Point, [from, to]: [&Point; 2], share: f64) -> f64 {
    let on_line = |part: usize| from[part] + (to[part] - from[part]) * share;
    let height = height_of(sample[OPACITY]);
    let of_opacity = (height_of(on_line(OPACITY).max(0.0)) - height).abs();
    let of_colour =
        (1..OPACITY).map(|part| (on_line(part) - sample[part]).abs()).fold(0.0, f64::max);
    // A trace of opacity in the air would fog the picture; a colour there does not matter.
    of_opacity.max(of_colour * height)
}

/// Bands for `param` that draw the same as `layers`, which were made `density` times as opaque.
pub fn bands_like(layers: &Layers, density: f64, param: &Param) -> Vec<Value> {
    let takes_shades = param.fields.iter().any(|field| field.name == "shades");
    let band = |layer| band_like(layer, layers, density, takes_shades);
    layers.layers.iter().filter_map(band).collect()
}

fn band_like(layer: &Layer, layers: &Layers, density: f64, takes_shades: bool) -> Option<Value> {
    // The row of the steepest gradients, where a layer is at its most opaque.
    let table = layer.table.chunks(layers.columns).next_back()?;
    let value = |column: usize| value_of(layers, column);
    let colour = |column: usize| [0, 1, 2].map(|part| rounded(table[column][part].into(), 1.0));
    let columns_above = |opacity: f32| {
        let is_above = |entry: &[f32; 4]| entry[3] > opacity;
        Some([table.iter().position(is_above)?, table.iter().rposition(is_above)?])
    };
    let peak = table.iter().map(|entry| entry[3]).fold(0.0, f32::max);
    let [first, last] = columns_above(0.0)?;
    let [full, fading] = columns_above(peak * PLATEAU)?;

    let mut corners = vec![value(first.saturating_sub(1)), value(full)];
    if fading + 1 < table.len() {
        corners.extend([value(fading), value(last + 1)]);
    }
    let opacity = (f64::from(peak) / density.max(1e-9)).min(1.0);
    let mut band = json!({
        "name": layer.name,
        "corners": corners,
        "colour": colour(full),
        "opacity": rounded(opacity, 1.0),
    });
    let stops = (0..=SHADE_STEPS).map(|n| first + (last - first) * n / SHADE_STEPS);
    if takes_shades && stops.clone().any(|stop| colour(stop) != colour(full)) {
        let shade = |stop: usize| {
            let [red, green, blue] = colour(stop);
            json!([value(stop), red, green, blue])
        };
        band["shades"] = stops.map(shade).collect();
    }
    if layer.hidden {
        band["hidden"] = true.into();
    }
    Some(band)
}

/// The boxes in value and gradient around `layers`.
pub fn boxes_around(layers: &Layers) -> Vec<Value> {
    layers.layers.iter().filter_map(|layer| box_around(layer, layers)).collect()
}

fn box_around(layer: &Layer, layers: &Layers) -> Option<Value> {
    let opaque = (0..layer.table.len()).filter(|n| layer.table[*n][3] > 0.0);
    let columns = opaque.clone().map(|n| n % layers.columns);
    let rows = opaque.map(|n| n / layers.columns);
    let steepest = f64::from(layers.max_gradient);
    let gradient_of = |row: usize| rounded(steepest * row as f64 / layers.rows as f64, steepest);
    let value = [columns.clone().min()?, columns.max()? + 1].map(|column| value_of(layers, column));
    let gradient = [rows.clone().min()?, rows.max()? + 1].map(gradient_of);
    Some(
        json!({ "name": layer.name, "value": value, "gradient": gradient, "softness": BOX_SOFTNESS }),
    )
}

fn value_of(layers: &Layers, column: usize) -> f64 {
    rounded(layers.value_of(column).into(), (layers.max - layers.min).into())
}

/// Drops the styles and regions of those layers of `name` that its edited `records` no longer have.
/// The records now give the colours and opacities, so styles keep only what is visible.
pub fn adopt_records(scene: &mut Scene, name: &str, appearance: &Appearance, records: &[Value]) {
    let kept: Vec<&str> = records.iter().filter_map(|record| record["name"].as_str()).collect();
    let mut gone: Vec<String> = appearance.layers().into_iter().map(|layer| layer.name).collect();
    // Points have no names, and keep their one layer.
    gone.retain(|layer| !kept.is_empty() && !kept.contains(&layer.as_str()));
    for region in &mut scene.view.windows {
        region.layers.retain(|layer| !gone.contains(layer));
    }
    let Some(look) = scene.look_mut(name) else { return };
    look.layers.retain(|layer, _| !gone.contains(layer));
    for style in look.layers.values_mut() {
        style.colour = None;
        style.opacity = None;
    }
}

/// Writes the transfer function of `name` for 3D Slicer or ParaView, without any gradient axis.
pub fn export(scene: &Scene, name: &str, facts: &Facts, path: &Path) -> Result<()> {
    voxfuse_formats::ensure_not_input(path, scene.inputs())?;
    let lacking = || Error::usage(format!("{name} has no transfer function"));
    let appearance = facts.appearance(name).ok_or_else(lacking)?;
    let points = simplified(appearance, value_range(facts, name, appearance), EXPORT_TOLERANCE);
    Ok(voxfuse_formats::write_transfer_function(path, &points)?)
}

impl Library {
    /// Gives `name` another program's transfer function as points, which can then be edited.
    pub fn import_transfer(&self, scene: &mut Scene, name: &str, path: &Path) -> Result<()> {
        let preset = voxfuse_formats::read_transfer_function(path, None)?;
        let plugins = self.plugins();
        let takes_points = |plugin: &Plugin| match drawn_parameter(plugin) {
            Some((Editor::Points, param)) if plugin.kind() == Kind::Transfer => {
                let params = Params::from_iter([(param.name.clone(), json!(preset.points))]);
                Some(PluginChoice::new(plugin.id(), params))
            }
            _ => None,
        };
        let choice = plugins.plugins().into_iter().find_map(takes_points);
        let choice = choice.ok_or_else(|| Error::usage("no transfer plugin takes points"))?;
        self.tell_of_file(path, &preset.notices);
        if !preset.gradient_opacity.is_empty() {
            self.tell(&Notice::warning(format!(
                "{}: points have no gradient opacity, so that is left out; a scene's \
                 `transfer = {{ file = ... }}` uses it",
                path.display()
            )));
        }
        replace_transfer(scene, name, Some(choice.into()));
        Ok(())
    }

    /// The layers that `choice` designs for `name`, before the scene restyles them.
    pub fn designed_layers(
        &self,
        scene: &Scene,
        name: &str,
        appearance: &Appearance,
        choice: &PluginChoice,
    ) -> Result<Layers> {
        let volume = self.evaluate_as_read(scene)?.volume(name)?;
        let source = Source::new(name, volume).with_tone(appearance.display().clone());
        let plugin = self.plugins().get(Kind::Transfer, &choice.plugin)?;
        Ok(plugin.transfer(&plugin.params(&choice.params)?, &source, &self.progress)?)
    }
}
