//! The pane beneath the views, with the table, the profiles or the time curves.

use std::collections::BTreeMap;

use eframe::egui::{Panel, RichText, Ui};
use voxfuse_api::document::{Fusion, Region, Ruler, Source};
use voxfuse_api::measure::{CurvePlot, Measurements, Profiles};

use super::{curves, export_button, table};
use crate::controls::choices::volume_choices;
use crate::export::measured::MeasuredFile;
use crate::session::Session;
use crate::session::action::Tool;
use crate::wording::reworded;
use crate::work::{Derived, Failure, Lane, OVERTAKEN_AFTER};
use crate::{theme, widgets};

/// The opacity of numbers that are no longer those of the scene.
const OUTDATED_OPACITY: f32 = 0.45;

#[derive(Clone, Copy, Default, PartialEq)]
enum Page {
    #[default]
    Table,
    Profile,
    TimeCurve,
}

/// All that a table or a profile depends on.
#[derive(Clone, PartialEq)]
struct Key<Drawn> {
    scene_key: u64,
    of: Vec<String>,
    drawn: BTreeMap<String, Drawn>,
}

/// All that time curves depend on. The scene's own key would change with every frame that is played.
#[derive(Clone, PartialEq)]
struct TimelessKey {
    sources: BTreeMap<String, Source>,
    fusions: BTreeMap<String, Fusion>,
    of: Vec<String>,
    regions: BTreeMap<String, Region>,
}

#[derive(Default)]
pub struct Results {
    page: Page,
    /// The tool of the last frame; taking up another turns to the page of what it draws.
    tool: Tool,
    /// The document that the results belong to.
    document: u64,
    table: Derived<Key<Region>, Measurements>,
    profiles: Derived<Key<Ruler>, Profiles>,
    time_curves: Derived<TimelessKey, CurvePlot>,
}

impl Results {
    #[cfg(test)]
    pub fn table(&self) -> Option<&Measurements> {
        self.table.value()
    }

    #[cfg(test)]
    pub fn profiles(&self) -> Option<&Profiles> {
        self.profiles.value()
    }

