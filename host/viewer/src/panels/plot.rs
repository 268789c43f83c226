//! A plot over a volume's values, with its histogram behind whatever is edited on it.

use eframe::egui::{
    self, Align2, Color32, Mesh, Painter, Pos2, Rect, Response, Sense, Ui, WidgetInfo, pos2, vec2,
};
use voxfuse_api::interactive::rounded;
use voxfuse_scene::canvas::short_number;
use voxfuse_volume::Histogram;

use crate::{theme, widgets};

/// The room beneath a plot for its numbers.
const AXIS_HEIGHT: f32 = 16.0;

/// The distance between the points of a curve.
const CURVE_STEP: f32 = 1.5;

/// How much of the whole range a plot can be zoomed to show.
const ZOOM_LIMITS: std::ops::RangeInclusive<f64> = 1e-3..=4.0;

/// The share of the voxels that a histogram's plot starts on, which leaves out a few hot ones.
const PLOTTED_SHARE: f64 = 0.99999;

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
            vec2(ui.available_width(), height + AXIS_HEIGHT),
            Sense::CLICK | Sense::DRAG,
        );
        response.widget_info(|| WidgetInfo::labeled(egui::Role::Canvas, true, name));
        let response =
            response.on_hover_text(format!("{help}\nCtrl+wheel zooms, and a right drag pans."));
        let well = outer.with_max_y(outer.bottom() - AXIS_HEIGHT);
        let whole = if whole[0] < whole[1] { whole } else { [0.0, 1.0] };
        let id = ui.scope_id().with((name, whole.map(f64::to_bits)));
        let range = ui.data(|data| data.get_temp(id)).unwrap_or(whole);
        let mut plot =
            Self { rect: well.shrink(7.0), range, response, painter: ui.painter_at(well) };

        if plot.zoom_and_pan(ui, whole) {
            ui.data_mut(|data| data.insert_temp(id, plot.range));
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

    /// Follows the mouse, and tells whether the range has changed.
    fn zoom_and_pan(&mut self, ui: &Ui, whole: [f64; 2]) -> bool {
        let mut zoom = 1.0;
        if self.response.contains_pointer() {
            zoom = f64::from(ui.input(egui::InputState::zoom_delta));
        }
        let mut shift = 0.0;
        if self.response.dragged_by(egui::PointerButton::Secondary) {
            shift = self.span_of(self.response.drag_delta().x);
        }
        let fixed = ui.ctx().pointer_hover_pos().map_or(self.range[0], |at| self.value_at(at.x));
        let [low, high] = self.range.map(|end| fixed + (end - fixed) / zoom - shift);
        let is_moved = zoom != 1.0 || shift != 0.0;
        let is_allowed = is_moved && ZOOM_LIMITS.contains(&((high - low) / (whole[1] - whole[0])));
        if is_allowed {
            self.range = [low, high];
        }
        is_allowed
    }

    /// A plot of nearly all of a histogram, whose counts rise by their logarithm.
    pub fn over(
        ui: &mut Ui,
        name: &str,
        help: &str,
        histogram: Option<&Histogram>,
        height: f32,
    ) -> Option<Self> {
        let Some(histogram) = histogram else {
            Self::pending(ui, height);
            return None;
        };
        let [least, most] = histogram.range();
        let top = histogram.quantile(PLOTTED_SHARE);
        // In a volume that is nearly all background, the few others are what there is to see.
        let top = if top > least + (most - least) / 100.0 { top } else { most };
        let plot = Self::new(ui, name, help, [least, top], height);

        let counts = histogram.counts();
        let bin_at = |x: f32| (plot.value_at(x) - least) / (most - least) * counts.len() as f64;
        let log_of_most = |counts: &[_]| {
            counts.iter().copied().max().map_or(0.0, |count: u64| (count as f32).ln_1p())
        };
        let tallest = log_of_most(counts).max(1.0);
        plot.fill(|x| {
            let first = bin_at(x - 1.0).floor() as usize;
            let end = (bin_at(x + 1.0).ceil() as usize).min(counts.len());
            (log_of_most(counts.get(first..end).unwrap_or_default()) / tallest, theme::HOVER)
        });
        Some(plot)
    }

    /// Keeps the place of a plot whose data are still being counted.
    pub fn pending(ui: &mut Ui, height: f32) {
        let (_, outer) = ui.allocate_space(vec2(ui.available_width(), height + AXIS_HEIGHT));
        let well = outer.with_max_y(outer.bottom() - AXIS_HEIGHT);
        ui.painter().rect_filled(well, 4, theme::WELL);
        ui.painter().text(
            well.center(),
            Align2::CENTER_CENTER,
            "Counting…",
            theme::small(),
            theme::WEAK,
        );
    }

    /// Fills the area under a curve, given its share and its colour at each position.
    pub fn fill(&self, at: impl Fn(f32) -> (f32, Color32)) {
        let mut mesh = Mesh::default();
        for step in 0..=(self.rect.width() / CURVE_STEP) as u32 {
            let x = self.rect.left() + CURVE_STEP * step as f32;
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
        let xs = (0..=(self.rect.width() / CURVE_STEP) as u32)
            .map(|step| self.rect.left() + CURVE_STEP * step as f32);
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
        let drag = widgets::knob(ui, &self.painter, self.place(value, share), name, help, colour)?;
        let at = ui.ctx().pointer_interact_pos().filter(|_| drag != egui::Vec2::ZERO)?;
        Some((self.rounded(self.value_at(at.x)), self.share_at(at.y)))
    }

    /// How a typed or dragged number on this axis behaves.
    pub fn scale(&self) -> widgets::NumberScale {
        widgets::NumberScale::free(self.span_of(0.5))
    }
}
