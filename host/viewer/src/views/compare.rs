//! Several results next to each other, or two of them swiped or subtracted.

use std::sync::Arc;

use eframe::egui::{
    self, Align, Align2, Color32, ColorImage, Layout, Panel, Rect, Stroke, Ui, vec2,
};
use voxfuse_loader::Kind;
use voxfuse_scene::file::{CompareMode, Link, Pane};
use voxfuse_standard::colour_tables;

use super::scores::Scores;
use super::{
    Navigation, Picture, View, canvas, explain, handles, header, new_view, overlay, pane_choices,
    present, with_scope,
};
use crate::actions::Action;
use crate::icons::Icon;
use crate::panels::Tab;
use crate::session::Session;
use crate::{edits, theme, widgets};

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
    difference: Option<Picture>,
    /// The pictures that the difference was taken of, and its mean and greatest in 0..255.
    pub subtracted: Option<([Arc<ColorImage>; 2], f64, u8)>,
}

/// Opens the comparison; if there is nothing in it yet, on what is shown and its sources.
pub fn open_comparison(session: &mut Session) {
    let (scene, comparison) = (&session.document.scene, &mut session.workspace.compare);
    comparison.open = true;
    comparison.of.retain(|name| scene.look(name).is_some());
    if comparison.of.len() < 2 {
        let fusions = scene.fusions.keys().cloned();
        comparison.of = if fusions.len() > 1 { Vec::new() } else { edits::scans(scene) };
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
        let pictures =
            [0, 1].map(|n| self.cells[n].view.picture().map(|picture| picture.image.clone()));
        if let [Some(first), Some(second)] = pictures
            && !self
                .subtracted
                .as_ref()
                .is_some_and(|([a, b], ..)| Arc::ptr_eq(a, &first) && Arc::ptr_eq(b, &second))
        {
            let (image, mean, greatest) = difference(&first, &second);
            self.difference = Some(Picture::new(painter.ctx(), Arc::new(image)));
            self.subtracted = Some(([first, second], mean, greatest));
        }
        match self.difference.as_ref().zip(self.subtracted.as_ref()) {
            Some((picture, (_, mean, greatest))) => {
                picture.paint(painter, rect);
                let text =
                    format!("Difference as displayed, of 255: mean {mean:.1}, greatest {greatest}");
                let label = overlay::text(
                    painter,
                    rect.right_bottom() - vec2(10.0, 16.0),
                    Align2::RIGHT_BOTTOM,
                    &text,
                );
                let strip = Rect::from_min_size(
                    label.left_bottom() + vec2(0.0, 3.0),
                    vec2(label.width(), 5.0),
                );
                widgets::paint_gradient(painter, strip, heat);
            }
            None => drop(painter.rect_filled(rect, 0, Color32::BLACK)),
        }
    }
}

fn heat(share: f32) -> Color32 {
    theme::colour(&colour_tables::find("inferno").map_or([share; 3], |table| table.at(share)))
}

/// The greatest difference of any channel at each pixel, coloured up to the greatest of all; and
/// the mean and that greatest. A draft may be smaller than its partner.
fn difference(first: &ColorImage, second: &ColorImage) -> (ColorImage, f64, u8) {
    let ([width, height], [other_width, other_height]) = (first.size, second.size);
    let gap = |(n, own): (usize, &Color32)| {
        let other = second[(n % width * other_width / width, n / width * other_height / height)];
        (0..3).map(|channel| own[channel].abs_diff(other[channel])).max().unwrap_or(0)
    };
    let gaps: Vec<u8> = first.pixels.iter().enumerate().map(gap).collect();
    let greatest = gaps.iter().copied().max().unwrap_or(0);
    let mean = gaps.iter().map(|gap| f64::from(*gap)).sum::<f64>() / gaps.len() as f64;
    let colours: Vec<Color32> =
        (0..=greatest).map(|gap| heat(f32::from(gap) / f32::from(greatest.max(1)))).collect();
    (
        ColorImage::new(first.size, gaps.iter().map(|gap| colours[usize::from(*gap)]).collect()),
        mean,
        greatest,
    )
}

fn cell_title(ui: &mut Ui, session: &mut Session, name: &str) {
    let mut removes = false;
    let remove = |ui: &mut Ui| {
        removes = widgets::icon_button(
            ui,
            Icon::Close,
            &format!("Stop comparing {name}"),
            "Take it out of the comparison",
        )
    };
    let selects = widgets::with_trailing(ui, remove, |ui| {
        let (text, size) = (caption(session, name), vec2(ui.available_width(), theme::ROW_HEIGHT));
        let help =
            format!("{}\n{text}\nClick to edit it in the side panel", session.title_of(name));
        let (response, _) =
            widgets::plate(ui, size, &format!("Edit {name}"), &help, session.selected == name);
        widgets::paint_text(ui, response.rect.shrink2(vec2(6.0, 0.0)), &text, theme::TEXT);
        response.clicked()
    });
    if selects {
        session.selected = name.to_owned();
        session.actions.push(Action::Panel(if session.scene().fusions.contains_key(name) {
            Tab::Fusion
        } else {
            Tab::Sources
        }));
    }
    session.workspace.compare.of.retain(|other| !removes || other != name);
}

