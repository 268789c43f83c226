//! One slice, or a stack of them.

use std::sync::Arc;
use std::time::Duration;

use eframe::egui::{
    self, Align2, ColorImage, Key, Painter, PointerButton, Rect, Response, Stroke, Ui, Vec2, vec2,
};
use voxfuse_scene::file::{Pane, Plane};
use voxfuse_volume::DVec3;

use super::sheet::Sheet;
use super::{Picture, Scope, View, ZOOM_PER_NOTCH, is_panning, overlay, plane_of, wheel};
use crate::panels::tone;
use crate::session::Tool;
use crate::theme;
use crate::work::{Derived, Failure, Lane};

#[derive(Clone, PartialEq)]
struct Order {
    content: u64,
    names: Vec<String>,
    sheet: Sheet,
}

pub struct SliceView {
    pane: Pane,
    made: Derived<Order, Arc<ColorImage>>,
    picture: Option<Picture>,
    /// The part of a notch that a fine wheel has turned so far.
    wheel: f32,
}

impl SliceView {
    pub fn new(pane: Pane) -> Self {
        Self { pane, made: Derived::default(), picture: None, wheel: 0.0 }
    }

    fn plane(&self, scope: &Scope) -> Plane {
        plane_of(self.pane).unwrap_or(scope.session.workspace.stack_plane)
    }

    fn sheet(&self, scope: &mut Scope) -> Sheet {
        let size = scope.pixels(scope.rect.size());
        Sheet::of(self.pane, &scope.session.workspace, scope.navigation, scope.survey, size)
    }

    fn step(&mut self, ui: &Ui, response: &Response, scope: &mut Scope) {
        self.wheel += wheel(ui, response, false);
        let mut steps = self.wheel.trunc();
        self.wheel -= steps;
        if response.contains_pointer() && !ui.ctx().egui_wants_keyboard_input() {
            let presses = |keys: [Key; 2]| {
                ui.input(|input| keys.map(|key| input.num_presses(key)).iter().sum::<usize>())
                    as f32
            };
            steps +=
                presses([Key::ArrowUp, Key::PageUp]) - presses([Key::ArrowDown, Key::PageDown]);
        }
        if steps != 0.0 {
            let (plane, pace) = (
                self.plane(scope),
                if ui.input(|input| input.modifiers.shift) { 10.0 } else { 1.0 },
            );
            let moved = scope.navigation.crosshair
                + DVec3::AXES[plane.axis()] * f64::from(steps) * pace * scope.survey.step_mm(plane);
            scope.navigation.crosshair[plane.axis()] = scope.survey.snapped(moved)[plane.axis()];
        }
    }
}

impl View for SliceView {
    fn steer(&mut self, ui: &mut Ui, response: &Response, scope: &mut Scope) {
        self.step(ui, response, scope);
        let Some(pointer) = response.interact_pointer_pos().or(response.hover_pos()) else {
            return;
        };
        let origin = ui.input(|input| input.pointer.press_origin()).unwrap_or(pointer);
        let Some(cell) =
            self.sheet(scope).cells(scope).into_iter().find(|cell| cell.rect.contains(origin))
        else {
            return;
        };
        let (point, axis) = (cell.to_world(pointer), cell.slice.plane.axis());
        let notches = wheel(ui, response, true);
        let framing = scope.navigation.framing(self.pane);
        if notches != 0.0 {
            // What is under the pointer stays there.
            let before = framing.zoom;
            framing.zoom_by(ZOOM_PER_NOTCH.powf(notches).into());
            framing.pan_mm += (point - cell.slice.centre) * (1.0 - before / framing.zoom);
        }
        let is_main = response.clicked()
            || response.is_pointer_button_down_on()
                && ui.input(|input| input.pointer.primary_down() && !input.modifiers.shift);
        let tool = scope.session.tool;
        if is_panning(ui, response) {
            framing.pan_mm += cell.to_world(pointer - response.drag_delta()) - point;
        } else if response.dragged_by(PointerButton::Secondary) || tool == Tool::Contrast && is_main
        {
            tone::drag_window(scope.session, scope.names, response.drag_delta());
        } else if tool == Tool::Ruler {
            if response.drag_started_by(PointerButton::Primary) {
                scope.session.rulers.push([cell.to_world(origin), point]);
            } else if let Some(ruler) = scope
                .session
                .rulers
                .last_mut()
                .filter(|_| response.dragged_by(PointerButton::Primary))
            {
                ruler[1] = point;
            }
        } else if is_main {
            let mut snapped = scope.survey.snapped(point);
            snapped[axis] = point[axis];
            scope.navigation.crosshair = snapped;
        }
        if response.hovered() && tool != Tool::Navigate {
            ui.ctx().set_cursor_icon(if tool == Tool::Contrast {
                egui::CursorIcon::Move
            } else {
                egui::CursorIcon::Crosshair
            });
        }
    }

