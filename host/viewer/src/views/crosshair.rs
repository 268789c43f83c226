//! The crosshair on a slice: the lines of the other two planes, and the handles that turn them.

use eframe::egui::{Painter, Stroke, Ui, Vec2};
use voxfuse_api::DVec3;
use voxfuse_api::interactive::Vantage;

use super::cells::Cell;
use super::view::ViewContext;
use crate::{theme, widgets};

/// The lines leave this many points free either side, so that the voxel itself can be seen.
const GAP: f32 = 7.0;

/// How far the handles are from the crosshair, as a share of the slice's shorter side.
const HANDLE_REACH: f32 = 0.4;

pub fn paint(painter: &Painter, cell: &Cell, vantage: &Vantage) {
    let at = cell.to_screen(vantage.crosshair);
    let reach = cell.rect.size().length() + at.distance(cell.rect.center());
    for (plane, line) in vantage.lines_in(cell.slice.plane) {
        let stroke = Stroke::new(1.0, theme::plane_colour(plane).gamma_multiply(0.7));
        for way in [line, -line].map(|line| on_screen(cell, line)) {
            painter.line_segment([at + way * GAP, at + way * reach], stroke);
        }
    }
}

/// Shows the handles while the pointer is in this slice. Both planes turn together, about its normal.
pub fn show_handles(ui: &mut Ui, cell: &Cell, vantage: &Vantage, context: &mut ViewContext) {
    let Some(pointer) = ui.input(|input| input.pointer.latest_pos()) else { return };
    let origin = ui.input(|input| input.pointer.press_origin()).unwrap_or(pointer);
    if !cell.rect.contains(origin) {
        return;
    }
    let painter = ui.painter_at(cell.rect);
    let at = cell.to_screen(vantage.crosshair);
    let reach = HANDLE_REACH * cell.rect.size().min_elem();
    for (plane, line) in vantage.lines_in(cell.slice.plane) {
        for (end, line) in [(1, line), (2, -line)] {
            let place = at + on_screen(cell, line) * reach;
            let name = format!("Turn the {plane:?} plane {end}");
            let help = "Drag to turn the other two planes about the crosshair";
            if widgets::knob(ui, &painter, place, &name, help, theme::plane_colour(plane)).is_some()
            {
                // The line goes through the pointer, so a drag leaves no error behind.
                let towards = cell.to_world(pointer);
                let degrees =
                    cell.degrees_about(vantage.crosshair, vantage.crosshair + line, towards);
                if degrees.abs() > 1e-3 {
                    context.navigation.turn = vantage.turn.then(cell.slice.normal(), degrees);
                }
            }
        }
    }
}

/// A unit direction within the slice, as one on screen.
fn on_screen(cell: &Cell, direction: DVec3) -> Vec2 {
    let [right, up] = cell.slice.axes();
    Vec2::new(direction.dot(right) as f32, -direction.dot(up) as f32)
}
