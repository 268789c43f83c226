//! Drawing regions of interest on slices, and their outlines.

use eframe::egui::{self, Color32, CursorIcon, Painter, PointerButton, Pos2};
use voxfuse_api::DVec3;
use voxfuse_api::document::{Region, Sphere, Stroke};
use voxfuse_api::measure::drawing;

use super::cells::Cell;
use super::slice_tools::{Pointer, SliceTool};
use super::view::ViewContext;
use crate::session::Session;
use crate::session::action::{RegionTool, Tool};
use crate::theme;

pub const TOOL: SliceTool = SliceTool { take_pointer, paint };

/// A stroke gets a further point once the brush has moved by this share of its radius.
const STROKE_STEP: f64 = 0.25;

/// What lies beneath an outline, so that it shows on any picture.
const SHADOW: Color32 = Color32::from_black_alpha(130);

fn take_pointer(pointer: &Pointer, context: &mut ViewContext) -> bool {
    let session = &mut *context.session;
    let Tool::Draw(tool) = session.tool else { return false };
    pointer.ui.ctx().set_cursor_icon(CursorIcon::Crosshair);
    match tool {
        RegionTool::Sphere | RegionTool::Box => drag_shape(pointer, session, tool),
        RegionTool::Threshold if pointer.response.clicked() => grow(pointer, context),
        RegionTool::Threshold => {}
        RegionTool::Brush | RegionTool::Eraser => {
            brush(pointer, session, tool == RegionTool::Eraser);
        }
    }
    true
}

/// Adds an empty region and selects it, if there is a scan to draw it on.
fn begin_region(session: &mut Session) -> Option<&mut Region> {
    let region = Region::on(session.region_volume()?);
    session.measuring.region = Some(drawing::add_region(&mut session.document.scene, region));
    selected(session)
}

fn selected(session: &mut Session) -> Option<&mut Region> {
    session.document.scene.regions.get_mut(session.measuring.region.as_ref()?)
}

/// A sphere from its centre outwards, or a box from corner to corner.
fn drag_shape(pointer: &Pointer, session: &mut Session, tool: RegionTool) {
    if pointer.response.drag_started_by(PointerButton::Primary) {
        session.measuring.is_drawing = begin_region(session).is_some();
    }
    session.measuring.is_drawing &= pointer.response.dragged_by(PointerButton::Primary);
    let is_drawing = session.measuring.is_drawing;
    let Some(region) = selected(session).filter(|_| is_drawing) else { return };
    let cell = &pointer.cell;
    let [origin, point] = [pointer.origin, pointer.point].map(|point| tidy(cell, point));
    if tool == RegionTool::Sphere {
        let radius = origin.distance(point).max(cell.mm_per_point());
        region.sphere = Some(Sphere::new(origin.into(), tidy_length(cell, radius)));
    } else {
        region.cuboid = Some(drawing::box_between(&cell.slice, [origin, point]));
    }
}

/// The other slices go to the click, to show what it has found.
fn grow(pointer: &Pointer, context: &mut ViewContext) {
    let mut threshold = context.session.measuring.threshold;
    threshold.seed_mm = Some(tidy(&pointer.cell, pointer.point).into());
    threshold.frame = context.session.threshold_frame();
    if let Some(region) = begin_region(context.session) {
        region.threshold = Some(threshold);
        context.navigation.crosshair = pointer.point;
    }
}

/// Paints or erases in the selected region. With none, painting begins one.
fn brush(pointer: &Pointer, session: &mut Session, erases: bool) {
    let Pointer { ui, response, cell, .. } = pointer;
    let radius_mm = session.measuring.brush_radius_mm;
    let painter = ui.ctx().layer_painter(egui::LayerId::new(egui::Order::Middle, response.id));
    let ink = if erases { theme::ERROR } else { theme::TEXT };
    let radius = (radius_mm / cell.mm_per_point()) as f32;
    painter.with_clip_rect(cell.rect).circle_stroke(
        cell.to_screen(pointer.point),
        radius,
        (1.0, ink),
    );

    let is_held =
        response.is_pointer_button_down_on() && ui.input(|input| input.pointer.primary_down());
    let is_pressed = ui.input(|input| input.pointer.primary_pressed());
    let point = tidy(cell, pointer.point);
    if is_pressed && (is_held || response.clicked()) {
        if session.measuring.region.is_none() && !erases {
            begin_region(session);
        }
        let mut stroke = Stroke::new(vec![tidy(cell, pointer.origin).into()], radius_mm);
        stroke.erase = erases;
        session.measuring.is_drawing =
            selected(session).map(|it| it.strokes.push(stroke)).is_some();
    }
    if session.measuring.is_drawing
        && let Some(stroke) = selected(session).and_then(|region| region.strokes.last_mut())
        && stroke
            .points_mm
            .last()
            .is_some_and(|last| point.distance((*last).into()) > STROKE_STEP * radius_mm)
    {
        stroke.points_mm.push(point.into());
    }
    session.measuring.is_drawing &= is_held;
}

/// Without the digits that no hand can mean, which would fill the scene file.
pub(super) fn tidy(cell: &Cell, point: DVec3) -> DVec3 {
    point.map(|mm| tidy_length(cell, mm))
}

fn tidy_length(cell: &Cell, mm: f64) -> f64 {
    voxfuse_api::interactive::rounded(mm, 10.0 * cell.mm_per_point())
}

fn paint(painter: &Painter, cell: &Cell, context: &ViewContext) {
    let session = &*context.session;
    let scene = session.scene();
    for (name, _) in scene.regions.iter().filter(|(_, region)| region.visible != Some(false)) {
        let Some(outline) = session.measuring.outline(name, &cell.slice) else { continue };
        let colour = theme::colour(&scene.region_colour(name));
        let width = if session.measuring.region.as_ref() == Some(name) { 1.8 } else { 1.2 };
        for line in outline.iter() {
            // Its last point is its first again.
            let points: Vec<Pos2> = line[1..].iter().map(|point| cell.to_screen(*point)).collect();
            painter.add(egui::Shape::closed_line(points.clone(), (width + 1.5, SHADOW)));
            painter.add(egui::Shape::closed_line(points, (width, colour)));
        }
    }
}
