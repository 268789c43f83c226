//! A source's processing steps.

use eframe::egui::Ui;
use voxfuse_scene::file::{Params, Step};
use voxfuse_scene::steps::Filter;

use crate::controls::choices::volume_choices;
use crate::controls::form;
use crate::icons::Icon;
use crate::session::Session;
use crate::widgets::Choice;
use crate::{theme, widgets};

pub fn show(ui: &mut Ui, session: &Session, name: &str, steps: &mut Vec<Step>) {
    let registry = session.registry();
    let others = volume_choices(session, name);
    let mut removed = None;
    let mut raised = None;
    for (position, step) in steps.iter_mut().enumerate() {
        let filter = Filter::find(&step.filter, &registry).ok();
        let title = filter
            .as_ref()
            .map_or(step.filter.clone(), |filter| filter.declaration().title.clone());
        let buttons = |ui: &mut Ui| {
            if widgets::icon_button(ui, Icon::Close, &format!("Remove {title}"), "Remove this step")
            {
                removed = Some(position);
            }
            if position > 0
                && widgets::icon_button(
                    ui,
                    Icon::Up,
                    &format!("Raise {title}"),
                    "Run it before the step above",
                )
            {
                raised = Some(position);
            }
        };
        ui.push_id(position, |ui| {
            theme::card().show(ui, |ui| {
                let label = widgets::with_trailing(ui, buttons, |ui| ui.label(&title));
                if let Some(filter) = &filter {
                    label.on_hover_text(&filter.declaration().summary);
                    parameters(ui, filter, &mut step.params, &others);
                }
            })
        });
    }
    if let Some(position) = raised {
        steps.swap(position - 1, position);
    }
    if let Some(position) = removed {
        steps.remove(position);
    }
    widgets::menu(ui, "Add a step…", "Register, strip the skull, denoise and more", |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        for filter in Filter::all(&registry) {
            let declaration = filter.declaration();
            let needed: Vec<_> = declaration
                .params
                .iter()
                .filter(|param| param.required && filter.volume_params().contains(&&*param.name))
                .collect();
            let button =
                |ui: &mut Ui| widgets::button(ui, &declaration.title, &declaration.summary);
            if ui.add_enabled_ui(needed.is_empty() || !others.is_empty(), button).inner {
                let params =
                    needed.iter().map(|param| (param.name.clone(), others[0].0.clone().into()));
                steps.push(Step::new(filter.name(), params.collect()));
            }
        }
    });
}

fn parameters(ui: &mut Ui, filter: &Filter, params: &mut Params, others: &[Choice<String>]) {
    let (volumes, rest): (Vec<_>, Vec<_>) = filter
        .declaration()
        .params
        .iter()
        .partition(|param| filter.volume_params().contains(&&*param.name));
    for param in volumes {
        let mut chosen =
            params.get(&param.name).and_then(|value| value.as_str()).unwrap_or_default().to_owned();
        let mut choices = others.to_vec();
        choices
            .extend((!param.required).then(|| (String::new(), "None".into(), param.help.clone())));
        if choices.iter().all(|choice| choice.0 != chosen) {
            choices.extend(widgets::words([&chosen], "A file"));
        }
        if widgets::list_row(
            ui,
            &widgets::sentence_case(&param.name),
            &param.help,
            &mut chosen,
            choices,
        ) {
            params.shift_remove(&param.name);
            params.extend((!chosen.is_empty()).then(|| (param.name.clone(), chosen.into())));
        }
    }
    form::show(ui, rest, params);
}
