//! The table of metrics beneath a comparison.

use eframe::egui::{self, RichText, Ui};
use voxfuse_compare::{Candidate, Column, Region, Scorecard, Scorer, Scoring};
use voxfuse_plugin::Better;
use voxfuse_scene::file::Plane;
use voxfuse_scene::{Evaluation, Slice};
use voxfuse_volume::{Grid, Progress};

use super::plane_of;
use crate::session::Session;
use crate::work::{Derived, Failure, Lane, Outcome};
use crate::{theme, widgets};

#[derive(Clone, PartialEq)]
struct Order {
    content: u64,
    fusions: Vec<String>,
    /// The one slice to score, if not the whole volume.
    slice: Option<(Plane, f64)>,
}

struct Table {
    columns: Vec<Column>,
    rows: Vec<(String, Result<Scored, String>)>,
}

struct Scored {
    card: Scorecard,
    warnings: Vec<String>,
}

#[derive(Default)]
pub struct Scores {
    is_of_whole_volume: bool,
    table: Derived<Order, Table>,
}

/// The part of `grid` in a plane: its own voxels if they lie that way, or else square ones.
fn plane_through(grid: &Grid, plane: Plane, position: f64) -> Outcome<Grid> {
    let whole = Slice::fitting(plane, grid.bounds(), [1, 1]).at(position);
    let Some(axis) =
        grid.directions().iter().position(|direction| direction[plane.axis()].abs() > 1.0 - 1e-9)
    else {
        let size = whole
            .extent_of(grid.bounds())
            .map(|side| (side / grid.finest_spacing()).ceil().clamp(1.0, 2048.0) as usize);
        return Ok(Slice::fitting(plane, grid.bounds(), size).at(position).grid()?);
    };
    let (mut start, mut shape) = ([0; 3], grid.shape());
    (start[axis], shape[axis]) =
        ((grid.to_index(whole.centre)[axis].round() as usize).min(shape[axis] - 1), 1);
    Ok(grid.region(start, shape)?)
}

fn score(
    run: &Evaluation,
    scorer: &Scorer,
    name: &str,
    slice: Option<(Plane, f64)>,
    progress: &Progress,
) -> Outcome<Scored> {
    let mut candidate = Candidate::new(&run.scene().fusions[name].sources, name);
    if let Some((plane, position)) = slice {
        candidate.region = Region::Slice(plane_through(&run.grid(name)?, plane, position)?);
    }
    let assessment = scorer.assess(run, &candidate, progress)?;
    Ok(Scored { card: assessment.scores, warnings: assessment.warnings })
}

impl Scores {
    #[cfg(test)]
    pub fn cards(&self) -> Vec<Scorecard> {
        let rows = self.table.value().unwrap().rows.iter();
        rows.map(|(_, scored)| scored.as_ref().unwrap().card.clone()).collect()
    }

