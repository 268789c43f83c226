//! A plot over a volume's values, with its histogram behind whatever is edited on it.

use std::sync::Arc;

use eframe::egui::{
    self, Align2, Color32, Mesh, Painter, Pos2, Rect, Response, Sense, Ui, WidgetInfo, pos2, vec2,
};
use voxfuse_scene::canvas::short_number;
use voxfuse_volume::Histogram;

use crate::session::Session;
use crate::work::{Derived, Lane};
use crate::{theme, widgets};

/// Stands for the values of a source or a fusion.
#[derive(Clone, PartialEq)]
pub struct Values {
    name: String,
    revision: Option<u64>,
}

impl Values {
    pub fn of(session: &Session, name: &str) -> Self {
        Self { name: name.into(), revision: session.document.revision_of(name) }
    }

    pub fn is_of(&self, name: &str) -> bool {
        self.name == name
    }
}

/// The histogram of the volume that a panel is about.
#[derive(Default)]
pub struct Histograms(Derived<Values, Arc<Histogram>>);

impl Histograms {
    pub fn of(&mut self, ui: &Ui, session: &Session, name: &str) -> Option<Arc<Histogram>> {
        self.0.collect();
        if session.is_loaded() && !ui.input(|input| input.pointer.any_down()) {
            self.0.follow(Values::of(session, name), |_| {
                let name = name.to_owned();
                session.evaluate(Lane::Measuring, session.scene().clone(), move |run, _| {
                    Ok(Arc::new(Histogram::of(&run.volume(&name)?, 4096)))
                })
            });
        }
        self.0.value().filter(|_| self.0.key().is_some_and(|key| key.is_of(name))).cloned()
    }
}

/// Values from left to right, and a share from 0 at the foot to 1 at the top.
pub struct Plot {
    pub rect: Rect,
    pub range: [f64; 2],
    pub response: Response,
    pub painter: Painter,
}

impl Plot {
    /// An empty plot that starts on the values in `whole`. With Ctrl the wheel zooms it.
    pub fn new(ui: &mut Ui, name: &str, help: &str, whole: [f64; 2], height: f32) -> Self {
        let (outer, response) = ui.allocate_exact_size(
            vec2(ui.available_width(), height + 16.0),
            Sense::CLICK | Sense::DRAG,
        );
        response.widget_info(|| WidgetInfo::labeled(egui::Role::Canvas, true, name));
        let response =
            response.on_hover_text(format!("{help}\nCtrl+wheel zooms, and a right drag pans."));
        let well = outer.with_max_y(outer.bottom() - 16.0);
        let whole = if whole[0] < whole[1] { whole } else { [0.0, 1.0] };
        let id = ui.scope_id().with((name, whole.map(f64::to_bits)));
        let range = ui.data(|data| data.get_temp(id)).unwrap_or(whole);
        let mut plot =
            Self { rect: well.shrink(7.0), range, response, painter: ui.painter_at(well) };

        let zoom = f64::from(if plot.response.contains_pointer() {
            ui.input(egui::InputState::zoom_delta)
        } else {
            1.0
        });
        let shift = if plot.response.dragged_by(egui::PointerButton::Secondary) {
            plot.span_of(plot.response.drag_delta().x)
        } else {
            0.0
        };
        let fixed = ui.ctx().pointer_hover_pos().map_or(range[0], |at| plot.value_at(at.x));
        let moved = range.map(|end| fixed + (end - fixed) / zoom - shift);
        if (1e-3..=4.0).contains(&((moved[1] - moved[0]) / (whole[1] - whole[0])))
            && (zoom, shift) != (1.0, 0.0)
        {
            plot.range = moved;
            ui.data_mut(|data| data.insert_temp(id, moved));
        }
        plot.painter.rect_filled(well, 4, theme::WELL);
        let middle = plot.value_at(well.center().x);
        for (value, anchor) in [
            (plot.range[0], Align2::LEFT_BOTTOM),
            (middle, Align2::CENTER_BOTTOM),
            (plot.range[1], Align2::RIGHT_BOTTOM),
        ] {
            ui.painter().text(
                anchor.pos_in_rect(&outer),
                anchor,
                short_number(plot.rounded(value)),
                theme::small(),
                theme::WEAK,
            );
        }
        plot
    }

