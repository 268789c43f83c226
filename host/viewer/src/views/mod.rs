//! The pictures, and what the mouse does in them.

pub mod camera;
mod compare;
mod handles;
mod header;
mod overlay;
mod picture;
mod rays;
mod regions;
mod scores;
mod sheet;
mod slices;
mod tiles;

pub use compare::open_comparison;
use eframe::egui::{self, Color32, Painter, Rect, Response, Sense, Ui, Vec2, WidgetInfo};
use egui::emath::GuiRounding;
pub use handles::knob;
use picture::{Picture, image_of};
pub use rays::projected;
pub use sheet::Sheet;
use voxfuse_scene::file::{self, Pane, Plane};
use voxfuse_volume::DVec3;

use crate::actions::Action;
use crate::facts::Survey;
use crate::session::Session;
use crate::work::Failure;
use crate::{theme, widgets};

/// Every kind of view.
pub const PANES: [Pane; 6] =
    [Pane::Axial, Pane::Coronal, Pane::Sagittal, Pane::Volume, Pane::Stack, Pane::Projection];

pub fn pane_name(pane: Pane) -> &'static str {
    match pane {
        Pane::Axial => "Axial",
        Pane::Coronal => "Coronal",
        Pane::Sagittal => "Sagittal",
        Pane::Stack => "Stack",
        Pane::Projection => "Projection",
        _ => "3D",
    }
}

/// The plane of a view that is one slice.
pub fn plane_of(pane: Pane) -> Option<Plane> {
    match pane {
        Pane::Axial => Some(Plane::Axial),
        Pane::Coronal => Some(Plane::Coronal),
        Pane::Sagittal => Some(Plane::Sagittal),
        _ => None,
    }
}

pub fn pane_choices() -> Vec<widgets::Choice<Pane>> {
    PANES.map(|pane| (pane, pane_name(pane).into(), format!("The {} view", pane_name(pane)))).into()
}

/// How a flat view has been zoomed and panned from showing all the anatomy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Framing {
    pub zoom: f64,
    pub pan_mm: DVec3,
}

impl Default for Framing {
    fn default() -> Self {
        Self { zoom: 1.0, pan_mm: DVec3::ZERO }
    }
}

impl Framing {
    fn zoom_by(&mut self, factor: f64) {
        self.zoom = (self.zoom * factor).clamp(0.1, 100.0);
    }
}

/// Where the user is looking.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Navigation {
    pub crosshair: DVec3,
    /// Whether the crosshair has been put in the anatomy yet.
    pub is_placed: bool,
    /// One for each of [`PANES`].
    framings: [Framing; PANES.len()],
    pub camera: file::Camera,
    /// How far the projection has turned.
    pub angle_deg: f64,
    pub is_spinning: bool,
}

impl Navigation {
    fn place_of(pane: Pane) -> usize {
        PANES.iter().position(|other| *other == pane).unwrap_or_default()
    }

    pub fn framing(&mut self, pane: Pane) -> &mut Framing {
        &mut self.framings[Self::place_of(pane)]
    }

    fn fit(&mut self) {
        self.framings = Default::default();
        camera::refit(&mut self.camera);
    }
}

/// What a view works with for one frame.
struct Scope<'a> {
    session: &'a mut Session,
    survey: &'a Survey,
    navigation: &'a mut Navigation,
    /// The sources and fusions that it draws.
    names: &'a [String],
    /// Its place, on whole pixels.
    rect: Rect,
    pixels_per_point: f32,
}

impl Scope<'_> {
    fn pixels(&self, size: Vec2) -> [usize; 2] {
        [size.x, size.y].map(|side| ((side * self.pixels_per_point).round() as usize).max(1))
    }

    fn background(&self) -> Color32 {
        theme::colour(&self.session.scene().view.background())
    }
}

/// A picture that follows the scene and the mouse.
trait View {
    /// Lets the mouse and the keys act on it.
    fn steer(&mut self, ui: &mut Ui, response: &Response, scope: &mut Scope);
    /// Orders the picture that is now wanted, and takes in one that is ready.
    fn refresh(&mut self, ui: &Ui, scope: &mut Scope);
    fn paint(&self, painter: &Painter, scope: &mut Scope);
    /// Draws the crosshair, letters and scale.
    fn annotate(&self, painter: &Painter, scope: &mut Scope);
    /// Shows handles that edit the scene.
    fn show_handles(&mut self, _ui: &mut Ui, _response: &Response, _scope: &mut Scope) {}
    fn picture(&self) -> Option<&Picture>;
    fn failure(&self) -> Option<&Failure>;
}

fn new_view(pane: Pane) -> Box<dyn View> {
    match plane_of(pane).is_some() || pane == Pane::Stack {
        true => Box::new(slices::SliceView::new(pane)),
        false => Box::new(rays::RayView::new(pane)),
    }
}

/// The wheel's turn in this frame, in notches, while it is held with Ctrl or without.
fn wheel(ui: &Ui, response: &Response, with_control: bool) -> f32 {
    let notches = |event: &egui::Event| match event {
        egui::Event::MouseWheel { unit, delta, modifiers, .. }
            if modifiers.command == with_control =>
        {
            // Some systems turn the wheel sideways while Shift is held.
            (delta.x + delta.y) / if *unit == egui::MouseWheelUnit::Point { 30.0 } else { 1.0 }
        }
        egui::Event::Zoom(factor) if with_control => factor.ln() / ZOOM_PER_NOTCH.ln(),
        _ => 0.0,
    };
    if response.contains_pointer() {
        ui.input(|input| input.events.iter().map(notches).sum())
    } else {
        0.0
    }
}

