//! A source's processing steps.

use eframe::egui::Ui;
use voxfuse_plugin::Param;
use voxfuse_scene::StepReport;
use voxfuse_scene::document::{Params, Step};
use voxfuse_scene::steps::Filter;

use crate::controls::choices::volume_choices;
use crate::controls::form;
use crate::icons::Icon;
use crate::session::Session;
use crate::widgets::Choice;
use crate::wording::reworded;
use crate::{theme, widgets};

/// What a step's buttons ask for.
enum Rearrangement {
    Remove,
    Raise,
}

pub fn show(ui: &mut Ui, session: &Session, name: &str, steps: &mut Vec<Step>) {
    let registry = session.registry();
    let others = volume_choices(session, name);
    // Those of an earlier state of the scene would be of other steps.
    let survey = session.survey().filter(|_| session.is_loaded());
    let reports = survey.as_ref().and_then(|survey| survey.step_reports.get(name));
    let mut asked = None;
    for (position, step) in steps.iter_mut().enumerate() {
        let filter = Filter::find(&step.filter, &registry).ok();
        let card = |ui: &mut Ui| {
            if let Some(rearrangement) = heading(ui, step, filter.as_ref(), position > 0) {
                asked = Some((position, rearrangement));
            }
            if let Some(filter) = &filter {
                parameters(ui, filter, &mut step.params, &others);
            }
            if let Some(report) = reports.and_then(|reports| reports.get(position)) {
                findings(ui, report);
            }
        };
        ui.push_id(position, |ui| theme::card().show(ui, card));
    }
    match asked {
        Some((position, Rearrangement::Raise)) => steps.swap(position - 1, position),
        Some((position, Rearrangement::Remove)) => {
            steps.remove(position);
        }
        None => {}
    }
    widgets::menu(ui, "Add a step…", "Register, strip the skull, denoise and more", |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        for filter in Filter::all(&registry) {
            let step = first_step(&filter, &others);
            let declaration = filter.declaration();
            let button =
                |ui: &mut Ui| widgets::button(ui, &declaration.title, &declaration.summary);
            if ui.add_enabled_ui(step.is_some(), button).inner {
                steps.extend(step);
            }
        }
    });
}

fn heading(
    ui: &mut Ui,
    step: &Step,
    filter: Option<&Filter>,
    can_rise: bool,
) -> Option<Rearrangement> {
    let title = filter.map_or(&step.filter, |filter| &filter.declaration().title);
    let mut asked = None;
    let buttons = |ui: &mut Ui| {
        if widgets::icon_button(ui, Icon::Close, &format!("Remove {title}"), "Remove this step") {
            asked = Some(Rearrangement::Remove);
        }
        let help = "Run it before the step above";
        if can_rise && widgets::icon_button(ui, Icon::Up, &format!("Raise {title}"), help) {
            asked = Some(Rearrangement::Raise);
        }
    };
    let label = widgets::with_trailing(ui, buttons, |ui| ui.label(title));
    if let Some(filter) = filter {
        label.on_hover_text(&filter.declaration().summary);
    }
    asked
}

fn names_a_volume(filter: &Filter, param: &Param) -> bool {
    filter.volume_params().contains(&param.name.as_str())
}

/// The step, with the first of `others` for each volume that it needs; none if there is no other.
fn first_step(filter: &Filter, others: &[Choice<String>]) -> Option<Step> {
    let mut params = Params::new();
    for param in &filter.declaration().params {
        if param.required && names_a_volume(filter, param) {
            let (other, ..) = others.first()?;
            params.insert(param.name.clone(), other.as_str().into());
        }
    }
    Some(Step::new(filter.name(), params))
}

fn parameters(ui: &mut Ui, filter: &Filter, params: &mut Params, others: &[Choice<String>]) {
    let declared = &filter.declaration().params;
    for param in declared.iter().filter(|param| names_a_volume(filter, param)) {
        volume_parameter(ui, param, params, others);
    }
    form::show(ui, declared.iter().filter(|param| !names_a_volume(filter, param)), params);
}

/// A list of the scene's other volumes. A file that the scene names stays among them.
fn volume_parameter(ui: &mut Ui, param: &Param, params: &mut Params, others: &[Choice<String>]) {
    let given = params.get(&param.name).and_then(|value| value.as_str());
    let mut chosen = given.unwrap_or_default().to_owned();
    let mut choices = others.to_vec();
    if !param.required {
        choices.push((String::new(), "None".into(), param.help.clone()));
    }
    if choices.iter().all(|(name, ..)| *name != chosen) {
        choices.extend(widgets::words([&chosen], "A file"));
    }
    let label = widgets::sentence_case(&param.name);
    if !widgets::list_row(ui, &label, &param.help, &mut chosen, choices) {
        return;
    }
    if chosen.is_empty() {
        params.shift_remove(&param.name);
    } else {
        params.insert(param.name.clone(), chosen.into());
    }
}

/// A step's doubts about its result.
pub fn doubts(ui: &mut Ui, report: &StepReport) {
    for doubt in &report.doubts {
        widgets::message(ui, &format!("Doubtful: {}", reworded(doubt)), theme::WARNING);
    }
}

/// Its doubts, and the numbers that it measured.
fn findings(ui: &mut Ui, report: &StepReport) {
    doubts(ui, report);
    let mut numbers = Vec::new();
    for (key, value) in &report.report {
        if let Some(number) = value.as_f64() {
            numbers.push(format!(
                "{}: {}",
                widgets::sentence_case(key),
                widgets::number_text(number)
            ));
        }
    }
    if !numbers.is_empty() {
        widgets::hint(ui, numbers.join("\n"));
    }
}
