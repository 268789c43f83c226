//! The Fusion panel.

use eframe::egui::Ui;
use voxfuse_api::edit;
use voxfuse_api::interactive::luminance;
use voxfuse_loader::{Declaration, Kind, Plugin};
use voxfuse_scene::document::{Fusion, GridChoice, Stage};
use voxfuse_volume::Interpolation;

use super::histograms::Histograms;
use super::item_list::{current, item_list, name_row};
use super::{alignment, tone};
use crate::controls::choices::{plugin_choices, strategy_buttons, volume_choices};
use crate::controls::form;
use crate::icons::Icon;
use crate::session::Session;
use crate::session::action::{Action, Export, PathPurpose};
use crate::widgets;
use crate::widgets::Choice;

pub fn show(ui: &mut Ui, session: &mut Session, histograms: &mut Histograms) {
    widgets::section(ui, "Fusions");
    let names: Vec<String> = session.scene().fusions.keys().cloned().collect();
    let name = current(session, &names);
    item_list(ui, session, &names, name.as_ref());
    let plugins = session.plugins(Kind::Fusion);
    additions(ui, session, &plugins);
    alignment::offers(ui, session);
    alignment::results(ui, session);
    let Some(name) = name else { return };
    let Some(mut fusion) = session.scene().fusions.get(&name).cloned() else { return };

    widgets::section(ui, "Strategy");
    let mut id = fusion.plugin.rsplit('/').next().unwrap_or_default().to_owned();
    let help = "How the sources are combined";
    let is_changed = widgets::list(ui, "Strategy", help, &mut id, plugin_choices(&plugins));
    let Some(plugin) = plugins.iter().find(|plugin| plugin.id() == id) else { return };
    if is_changed {
        return change_strategy(session, &name, plugin);
    }
    let declaration = plugin.declaration();
    widgets::hint(ui, &declaration.summary);
    ui.push_id(&name, |ui| form::show(ui, &declaration.params, &mut fusion.params));
    offer_colours(ui, session, &name);
    widgets::section(ui, "Sources");
    roles(ui, declaration, &mut fusion.sources, &volume_choices(session, &name));
    widgets::section(ui, "Computation");
    computation(ui, declaration, &mut fusion);
    session.document.scene.fusions.insert(name.clone(), fusion);
    if name_row(ui, session, &name) {
        return;
    }

    if session.facts().get(&name).is_some_and(|item| !item.inherits_looks) {
        widgets::section(ui, "Result");
        widgets::folded(ui, "Colours and contrast", "How the fused values look on slices", |ui| {
            tone::show(ui, session, &name, histograms)
        });
    }
    if !declaration.description.is_empty() || !declaration.citation.is_empty() {
        widgets::section(ui, "About");
        for text in [&declaration.description, &declaration.citation] {
            if !text.is_empty() {
                widgets::hint(ui, text);
            }
        }
    }
}

fn change_strategy(session: &mut Session, name: &str, plugin: &Plugin) {
    session.selected = edit::change_strategy(&mut session.document.scene, name, plugin);
    if session.selected == name {
        return;
    }
    // The old name stays in the comparison, where undoing will find it.
    let compared = &mut session.workspace.compare.of;
    compared.retain(|other| *other != session.selected);
    if let Some(position) = compared.iter().position(|other| other == name) {
        compared.insert(position, session.selected.clone());
    }
}

fn offer_colours(ui: &mut Ui, session: &mut Session, name: &str) {
    let dropped =
        luminance::dropped_colours(session.scene(), name, &session.facts(), &session.registry());
    let Some(source) = dropped else { return };
    widgets::hint(
        ui,
        format!("This strategy fuses grey values, so the colours of {source} are lost."),
    );
    let help = "Fuse the luminance and give the result the chroma, write that, and show it";
    if widgets::button(ui, "Keep the colours…", help) {
        session.selected = name.to_owned();
        session.actions.push(Action::Browse(PathPurpose::Export(Export::Recoloured)));
    }
}

fn additions(ui: &mut Ui, session: &mut Session, plugins: &[Plugin]) {
    let scans = edit::scans(session.scene());
    if scans.len() < 2 && session.scene().fusions.is_empty() {
        widgets::hint(ui, "Open a second scan of the same subject, and the two are fused at once.");
        let help = "Open more volumes; dropping them on the window works too";
        if widgets::button(ui, "Add sources…", help) {
            session.actions.push(Action::Browse(PathPurpose::Open));
        }
        return;
    }
    let help = "Fuse the sources in another way. A fusion can be a source of another";
    widgets::menu(ui, "New fusion…", help, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        if let Some(fusion) = strategy_buttons(ui, plugins, &scans) {
            session.selected = session.document.scene.add_fusion(fusion);
            edit::show_instead(&mut session.document.scene, &session.selected);
        }
    });
}

