//! Measuring a distance on a slice.

use eframe::egui::{CursorIcon, Painter, PointerButton};

use super::cells::Cell;
use super::overlay;
use super::slice_tools::{Pointer, SliceTool};
use super::view::ViewContext;
use crate::session::action::Tool;

pub const TOOL: SliceTool = SliceTool { take_pointer, paint };

fn take_pointer(pointer: &Pointer, context: &mut ViewContext) -> bool {
    if context.session.tool != Tool::Ruler {
        return false;
    }
    pointer.ui.ctx().set_cursor_icon(CursorIcon::Crosshair);
    let rulers = &mut context.session.rulers;
    if pointer.response.drag_started_by(PointerButton::Primary) {
        rulers.push([pointer.origin, pointer.point]);
    } else if pointer.response.dragged_by(PointerButton::Primary)
        && let Some([_, end]) = rulers.last_mut()
    {
        *end = pointer.point;
    }
    true
}

fn paint(painter: &Painter, cell: &Cell, context: &ViewContext) {
    for &[start, end] in &context.session.rulers {
        if cell.holds(start) && cell.holds(end) {
            let ends = [start, end].map(|end| cell.to_screen(end));
            overlay::ruler(painter, ends, start.distance(end));
        }
    }
}
