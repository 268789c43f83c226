//! The table of metrics beneath a comparison.

use eframe::egui::{self, RichText, Ui};
use voxfuse_api::document::Region;
use voxfuse_api::interactive::{ScoreRow, ScoreTable};
use voxfuse_compare::Column;
use voxfuse_plugin::Better;
use voxfuse_scene::canvas::short_number;
use voxfuse_scene::document::Plane;

use crate::session::Session;
use crate::wording::reworded;
use crate::work::{Derived, Failure, Lane};
use crate::{theme, widgets};

const ROW_HEIGHT: f32 = 19.0;

/// Further rows are scrolled to.
const ROWS_IN_SIGHT: usize = 5;

/// The opacity of scores that are no longer those of the scene.
const OUTDATED_OPACITY: f32 = 0.45;

/// All that the scores depend on.
#[derive(Clone, PartialEq)]
struct ScoresKey {
    scene_key: u64,
    fusions: Vec<String>,
    /// The region to score within, as it is drawn.
    within: Option<(String, Region)>,
    /// The one slice to score, if not the whole volume.
    slice: Option<voxfuse_api::interactive::Slice>,
}

#[derive(Default)]
pub struct Scores {
    is_of_whole_volume: bool,
    table: Derived<ScoresKey, ScoreTable>,
}

impl Scores {
    #[cfg(test)]
    pub fn cards(&self) -> Vec<voxfuse_compare::Scorecard> {
        let rows = self.table.value().unwrap().rows.iter();
        rows.map(|row| row.assessment.as_ref().unwrap().scores.clone()).collect()
    }

    pub fn show(&mut self, ui: &mut Ui, session: &mut Session, names: &[String]) {
        let mut fusions = names.to_vec();
        fusions.retain(|name| session.scene().fusions.contains_key(name));
        let Some(survey) = session.survey() else { return };
        let pane = session.workspace.compare.view;
        let plane = pane.plane().unwrap_or_default();
        let slice = session.navigation.vantage(pane, &survey).plane(plane);
        let slice = (!self.is_of_whole_volume).then_some(slice);
        let within = session.scored_region().map(|name| {
            let region = session.scene().regions[&name].clone();
            (name, region)
        });
        let key = ScoresKey { scene_key: session.document.keys().slices, fusions, within, slice };
        self.follow(ui, session, &key);
        ui.horizontal(|ui| {
            self.region_choice(ui, plane);
            mask_choice(ui, session);
            self.status(ui, &key);
        });
        // Its height does not wait for the scores, or the pictures would be drawn twice.
        let height = 6.0 + ROW_HEIGHT * (key.fusions.len().min(ROWS_IN_SIGHT) + 1) as f32;
        let scroll = egui::ScrollArea::both().max_height(height).min_scrolled_height(height);
        scroll.auto_shrink(false).show(ui, |ui| {
            if !self.table.has(&key) {
                ui.multiply_opacity(OUTDATED_OPACITY);
            }
            if let Some(table) = self.table.value().filter(|table| !table.rows.is_empty()) {
                show_table(ui, table);
            }
        });
    }

    /// Scores anew once a drag has ended.
    fn follow(&mut self, ui: &Ui, session: &Session, key: &ScoresKey) {
        self.table.collect();
        self.table.abandon_if(|running, _| running != key);
        if !session.is_loaded() || ui.input(|input| input.pointer.any_down()) {
            return;
        }
        self.table.want(key.clone(), |key| {
            let ScoresKey { fusions, within, slice, .. } = key.clone();
            session.start(Lane::Measuring, move |library, scene| {
                let within = within.map(|(name, _)| name);
                Ok(library.score_fusions(scene, &fusions, slice, within)?)
            })
        });
    }

    fn region_choice(&mut self, ui: &mut Ui, plane: Plane) {
        let slice = format!("the {plane:?} slice").to_lowercase();
        let choices = widgets::choices([
            (false, &slice, "Score the slice through the crosshair, at once"),
            (true, "the whole volume", "Score every voxel, as a report does at the voxel stage"),
        ]);
        ui.label("Scores of");
        widgets::segments(ui, &mut self.is_of_whole_volume, choices);
    }

