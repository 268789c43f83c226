//! A handle that is dragged over a picture or a plot.

use eframe::egui::{self, Color32, Painter, Pos2, Rect, Sense, Stroke, Ui, Vec2, WidgetInfo};

use super::text::described;
use crate::theme;

/// A dot that can be dragged. Returns how far it was, if it is being dragged.
pub fn knob(
    ui: &mut Ui,
    painter: &Painter,
    at: Pos2,
    name: &str,
    help: &str,
    colour: Color32,
) -> Option<Vec2> {
    let area = Rect::from_center_size(at, Vec2::splat(14.0)).intersect(painter.clip_rect());
    let response = ui
        .interact(area, ui.scope_id().with(name), Sense::DRAG)
        .on_hover_cursor(egui::CursorIcon::Grab);
    response.widget_info(|| WidgetInfo::labeled(egui::Role::Button, true, name));
    let response = described(response, name, help);
    let radius = if response.hovered() || response.dragged() { 6.5 } else { 5.0 };
    painter.circle(at, radius, colour, Stroke::new(1.5, theme::WELL));
    response.dragged().then(|| response.drag_delta())
}
