//! Drawing rulers on slices, and moving their ends.

use eframe::egui::{CursorIcon, Painter, PointerButton};
use voxfuse_api::document::Ruler;
use voxfuse_api::measure::drawing;

use super::cells::Cell;
use super::overlay;
use super::region_tools::tidy;
use super::slice_tools::{Pointer, SliceTool};
use super::view::ViewContext;
use crate::session::Session;
use crate::session::action::Tool;

pub const TOOL: SliceTool = SliceTool { take_pointer, paint };

/// How near to a ruler's far end a drag must begin to move it, in points.
const REACH: f64 = 6.0;

fn take_pointer(pointer: &Pointer, context: &mut ViewContext) -> bool {
    let session = &mut *context.session;
    if session.tool != Tool::Ruler {
        return false;
    }
    pointer.ui.ctx().set_cursor_icon(CursorIcon::Crosshair);
    if pointer.response.drag_started_by(PointerButton::Primary) {
        session.measuring.ruler = Some(begin(pointer, session));
    }
    let point = tidy(&pointer.cell, pointer.point);
    if pointer.response.dragged_by(PointerButton::Primary)
        && let Some(name) = &session.measuring.ruler
        && let Some(ruler) = session.document.scene.rulers.get_mut(name)
        && point.distance(ruler.from_mm.into()) >= pointer.cell.mm_per_point()
    {
        ruler.to_mm = point.into();
    }
    true
}

/// The name of the ruler whose far end the drag has taken hold of, or else of a new one.
fn begin(pointer: &Pointer, session: &mut Session) -> String {
    let cell = &pointer.cell;
    let scene = &mut session.document.scene;
    let is_grasped = |ruler: &Ruler| {
        pointer.origin.distance(ruler.to_mm.into()) < REACH * cell.mm_per_point()
            && lies_in(ruler, cell)
    };
    if let Some((name, _)) = scene.rulers.iter().find(|(_, ruler)| is_grasped(ruler)) {
        return name.clone();
    }
    // A ruler always has a length, even if the pointer is back where it was pressed.
    let from = tidy(cell, pointer.origin);
    let to = from + cell.slice.axes()[0] * cell.mm_per_point();
    drawing::add_ruler(scene, Ruler::new(from.into(), to.into()))
}

fn lies_in(ruler: &Ruler, cell: &Cell) -> bool {
    ruler.ends().into_iter().all(|end| cell.holds(end))
}

fn paint(painter: &Painter, cell: &Cell, context: &ViewContext) {
    for ruler in context.session.scene().rulers.values().filter(|ruler| lies_in(ruler, cell)) {
        overlay::ruler(painter, ruler.ends().map(|end| cell.to_screen(end)), &ruler.label());
    }
}
