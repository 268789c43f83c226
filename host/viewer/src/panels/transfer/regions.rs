//! Drawing regions on the plot of value against gradient magnitude.

use std::sync::Arc;

use eframe::egui::{
    self, Align2, Color32, ColorImage, PointerButton, Rect, Stroke, TextureHandle, TextureOptions,
    Ui,
};
use serde_json::json;
use voxfuse_api::interactive::{rounded, transfer};
use voxfuse_loader::Layers;
use voxfuse_scene::Scatter;
use voxfuse_scene::canvas::short_number;

use super::opacity_plot::{PLOT_HEIGHT, tint};
use super::records::Records;
use crate::controls::form::{colour_of, numbers_of};
use crate::panels::histograms::VolumeKey;
use crate::panels::plot::Plot;
use crate::session::Session;
use crate::work::{Derived, Lane};
use crate::{theme, widgets};

const HELP: &str = "Values run across and gradient magnitudes up: materials are blobs at the foot, \
                    and boundaries are arches. Drag to draw a region.";

#[derive(Default)]
pub struct ScatterPlot {
    scatter: Derived<VolumeKey, (Scatter, Arc<ColorImage>)>,
    texture: Option<TextureHandle>,
}

/// Brightness is the logarithm of the count.
fn shade(scatter: &Scatter) -> ColorImage {
    const WIDTH: usize = 512;
    const HEIGHT: usize = 256;
    /// Lifts the faint arches, which are what regions are drawn around.
    const GAMMA: f32 = 0.7;
    let [low, high] = scatter.values();
    let mut counts = Vec::with_capacity(WIDTH * HEIGHT);
    for row in 0..HEIGHT {
        let gradient = scatter.max_gradient() * (1.0 - (row as f64 + 0.5) / HEIGHT as f64);
        for column in 0..WIDTH {
            let value = low + (high - low) * (column as f64 + 0.5) / WIDTH as f64;
            counts.push((scatter.count_at(value, gradient) as f32).ln_1p());
        }
    }
    let most = counts.iter().copied().fold(1.0, f32::max);
    let colour = |count: &f32| theme::WELL.lerp_to_gamma(theme::TEXT, (count / most).powf(GAMMA));
    ColorImage::new([WIDTH, HEIGHT], counts.iter().map(colour).collect())
}

impl ScatterPlot {
    pub fn edit(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        name: &str,
        mut regions: Records,
        designed: Option<&Layers>,
    ) -> bool {
        let start = |_: &VolumeKey| {
            let name = name.to_owned();
            session.evaluate(
                Lane::Measuring,
                session.document.snapshot.scene().clone(),
                move |run, progress| {
                    let scatter = Scatter::of(&run.volume(&name)?, None, None, progress)?;
                    let image = Arc::new(shade(&scatter));
                    Ok((scatter, image))
                },
            )
        };
        if session.is_loaded() && self.scatter.follow(VolumeKey::of(session, name), start) {
            self.texture = self.scatter.value().map(|(_, image)| {
                ui.ctx().load_texture("scatter", image.clone(), TextureOptions::LINEAR)
            });
        }
        if let Some(failure) = self.scatter.failure() {
            widgets::message(ui, &failure.to_string(), theme::ERROR);
            return false;
        }
        let ready = self
            .scatter
            .value()
            .zip(self.texture.as_ref())
            .filter(|_| self.scatter.key().is_some_and(|key| key.is_of(name)));
        let Some(((scatter, _), texture)) = ready else {
            Plot::pending(ui, PLOT_HEIGHT);
            return false;
        };
        let plot = Plot::new(ui, "Scatter plot", HELP, scatter.values(), PLOT_HEIGHT);
        let steepest = scatter.max_gradient();
        let [left, right] = plot.range.map(|end| {
            ((end - scatter.values()[0]) / (scatter.values()[1] - scatter.values()[0])) as f32
        });
        plot.painter.image(
            texture.id(),
            plot.rect,
            Rect::from_x_y_ranges(left..=right, 0.0..=1.0),
            Color32::WHITE,
        );
        plot.painter.text(
            plot.rect.right_top(),
            Align2::RIGHT_TOP,
            format!("{} per mm", short_number(steepest)),
            theme::small(),
            theme::WEAK,
        );

        if regions.entries.is_empty() {
            *regions.entries = designed.map(transfer::boxes_around).unwrap_or_default();
        }
        let before = regions.entries.clone();
        draw(ui, &plot, steepest, &mut regions);
        for position in 0..regions.entries.len() {
            show_region(ui, &plot, steepest, &mut regions, position);
        }
        regions.show(ui, &[], |_, _| false);
        *regions.entries != before
    }
}

