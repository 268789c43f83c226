//! Dragging control points over the histogram.

use eframe::egui::Ui;
use serde_json::{Value, json};
use voxfuse_api::interactive::transfer;
use voxfuse_api::interactive::transfer::{OPACITY, Point, height_of};
use voxfuse_scene::Appearance;

use super::opacity_plot::{opacity_at, paint};
use crate::controls::form::numbers_of;
use crate::panels::plot::Plot;
use crate::widgets::NumberScale;
use crate::{theme, widgets};

pub const HELP: &str = "Drag the points. Double-click to add one.";

pub fn edit(
    ui: &mut Ui,
    plot: &Plot,
    appearance: &Appearance,
    rows: &mut Vec<Value>,
    chosen: &mut usize,
) -> bool {
    let mut points: Vec<Point> =
        rows.iter().filter_map(|row| numbers_of(row).try_into().ok()).collect();
    if points.is_empty() {
        points = transfer::points_over(appearance, plot.range);
    }
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let before = points.clone();
    paint(plot, appearance);
    if let Some(at) =
        plot.response.interact_pointer_pos().filter(|_| plot.response.double_clicked())
    {
        let mut point = transfer::point_at(appearance, plot.rounded(plot.value_at(at.x)));
        point[OPACITY] = opacity_at(plot.share_at(at.y));
        *chosen = points.partition_point(|other| other[0] < point[0]);
        points.insert(*chosen, point);
    }
    *chosen = (*chosen).min(points.len() - 1);
    for position in 0..points.len() {
        drag_point(ui, plot, &mut points, position, chosen);
    }
    theme::card().show(ui, |ui| chosen_point(ui, plot, &mut points, *chosen));
    *rows = points.iter().map(|point| json!(point)).collect();
    points != before
}

/// A point stays between its neighbours, so that it keeps its number while it is dragged.
fn limits(points: &[Point], position: usize) -> std::ops::RangeInclusive<f64> {
    const UNBOUNDED: f64 = 1e30;
    let before = points[..position].last().map_or(-UNBOUNDED, |point| point[0]);
    let after = points.get(position + 1).map_or(UNBOUNDED, |point| point[0]);
    before..=after
}

fn drag_point(ui: &mut Ui, plot: &Plot, points: &mut [Point], position: usize, chosen: &mut usize) {
    const HALO_RADIUS: f32 = 7.0;
    let [value, red, green, blue, opacity] = points[position];
    let height = height_of(opacity);
    let place = plot.place(value, height);
    let press =
        ui.input(|input| input.pointer.interact_pos().filter(|_| input.pointer.primary_pressed()));
    if press.is_some_and(|at| at.distance(place) <= HALO_RADIUS) {
        *chosen = position;
    }
    let halo = if position == *chosen { theme::ACCENT } else { theme::HOVER };
    plot.painter.circle_filled(place, HALO_RADIUS, halo);
    let name = format!("Point {}", position + 1);
    let help = "Drag to set its value and opacity";
    let colour = theme::colour(&[red, green, blue]);
    if let Some((value, height)) = plot.knob(ui, (value, height), &name, help, colour) {
        let limits = limits(points, position);
        points[position][0] = value.clamp(*limits.start(), *limits.end());
        points[position][OPACITY] = opacity_at(height);
        *chosen = position;
    }
}

fn chosen_point(ui: &mut Ui, plot: &Plot, points: &mut Vec<Point>, chosen: usize) {
    let scale = NumberScale { limits: limits(points, chosen), ..plot.scale() };
    let [value, rgb @ .., opacity] = &mut points[chosen];
    widgets::number_row(ui, "Value", "The chosen point's value", value, &scale);
    widgets::row(ui, "Colour", "Its colour", |ui| widgets::colour(ui, "Colour", "Its colour", rgb));
    let help = "The opacity of a 1 mm slab";
    widgets::slider_row(ui, "Opacity", help, opacity, &NumberScale::within(0.0..=1.0));
    if points.len() > 1 && widgets::button(ui, "Remove", "Remove this point") {
        points.remove(chosen);
    }
}