    fn refresh(&mut self, ui: &Ui, scope: &mut Scope) {
        let mut is_new = self.made.collect();
        if scope.session.is_loaded() {
            let sheet = self.sheet(scope);
            let session = &*scope.session;
            let order = Order {
                content: session.document.revision().content,
                names: scope.names.to_vec(),
                sheet,
            };
            // A whole volume that is being fused for one slice will serve the next as well.
            self.made.abandon_if(|running, age| {
                running.content != order.content && age > Duration::from_millis(300)
            });
            self.made.want(order, |order| {
                let Order { names, sheet, .. } = order.clone();
                session.evaluate(
                    Lane::Slicing,
                    session.document.snapshot(),
                    move |run, progress| sheet.draw(run, &names, progress).map(Arc::new),
                )
            });
            is_new |= self.made.await_briefly(&session.workers);
        }
        if let Some(image) = self.made.value().filter(|_| is_new) {
            self.picture = Some(Picture::new(ui.ctx(), image.clone()));
        }
    }

    fn paint(&self, painter: &Painter, scope: &mut Scope) {
        let now = self.sheet(scope);
        let place =
            self.made.key().map(|order| match (&order.sheet.slices[..], &now.cells(scope)[..]) {
                // While the next is being made, the last one follows the zoom and the pan.
                ([old], [cell]) if old.neurological == cell.slice.neurological => {
                    let [first, last] = [[0.0; 2], old.size.map(|side| side as f64)]
                        .map(|pixel| cell.to_screen(old.point_at(pixel)));
                    Rect::from_min_max(first, last)
                }
                _ => Rect::from_min_size(
                    scope.rect.min,
                    Vec2::from(order.sheet.size().map(|side| side as f32)) / scope.pixels_per_point,
                ),
            });
        if !place.is_some_and(|place| place.expand(0.1).contains_rect(scope.rect)) {
            painter.rect_filled(scope.rect, 0, scope.background());
        }
        if let Some((picture, place)) = self.picture.as_ref().zip(place) {
            picture.paint(painter, place);
        }
    }

    fn annotate(&self, painter: &Painter, scope: &mut Scope) {
        let cells = self.sheet(scope).cells(scope);
        let (workspace, crosshair) = (&scope.session.workspace, scope.navigation.crosshair);
        let near_mm = scope.survey.step_mm(self.plane(scope)) / 2.0;
        for cell in &cells {
            let painter = painter.with_clip_rect(cell.rect);
            if workspace.crosshair && cell.distance_mm(crosshair) < near_mm {
                let across = |axis: DVec3| {
                    Plane::ALL
                        .into_iter()
                        .find(|plane| axis[plane.axis()] != 0.0)
                        .unwrap_or_default()
                };
                overlay::crosshair(
                    &painter,
                    cell.rect,
                    cell.to_screen(crosshair),
                    cell.slice.axes().map(across).map(theme::plane_colour),
                );
                if cells.len() > 1 {
                    painter.rect_stroke(
                        cell.rect,
                        0,
                        Stroke::new(1.0, theme::plane_colour(cell.slice.plane)),
                        egui::StrokeKind::Inside,
                    );
                }
            }
            for ends in scope
                .session
                .rulers
                .iter()
                .filter(|ends| ends.iter().all(|end| cell.distance_mm(*end) < near_mm))
            {
                overlay::ruler(
                    &painter,
                    ends.map(|end| cell.to_screen(end)),
                    ends[0].distance(ends[1]),
                );
            }
            if workspace.annotations && cells.len() > 1 {
                overlay::text(
                    &painter,
                    cell.rect.min + vec2(7.0, 4.0),
                    Align2::LEFT_TOP,
                    &cell.slice.position(),
                );
            }
        }
        if workspace.annotations {
            let [right, up] = cells[0].slice.axes();
            overlay::letters(painter, cells[0].rect, right, up);
            overlay::scale_bar(
                painter,
                cells[0].rect,
                cells[0].slice.pixel_mm * f64::from(scope.pixels_per_point),
            );
            overlay::colour_bars(painter, scope);
        }
    }

    fn picture(&self) -> Option<&Picture> {
        self.picture.as_ref()
    }

    fn failure(&self) -> Option<&Failure> {
        self.made.failure()
    }
}