/// Lists that bring any two of the compared names to the front.
fn pair_choice(ui: &mut Ui, session: &mut Session) {
    let (scene, of) = (&session.document.scene, &mut session.workspace.compare.of);
    of.retain(|name| scene.look(name).is_some());
    ui.horizontal(|ui| {
        for (slot, name) in ["First", "Second"].into_iter().enumerate().take(of.len()) {
            let (mut chosen, help) = (slot, "Which of the compared results this is");
            let choices =
                of.iter().enumerate().map(|(n, name)| (n, name.clone(), help.into())).collect();
            ui.weak(name);
            ui.allocate_ui(vec2(200.0, theme::ROW_HEIGHT), |ui| {
                widgets::list(ui, name, help, &mut chosen, choices)
            });
            of.swap(slot, chosen);
        }
    });
}

fn toolbar(ui: &mut Ui, session: &mut Session) {
    ui.with_layout(Layout::left_to_right(Align::Min), |ui| {
        let has_room = session
            .workspace
            .compare
            .of
            .iter()
            .filter(|name| session.scene().look(name).is_some())
            .count()
            < MOST;
        ui.add_enabled_ui(has_room, |ui| {
            widgets::menu(
                ui,
                "Add…",
                "Compare another strategy, setting or source; up to nine",
                |ui| additions(ui, session),
            )
        });
        let comparison = &mut session.workspace.compare;
        widgets::segments(
            ui,
            &mut comparison.mode,
            widgets::choices([
                (CompareMode::SideBySide, "Side by side", "Each in a cell of its own"),
                (CompareMode::Swipe, "Swipe", "Two in one picture, either side of a line"),
                (CompareMode::Difference, "Difference", "Where two pictures differ"),
            ]),
        );
        let links = widgets::described(ui.button("Links"), "Links", "What the cells share");
        widgets::settings(&links, |ui| {
            for (link, name) in [
                (Link::Camera, "Link the camera"),
                (Link::Crosshair, "Link the crosshair"),
                (Link::Zoom, "Link zoom and pan"),
                (Link::Angle, "Link the projection's angle"),
            ] {
                let mut is_linked = !comparison.unlinked.contains(&link);
                if widgets::checkbox(ui, name, "Untick to move each cell by itself", &mut is_linked)
                {
                    comparison.unlinked.retain(|other| *other != link);
                    comparison.unlinked.extend((!is_linked).then_some(link));
                }
            }
        });
        ui.allocate_ui(vec2(104.0, theme::ROW_HEIGHT), |ui| {
            widgets::list(
                ui,
                "Compared view",
                "The kind of view in each cell",
                &mut comparison.view,
                pane_choices(),
            )
        });
        let (pane, mut navigation) = (comparison.view, session.navigation.clone());
        ui.allocate_ui_with_layout(
            vec2(ui.available_width(), theme::ROW_HEIGHT),
            Layout::left_to_right(Align::Center),
            |ui| {
                header::controls(ui, pane, session, &mut navigation);
            },
        );
        session.navigation = navigation;
    });
}

fn additions(ui: &mut Ui, session: &mut Session) {
    ui.spacing_mut().item_spacing.y = 0.0;
    let scene = session.scene();
    let compared = &session.workspace.compare.of;
    let model = [&session.selected]
        .into_iter()
        .chain(compared)
        .find_map(|name| scene.fusions.get_key_value(name));
    let sources = model.map_or_else(|| edits::scans(scene), |(_, fusion)| fusion.sources.clone());
    let (mut existing, mut new) = (None, None);
    if let Some((name, fusion)) = model
        && widgets::button(
            ui,
            &format!("A copy of {name}"),
            "The same strategy, to give other parameters",
        )
    {
        new = Some(fusion.clone());
    }
    for (name, title, help) in crate::panels::volume_choices(session, "")
        .into_iter()
        .filter(|(name, ..)| !compared.contains(name))
    {
        existing = existing.or(widgets::button(ui, &title, &help).then_some(name));
    }
    ui.separator();
    for plugin in session
        .plugins(Kind::Fusion)
        .iter()
        .filter(|plugin| plugin.declaration().min_sources() <= sources.len())
    {
        if widgets::button(ui, &plugin.declaration().title, &plugin.declaration().summary) {
            new = Some(edits::fusion_by(plugin, &sources));
        }
    }
    if let Some(name) = existing.or(new.map(|fusion| session.document.scene.add_fusion(fusion))) {
        session.workspace.compare.of.retain(|other| *other != name);
        session.workspace.compare.of.push(name.clone());
        session.selected = name;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_difference_is_the_greatest_of_any_channel_even_against_a_smaller_draft() {
        let first = ColorImage::new(
            [2, 2],
            [[10, 0, 0], [10, 40, 0], [0, 0, 0], [30, 0, 5]]
                .map(|[r, g, b]| Color32::from_rgb(r, g, b))
                .into(),
        );
        let (image, mean, greatest) =
            difference(&first, &ColorImage::filled([1, 1], Color32::from_rgb(10, 0, 0)));
        assert_eq!((mean, greatest), ((0.0 + 40.0 + 10.0 + 20.0) / 4.0, 40));
        assert_eq!(image.pixels[..2], [heat(0.0), heat(1.0)]);
    }
}
