//! Dragging and turning a source on its slices, and clicking pairs of landmarks.

use eframe::egui::{Align2, Color32, CursorIcon, Painter, PointerButton, Stroke, vec2};
use voxfuse_api::DVec3;

use super::cells::Cell;
use super::overlay;
use super::slice_tools::{Pointer, SliceTool};
use super::view::ViewContext;
use crate::session::action::Tool;
use crate::session::aligning::{AlignBy, Landmark};
use crate::theme;

pub const TOOL: SliceTool = SliceTool { take_pointer, paint };

const MARK_RADIUS: f32 = 5.0;

fn take_pointer(pointer: &Pointer, context: &mut ViewContext) -> bool {
    if context.session.tool != Tool::Align {
        return false;
    }
    let Some((name, alignment)) = context.session.moving_source() else { return false };
    let Pointer { ui, response, cell, origin, point, .. } = *pointer;
    let by = context.session.aligning.by;
    ui.ctx().set_cursor_icon(match by {
        AlignBy::Shifting => CursorIcon::Move,
        AlignBy::Turning => CursorIcon::Grab,
        AlignBy::Landmarks => CursorIcon::Crosshair,
    });
    if by == AlignBy::Landmarks {
        if response.clicked()
            && let Some([fixed, seen]) = pair_with(point, &name, context)
            && let Some(source) = context.session.document.scene.sources.get_mut(&name)
        {
            alignment.add_landmark(source, fixed, seen);
        }
        // The crosshair follows, so that the other planes show the landmark too.
        return false;
    }
    // A drag is known to be one only after it has gone a little way, which counts too.
    let is_starting = response.drag_started_by(PointerButton::Primary);
    let previous = if is_starting { origin } else { pointer.previous };
    if response.dragged_by(PointerButton::Primary)
        && previous != point
        && let Some(source) = context.session.document.scene.sources.get_mut(&name)
    {
        let pivot = context.navigation.crosshair;
        match by {
            AlignBy::Turning => {
                let degrees = cell.degrees_about(pivot, previous, point);
                alignment.turn(source, pivot, cell.slice.normal(), degrees);
            }
            _ => alignment.shift(source, point - previous),
        }
    }
    // A click still moves the crosshair, which is what a turn goes round.
    !response.clicked()
}

/// Takes a click at `point` while `moving` is being aligned, and returns the pair if it ends one.
///
/// In a tile of one scan it is that scan's point. Where both are seen, the fixed one comes first.
fn pair_with(point: DVec3, moving: &str, context: &mut ViewContext) -> Option<[DVec3; 2]> {
    let scene = context.session.scene();
    let behind =
        context.names.iter().flat_map(|name| scene.upstream_of(name).into_iter().chain([&**name]));
    let is_scan = |name: &&str| scene.sources.get(*name).is_some_and(|it| it.look.labels.is_none());
    let scans: Vec<&str> = behind.filter(is_scan).collect();
    let shows_moving = scans.contains(&moving);
    let shows_others = scans.iter().any(|name| *name != moving);

    let waiting = &mut context.session.aligning.waiting;
    let is_moving = shows_moving && (!shows_others || matches!(waiting, Some(Landmark::Fixed(_))));
    match (waiting.take(), is_moving) {
        (Some(Landmark::Fixed(fixed)), true) => return Some([fixed, point]),
        (Some(Landmark::Moving(seen)), false) => return Some([point, seen]),
        (_, true) => *waiting = Some(Landmark::Moving(point)),
        (_, false) => *waiting = Some(Landmark::Fixed(point)),
    }
    None
}

fn paint(painter: &Painter, cell: &Cell, context: &ViewContext) {
    let session = &*context.session;
    if session.tool != Tool::Align {
        return;
    }
    let Some((name, alignment)) = session.moving_source() else { return };
    let pairs = alignment.landmarks(&session.scene().sources[&name]);
    for (position, [fixed, seen]) in pairs.iter().copied().enumerate() {
        if cell.holds(fixed) && cell.holds(seen) {
            let ends = [fixed, seen].map(|end| cell.to_screen(end));
            painter.line_segment(ends, Stroke::new(1.0, theme::WARNING));
        }
        paint_landmark(painter, cell, Landmark::Fixed(fixed), position + 1);
        paint_landmark(painter, cell, Landmark::Moving(seen), position + 1);
    }
    if let Some(landmark) = session.aligning.waiting {
        paint_landmark(painter, cell, landmark, pairs.len() + 1);
    }
}

/// A ring where a point belongs, and a dot where the moving source has it.
fn paint_landmark(painter: &Painter, cell: &Cell, landmark: Landmark, number: usize) {
    let (Landmark::Fixed(point) | Landmark::Moving(point)) = landmark;
    if !cell.holds(point) {
        return;
    }
    let at = cell.to_screen(point);
    let shadow = Color32::from_black_alpha(150);
    // The numbers of partners go either side, since the two are meant to coincide.
    let (side, anchor) = if let Landmark::Fixed(_) = landmark {
        painter.circle_stroke(at, MARK_RADIUS, Stroke::new(3.0, shadow));
        painter.circle_stroke(at, MARK_RADIUS, Stroke::new(1.5, theme::ACCENT));
        (-1.0, Align2::RIGHT_BOTTOM)
    } else {
        painter.circle(at, MARK_RADIUS / 2.0, theme::WARNING, Stroke::new(1.0, shadow));
        (1.0, Align2::LEFT_TOP)
    };
    overlay::text(painter, at + vec2(2.0, 1.0) * MARK_RADIUS * side, anchor, &number.to_string());
}
