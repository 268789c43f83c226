//! Dragging trapezoids over the histogram.

use eframe::egui::{self, PointerButton, Ui};
use serde_json::{Value, json};
use voxfuse_loader::Layers;
use voxfuse_plugin::Param;

use super::{Records, height_of, opacity_at, tint};
use crate::form::{colour_of, numbers_of};
use crate::panels::plot::{Plot, rounded};
use crate::{theme, widgets};

pub const HELP: &str = "Drag a band to move it, and its dots to shape it. Double-click to add one.";
const CORNERS: [&str; 4] = ["start", "full", "fading", "end"];

/// Bands that draw the same as a preset's layers, which were made `density` times as opaque.
pub fn fitted(layers: &Layers, density: f64, param: &Param) -> Vec<Value> {
    let span = f64::from(layers.max - layers.min);
    let value = |column: usize| rounded(layers.value_of(column).into(), span);
    let rgb = |entry: [f32; 4]| [0, 1, 2].map(|n| rounded(entry[n].into(), 1.0));
    let bands = layers.layers.iter().filter_map(|layer| {
        let table = layer.table.chunks(layers.columns).next_back()?;
        let peak = table.iter().map(|entry| entry[3]).fold(0.0, f32::max);
        let reach = |least: f32| table.iter().position(|entry| entry[3] > least).zip(table.iter().rposition(|entry| entry[3] > least));
        let ((first, last), (full, fading)) = reach(0.0).zip(reach(peak * 0.9999))?;
        let mut corners = vec![value(first.saturating_sub(1)), value(full), value(fading), value(last + 1)];
        corners.truncate(if fading + 1 == table.len() { 2 } else { 4 });
        let opacity = rounded((f64::from(peak) / density.max(1e-9)).min(1.0), 1.0);
        let mut band = json!({ "name": layer.name, "corners": corners, "colour": rgb(table[full]), "opacity": opacity });
        let stops: Vec<usize> = (0..=8).map(|n| first + (last - first) * n / 8).collect();
        if param.fields.iter().any(|field| field.name == "shades") && stops.iter().any(|stop| rgb(table[*stop]) != rgb(table[full])) {
            band["shades"] = stops.iter().map(|stop| Value::from([&[value(*stop)][..], &rgb(table[*stop])].concat())).collect();
        }
        if layer.hidden {
            band["hidden"] = true.into();
        }
        Some(band)
    });
    bands.collect()
}

/// How much of its opacity a band with these corners has at a value.
fn share_at(corners: &[f64], value: f64) -> f64 {
    let ramp = |from: f64, to: f64| {
        let part = if to > from {
            ((value - from) / (to - from)).clamp(0.0, 1.0)
        } else {
            f64::from(value >= from)
        };
        part * part * (3.0 - 2.0 * part)
    };
    match *corners {
        [start, full] => ramp(start, full),
        [start, full, fading, end] => ramp(start, full) * (1.0 - ramp(fading, end)),
        _ => 0.0,
    }
}

/// Moves one corner, and with it those that it would pass.
fn move_corner(corners: &mut [f64], moved: usize, value: f64) {
    for (n, corner) in corners.iter_mut().enumerate() {
        *corner = match n.cmp(&moved) {
            std::cmp::Ordering::Less => corner.min(value),
            std::cmp::Ordering::Equal => value,
            std::cmp::Ordering::Greater => corner.max(value),
        };
    }
}

