//! Dragging control points over the histogram.

use eframe::egui::Ui;
use serde_json::{Value, json};
use voxfuse_scene::Appearance;

use super::{height_of, opacity_at, paint};
use crate::form::numbers_of;
use crate::panels::plot::{Plot, rounded};
use crate::theme;
use crate::widgets::{self, Scale};

pub const HELP: &str = "Drag the points. Double-click to add one.";

/// Value, red, green, blue and opacity.
type Point = [f64; 5];

fn point_at(appearance: &Appearance, value: f64) -> Point {
    let [red, green, blue, opacity] =
        appearance.transfer_at(value as f32).map(|part| rounded(part.into(), 0.1));
    [value, red, green, blue, opacity]
}

/// The fewest points that follow a transfer function over `range` to about `tolerance`.
pub fn sampled(appearance: &Appearance, [low, high]: [f64; 2], tolerance: f64) -> Vec<Point> {
    const SAMPLES: usize = 4096;
    let value = |n: usize| {
        rounded(low + (high - low) * n as f64 / (SAMPLES - 1) as f64, (high - low) / 10.0)
    };
    let samples: Vec<Point> = (0..SAMPLES).map(|n| point_at(appearance, value(n))).collect();
    let (mut kept, mut pending) = (vec![0, SAMPLES - 1], vec![(0, SAMPLES - 1)]);
    while let Some((from, to)) = pending.pop() {
        let error = |n: &usize| {
            let on_line = |part: usize| {
                samples[from][part]
                    + (samples[to][part] - samples[from][part]) * (n - from) as f64
                        / (to - from) as f64
            };
            let colour =
                (1..4).map(|part| (on_line(part) - samples[*n][part]).abs()).fold(0.0, f64::max);
            // A trace of opacity in the air would fog the picture; a colour there does not matter.
            (height_of(on_line(4).max(0.0)) - height_of(samples[*n][4]))
                .abs()
                .max(colour * height_of(samples[*n][4]))
        };
        if let Some(worst) = (from + 1..to)
            .max_by(|a, b| error(a).total_cmp(&error(b)))
            .filter(|worst| error(worst) > tolerance)
        {
            kept.push(worst);
            pending.extend([(from, worst), (worst, to)]);
        }
    }
    kept.sort_unstable();
    kept.into_iter().map(|n| samples[n]).collect()
}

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
        points = sampled(appearance, plot.range, 0.02);
    }
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let before = points.clone();
    paint(plot, appearance);
    if let Some(at) =
        plot.response.interact_pointer_pos().filter(|_| plot.response.double_clicked())
    {
        let mut point = point_at(appearance, plot.rounded(plot.value_at(at.x)));
        point[4] = opacity_at(plot.share_at(at.y));
        *chosen = points.partition_point(|other| other[0] < point[0]);
        points.insert(*chosen, point);
    }
    *chosen = (*chosen).min(points.len() - 1);
    // A point stays between its neighbours, so that it keeps its number while it is dragged.
    let limits = |points: &[Point], n: usize| {
        n.checked_sub(1).map_or(-1e30, |n| points[n][0])
            ..=points.get(n + 1).map_or(1e30, |next| next[0])
    };
    for n in 0..points.len() {
        let (at, name) = ((points[n][0], height_of(points[n][4])), format!("Point {}", n + 1));
        let place = plot.place(at.0, at.1);
        if ui.input(|input| {
            input.pointer.primary_pressed()
                && input.pointer.interact_pos().is_some_and(|pointer| pointer.distance(place) < 8.0)
        }) {
            *chosen = n;
        }
        plot.painter.circle_filled(
            place,
            7.0,
            if n == *chosen { theme::ACCENT } else { theme::HOVER },
        );
        if let Some((value, height)) = plot.knob(
            ui,
            at,
            &name,
            "Drag to set its value and opacity",
            theme::colour(&points[n][1..4]),
        ) {
            let limits = limits(&points, n);
            (points[n][0], points[n][4], *chosen) =
                (value.clamp(*limits.start(), *limits.end()), opacity_at(height), n);
        }
    }
    theme::card().show(ui, |ui| {
        let (scale, count) =
            (Scale { limits: limits(&points, *chosen), ..plot.scale() }, points.len());
        let [value, red, green, blue, opacity] = &mut points[*chosen];
        let (mut rgb, help) = ([*red, *green, *blue], "The chosen point's value");
        widgets::row(ui, "Value", help, |ui| {
            widgets::number(ui, "Value", help, value, &scale, ui.available_width())
        });
        widgets::row(ui, "Colour", "Its colour", |ui| {
            widgets::colour(ui, "Colour", "Its colour", &mut rgb)
        });
        [*red, *green, *blue] = rgb;
        widgets::slider_row(
            ui,
            "Opacity",
            "The opacity of a 1 mm slab",
            opacity,
            &Scale::within(0.0..=1.0),
        );
        if count > 1 && widgets::button(ui, "Remove", "Remove this point") {
            points.remove(*chosen);
        }
    });
    *rows = points.iter().map(|point| json!(point)).collect();
    points != before
}
