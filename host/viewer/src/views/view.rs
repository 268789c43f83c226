//! What every kind of view does, and what it is given to do it with.

use eframe::egui::{Color32, Painter, Rect, Response, Ui, Vec2};
use voxfuse_api::document::TileView;
use voxfuse_api::interactive::Survey;

use super::texture::Texture;
use crate::session::Session;
use crate::session::navigation::Navigation;
use crate::theme;
use crate::work::Failure;

/// What a view works with for one frame.
pub struct ViewContext<'a> {
    pub session: &'a mut Session,
    pub survey: &'a Survey,
    pub navigation: &'a mut Navigation,
    /// The sources and fusions that it draws.
    pub names: &'a [String],
    /// Its place, on whole pixels.
    pub rect: Rect,
    pub pixels_per_point: f32,
}

impl ViewContext<'_> {
    pub fn pixels(&self, size: Vec2) -> [usize; 2] {
        [size.x, size.y].map(|side| ((side * self.pixels_per_point).round() as usize).max(1))
    }

    pub fn background(&self, tile: &TileView) -> Color32 {
        match self.session.draws_inverse(tile, self.names) {
            true => Color32::WHITE,
            false => theme::colour(&self.session.scene().view.background()),
        }
    }
}

/// A picture that follows the scene and the mouse.
pub trait View {
    /// Lets the mouse and the keys act on it.
    fn handle_input(&mut self, ui: &mut Ui, response: &Response, context: &mut ViewContext);
    /// Orders the picture that is now wanted, and takes in one that is ready.
    fn refresh(&mut self, ui: &Ui, context: &mut ViewContext);
    fn paint(&self, painter: &Painter, context: &mut ViewContext);
    /// Draws the crosshair, letters and scale.
    fn annotate(&self, painter: &Painter, context: &mut ViewContext);
    /// Shows handles that edit the scene.
    fn show_handles(&mut self, _ui: &mut Ui, _response: &Response, _scope: &mut ViewContext) {}
    fn picture(&self) -> Option<&Texture>;
    fn failure(&self) -> Option<&Failure>;
}
