//! Several results next to each other, or two of them swiped or subtracted.

mod controls;
mod difference;
mod scores;
mod swipe;

use controls::{MAX_CELLS, cell_title, compared_names, pair_choice, toolbar};
use difference::Difference;
use eframe::egui::{self, Color32, Panel, Rect, Ui, vec2};
use scores::Scores;
use swipe::SwipeLine;
use voxfuse_api::edit;
use voxfuse_scene::document::{CompareMode, Link, Pane};

use super::presenting::{canvas, new_view, show_failure, show_view, with_view_context};
use super::view::View;
use crate::session::Session;
use crate::session::navigation::Navigation;
use crate::theme;

pub struct ComparedView {
    name: String,
    pane: Pane,
    pub view: Box<dyn View>,
    /// Its own way of looking, of which the unlinked parts count.
    navigation: Navigation,
}

#[derive(Default)]
pub struct Compare {
    pub cells: Vec<ComparedView>,
    pub scores: Scores,
    swipe: SwipeLine,
    pub difference: Option<Difference>,
}

/// Opens the comparison; if there is nothing in it yet, on what is shown and its sources.
pub fn open_comparison(session: &mut Session) {
    let scene = &session.document.scene;
    let comparison = &mut session.workspace.compare;
    comparison.open = true;
    comparison.of.retain(|name| scene.look(name).is_some());
    if comparison.of.len() < 2 {
        let fusions = scene.fusions.keys().cloned();
        comparison.of = if fusions.len() > 1 { Vec::new() } else { edit::scans(scene) };
        comparison.of.extend(fusions);
        comparison.of.truncate(MAX_CELLS);
    }
}

impl Compare {
    pub fn fit(&mut self) {
        self.cells.iter_mut().for_each(|cell| cell.navigation.fit());
    }

    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        Panel::top("comparison").frame(theme::margin(8, 5)).show(ui, |ui| toolbar(ui, session));
        let comparison = session.workspace.compare.clone();
        let names = compared_names(session);
        let mut old = std::mem::take(&mut self.cells);
        for name in &names {
            let kept = old
                .iter()
                .position(|cell| cell.name == *name && cell.pane == comparison.view)
                .map(|n| old.swap_remove(n));
            let new = || ComparedView {
                name: name.clone(),
                pane: comparison.view,
                view: new_view(comparison.view),
                navigation: session.navigation.clone(),
            };
            self.cells.push(kept.unwrap_or_else(new));
        }
        Panel::bottom("scores")
            .frame(theme::margin(10, 6))
            .resizable(false)
            .show(ui, |ui| self.scores.show(ui, session, &names));
        let before = session.navigation.clone();
        match comparison.mode {
            _ if names.is_empty() => {
                let advice = "Add two or more strategies or sources to compare.";
                ui.centered_and_justified(|ui| ui.weak(advice));
            }
            CompareMode::Swipe | CompareMode::Difference if names.len() > 1 => {
                self.superimposed(ui, session, comparison.mode)
            }
            _ => self.side_by_side(ui, session, &comparison.unlinked),
        }
        // Cells before the one that was steered have not followed yet.
        if session.navigation != before {
            ui.ctx().request_repaint();
        }
    }

    fn side_by_side(&mut self, ui: &mut Ui, session: &mut Session, unlinked: &[Link]) {
        let area = ui.available_rect_before_wrap();
        let count = self.cells.len();
        let cell_size =
            |columns: usize| area.size() / vec2(columns as f32, count.div_ceil(columns) as f32);
        let columns = (1..=count)
            .max_by(|a, b| cell_size(*a).min_elem().total_cmp(&cell_size(*b).min_elem()))
            .unwrap_or(1);
        for (n, cell) in self.cells.iter_mut().enumerate() {
            let corner =
                area.min + cell_size(columns) * vec2((n % columns) as f32, (n / columns) as f32);
            let rect = Rect::from_min_size(corner, cell_size(columns)).shrink2(vec2(1.5, 0.0));
            let mut ui = ui.new_child(egui::UiBuilder::new().id_salt(&cell.name).max_rect(rect));
            ui.spacing_mut().item_spacing.y = 0.0;
            theme::margin(2, 3).show(&mut ui, |ui| cell_title(ui, session, &cell.name));
            cell.navigation.follow(&session.navigation, unlinked);
            show_view(
                &mut *cell.view,
                &mut ui,
                &cell.name,
                session,
                &mut cell.navigation,
                std::slice::from_ref(&cell.name),
            );
            session.navigation.follow(&cell.navigation, unlinked);
        }
    }

    /// The first two cells in one picture.
    fn superimposed(&mut self, ui: &mut Ui, session: &mut Session, mode: CompareMode) {
        ui.spacing_mut().item_spacing.y = 0.0;
        theme::margin(4, 3).show(ui, |ui| pair_choice(ui, session));
        let response = canvas(ui, "Comparison view");
        let rect = response.rect;
        let painter = ui.painter_at(rect);
        let mut navigation = session.navigation.clone();
        let sides = self.swipe.sides(rect);
        for (position, (cell, side)) in self.cells.iter_mut().zip(sides).enumerate() {
            let names = std::slice::from_ref(&cell.name);
            with_view_context(ui, session, &mut navigation, names, rect, |ui, context| {
                // The second follows the first.
                if position == 0 {
                    cell.view.handle_input(ui, &response, context);
                    context.session.catch_up(ui.ctx());
                }
                cell.view.refresh(ui, context);
                if mode == CompareMode::Swipe {
                    cell.view.paint(&painter.with_clip_rect(side), context);
                }
            });
        }
        if mode == CompareMode::Difference {
            self.paint_difference(&painter, rect);
        }
        with_view_context(ui, session, &mut navigation, &[], rect, |_, context| {
            self.cells[0].view.annotate(&painter, context)
        });
        session.navigation = navigation;
        if mode == CompareMode::Swipe {
            self.swipe.show(ui, rect, [&self.cells[0].name, &self.cells[1].name]);
        }
        if let Some(failure) = self.cells.iter().take(2).find_map(|cell| cell.view.failure()) {
            show_failure(ui, rect, failure, session);
        }
    }

    fn paint_difference(&mut self, painter: &egui::Painter, rect: Rect) {
        let image = |n: usize| Some(self.cells[n].view.picture()?.image.clone());
        if let Some(images) = image(0).zip(image(1)).map(Into::into)
            && !self.difference.as_ref().is_some_and(|known| known.is_of(&images))
        {
            self.difference = Some(Difference::new(painter.ctx(), images));
        }
        match &self.difference {
            Some(difference) => difference.paint(painter, rect),
            None => drop(painter.rect_filled(rect, 0, Color32::BLACK)),
        }
    }
}