    fn status(&self, ui: &mut Ui, key: &ScoresKey) {
        let weak = |text: &str| RichText::new(text).weak();
        let text = match self.table.failure() {
            Some(Failure::Cancelled) => RichText::new("Cancelled").color(theme::WARNING),
            Some(failure) => RichText::new(failure.to_string()).color(theme::ERROR),
            None if key.fusions.is_empty() => weak("Add a strategy to see its scores."),
            None if !self.table.has(key) => weak("Scoring…"),
            None => match self.table.value().and_then(first_gap) {
                Some(reason) => RichText::new(reason).color(theme::WARNING),
                None => weak("The best of each is in blue."),
            },
        };
        ui.add(egui::Label::new(text).truncate());
    }
}

/// A list of the scene's regions, if it has any.
fn mask_choice(ui: &mut Ui, session: &mut Session) {
    if session.scene().regions.is_empty() {
        return;
    }
    let help = "The mask of these scores, and of a report";
    let regions = session.scene().regions.keys();
    let mut choices = vec![(None, "everything".into(), help.into())];
    choices.extend(regions.map(|name| (Some(name.clone()), name.clone(), help.into())));
    let mut within = session.scored_region();
    ui.label("within");
    ui.allocate_ui(egui::vec2(130.0, theme::ROW_HEIGHT), |ui| {
        if widgets::list(ui, "Scored within", help, &mut within, choices) {
            session.workspace.compare.within = within;
        }
    });
}

/// Why the first score that is missing is so. The others say it when they are pointed at.
fn first_gap(table: &ScoreTable) -> Option<String> {
    table.rows.iter().find_map(|row| match &row.assessment {
        Err(error) => Some(format!("{} failed: {}", row.name, reworded(&error.to_string()))),
        Ok(assessment) => {
            let is_undefined = |column: &&Column| assessment.scores.value(&column.key).is_none();
            Some(why_undefined(row, table.columns.iter().find(is_undefined)?))
        }
    })
}

fn why_undefined(row: &ScoreRow, column: &Column) -> String {
    let assessment = row.assessment.as_ref().ok();
    let reason = assessment.and_then(|assessment| assessment.scores.undefined.get(&column.key));
    let reason =
        reason.map_or("the metric gave no number for these voxels".into(), |text| reworded(text));
    format!("{} of {} is undefined: {reason}", column.symbol, row.name)
}

fn show_table(ui: &mut Ui, table: &ScoreTable) {
    ui.spacing_mut().interact_size.y = ROW_HEIGHT - 2.0;
    egui::Grid::new("scores").striped(true).spacing([12.0, 2.0]).show(ui, |ui| {
        ui.label("");
        for column in &table.columns {
            let sense = match column.better {
                Some(Better::Higher) => "; higher is better",
                Some(Better::Lower) => "; lower is better",
                None => "",
            };
            ui.weak(&column.symbol).on_hover_text(format!("{}{sense}", column.title));
        }
        ui.end_row();
        for row in &table.rows {
            show_row(ui, table, row);
            ui.end_row();
        }
    });
}

fn show_row(ui: &mut Ui, table: &ScoreTable, row: &ScoreRow) {
    let assessment = match &row.assessment {
        Ok(assessment) => assessment,
        Err(error) => {
            ui.label(&row.name);
            ui.colored_label(theme::ERROR, "failed").on_hover_text(reworded(&error.to_string()));
            return;
        }
    };
    if assessment.warnings.is_empty() {
        ui.label(&row.name);
    } else {
        let warnings = reworded(&assessment.warnings.join("\n"));
        ui.colored_label(theme::WARNING, &row.name).on_hover_text(warnings);
    }
    for column in &table.columns {
        let Some(value) = assessment.scores.value(&column.key) else {
            ui.weak("–").on_hover_text(why_undefined(row, column));
            continue;
        };
        let ink = if table.is_best(column, value) { theme::ACCENT } else { theme::TEXT };
        ui.colored_label(ink, short_number(value))
            .on_hover_text(format!("{}: {value}", column.title));
    }
}
