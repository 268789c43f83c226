//! The line between two pictures that share one place.

use eframe::egui::{self, Align2, Rect, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};

use crate::views::overlay;
use crate::{theme, widgets};

/// How far to either side of the line it can be taken hold of.
const REACH: f32 = 6.0;

/// The knob and the names are this far from the top, clear of the orientation letter.
const KNOB_DEPTH: f32 = 40.0;

/// The line stops short of the edges, where it could not be found again.
const FARTHEST: f32 = 0.49;

#[derive(Default)]
pub struct SwipeLine {
    /// How far right of the middle it is, in widths.
    offset: f32,
}

impl SwipeLine {
    fn x_in(&self, rect: Rect) -> f32 {
        rect.center().x + self.offset * rect.width()
    }

    /// The parts of `rect` to its left and right.
    pub fn sides(&self, rect: Rect) -> [Rect; 2] {
        let x = self.x_in(rect);
        [rect.with_max_x(x), rect.with_min_x(x)]
    }

    /// Draws it with the name of each side, and lets it be dragged anywhere along its length.
    pub fn show(&mut self, ui: &mut Ui, rect: Rect, [left, right]: [&str; 2]) {
        let painter = ui.painter_at(rect);
        let x = self.x_in(rect);
        let knob = pos2(x, rect.top() + KNOB_DEPTH);
        let grip = Rect::from_x_y_ranges(x - REACH..=x + REACH, rect.y_range());
        let response = ui.interact(grip, ui.scope_id().with("swipe"), Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(egui::Role::Button, true, "Swipe line"));
        let response = widgets::described(response, "Swipe line", "Drag to move the line")
            .on_hover_and_drag_cursor(egui::CursorIcon::ResizeHorizontal);

        painter.vline(x, rect.y_range(), Stroke::new(1.5, theme::TEXT));
        painter.circle(knob, 5.0, theme::TEXT, Stroke::new(1.5, theme::WELL));
        overlay::text(&painter, knob - vec2(14.0, 0.0), Align2::RIGHT_CENTER, left);
        overlay::text(&painter, knob + vec2(14.0, 0.0), Align2::LEFT_CENTER, right);
        let moved = self.offset + response.drag_delta().x / rect.width();
        self.offset = moved.clamp(-FARTHEST, FARTHEST);
    }
}