/// The name of a source's role, with its number if others have that role too.
fn role_label(declaration: &Declaration, position: usize, count: usize) -> String {
    let name_at = |position| declaration.role_of(position).map_or("source", |role| &role.name);
    let name = widgets::sentence_case(name_at(position));
    let sharing = (0..count).filter(|other| name_at(*other) == name_at(position)).count();
    if sharing > 1 { format!("{name} {}", position + 1) } else { name }
}

fn roles(
    ui: &mut Ui,
    declaration: &Declaration,
    sources: &mut Vec<String>,
    choices: &[Choice<String>],
) {
    let count = sources.len();
    let has_spare = count > declaration.min_sources();
    let mut removed = None;
    for position in 0..count {
        let label = role_label(declaration, position, count);
        let cross = |ui: &mut Ui| {
            let name = format!("Leave out {label}");
            if has_spare && widgets::icon_button(ui, Icon::Close, &name, "Leave this source out") {
                removed = Some(position);
            }
        };
        let help = "The source or fusion that plays this part";
        let mut chosen = sources[position].clone();
        let list = |ui: &mut Ui| {
            widgets::list(ui, &format!("Role {label}"), help, &mut chosen, choices.to_vec())
        };
        if widgets::row(ui, &label, help, |ui| widgets::with_trailing(ui, cross, list)) {
            // Choosing one that has another part swaps the two.
            match sources.iter().position(|source| *source == chosen) {
                Some(other) => sources.swap(position, other),
                None => sources[position] = chosen,
            }
        }
    }
    if let Some(position) = removed {
        sources.remove(position);
    }
    let takes_more = declaration.role_of(count).is_some();
    if takes_more
        && let Some((unused, ..)) = choices.iter().find(|(name, ..)| !sources.contains(name))
        && widgets::button(ui, "One more source", "Fuse another volume of the scene too")
    {
        sources.push(unused.clone());
    }
}

fn computation(ui: &mut Ui, declaration: &Declaration, fusion: &mut Fusion) {
    /// A list for a key that is left out while it has its default.
    fn key<T: Default + PartialEq + Clone>(
        ui: &mut Ui,
        name: &str,
        help: &str,
        key: &mut Option<T>,
        choices: Vec<Choice<T>>,
    ) {
        let mut value = key.clone().unwrap_or_default();
        if widgets::list_row(ui, name, help, &mut value, choices) {
            *key = Some(value).filter(|value| *value != T::default());
        }
    }
    let mut stages = widgets::choices([
        (Stage::Voxel, "Voxel", "Fuse the values on a common grid, then render the result"),
        (
            Stage::Sample,
            "Sample (live)",
            "Fuse along each ray, so that parameters act at once in 3D",
        ),
        (Stage::Image, "Image", "Render or project each source, then fuse the pictures"),
    ]);
    stages.retain(|stage| stage.0 != Stage::Sample || edit::can_sample(declaration));
    key(
        ui,
        "Stage",
        "When the sources are fused in 3D. Slices always fuse voxels",
        &mut fusion.stage,
        stages,
    );
    let mut grids = widgets::choices([
        (GridChoice::Finest, "Finest source's", "The grid of the source with the smallest voxels"),
        (GridChoice::First, "First source's", "The grid of the first source"),
        (GridChoice::Union, "Covering all", "The finest grid, extended to cover every source"),
    ]);
    if let Some(GridChoice::Like(other)) = &fusion.grid {
        grids.push((GridChoice::Like(other.clone()), other.clone(), "That volume's grid".into()));
    }
    key(ui, "Grid", "The voxels that the result has", &mut fusion.grid, grids);
    key(
        ui,
        "Interpolation",
        "How sources are brought to that grid",
        &mut fusion.interp,
        widgets::choices([
            (Interpolation::Nearest, "Nearest", "Takes the nearest voxel"),
            (Interpolation::Linear, "Linear", "Blends the eight nearest voxels"),
            (Interpolation::Cubic, "Cubic", "Sharper, and slower"),
        ]),
    );
}
