//! Several results next to each other, or two of them swiped or subtracted.

mod controls;
mod difference;

use controls::{cell_title, pair_choice, toolbar};
use difference::Difference;
use eframe::egui::{self, Align2, Color32, Panel, Rect, Stroke, Ui, vec2};
use voxfuse_api::edit;
use voxfuse_scene::file::{CompareMode, Link, Pane};

use super::scores::Scores;
use super::{Navigation, View, canvas, explain, handles, new_view, overlay, present, with_scope};
use crate::session::Session;
use crate::{theme, widgets};

const MOST: usize = 9;

pub struct Cell {
    name: String,
    pane: Pane,
    pub view: Box<dyn View>,
    /// Its own way of looking, of which the unlinked parts count.
    navigation: Navigation,
}

#[derive(Default)]
pub struct Compare {
    pub cells: Vec<Cell>,
    pub scores: Scores,
    /// How far right of the middle the swipe's line is, in widths.
    swipe: f32,
    pub difference: Option<Difference>,
}

/// Opens the comparison; if there is nothing in it yet, on what is shown and its sources.
pub fn open_comparison(session: &mut Session) {
    let (scene, comparison) = (&session.document.scene, &mut session.workspace.compare);
    comparison.open = true;
    comparison.of.retain(|name| scene.look(name).is_some());
    if comparison.of.len() < 2 {
        let fusions = scene.fusions.keys().cloned();
        comparison.of = if fusions.len() > 1 { Vec::new() } else { edit::scans(scene) };
        comparison.of.extend(fusions);
        comparison.of.truncate(MOST);
    }
}

/// Copies the parts that are linked.
fn share(from: &Navigation, to: &mut Navigation, unlinked: &[Link]) {
    if !unlinked.contains(&Link::Camera) {
        to.camera.clone_from(&from.camera);
    }
    if !unlinked.contains(&Link::Crosshair) || !to.is_placed {
        (to.crosshair, to.is_placed) = (from.crosshair, from.is_placed);
    }
    if !unlinked.contains(&Link::Zoom) {
        to.framings = from.framings;
    }
    if !unlinked.contains(&Link::Angle) {
        (to.angle_deg, to.is_spinning) = (from.angle_deg, from.is_spinning);
    }
}

/// A name, and the parameters that set it apart from the strategy's defaults.
pub fn caption(session: &Session, name: &str) -> String {
    let params = session.scene().fusions.get(name).into_iter().flat_map(|fusion| &fusion.params);
    let setting = |(key, value): (&String, &serde_json::Value)| match value.as_f64() {
        Some(number) => format!("  {key}={}", widgets::number_text(number)),
        None => {
            format!("  {key}={}", value.as_str().map_or_else(|| value.to_string(), str::to_owned))
        }
    };
    [name.to_owned()].into_iter().chain(params.map(setting)).collect()
}

impl Compare {
    pub fn fit(&mut self) {
        self.cells.iter_mut().for_each(|cell| cell.navigation.fit());
    }

    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        Panel::top("comparison").frame(theme::margin(8, 5)).show(ui, |ui| toolbar(ui, session));
        let comparison = session.workspace.compare.clone();
        let names: Vec<String> = comparison
            .of
            .iter()
            .filter(|name| session.scene().look(name).is_some())
            .take(MOST)
            .cloned()
            .collect();
        let mut old = std::mem::take(&mut self.cells);
        for name in &names {
            let kept = old
                .iter()
                .position(|cell| cell.name == *name && cell.pane == comparison.view)
                .map(|n| old.swap_remove(n));
            let new = || Cell {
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
            _ if names.is_empty() => drop(ui.centered_and_justified(|ui| {
                ui.weak("Add two or more strategies or sources to compare.")
            })),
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
        let (area, count) = (ui.available_rect_before_wrap(), self.cells.len());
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
            share(&session.navigation, &mut cell.navigation, unlinked);
            present(
                &mut *cell.view,
                &mut ui,
                &cell.name,
                session,
                (&mut cell.navigation, std::slice::from_ref(&cell.name)),
            );
            share(&cell.navigation, &mut session.navigation, unlinked);
        }
    }

    /// The first two cells in one picture.
    fn superimposed(&mut self, ui: &mut Ui, session: &mut Session, mode: CompareMode) {
        ui.spacing_mut().item_spacing.y = 0.0;
        theme::margin(4, 3).show(ui, |ui| pair_choice(ui, session));
        let (response, mut navigation) =
            (canvas(ui, "Comparison view"), session.navigation.clone());
        let (rect, painter) = (response.rect, ui.painter_at(response.rect));
        let line = rect.center().x + self.swipe * rect.width();
        for (n, cell) in self.cells.iter_mut().take(2).enumerate() {
            with_scope(
                ui,
                session,
                (&mut navigation, std::slice::from_ref(&cell.name)),
                rect,
                |ui, scope| {
                    if n == 0 {
                        cell.view.steer(ui, &response, scope);
                        scope.session.catch_up(ui.ctx());
                    }
                    cell.view.refresh(ui, scope);
                    if mode == CompareMode::Swipe {
                        cell.view.paint(
                            &painter.with_clip_rect(if n == 0 {
                                rect.with_max_x(line)
                            } else {
                                rect.with_min_x(line)
                            }),
                            scope,
                        );
                    }
                },
            );
        }
        if mode == CompareMode::Difference {
            self.paint_difference(&painter, rect);
        }
        with_scope(ui, session, (&mut navigation, &[]), rect, |_, scope| {
            self.cells[0].view.annotate(&painter, scope)
        });
        session.navigation = navigation;
        if mode == CompareMode::Swipe {
            painter.vline(line, rect.y_range(), Stroke::new(1.5, theme::TEXT));
            let height = rect.top() + 40.0;
            overlay::text(
                &painter,
                egui::pos2(line - 14.0, height),
                Align2::RIGHT_CENTER,
                &self.cells[0].name,
            );
            overlay::text(
                &painter,
                egui::pos2(line + 14.0, height),
                Align2::LEFT_CENTER,
                &self.cells[1].name,
            );
            if let Some(drag) = handles::knob(
                ui,
                &painter,
                egui::pos2(line, height),
                "Swipe line",
                "Drag to move the line",
                theme::TEXT,
            ) {
                self.swipe = (self.swipe + drag.x / rect.width()).clamp(-0.49, 0.49);
            }
        }
        if let Some(failure) = self.cells.iter().take(2).find_map(|cell| cell.view.failure()) {
            explain(ui, rect, failure, session);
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
