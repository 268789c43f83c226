//! Numbers that are typed, dragged or slid.

use std::ops::RangeInclusive;

use eframe::egui::{self, DragValue, Slider, Ui};

use super::layout::row;
use super::text::described;
use crate::theme::ROW_HEIGHT;

/// The room between numbers that share a line.
const GAP: f32 = 3.0;
const NUMBER_WIDTH: f32 = 52.0;

/// The limits of a number, and how it answers a drag.
#[derive(Clone)]
pub struct NumberScale {
    pub limits: RangeInclusive<f64>,
    /// The change for each point that the mouse moves.
    pub speed: f64,
    pub is_whole: bool,
    /// Makes a slider logarithmic from this value up.
    pub logarithmic_from: Option<f64>,
}

impl NumberScale {
    pub fn within(limits: RangeInclusive<f64>) -> Self {
        Self {
            speed: (limits.end() - limits.start()) / 100.0,
            limits,
            is_whole: false,
            logarithmic_from: None,
        }
    }

    pub fn free(speed: f64) -> Self {
        Self { speed, ..Self::within(-1e9..=1e9) }
    }

    pub fn whole(limits: RangeInclusive<f64>) -> Self {
        Self { is_whole: true, ..Self::within(limits) }
    }
}

/// A number that is dragged or typed, `width` wide.
pub fn number(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut f64,
    scale: &NumberScale,
    width: f32,
) -> bool {
    let drag = DragValue::new(value)
        .range(scale.limits.clone())
        .clamp_existing_to_range(false)
        .speed(scale.speed);
    let decimals =
        if scale.is_whole { 0 } else { (-scale.speed.log10()).ceil().clamp(0.0, 9.0) as usize };
    let drag = drag
        .max_decimals(decimals + usize::from(!scale.is_whole))
        .min_decimals(0)
        .update_while_editing(false);
    let changed =
        described(ui.add_sized([width, ROW_HEIGHT], drag.clip_text(true)), name, help).changed();
    if changed && scale.is_whole {
        *value = value.round();
    }
    changed && value.is_finite()
}

/// Numbers that share the rest of the line, each called `name` and its entry of `parts`.
pub fn numbers(
    ui: &mut Ui,
    name: &str,
    parts: &[&str],
    help: &str,
    values: &mut [f64],
    scale: &NumberScale,
) -> bool {
    ui.spacing_mut().item_spacing.x = GAP;
    ui.spacing_mut().button_padding.x = 2.0;
    let width = (ui.available_width() + GAP) / values.len() as f32 - GAP;
    let mut changed = false;
    for (value, part) in values.iter_mut().zip(parts) {
        changed |= number(
            ui,
            &format!("{name} {part}"),
            &format!("{help} ({part})"),
            value,
            scale,
            width.floor(),
        );
    }
    changed
}

/// A slider alone, `width` wide.
pub fn bare_slider(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut f64,
    scale: &NumberScale,
    width: f32,
) -> bool {
    ui.spacing_mut().slider_width = width.max(20.0);
    let slider = Slider::new(value, scale.limits.clone())
        .show_value(false)
        .clamping(egui::SliderClamping::Edits);
    let slider = match scale.logarithmic_from {
        _ if scale.is_whole => slider.integer(),
        Some(least) => slider.logarithmic(true).smallest_positive(least),
        None => slider,
    };
    described(ui.add(slider), name, help).changed()
}

/// A slider and its number, in the rest of the line.
pub fn slider(ui: &mut Ui, name: &str, help: &str, value: &mut f64, scale: &NumberScale) -> bool {
    let width = ui.available_width() - NUMBER_WIDTH - ui.spacing().item_spacing.x;
    ui.spacing_mut().button_padding.x = 2.0;
    bare_slider(ui, name, help, value, scale, width)
        | number(ui, &format!("{name} value"), help, value, scale, NUMBER_WIDTH)
}

pub fn slider_row(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut f64,
    scale: &NumberScale,
) -> bool {
    row(ui, name, help, |ui| slider(ui, name, help, value, scale))
}

/// A slider for a key that stands for `default` until it is set.
pub fn optional_slider(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut Option<f64>,
    default: f64,
    scale: &NumberScale,
) {
    let mut number = value.unwrap_or(default);
    if slider_row(ui, name, help, &mut number, scale) {
        *value = Some(number);
    }
}

/// A labelled row of one number.
pub fn number_row(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut f64,
    scale: &NumberScale,
) -> bool {
    row(ui, name, help, |ui| number(ui, name, help, value, scale, ui.available_width()))
}

/// A labelled row of [`numbers`].
pub fn numbers_row(
    ui: &mut Ui,
    name: &str,
    parts: &[&str],
    help: &str,
    values: &mut [f64],
    scale: &NumberScale,
) -> bool {
    row(ui, name, help, |ui| numbers(ui, name, parts, help, values, scale))
}
