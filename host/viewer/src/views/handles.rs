//! Handles in the 3D view that move cuts.

use eframe::egui::{Color32, Painter, Stroke, Ui, Vec2};
use voxfuse_scene::document::{Cut, CutShape, Plane};
use voxfuse_volume::{Bounds, DVec3};

use super::view::ViewContext;
use super::viewport::Viewport;
use crate::session::camera;
use crate::{theme, widgets};

struct Handles<'a> {
    ui: &'a mut Ui,
    painter: Painter,
    viewport: Viewport,
    /// A length that suits the picture.
    reach_mm: f64,
    cut: usize,
}

impl Handles<'_> {
    fn line(&self, ends: [DVec3; 2], colour: Color32) {
        if let [Some(from), Some(to)] = ends.map(|end| self.viewport.to_screen(end)) {
            self.painter.line_segment([from, to], Stroke::new(1.25, colour));
        }
    }

    fn knob(&mut self, at: DVec3, name: &str, help: &str, colour: Color32) -> Option<Vec2> {
        let name = format!("Cut {}: {name}", self.cut + 1);
        widgets::knob(self.ui, &self.painter, self.viewport.to_screen(at)?, &name, help, colour)
            .filter(|drag| *drag != Vec2::ZERO)
    }

    /// How many millimetres a knob at `at` was dragged along `axis`.
    fn slide(&mut self, at: DVec3, axis: DVec3, name: &str, colour: Color32) -> Option<f64> {
        let drag = self.knob(at, name, "Drag to move the cut", colour)?;
        let per_mm = self.viewport.to_screen(at + axis)? - self.viewport.to_screen(at)?;
        let face_on = self.viewport.rect.height() / self.viewport.camera.height_mm() as f32;
        // An axis that points at the viewer has no direction on screen: up then pulls it nearer.
        let towards_viewer = -axis.dot(self.viewport.camera.direction).signum() as f32;
        let per_mm = if per_mm.length() < 0.2 * face_on {
            Vec2::UP * face_on * towards_viewer
        } else {
            per_mm
        };
        Some((f64::from(drag.dot(per_mm) / per_mm.length_sq()) * 100.0).round() / 100.0)
    }

    fn corner(&mut self, cut: &mut Cut, point: DVec3, towards: DVec3) {
        for plane in Plane::ALL {
            let axis = DVec3::AXES[plane.axis()];
            let colour = theme::plane_colour(plane);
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
        const RIM_SIDES: u8 = 36;
        let rim = |n: u8| {
            let angle = std::f64::consts::TAU * f64::from(n) / f64::from(RIM_SIDES);
            point + (across * angle.cos() + along * angle.sin()) * self.reach_mm
        };
        for n in 0..RIM_SIDES {
            self.line([rim(n), rim(n + 1)], theme::ACCENT);
        }
        let tip = point + normal * self.reach_mm;
        self.line([point, tip], theme::WARNING);
        let [right, up, _] = self.viewport.camera.axes();
        if let Some(drag) = self.knob(tip, "tilt", "Drag to tilt the cut", theme::WARNING) {
            let shift = (right * f64::from(drag.x) - up * f64::from(drag.y))
                * self.viewport.camera.height_mm()
                / f64::from(self.viewport.rect.height());
            cut.towards = (tip + shift - point).try_normalize().map(Into::into).or(cut.towards);
        }
        if let Some(millimetres) = self.slide(point, normal, "position", theme::ACCENT) {
            cut.point_mm = Some((point + normal * millimetres).into());
        }
    }

    fn crop(&mut self, cut: &mut Cut, bounds: Bounds) {
        for corner in bounds.corners() {
            // Each edge is drawn from its lower end.
            for axis in (0..3).filter(|axis| corner[*axis] == bounds.min[*axis]) {
                self.line([corner, corner + DVec3::AXES[axis] * bounds.size()], theme::WEAK);
            }
        }
        let mut min = bounds.min;
        let mut max = bounds.max;
        for plane in Plane::ALL {
            let n = plane.axis();
            let colour = theme::plane_colour(plane);
            let axis = DVec3::AXES[n];
            let [low, high] = [["L", "R"], ["P", "A"], ["I", "S"]][n];
            let half = axis * bounds.size() / 2.0;
            if let Some(millimetres) = self.slide(bounds.centre() - half, axis, low, colour) {
                min[n] = (min[n] + millimetres).min(max[n] - 0.1);
            }
            if let Some(millimetres) = self.slide(bounds.centre() + half, axis, high, colour) {
                max[n] = (max[n] + millimetres).max(min[n] + 0.1);
            }
        }
        cut.min_mm = Some(min.into());
        cut.max_mm = Some(max.into());
    }
}

pub fn show(ui: &mut Ui, viewport: Viewport, context: &mut ViewContext) {
    let focus = context.session.facts().focus;
    let scene = &mut context.session.document.scene;
    let painter = ui.painter_at(viewport.rect);
    let own_camera = camera::of(scene);
    let mut handles =
        Handles { ui, painter, viewport, reach_mm: viewport.camera.height_mm() / 4.0, cut: 0 };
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