/// Two rising numbers from two in any order, unless they are the same.
fn span(a: f64, b: f64) -> Option<[f64; 2]> {
    (a != b).then(|| [a.min(b), a.max(b)])
}

fn draw(ui: &Ui, plot: &Plot, steepest: f64, regions: &mut Records) {
    let Some(at) = plot.response.interact_pointer_pos() else { return };
    let id = plot.response.id.with("origin");
    if let Some(origin) = ui.input(|input| input.pointer.press_origin()) {
        ui.data_mut(|data| data.insert_temp(id, origin));
    }
    let origin = ui.data(|data| data.get_temp(id)).unwrap_or(at);
    if plot.response.dragged_by(PointerButton::Primary) {
        plot.painter.rect_stroke(
            Rect::from_two_pos(origin, at),
            0,
            Stroke::new(1.0, theme::ACCENT),
            egui::StrokeKind::Middle,
        );
    }
    let [from, to] = [origin, at].map(|at| {
        (plot.rounded(plot.value_at(at.x)), rounded(plot.share_at(at.y) * steepest, steepest))
    });
    if let Some((value, gradient)) = span(from.0, to.0)
        .zip(span(from.1, to.1))
        .filter(|_| plot.response.drag_stopped_by(PointerButton::Primary))
    {
        regions.add("region", json!({ "value": value, "gradient": gradient }));
    }
}

fn show_region(ui: &mut Ui, plot: &Plot, steepest: f64, regions: &mut Records, position: usize) {
    let region = &regions.entries[position];
    let name = regions.name(position);
    let [low, high] = numbers_of(&region["value"])[..] else { return };
    let [gentle, steep] = numbers_of(&region["gradient"])[..] else { return };
    let colour =
        colour_of(regions.get(region, "colour")).unwrap_or([1.0; 3]).map(|part| part as f32);
    let area =
        Rect::from_two_pos(plot.place(low, gentle / steepest), plot.place(high, steep / steepest));
    let stroke =
        Stroke::new(if position == *regions.chosen { 1.5 } else { 0.75 }, theme::colour(&colour));
    plot.painter.rect(area, 0, tint(&colour, 0.25), stroke, egui::StrokeKind::Middle);
    for (part, own, opposite) in
        [("start", (low, gentle), (high, steep)), ("end", (high, steep), (low, gentle))]
    {
        let Some((value, share)) = plot.knob(
            ui,
            (own.0, own.1 / steepest),
            &format!("{name} {part}"),
            "Drag to resize the region",
            theme::colour(&colour),
        ) else {
            continue;
        };
        let gradient = rounded(share * steepest, steepest);
        let keeps_order = (value < opposite.0) == (own.0 < opposite.0)
            && (gradient < opposite.1) == (own.1 < opposite.1);
        if let Some((value, gradient)) =
            span(value, opposite.0).zip(span(gradient, opposite.1)).filter(|_| keeps_order)
        {
            let region = &mut regions.entries[position];
            region["value"] = json!(value);
            region["gradient"] = json!(gradient);
            *regions.chosen = position;
        }
    }
}