const ZOOM_PER_NOTCH: f32 = 1.15;

fn is_panning(ui: &Ui, response: &Response) -> bool {
    let is_shifted = ui.input(|input| input.modifiers.shift);
    response.dragged_by(egui::PointerButton::Middle)
        || is_shifted && response.dragged_by(egui::PointerButton::Primary)
}

/// Takes the rest of `ui` for a picture that screen readers call `name`.
fn canvas(ui: &mut Ui, name: &str) -> Response {
    let rect = ui.available_rect_before_wrap().round_to_pixels(ui.pixels_per_point());
    let response = ui.allocate_rect(rect, Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(egui::Role::Canvas, true, name));
    response
}

/// Runs `work` with a scope for a view in `rect`, if the sources have been read.
fn with_scope(
    ui: &mut Ui,
    session: &mut Session,
    (navigation, names): (&mut Navigation, &[String]),
    rect: Rect,
    work: impl FnOnce(&mut Ui, &mut Scope),
) {
    match session.survey().filter(|_| rect.width() >= 8.0 && rect.height() >= 8.0) {
        Some(survey) => {
            let pixels_per_point = ui.pixels_per_point();
            work(
                ui,
                &mut Scope { session, survey: &survey, navigation, names, rect, pixels_per_point },
            );
        }
        None => drop(ui.painter().rect_filled(rect, 0, Color32::BLACK)),
    }
}

/// One frame of a view that fills the rest of `ui`.
fn present(
    view: &mut dyn View,
    ui: &mut Ui,
    name: &str,
    session: &mut Session,
    subject: (&mut Navigation, &[String]),
) {
    let response = canvas(ui, &format!("{name} view"));
    with_scope(ui, session, subject, response.rect, |ui, scope| {
        view.steer(ui, &response, scope);
        scope.session.catch_up(ui.ctx());
        view.refresh(ui, scope);
        let painter = ui.painter_at(scope.rect);
        view.paint(&painter, scope);
        view.annotate(&painter, scope);
        view.show_handles(ui, &response, scope);
    });
    if let Some(failure) = view.failure() {
        explain(ui, response.rect, failure, session);
    } else if view.picture().is_none() && session.loading_failure().is_none() {
        ui.painter().text(
            response.rect.center(),
            egui::Align2::CENTER_CENTER,
            "Working…",
            theme::small(),
            theme::WEAK,
        );
    }
}

/// Says over a picture why it is not up to date.
fn explain(ui: &mut Ui, rect: Rect, failure: &Failure, session: &mut Session) {
    let inner = Rect::from_center_size(
        rect.center(),
        (rect.size() - egui::vec2(24.0, 48.0)).min(egui::vec2(520.0, 220.0)),
    );
    let mut ui = ui.new_child(egui::UiBuilder::new().max_rect(inner));
    theme::card().show(&mut ui, |ui| {
        ui.set_width(ui.available_width());
        let (text, colour) = match failure {
            Failure::Cancelled => ("Cancelled, so this is not up to date.", theme::WARNING),
            Failure::Error(error) => (error.as_str(), theme::ERROR),
        };
        egui::ScrollArea::vertical().max_height(inner.height() - 48.0).show(ui, |ui| {
            ui.add(
                egui::Label::new(egui::RichText::new(text).color(colour)).wrap().selectable(true),
            );
        });
        ui.horizontal(|ui| {
            if widgets::button(ui, "Try again", "Evaluate the scene once more") {
                session.actions.push(Action::Retry);
            }
            if session.document.can_undo()
                && widgets::button(ui, "Undo the change", "Take back the last change to the scene")
            {
                session.actions.push(Action::Undo);
            }
        });
    });
}

/// The middle of the window.
#[derive(Default)]
pub struct Views {
    tiles: tiles::Tiles,
    compare: compare::Compare,
    /// The document that they belong to.
    opened: u64,
}

impl Views {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        if self.opened != session.document.identity() {
            *self = Self { opened: session.document.identity(), ..Self::default() };
        }
        let (area, before) = (ui.max_rect(), session.navigation.clone());
        if session.navigation.is_spinning {
            let seconds = ui.input(|input| input.stable_dt).min(0.2);
            session.navigation.angle_deg = (before.angle_deg + 40.0 * f64::from(seconds)) % 360.0;
        }
        match session.workspace.compare.open {
            true => self.compare.show(ui, session),
            false => self.tiles.show(ui, session),
        }
        if let Some(failure) = session.loading_failure().cloned() {
            explain(ui, area, &failure, session);
        }
        // Other views, and the status bar, were drawn before it moved.
        if session.navigation.crosshair != before.crosshair {
            ui.ctx().request_repaint();
        }
    }

    pub fn fit(&mut self, session: &mut Session) {
        session.navigation.fit();
        self.compare.fit();
    }
}

#[cfg(test)]
impl Views {
    pub fn scores(&self) -> Vec<voxfuse_compare::Scorecard> {
        self.compare.scores.cards()
    }

    pub fn greatest_difference(&self) -> Option<u8> {
        self.compare.difference.as_ref().map(|difference| difference.greatest)
    }

    /// The picture of a tile, or of the view that is alone.
    pub fn picture(&self, pane: Pane) -> Option<std::sync::Arc<egui::ColorImage>> {
        Some(self.tiles.views.iter().find(|((_, own), _)| *own == pane)?.1.picture()?.image.clone())
    }

    /// The pictures that are being compared.
    pub fn compared(&self) -> Vec<std::sync::Arc<egui::ColorImage>> {
        self.compare
            .cells
            .iter()
            .filter_map(|cell| Some(cell.view.picture()?.image.clone()))
            .collect()
    }
}
