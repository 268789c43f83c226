//! Dragging trapezoids over the histogram.

use eframe::egui::{self, PointerButton, Ui};
use serde_json::{Value, json};
use voxfuse_api::interactive::transfer::height_of;
use voxfuse_scene::document::Params;

use super::opacity_plot::{opacity_at, tint};
use super::records::Records;
use crate::controls::form::{colour_of, numbers_of};
use crate::panels::plot::Plot;
use crate::{theme, widgets};

pub const HELP: &str = "Drag a band to move it, and its dots to shape it. Double-click to add one.";
const CORNERS: [&str; 4] = ["start", "full", "fading", "end"];

/// How wide the ramps of a new band are on screen, and how opaque it is.
const NEW_RAMP_POINTS: f32 = 12.0;
const NEW_OPACITY: f64 = 0.3;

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

fn corners_of(band: &Value) -> Vec<f64> {
    numbers_of(&band["corners"])
}

fn opacity_of(bands: &Records, band: &Value) -> f64 {
    bands.get(band, "opacity").as_f64().unwrap_or(0.0)
}

/// Tells whether the user changed a band.
pub fn edit(ui: &mut Ui, plot: &Plot, mut bands: Records) -> bool {
    let before = bands.entries.clone();
    add_or_choose(ui, plot, &mut bands);
    *bands.chosen = (*bands.chosen).min(bands.entries.len().saturating_sub(1));
    for (position, band) in bands.entries.iter().enumerate() {
        paint_band(plot, &bands, band, position == *bands.chosen);
    }
    if !bands.entries.is_empty() {
        slide_chosen(plot, &mut bands.entries[*bands.chosen]);
        shape_chosen(ui, plot, &mut bands);
    }
    show_fields(ui, plot, &mut bands);
    *bands.entries != before
}

fn add_or_choose(ui: &Ui, plot: &Plot, bands: &mut Records) {
    let Some(at) = plot.response.interact_pointer_pos() else { return };
    let value = plot.value_at(at.x);
    if plot.response.double_clicked() {
        let ramp = plot.span_of(NEW_RAMP_POINTS);
        let corners = [-2.0, -1.0, 1.0, 2.0].map(|ramps| plot.rounded(value + ramps * ramp));
        bands.add("band", json!({ "corners": corners, "opacity": NEW_OPACITY }));
    } else if ui.input(|input| input.pointer.primary_pressed()) {
        let shares = bands.entries.iter().map(|band| share_at(&corners_of(band), value));
        let fullest = shares.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b));
        if let Some((position, _)) = fullest.filter(|(_, share)| *share > 0.0) {
            *bands.chosen = position;
        }
    }
}

fn paint_band(plot: &Plot, bands: &Records, band: &Value, is_chosen: bool) {
    let corners = corners_of(band);
    let peak = height_of(opacity_of(bands, band));
    let height = |value: f64| peak * share_at(&corners, value);
    let colour = colour_of(bands.get(band, "colour")).unwrap_or([1.0; 3]).map(|part| part as f32);
    let fill = tint(&colour, if is_chosen { 0.55 } else { 0.3 });
    plot.fill(|x| (height(plot.value_at(x)) as f32, fill));
    if is_chosen {
        plot.line(height, theme::colour(&colour));
    }
}

/// A drag on the plot moves the whole band, with its shades.
fn slide_chosen(plot: &Plot, band: &mut Value) {
    let drag = plot.response.drag_delta().x;
    if !plot.response.dragged_by(PointerButton::Primary) || drag == 0.0 {
        return;
    }
    let shifted = |value: f64| plot.rounded(value + plot.span_of(drag));
    band["corners"] = corners_of(band).into_iter().map(shifted).collect();
    let Some(Value::Array(shades)) = band.get_mut("shades") else { return };
    for value in shades.iter_mut().filter_map(|shade| shade.get_mut(0)) {
        *value = shifted(value.as_f64().unwrap_or_default()).into();
    }
}

/// A knob on each corner. The upper two also set the opacity.
fn shape_chosen(ui: &mut Ui, plot: &Plot, bands: &mut Records) {
    let name = bands.name(*bands.chosen);
    let mut opacity = opacity_of(bands, &bands.entries[*bands.chosen]);
    let band = &mut bands.entries[*bands.chosen];
    let mut corners = corners_of(band);
    for (corner, part) in CORNERS.iter().enumerate().take(corners.len()) {
        let is_upper = matches!(corner, 1 | 2);
        let at = (corners[corner], if is_upper { height_of(opacity) } else { 0.0 });
        let help = format!("{name}: {part} at {}", corners[corner]);
        let dragged = plot.knob(ui, at, &format!("{name} {part}"), &help, egui::Color32::WHITE);
        let Some((value, height)) = dragged else { continue };
        move_corner(&mut corners, corner, value);
        if is_upper {
            opacity = opacity_at(height);
        }
        band["corners"] = json!(corners);
        band["opacity"] = opacity.into();
    }
}

fn show_fields(ui: &mut Ui, plot: &Plot, bands: &mut Records) {
    let chosen = *bands.chosen;
    let count = bands.entries.len();
    let colouring = |band: &Value| [band["colour"].clone(), band["colour_table"].clone()];
    let old_colouring = bands.entries.get(chosen).map(colouring);
    bands.show(ui, &["corners", "shades", "hidden"], |ui, band| corner_fields(ui, plot, band));
    // A colour that has just been chosen takes the place of the preset's shading.
    let is_recoloured =
        bands.entries.len() == count && bands.entries.get(chosen).map(colouring) != old_colouring;
    if is_recoloured && let Value::Object(band) = &mut bands.entries[chosen] {
        band.shift_remove("shades");
    }
}

fn corner_fields(ui: &mut Ui, plot: &Plot, band: &mut Params) -> bool {
    let help = "Where opacity starts to rise, is full, starts to fall and is gone";
    let mut corners = band.get("corners").map(numbers_of).unwrap_or_default();
    let mut typed = corners.clone();
    let changed = widgets::row(ui, "Corners", help, |ui| {
        widgets::numbers(ui, "Corner", &CORNERS, help, &mut typed, &plot.scale())
    });
    if changed && let Some(moved) = (0..corners.len()).find(|n| typed[*n] != corners[*n]) {
        move_corner(&mut corners, moved, typed[moved]);
        band.insert("corners".into(), json!(corners));
    }
    changed
}
