//! The layer filter, drawn straight on the 3D view.

use eframe::egui::{
    self, Align2, PointerButton, Pos2, Rect, Response, Shape, Stroke, Ui, Vec2, vec2,
};
use voxfuse_api::interactive::layers;
use voxfuse_scene::document::{Window, WindowShape};

use super::overlay;
use super::view::ViewContext;
use crate::session::action::Tool;
use crate::{theme, widgets};

/// A drag that is narrower or lower than this draws no region, and none is resized to less.
const LEAST_SIDE: f32 = 6.0;

/// How far apart the corners of a freehand outline are.
const FREEHAND_STEP: f32 = 10.0;

const ELLIPSE_SIDES: u8 = 48;

#[derive(Default)]
pub struct RegionTool {
    /// The path of the drag in progress.
    trail: Vec<Pos2>,
}

/// A place in the picture as the scene gives it, to about a pixel.
fn share_of(at: Pos2, rect: Rect) -> [f64; 2] {
    let share = (at - rect.min) / rect.size();
    [share.x, share.y].map(|share| (f64::from(share).clamp(-1.0, 2.0) * 1e4).round() / 1e4)
}

fn outline(shape: WindowShape, corners: &[Pos2]) -> Vec<Pos2> {
    let frame = Rect::from_points(corners);
    match shape {
        WindowShape::Polygon => corners.to_vec(),
        WindowShape::Ellipse => {
            let angle = |n: u8| std::f32::consts::TAU * f32::from(n) / f32::from(ELLIPSE_SIDES);
            let on_rim = |n| frame.center() + Vec2::angled(angle(n)) * frame.size() / 2.0;
            (0..ELLIPSE_SIDES).map(on_rim).collect()
        }
        _ => vec![frame.left_top(), frame.right_top(), frame.right_bottom(), frame.left_bottom()],
    }
}

impl RegionTool {
    pub fn show(&mut self, ui: &mut Ui, response: &Response, context: &mut ViewContext) {
        if let Tool::Region(shape) = context.session.tool {
            self.draw(ui, response, context, shape);
        }
        if !context.session.shows_regions {
            return;
        }
        let rect = context.rect;
        let painter = ui.painter_at(context.rect);
        for (position, window) in context.session.document.scene.view.windows.iter_mut().enumerate()
        {
            let corners: Vec<Pos2> = window
                .corners
                .iter()
                .map(|[x, y]| rect.lerp_inside(vec2(*x as f32, *y as f32)))
                .collect();
            let name = format!("Region {}", position + 1);
            let frame = Rect::from_points(&corners);
            painter.add(Shape::closed_line(
                outline(window.shape, &corners),
                Stroke::new(1.25, theme::ACCENT),
            ));
            overlay::text(
                &painter,
                frame.center_top() - vec2(0.0, 4.0),
                Align2::CENTER_BOTTOM,
                &name,
            );
            let shift = widgets::knob(
                ui,
                &painter,
                frame.center(),
                &format!("Move {name}"),
                "Drag to move the region",
                theme::ACCENT,
            );
            let growth = widgets::knob(
                ui,
                &painter,
                frame.max,
                &format!("Resize {name}"),
                "Drag to resize the region",
                theme::WARNING,
            );
            if shift.or(growth).is_some_and(|drag| drag != Vec2::ZERO) {
                let least = Vec2::splat(LEAST_SIDE);
                let stretch = (frame.size() + growth.unwrap_or_default()).max(least)
                    / frame.size().max(least);
                let moved = |corner: &Pos2| {
                    frame.min + (*corner - frame.min) * stretch + shift.unwrap_or_default()
                };
                window.corners =
                    corners.iter().map(|corner| share_of(moved(corner), rect)).collect();
            }
        }
    }

    fn draw(
        &mut self,
        ui: &Ui,
        response: &Response,
        context: &mut ViewContext,
        shape: WindowShape,
    ) {
        let painter = ui.painter_at(context.rect);
        overlay::text(
            &painter,
            context.rect.min + vec2(9.0, 6.0),
            Align2::LEFT_TOP,
            "Drag to draw a region",
        );
        if response.hovered() {
            ui.ctx().set_cursor_icon(egui::CursorIcon::Crosshair);
        }
        if response.drag_started_by(PointerButton::Primary) {
            self.trail = ui.input(|input| input.pointer.press_origin()).into_iter().collect();
        }
        let Some((last, at)) = self.trail.last().zip(response.interact_pointer_pos()) else {
            return;
        };
        if shape != WindowShape::Polygon {
            self.trail.truncate(1);
            self.trail.push(at);
        } else if last.distance(at) > FREEHAND_STEP {
            self.trail.push(at);
        }
        painter
            .add(Shape::closed_line(outline(shape, &self.trail), Stroke::new(1.5, theme::ACCENT)));
        if !response.drag_stopped() {
            return;
        }
        let trail = std::mem::take(&mut self.trail);
        if Rect::from_points(&trail).size().min_elem() >= LEAST_SIDE
            && (shape != WindowShape::Polygon || trail.len() >= 3)
        {
            let mut window = Window::default();
            window.shape = shape;
            window.layers =
                layers::first_region_choice(context.session.scene(), &context.session.facts())
                    .into_iter()
                    .collect();
            window.corners =
                trail.into_iter().map(|corner| share_of(corner, context.rect)).collect();
            context.session.document.scene.view.windows.push(window);
            context.session.tool = Tool::Navigate;
        }
    }
}