    /// A plot of nearly all of a histogram, whose counts rise by their logarithm.
    pub fn over(
        ui: &mut Ui,
        name: &str,
        help: &str,
        histogram: Option<&Histogram>,
        height: f32,
    ) -> Option<Self> {
        let Some(histogram) = histogram else { return Self::pending(ui, height) };
        let ([least, most], top) = (histogram.range(), histogram.quantile(0.99999));
        let plot = Self::new(
            ui,
            name,
            help,
            [least, if top > least + (most - least) / 100.0 { top } else { most }],
            height,
        );
        let counts = histogram.counts();
        let bin = |x: f32| (plot.value_at(x) - least) / (most - least) * counts.len() as f64;
        let tallest = (counts.iter().copied().max().unwrap_or(0) as f32).ln_1p().max(1.0);
        let height_at = |x: f32| {
            let bins = counts.get(
                bin(x - 1.0).floor() as usize..(bin(x + 1.0).ceil() as usize).min(counts.len()),
            );
            (
                bins.and_then(|bins| bins.iter().max()).map_or(0.0, |count| *count as f32).ln_1p()
                    / tallest,
                theme::HOVER,
            )
        };
        plot.fill(height_at);
        Some(plot)
    }

    /// Keeps the place of a plot whose data are still being counted.
    pub fn pending(ui: &mut Ui, height: f32) -> Option<Self> {
        let (_, outer) = ui.allocate_space(vec2(ui.available_width(), height + 16.0));
        let well = outer.with_max_y(outer.bottom() - 16.0);
        ui.painter().rect_filled(well, 4, theme::WELL);
        ui.painter().text(
            well.center(),
            Align2::CENTER_CENTER,
            "Counting…",
            theme::small(),
            theme::WEAK,
        );
        None
    }

    /// Fills the area under a curve, given its share and its colour at each position.
    pub fn fill(&self, at: impl Fn(f32) -> (f32, Color32)) {
        let mut mesh = Mesh::default();
        for step in 0..=(self.rect.width() / 1.5) as u32 {
            let x = self.rect.left() + 1.5 * step as f32;
            let (share, colour) = at(x);
            mesh.colored_vertex(pos2(x, self.rect.bottom()), colour);
            mesh.colored_vertex(pos2(x, self.y_of(share.into())), colour);
            if step > 0 {
                mesh.add_triangle(2 * step - 2, 2 * step - 1, 2 * step);
                mesh.add_triangle(2 * step - 1, 2 * step, 2 * step + 1);
            }
        }
        self.painter.add(mesh);
    }

    /// Draws a line through the share that each value has.
    pub fn line(&self, share_of: impl Fn(f64) -> f64, colour: Color32) {
        let xs =
            (0..=(self.rect.width() / 1.5) as u32).map(|step| self.rect.left() + 1.5 * step as f32);
        self.painter.line(
            xs.map(|x| pos2(x, self.y_of(share_of(self.value_at(x))))).collect(),
            egui::Stroke::new(1.5, colour),
        );
    }

    pub fn span_of(&self, points: f32) -> f64 {
        f64::from(points / self.rect.width()) * (self.range[1] - self.range[0])
    }

    pub fn value_at(&self, x: f32) -> f64 {
        self.range[0] + self.span_of(x - self.rect.left())
    }

    pub fn share_at(&self, y: f32) -> f64 {
        f64::from((self.rect.bottom() - y) / self.rect.height()).clamp(0.0, 1.0)
    }

    fn y_of(&self, share: f64) -> f32 {
        self.rect.bottom() - self.rect.height() * share.clamp(0.0, 1.0) as f32
    }

    /// The place of a value and a share; at the edge if the value is beyond it, to stay in reach.
    pub fn place(&self, value: f64, share: f64) -> Pos2 {
        let across = ((value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0);
        pos2(self.rect.left() + self.rect.width() * across as f32, self.y_of(share))
    }

    /// A value without the digits that a drag cannot mean.
    pub fn rounded(&self, value: f64) -> f64 {
        rounded(value, self.range[1] - self.range[0])
    }

    /// A knob at a value and a share. Returns where it has been dragged to.
    pub fn knob(
        &self,
        ui: &mut Ui,
        (value, share): (f64, f64),
        name: &str,
        help: &str,
        colour: Color32,
    ) -> Option<(f64, f64)> {
        let drag =
            crate::views::knob(ui, &self.painter, self.place(value, share), name, help, colour)?;
        let at = ui.ctx().pointer_interact_pos().filter(|_| drag != egui::Vec2::ZERO)?;
        Some((self.rounded(self.value_at(at.x)), self.share_at(at.y)))
    }

    /// How a typed or dragged number on this axis behaves.
    pub fn scale(&self) -> widgets::Scale {
        widgets::Scale::free(self.span_of(0.5))
    }
}

/// `value` to about a thousandth of `span`.
pub fn rounded(value: f64, span: f64) -> f64 {
    let decimals = (3.0 - span.abs().log10().floor()).clamp(0.0, 30.0) as usize;
    format!("{value:.decimals$}").parse().unwrap_or(value)
}
