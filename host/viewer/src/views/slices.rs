//! One slice, or a stack of them.

use std::sync::Arc;

use eframe::egui::{
    self, Align2, ColorImage, Key, Painter, PointerButton, Rect, Response, Stroke, Ui, Vec2, vec2,
};
use voxfuse_api::document::TileView;
use voxfuse_api::interactive::{Sheet, Vantage, window_level};

use super::cells::{Cell, cells_of};
use super::input::{ZOOM_PER_NOTCH, is_panning, wheel};
use super::slice_tools::{self, Pointer};
use super::texture::{Texture, image_of};
use super::view::{View, ViewContext};
use super::{crosshair, overlay};
use crate::session::Session;
use crate::session::action::Tool;
use crate::theme;
use crate::work::{Derived, Failure, Lane, OVERTAKEN_AFTER};

/// How many slices a step goes with Shift.
const LONG_STEP: f64 = 10.0;

/// How far a drag goes to widen the window by a factor of e, and to move the level by one width.
const POINTS_PER_WIDTH_FACTOR: f64 = 200.0;
const POINTS_PER_LEVEL_WIDTH: f64 = 300.0;

/// All that the picture depends on.
#[derive(Clone, PartialEq)]
struct SheetKey {
    content: u64,
    names: Vec<String>,
    sheet: Sheet,
}

pub struct SliceView {
    tile: TileView,
    image: Derived<SheetKey, Arc<ColorImage>>,
    texture: Option<Texture>,
    /// The part of a notch that a fine wheel has turned so far.
    wheel: f32,
}

impl SliceView {
    pub fn new(tile: TileView) -> Self {
        Self { tile, image: Derived::default(), texture: None, wheel: 0.0 }
    }

    fn vantage(&self, context: &ViewContext) -> Vantage {
        context.navigation.vantage(self.tile.view, context.survey)
    }

    fn sheet(&self, context: &ViewContext) -> Sheet {
        let size = context.pixels(context.rect.size());
        Sheet::of(self.tile.view, &context.session.workspace, &self.vantage(context), size)
    }

    /// Moves through the slices by the wheel and the keys.
    fn step(&mut self, ui: &Ui, response: &Response, context: &mut ViewContext) {
        self.wheel += wheel(ui, response, false);
        let mut steps = f64::from(self.wheel.trunc());
        self.wheel = self.wheel.fract();
        if response.contains_pointer() && !ui.ctx().egui_wants_keyboard_input() {
            let presses = |key: Key| ui.input(|input| input.num_presses(key)) as f64;
            steps += presses(Key::ArrowUp) + presses(Key::PageUp);
            steps -= presses(Key::ArrowDown) + presses(Key::PageDown);
        }
        if steps == 0.0 {
            return;
        }
        if ui.input(|input| input.modifiers.shift) {
            steps *= LONG_STEP;
        }
        let plane = self.tile.view.plane().unwrap_or(context.session.workspace.stack_plane);
        let slice = self.vantage(context).plane(plane);
        let position = slice.position_mm() + steps * context.survey.step_of(&slice);
        let crosshair = &mut context.navigation.crosshair;
        *crosshair = context.survey.moved_to(&slice, *crosshair, position);
    }

    /// Where the picture of `drawn` goes. While the next is being made, it follows the zoom and the
    /// pan.
    fn place_of(&self, drawn: &Sheet, context: &ViewContext) -> Rect {
        if let [old] = &drawn.slices[..]
            && let [cell] = &cells_of(&self.sheet(context), context)[..]
            && old.axes() == cell.slice.axes()
        {
            let corner = |pixel: [f64; 2]| cell.to_screen(old.point_at(pixel));
            return Rect::from_min_max(corner([0.0; 2]), corner(old.size.map(|side| side as f64)));
        }
        let pixels = Vec2::from(drawn.size().map(|side| side as f32));
        Rect::from_min_size(context.rect.min, pixels / context.pixels_per_point)
    }
}

impl View for SliceView {
    fn handle_input(&mut self, ui: &mut Ui, response: &Response, context: &mut ViewContext) {
        self.step(ui, response, context);
        let Some(pointer) = response.interact_pointer_pos().or(response.hover_pos()) else {
            return;
        };
        let origin = ui.input(|input| input.pointer.press_origin()).unwrap_or(pointer);
        let cells = cells_of(&self.sheet(context), context);
        let Some(cell) = cells.into_iter().find(|cell| cell.rect.contains(origin)) else { return };
        let point = cell.to_world(pointer);
        let notches = wheel(ui, response, true);
        if notches != 0.0 {
            // What is under the pointer stays there.
            let framing = context.navigation.framing(self.tile.view);
            let before = framing.zoom;
            framing.zoom_by(ZOOM_PER_NOTCH.powf(notches).into());
            framing.pan_by((point - cell.slice.centre) * (1.0 - before / framing.zoom));
        }
        let is_held = ui.input(|input| input.pointer.primary_down() && !input.modifiers.shift);
        let is_main = response.clicked() || (response.is_pointer_button_down_on() && is_held);
        let tool = context.session.tool;
        let origin = cell.to_world(origin);
        let previous = cell.to_world(pointer - response.drag_delta());
        let pointer = Pointer { ui, response, cell, origin, previous, point };
        if is_panning(ui, response) {
            context.navigation.framing(self.tile.view).pan_by(previous - point);
        } else if response.dragged_by(PointerButton::Secondary) || tool == Tool::Contrast && is_main
        {
            drag_window(context.session, context.names, response.drag_delta());
        } else if !slice_tools::offer(&pointer, context) && is_main {
            context.navigation.crosshair = context.survey.picked(&cell.slice, point);
        }
        if response.hovered() && tool == Tool::Contrast {
            ui.ctx().set_cursor_icon(egui::CursorIcon::Move);
        }
    }

