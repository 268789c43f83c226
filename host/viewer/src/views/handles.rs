//! Handles in the 3D view that move cuts.

use eframe::egui::{self, Color32, Painter, Pos2, Rect, Sense, Stroke, Ui, Vec2, WidgetInfo};
use voxfuse_scene::file::{Cut, CutShape, Plane};
use voxfuse_volume::{Bounds, DVec3};

use super::rays::Lens;
use super::{Scope, camera};
use crate::{theme, widgets};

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
    let response = widgets::described(response, name, help);
    let radius = if response.hovered() || response.dragged() { 6.5 } else { 5.0 };
    painter.circle(at, radius, colour, Stroke::new(1.5, theme::WELL));
    response.dragged().then(|| response.drag_delta())
}

struct Handles<'a> {
    ui: &'a mut Ui,
    painter: Painter,
    lens: Lens,
    /// A length that suits the picture.
    reach_mm: f64,
    cut: usize,
}

impl Handles<'_> {
    fn line(&self, ends: [DVec3; 2], colour: Color32) {
        if let [Some(from), Some(to)] = ends.map(|end| self.lens.to_screen(end)) {
            self.painter.line_segment([from, to], Stroke::new(1.25, colour));
        }
    }

    fn knob(&mut self, at: DVec3, name: &str, help: &str, colour: Color32) -> Option<Vec2> {
        let name = format!("Cut {}: {name}", self.cut + 1);
        knob(self.ui, &self.painter, self.lens.to_screen(at)?, &name, help, colour)
            .filter(|drag| *drag != Vec2::ZERO)
    }

    /// How many millimetres a knob at `at` was dragged along `axis`.
    fn slide(&mut self, at: DVec3, axis: DVec3, name: &str, colour: Color32) -> Option<f64> {
        let drag = self.knob(at, name, "Drag to move the cut", colour)?;
        let per_mm = self.lens.to_screen(at + axis)? - self.lens.to_screen(at)?;
        let face_on = self.lens.rect.height() / self.lens.camera.height_mm() as f32;
        // An axis that points at the viewer has no direction on screen: up then pulls it nearer.
        let towards_viewer = -axis.dot(self.lens.camera.direction).signum() as f32;
        let per_mm = if per_mm.length() < 0.2 * face_on {
            Vec2::UP * face_on * towards_viewer
        } else {
            per_mm
        };
        Some((f64::from(drag.dot(per_mm) / per_mm.length_sq()) * 100.0).round() / 100.0)
    }

    fn corner(&mut self, cut: &mut Cut, point: DVec3, towards: DVec3) {
        for plane in Plane::ALL {
            let (axis, colour) = (DVec3::AXES[plane.axis()], theme::plane_colour(plane));
            let tip = point + axis * towards[plane.axis()].signum() * self.reach_mm;
            self.line([point, tip], colour);
            if let Some(millimetres) = self.slide(tip, axis, ["R", "A", "S"][plane.axis()], colour)
            {
                cut.point_mm = Some((point + axis * millimetres).into());
            }
        }
    }

    fn plane(&mut self, cut: &mut Cut, point: DVec3, normal: DVec3) {
        let (across, along) = normal.any_orthonormal_pair();
        let rim = |n: u8| {
            let (sine, cosine) = (f64::from(n) * 10.0).to_radians().sin_cos();
            point + (across * cosine + along * sine) * self.reach_mm
        };
        (0..36).for_each(|n| self.line([rim(n), rim(n + 1)], theme::ACCENT));
        let tip = point + normal * self.reach_mm;
        self.line([point, tip], theme::WARNING);
        let [right, up, _] = self.lens.camera.axes();
        if let Some(drag) = self.knob(tip, "tilt", "Drag to tilt the cut", theme::WARNING) {
            let shift = (right * f64::from(drag.x) - up * f64::from(drag.y))
                * self.lens.camera.height_mm()
                / f64::from(self.lens.rect.height());
            cut.towards = (tip + shift - point).try_normalize().map(Into::into).or(cut.towards);
        }
        if let Some(millimetres) = self.slide(point, normal, "position", theme::ACCENT) {
            cut.point_mm = Some((point + normal * millimetres).into());
        }
    }

    fn crop(&mut self, cut: &mut Cut, bounds: Bounds) {
        for (corner, axis) in
            bounds.corners().into_iter().flat_map(|corner| (0..3).map(move |axis| (corner, axis)))
        {
            if corner[axis] == bounds.min[axis] {
                self.line([corner, corner + DVec3::AXES[axis] * bounds.size()], theme::WEAK);
            }
        }
        let (mut min, mut max) = (bounds.min, bounds.max);
        for plane in Plane::ALL {
            let (n, colour) = (plane.axis(), theme::plane_colour(plane));
            let (axis, [low, high]) = (DVec3::AXES[n], [["L", "R"], ["P", "A"], ["I", "S"]][n]);
            let half = axis * bounds.size() / 2.0;
            if let Some(millimetres) = self.slide(bounds.centre() - half, axis, low, colour) {
                min[n] = (min[n] + millimetres).min(max[n] - 0.1);
            }
            if let Some(millimetres) = self.slide(bounds.centre() + half, axis, high, colour) {
                max[n] = (max[n] + millimetres).max(min[n] + 0.1);
            }
        }
        (cut.min_mm, cut.max_mm) = (Some(min.into()), Some(max.into()));
    }
}

pub fn show(ui: &mut Ui, lens: Lens, scope: &mut Scope) {
    let (focus, scene) = (scope.session.items().focus, &mut scope.session.document.scene);
    let (painter, own_camera) = (ui.painter_at(lens.rect), camera::of(scene));
    let mut handles =
        Handles { ui, painter, lens, reach_mm: lens.camera.height_mm() / 4.0, cut: 0 };
    for (position, cut) in scene.view.cuts.iter_mut().enumerate() {
        handles.cut = position;
        let point = cut.point_mm.map_or(focus, DVec3::from);
        let towards =
            cut.towards.map_or_else(|| camera::facing(&own_camera, cut.shape), DVec3::from);
        match (cut.shape, cut.min_mm.zip(cut.max_mm)) {
            (CutShape::Box, Some((min, max))) => {
                handles.crop(cut, Bounds { min: min.into(), max: max.into() })
            }
            // The pipeline places this one, to leave out a CT's table.
            (CutShape::Box, None) => {}
            (CutShape::Plane, _) => handles.plane(cut, point, towards.normalize_or(DVec3::Z)),
            _ => handles.corner(cut, point, towards),
        }
    }
}
