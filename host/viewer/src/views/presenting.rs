//! Putting a view on screen for one frame.

use eframe::egui::emath::GuiRounding;
use eframe::egui::{self, Color32, Rect, Response, Sense, Ui, WidgetInfo};
use voxfuse_scene::document::TileView;

use super::rays::RayView;
use super::slices::SliceView;
use super::view::{View, ViewContext};
use crate::session::Session;
use crate::session::action::Action;
use crate::session::navigation::Navigation;
use crate::work::Failure;
use crate::{theme, widgets};

/// A view that is narrower or lower than this is left black.
const LEAST_SIDE: f32 = 8.0;

pub fn new_view(tile: impl Into<TileView>) -> Box<dyn View> {
    let tile = tile.into();
    match tile.view.is_sliced() {
        true => Box::new(SliceView::new(tile)),
        false => Box::new(RayView::new(tile)),
    }
}

/// Takes the rest of `ui` for a picture that screen readers call `name`.
pub fn canvas(ui: &mut Ui, name: &str) -> Response {
    let rect = ui.available_rect_before_wrap().round_to_pixels(ui.pixels_per_point());
    let response = ui.allocate_rect(rect, Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(egui::Role::Canvas, true, name));
    response
}

/// Runs `work` for a view of `names` in `rect`, if the sources have been read.
pub fn with_view_context(
    ui: &mut Ui,
    session: &mut Session,
    navigation: &mut Navigation,
    names: &[String],
    rect: Rect,
    work: impl FnOnce(&mut Ui, &mut ViewContext),
) {
    let Some(survey) = session.survey().filter(|_| rect.size().min_elem() >= LEAST_SIDE) else {
        ui.painter().rect_filled(rect, 0, Color32::BLACK);
        return;
    };
    let pixels_per_point = ui.pixels_per_point();
    work(
        ui,
        &mut ViewContext { session, survey: &survey, navigation, names, rect, pixels_per_point },
    );
}

/// One frame of a view that fills the rest of `ui`.
pub fn show_view(
    view: &mut dyn View,
    ui: &mut Ui,
    name: &str,
    session: &mut Session,
    navigation: &mut Navigation,
    names: &[String],
) {
    let response = canvas(ui, &format!("{name} view"));
    with_view_context(ui, session, navigation, names, response.rect, |ui, context| {
        view.handle_input(ui, &response, context);
        context.session.catch_up(ui.ctx());
        view.refresh(ui, context);
        let painter = ui.painter_at(context.rect);
        view.paint(&painter, context);
        view.annotate(&painter, context);
        view.show_handles(ui, &response, context);
    });
    if let Some(failure) = view.failure() {
        show_failure(ui, response.rect, failure, session);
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
pub fn show_failure(ui: &mut Ui, rect: Rect, failure: &Failure, session: &mut Session) {
    let size = (rect.size() - egui::vec2(24.0, 48.0)).min(egui::vec2(520.0, 220.0));
    let inner = Rect::from_center_size(rect.center(), size);
    let mut ui = ui.new_child(egui::UiBuilder::new().max_rect(inner));
    theme::card().show(&mut ui, |ui| {
        ui.set_width(ui.available_width());
        egui::ScrollArea::vertical().max_height(inner.height() - 48.0).show(
            ui,
            |ui| match failure {
                Failure::Cancelled => {
                    widgets::message(ui, "Cancelled, so this is not up to date.", theme::WARNING)
                }
                Failure::Error(_) => widgets::message(ui, &failure.to_string(), theme::ERROR),
            },
        );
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