    fn refresh(&mut self, ui: &Ui, context: &mut ViewContext) {
        let mut is_new = self.image.collect();
        if context.session.is_loaded() {
            let sheet = self.sheet(context);
            let session = &*context.session;
            let key = SheetKey {
                content: session.document.keys().slices,
                names: context.names.to_vec(),
                sheet,
            };
            // A whole volume that is being fused for one slice will serve the next as well.
            self.image
                .abandon_if(|running, age| running.content != key.content && age > OVERTAKEN_AFTER);
            self.image.want(key, |key| {
                let sheet = key.sheet.clone();
                let scene = session.scene_of_tile(&self.tile, &key.names);
                session.evaluate(Lane::Slicing, scene, move |run, _| {
                    Ok(Arc::new(image_of(&sheet.draw(run)?)))
                })
            });
            is_new |= self.image.await_briefly(&session.workers);
        }
        if let Some(image) = self.image.value().filter(|_| is_new) {
            self.texture = Some(Texture::new(ui.ctx(), image.clone()));
        }
    }

    fn paint(&self, painter: &Painter, context: &mut ViewContext) {
        let place = self.image.key().map(|key| self.place_of(&key.sheet, context));
        if !place.is_some_and(|place| place.expand(0.1).contains_rect(context.rect)) {
            painter.rect_filled(context.rect, 0, context.background(&self.tile));
        }
        if let Some((picture, place)) = self.texture.as_ref().zip(place) {
            picture.paint(painter, place);
        }
    }

    fn annotate(&self, painter: &Painter, context: &mut ViewContext) {
        let cells = cells_of(&self.sheet(context), context);
        let vantage = self.vantage(context);
        for cell in &cells {
            let painter = painter.with_clip_rect(cell.rect);
            annotate_cell(&painter, cell, &vantage, cells.len() > 1, context);
        }
        if context.session.workspace.annotations {
            let Cell { rect, slice, .. } = cells[0];
            let [right, up] = slice.axes();
            overlay::letters(painter, rect, right, up);
            overlay::scale_bar(painter, rect, cells[0].mm_per_point());
            let is_inverse = context.session.draws_inverse(&self.tile, context.names);
            overlay::colour_bars(painter, context, is_inverse);
        }
    }

    fn show_handles(&mut self, ui: &mut Ui, _response: &Response, context: &mut ViewContext) {
        let can_turn =
            context.session.workspace.crosshair && context.session.tool == Tool::Navigate;
        if can_turn && let [cell] = &cells_of(&self.sheet(context), context)[..] {
            crosshair::show_handles(ui, cell, &self.vantage(context), context);
        }
    }

    fn picture(&self) -> Option<&Texture> {
        self.texture.as_ref()
    }

    fn failure(&self) -> Option<&Failure> {
        self.image.failure()
    }
}

/// Draws the crosshair and what the tools have left in one slice, and in a stack its position.
fn annotate_cell(
    painter: &Painter,
    cell: &Cell,
    vantage: &Vantage,
    is_in_stack: bool,
    context: &ViewContext,
) {
    let workspace = &context.session.workspace;
    if workspace.crosshair && cell.holds(vantage.crosshair) {
        crosshair::paint(painter, cell, vantage);
        if is_in_stack {
            let stroke = Stroke::new(1.0, theme::plane_colour(cell.slice.plane));
            painter.rect_stroke(cell.rect, 0, stroke, egui::StrokeKind::Inside);
        }
    }
    slice_tools::paint(painter, cell, context);
    if workspace.annotations && is_in_stack {
        let corner = cell.rect.min + vec2(7.0, 4.0);
        overlay::text(painter, corner, Align2::LEFT_TOP, &cell.slice.position());
    }
}

/// Sets window and level by a drag on a picture of `names`: of the selected volume if it is in that
/// picture.
fn drag_window(session: &mut Session, names: &[String], drag: Vec2) {
    let facts = session.facts();
    let plugins = session.registry();
    let selected = &session.selected;
    let scene = &mut session.document.scene;
    let candidates = facts.scalars_behind(scene, names);
    let is_fused_in = names.iter().any(|name| scene.upstream_of(name).contains(&selected.as_str()));
    let is_in_picture = is_fused_in || candidates.contains(selected);
    let name = if is_in_picture { Some(selected) } else { candidates.first() };
    let Some(name) = name.filter(|_| drag != Vec2::ZERO) else { return };
    let Some([low, high]) = window_level::get(scene, name, &facts, &plugins) else { return };
    if low < high {
        let width = (high - low) * (f64::from(drag.x) / POINTS_PER_WIDTH_FACTOR).exp();
        let level = (low + high) / 2.0 + (high - low) * f64::from(drag.y) / POINTS_PER_LEVEL_WIDTH;
        window_level::set(scene, name, [level - width / 2.0, level + width / 2.0], &plugins);
    }
}