    pub fn show(&mut self, ui: &mut Ui, session: &Session, names: &[String]) {
        let fusions: Vec<String> = names
            .iter()
            .filter(|name| session.scene().fusions.contains_key(*name))
            .cloned()
            .collect();
        let plane = plane_of(session.workspace.compare.view).unwrap_or_default();
        let slice =
            (!self.is_of_whole_volume).then(|| (plane, session.navigation.crosshair[plane.axis()]));
        let order = Order { content: session.document.revision().content, fusions, slice };
        self.table.collect();
        self.table.abandon_if(|running, _| *running != order);
        if session.is_loaded() && !ui.input(|input| input.pointer.any_down()) {
            self.table.want(order.clone(), |order| {
                let (Order { fusions, slice, .. }, registry) = (order.clone(), session.registry());
                session.evaluate(
                    Lane::Measuring,
                    session.document.snapshot(),
                    move |run, progress| {
                        let scorer = Scorer::new(&Scoring::default(), &registry)?;
                        let row = |name: String| {
                            (
                                name.clone(),
                                score(run, &scorer, &name, slice, progress)
                                    .map_err(|error| error.to_string()),
                            )
                        };
                        let rows = fusions.into_iter().map(row).collect();
                        progress.check()?;
                        Ok(Table { columns: scorer.columns().to_vec(), rows })
                    },
                )
            });
        }
        ui.horizontal(|ui| {
            ui.label("Scores of");
            widgets::segments(
                ui,
                &mut self.is_of_whole_volume,
                widgets::choices([
                    (
                        false,
                        &format!("The {plane:?} slice").to_lowercase(),
                        "Score the slice through the crosshair, at once",
                    ),
                    (
                        true,
                        "the whole volume",
                        "Score every voxel, as `voxfuse compare` does at the voxel stage",
                    ),
                ]),
            );
            match self.table.failure() {
                Some(Failure::Error(error)) => drop(
                    ui.add(egui::Label::new(RichText::new(error).color(theme::ERROR)).truncate()),
                ),
                Some(Failure::Cancelled) => drop(ui.colored_label(theme::WARNING, "Cancelled")),
                None if order.fusions.is_empty() => {
                    drop(ui.weak("Add a strategy to see its scores."))
                }
                None if !self.table.has(&order) => drop(ui.weak("Scoring…")),
                None => drop(ui.weak("The best of each is in blue.")),
            }
        });
        // Its height does not wait for the scores, or the pictures would be drawn twice.
        let height = 6.0 + 19.0 * (order.fusions.len().min(5) + 1) as f32;
        egui::ScrollArea::both()
            .max_height(height)
            .min_scrolled_height(height)
            .auto_shrink(false)
            .show(ui, |ui| {
                if !self.table.has(&order) {
                    ui.multiply_opacity(0.45);
                }
                self.table
                    .value()
                    .filter(|table| !table.rows.is_empty())
                    .inspect(|table| table.show(ui));
            });
    }
}

impl Table {
    fn show(&self, ui: &mut Ui) {
        ui.spacing_mut().interact_size.y = 17.0;
        egui::Grid::new("scores").striped(true).spacing([12.0, 2.0]).show(ui, |ui| {
            ui.label("");
            for column in &self.columns {
                let sense = match column.better {
                    Some(Better::Higher) => "; higher is better",
                    Some(Better::Lower) => "; lower is better",
                    None => "",
                };
                ui.weak(&column.symbol).on_hover_text(format!("{}{sense}", column.title));
            }
            ui.end_row();
            for (name, scored) in &self.rows {
                match scored.as_ref().map(|scored| scored.warnings.join("\n")) {
                    Ok(warnings) if !warnings.is_empty() => {
                        ui.colored_label(theme::WARNING, name).on_hover_text(warnings)
                    }
                    _ => ui.label(name),
                };
                match scored {
                    Ok(Scored { card, .. }) => {
                        self.columns.iter().for_each(|column| self.cell(ui, card, column))
                    }
                    Err(error) => {
                        drop(ui.colored_label(theme::ERROR, "failed").on_hover_text(error))
                    }
                }
                ui.end_row();
            }
        });
    }

    fn cell(&self, ui: &mut Ui, card: &Scorecard, column: &Column) {
        let Some(value) = card.value(&column.key) else {
            ui.weak("–")
                .on_hover_text(card.undefined.get(&column.key).map_or("Undefined", String::as_str));
            return;
        };
        let mut others =
            self.rows.iter().filter_map(|(_, other)| other.as_ref().ok()?.card.value(&column.key));
        let is_best = self.rows.len() > 1
            && column.better.is_some_and(|better| {
                others.all(
                    |other| if better == Better::Higher { value >= other } else { value <= other },
                )
            });
        let text = voxfuse_scene::canvas::short_number(value);
        ui.colored_label(if is_best { theme::ACCENT } else { theme::TEXT }, text)
            .on_hover_text(format!("{}: {value}", column.title));
    }
}