pub fn edit(ui: &mut Ui, plot: &Plot, mut bands: Records) -> bool {
    let before = bands.entries.clone();
    let corners_of = |band: &Value| numbers_of(&band["corners"]);
    let pressed = ui.input(|input| input.pointer.primary_pressed());
    if let Some(value) = plot.response.interact_pointer_pos().map(|at| plot.value_at(at.x)) {
        let width = plot.span_of(12.0);
        if plot.response.double_clicked() {
            let corners = [-2.0, -1.0, 1.0, 2.0].map(|n| plot.rounded(value + n * width));
            bands.add("band", json!({ "corners": corners, "opacity": 0.3 }));
        } else if pressed {
            let depth = |n: &usize| share_at(&corners_of(&bands.entries[*n]), value);
            let under = (0..bands.entries.len())
                .filter(|n| depth(n) > 0.0)
                .max_by(|a, b| depth(a).total_cmp(&depth(b)));
            *bands.chosen = under.unwrap_or(*bands.chosen);
        }
    }
    *bands.chosen = (*bands.chosen).min(bands.entries.len().saturating_sub(1));
    for (position, band) in bands.entries.iter().enumerate() {
        let (corners, opacity) =
            (corners_of(band), bands.get(band, "opacity").as_f64().unwrap_or(0.0));
        let colour =
            colour_of(bands.get(band, "colour")).unwrap_or([1.0; 3]).map(|part| part as f32);
        let (height, is_chosen) = (
            |value: f64| height_of(opacity) * share_at(&corners, value),
            position == *bands.chosen,
        );
        plot.fill(|x| {
            (height(plot.value_at(x)) as f32, tint(&colour, if is_chosen { 0.55 } else { 0.3 }))
        });
        if is_chosen {
            plot.line(height, theme::colour(&colour));
        }
    }

    let name =
        bands.entries.get(*bands.chosen).map(|_| bands.name(*bands.chosen)).unwrap_or_default();
    if let Some(band) = bands.entries.get(*bands.chosen) {
        let (mut corners, mut opacity) =
            (corners_of(band), bands.get(band, "opacity").as_f64().unwrap_or(0.0));
        let band = &mut bands.entries[*bands.chosen];
        if plot.response.dragged_by(PointerButton::Primary) && plot.response.drag_delta().x != 0.0 {
            let shift =
                |value: f64| plot.rounded(value + plot.span_of(plot.response.drag_delta().x));
            band["corners"] = corners.iter().copied().map(shift).collect();
            for value in band
                .get_mut("shades")
                .and_then(Value::as_array_mut)
                .into_iter()
                .flatten()
                .filter_map(|stop| stop.get_mut(0))
            {
                *value = shift(value.as_f64().unwrap_or_default()).into();
            }
        }
        for (n, part) in CORNERS.iter().enumerate().take(corners.len()) {
            let is_top = n == 1 || n == 2;
            let (at, help) = (
                (corners[n], if is_top { height_of(opacity) } else { 0.0 }),
                format!("{name}: {part} at {}", corners[n]),
            );
            if let Some((value, height)) =
                plot.knob(ui, at, &format!("{name} {part}"), &help, egui::Color32::WHITE)
            {
                move_corner(&mut corners, n, value);
                opacity = if is_top { opacity_at(height) } else { opacity };
                (band["corners"], band["opacity"]) = (json!(corners), opacity.into());
            }
        }
    }
    let colouring = |bands: &Records| {
        bands.entries.get(*bands.chosen).map(|band| {
            (
                *bands.chosen,
                bands.entries.len(),
                band["colour"].clone(),
                band["colour_table"].clone(),
            )
        })
    };
    let old = colouring(&bands);
    bands.show(ui, &["corners", "shades", "hidden"], |ui, band| {
        let (old, help) = (
            numbers_of(&band["corners"]),
            "Where opacity starts to rise, is full, starts to fall and is gone",
        );
        let mut corners = old.clone();
        let changed = widgets::row(ui, "Corners", help, |ui| {
            widgets::numbers(ui, "Corner", &CORNERS, help, &mut corners, &plot.scale())
        });
        if let Some(moved) = (0..old.len()).find(|n| changed && corners[*n] != old[*n]) {
            let value = corners[moved];
            move_corner(&mut corners, moved, value);
            band["corners"] = json!(corners);
        }
        changed
    });
    // A colour that has just been chosen takes the place of the preset's shading.
    if old
        .zip(colouring(&bands))
        .is_some_and(|(old, new)| (old.0, old.1) == (new.0, new.1) && old != new)
    {
        bands.entries[*bands.chosen].as_object_mut().map(|band| band.shift_remove("shades"));
    }
    *bands.entries != before
}