    /// Its height does not wait for results, or the slices would move under a tool that is drawing.
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        if self.document != session.document.identity() {
            *self = Self { document: session.document.identity(), ..Self::default() };
        }
        if std::mem::replace(&mut self.tool, session.tool) != session.tool {
            match session.tool {
                Tool::Ruler => self.page = Page::Profile,
                Tool::Draw(_) if self.page == Page::Profile => self.page = Page::Table,
                _ => {}
            }
        }
        let pane = Panel::bottom("measurements").frame(theme::margin(10, 6)).resizable(true);
        pane.default_size(170.0).size_range(110.0..=520.0).show(ui, |ui| {
            ui.horizontal(|ui| self.toolbar(ui, session));
            ui.set_min_height(ui.available_height());
            // The panel's edits of this frame come first, so that no result is started for old ones.
            session.catch_up(ui.ctx());
            match self.page {
                _ if !session.is_loaded() => {}
                Page::Table => self.show_table(ui, session),
                Page::Profile => self.show_profile(ui, session),
                Page::TimeCurve => self.show_time_curves(ui, session),
            }
        });
    }

    fn toolbar(&mut self, ui: &mut Ui, session: &mut Session) {
        let pages = widgets::choices([
            (Page::Table, "Table", "The values in each region and label"),
            (Page::Profile, "Profile", "Every scan, and what is compared, along a ruler"),
            (Page::TimeCurve, "Time curve", "The mean in each region, through a 4D series"),
        ]);
        widgets::segments(ui, &mut self.page, pages);
        let (name, help, file) = match self.page {
            Page::Table => ("CSV…", "Write the table, with every digit", MeasuredFile::Table),
            Page::Profile => {
                ("CSV or plot…", "Write each ruler's profiles", MeasuredFile::Profiles)
            }
            Page::TimeCurve => ("CSV or plot…", "Write the curves", MeasuredFile::TimeCurves),
        };
        export_button(ui, session, name, help, file);
        if self.page != Page::Profile {
            measured_choice(ui, session);
        }
    }

    fn show_table(&mut self, ui: &mut Ui, session: &mut Session) {
        let key = Key {
            scene_key: session.document.keys().slices,
            of: session.measured_names(),
            drawn: session.scene().regions.clone(),
        };
        follow(&mut self.table, &key, |key| {
            let of = key.of.clone();
            session.start(Lane::Measuring, move |library, scene| Ok(library.measure(scene, &of)?))
        });
        if let Some(failure) = self.table.failure().or(session.measuring.failure()) {
            return show_failure(ui, failure);
        }
        if !self.table.has(&key) {
            ui.multiply_opacity(OUTDATED_OPACITY);
        }
        match self.table.value().filter(|table| !table.rows.is_empty()) {
            Some(table) => table::show(ui, session, table),
            None => widgets::hint(ui, "Draw a region, or open a label volume."),
        }
    }

    fn show_profile(&mut self, ui: &mut Ui, session: &Session) {
        if session.scene().rulers.is_empty() {
            return widgets::hint(ui, "Draw a ruler, to see the values along it.");
        }
        let key = Key {
            scene_key: session.document.keys().slices,
            of: session.workspace.compare.of.clone(),
            drawn: session.scene().rulers.clone(),
        };
        follow(&mut self.profiles, &key, |_| {
            let scene = session.scene_as_seen();
            session.start(Lane::Measuring, move |library, _| Ok(library.profiles(&scene, &[])?))
        });
        if let Some(failure) = self.profiles.failure() {
            return show_failure(ui, failure);
        }
        let all = self.profiles.value().map_or(&[][..], |profiles| &profiles.profiles);
        let selected = all.iter().find(|it| Some(&it.ruler) == session.measuring.ruler.as_ref());
        if let Some(profile) = selected.or(all.first()) {
            curves::show(ui, &profile.plot);
        }
    }

    fn show_time_curves(&mut self, ui: &mut Ui, session: &Session) {
        let scene = session.scene();
        let key = TimelessKey {
            sources: scene.sources.clone(),
            fusions: scene.fusions.clone(),
            of: session.measured_names(),
            regions: scene.regions.clone(),
        };
        // Every frame is measured, which would hold up the outline of what is being drawn.
        if !ui.input(|input| input.pointer.any_down()) {
            follow(&mut self.time_curves, &key, |key| {
                let of = key.of.clone();
                session.start(Lane::Measuring, move |library, scene| {
                    Ok(library.time_curves(scene, &of)?.plot())
                })
            });
        }
        if let Some(failure) = self.time_curves.failure() {
            return show_failure(ui, failure);
        }
        if !self.time_curves.has(&key) {
            ui.multiply_opacity(OUTDATED_OPACITY);
        }
        if let Some(plot) = self.time_curves.value() {
            curves::show(ui, plot);
        }
    }
}

/// Keeps a result up to date, and lets a quick one finish so that numbers follow a drag.
fn follow<K: Clone + PartialEq, T: Send + 'static>(
    result: &mut Derived<K, T>,
    key: &K,
    start: impl FnOnce(&K) -> crate::work::Task<T>,
) {
    result.collect();
    result.abandon_if(|running, age| running != key && age > OVERTAKEN_AFTER);
    result.want(key.clone(), start);
}

fn show_failure(ui: &mut Ui, failure: &Failure) {
    let text = reworded(&failure.to_string());
    ui.label(RichText::new(text).color(theme::WARNING));
}

/// A box to tick for each source and fusion.
fn measured_choice(ui: &mut Ui, session: &mut Session) {
    let mut measured = session.measured_names();
    let help = "The sources and fusions whose values are measured";
    let response = ui.button(format!("Values of {}", measured.join(", ")));
    widgets::settings(&widgets::described(response, "Values of", help), |ui| {
        for (name, _, title) in volume_choices(session, "") {
            let mut is_measured = measured.contains(&name);
            if widgets::checkbox(ui, &name, &title, &mut is_measured) {
                measured.retain(|other| *other != name);
                measured.extend(is_measured.then_some(name));
                session.measuring.of.clone_from(&measured);
            }
        }
    });
}
