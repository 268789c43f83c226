//! The layer filter, drawn straight on the 3D view.

use eframe::egui::{
    self, Align2, PointerButton, Pos2, Rect, Response, Shape, Stroke, Ui, Vec2, vec2,
};
use voxfuse_api::DVec3;
use voxfuse_api::interactive::layers;
use voxfuse_scene::document::{Window, WindowShape};

use super::overlay;
use super::view::ViewContext;
use super::viewport::Viewport;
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

/// A switch beneath a region, that pins it to the surface in its middle or frees it again.
fn pin(
    ui: &mut Ui,
    window: &mut Window,
    name: &str,
    frame: Rect,
    viewport: Viewport,
    surface_at: &dyn Fn(Vec2) -> Option<DVec3>,
) {
    const SIZE: Vec2 = vec2(58.0, 20.0);
    let Viewport { camera, rect } = viewport;
    let is_pinned = window.anchor_mm.is_some();
    let middle = frame.center_bottom() + vec2(0.0, SIZE.y * 0.8);
    let place = Rect::from_center_size(rect.shrink2(SIZE / 2.0).clamp(middle), SIZE);
    let button = egui::Button::new(if is_pinned { "Pinned" } else { "Pin" }).selected(is_pinned);
    let response =
        ui.new_child(egui::UiBuilder::new().id_salt(name).max_rect(place)).add_sized(SIZE, button);
    let help = "Keep the region on this anatomy while the view turns";
    if widgets::described(response, &format!("Pin {name}"), help).clicked()
        && let Some(mut shares) = window.corners_in(&camera, viewport.size())
    {
        let middle = (rect.clamp(frame.center()) - rect.min) / rect.size();
        let anchor = surface_at(middle).unwrap_or(camera.target);
        window.anchor_mm = (!is_pinned).then(|| anchor.into());
        shares.iter_mut().flatten().for_each(|share| *share = share.clamp(-1.0, 2.0));
        window.set_corners_in(&camera, viewport.size(), &shares);
    }
}

impl RegionTool {
    /// `surface_at` gives the point that is seen at a share of the picture's width and height.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        response: &Response,
        viewport: Viewport,
        surface_at: &dyn Fn(Vec2) -> Option<DVec3>,
        context: &mut ViewContext,
    ) {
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
            let Some(shares) = window.corners_in(&viewport.camera, viewport.size()) else {
                continue;
            };
            let corners: Vec<Pos2> =
                shares.iter().map(|[x, y]| rect.lerp_inside(vec2(*x as f32, *y as f32))).collect();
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
                let shares: Vec<_> =
                    corners.iter().map(|corner| share_of(moved(corner), rect)).collect();
                window.set_corners_in(&viewport.camera, viewport.size(), &shares);
            }
            pin(ui, window, &name, frame, viewport, surface_at);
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
