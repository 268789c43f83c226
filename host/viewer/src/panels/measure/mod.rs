//! The Measure panel: the tools, the scene's regions and rulers, and beneath the views their results.

mod curves;
mod region;
mod results;
mod table;

use eframe::egui::{self, Ui, vec2};
pub use results::Results;
use voxfuse_api::measure::drawing;

use crate::commands::Command;
use crate::controls::choices::volume_choices;
use crate::export::measured::MeasuredFile;
use crate::messages::Level;
use crate::session::Session;
use crate::session::action::{Action, Export, PathPurpose, RegionTool, Tool};
use crate::widgets::NumberScale;
use crate::{theme, widgets};

const TOOLS: [Tool; 6] = [
    Tool::Draw(RegionTool::Threshold),
    Tool::Draw(RegionTool::Sphere),
    Tool::Draw(RegionTool::Box),
    Tool::Draw(RegionTool::Brush),
    Tool::Draw(RegionTool::Eraser),
    Tool::Ruler,
];

pub fn show(ui: &mut Ui, session: &mut Session) {
    widgets::section(ui, "Tools");
    tools(ui, session);
    widgets::section(ui, "Regions");
    regions(ui, session);
    widgets::section(ui, "Rulers");
    rulers(ui, session);
}

fn tools(ui: &mut Ui, session: &mut Session) {
    let width = (ui.available_width() - 2.0 * ui.spacing().item_spacing.x) / 3.0;
    for row in TOOLS.chunks(3) {
        ui.horizontal(|ui| row.iter().for_each(|tool| tool_button(ui, session, *tool, width)));
    }
    if let Some(mut on) = session.region_volume() {
        let help = "New regions are made of its voxels, and thresholds judge its values";
        if widgets::list_row(ui, "Draw on", help, &mut on, volume_choices(session, "")) {
            session.measuring.on = Some(on);
        }
    }
    match session.tool {
        Tool::Draw(RegionTool::Threshold) => {
            region::level(ui, "Grow down to", &mut session.measuring.threshold, None);
        }
        Tool::Draw(RegionTool::Brush | RegionTool::Eraser) => {
            let radius = &mut session.measuring.brush_radius_mm;
            let scale =
                NumberScale { logarithmic_from: Some(0.01), ..NumberScale::within(0.01..=50.0) };
            widgets::slider_row(
                ui,
                "Brush radius",
                "The brush is a ball; in millimetres",
                radius,
                &scale,
            );
        }
        _ => {}
    }
    if let Some(command) =
        Command::of(&Action::Tool(session.tool)).filter(|_| TOOLS.contains(&session.tool))
    {
        widgets::hint(ui, format!("{}.", command.help));
    }
}

/// A second click puts the tool down.
fn tool_button(ui: &mut Ui, session: &mut Session, tool: Tool, width: f32) {
    let Some(command) = Command::of(&Action::Tool(tool)) else { return };
    let is_on = session.tool == tool;
    let button = egui::Button::new(command.name).selected(is_on);
    let response = ui.add_sized([width.floor(), theme::ROW_HEIGHT], button);
    if widgets::described(response, command.name, &command.tooltip(ui.ctx())).clicked() {
        session.actions.push(Action::Tool(if is_on { Tool::Navigate } else { tool }));
    }
}

fn regions(ui: &mut Ui, session: &mut Session) {
    let names: Vec<String> = session.scene().regions.keys().cloned().collect();
    if names.is_empty() {
        return widgets::hint(ui, "Choose a tool, and draw on a slice.");
    }
    for name in &names {
        ui.push_id(name, |ui| region_row(ui, session, name));
    }
    if let Some(name) = session.measuring.region.clone() {
        theme::card().show(ui, |ui| {
            if let Some(new) = name_field(ui, "Region name", &name) {
                match drawing::rename(&mut session.document.scene.regions, &name, &new) {
                    Ok(()) => {
                        let within = session.workspace.compare.within.as_mut();
                        within
                            .filter(|it| **it == name)
                            .into_iter()
                            .for_each(|it| it.clone_from(&new));
                        session.measuring.region = Some(new);
                    }
                    Err(error) => session.messages.tell(Level::Error, error),
                }
            }
            region::edit(ui, session);
        });
    }
    ui.horizontal(|ui| {
        let help = "Write the regions as a label volume, on the grid that the first is on";
        export_button(ui, session, "Save as labels…", help, MeasuredFile::Labels);
        let help = "Write them as a DICOM SEG that joins their scan's study, and names its patient";
        export_button(ui, session, "DICOM SEG…", help, MeasuredFile::Segmentation);
    });
}

fn region_row(ui: &mut Ui, session: &mut Session, name: &str) {
    let mut colour = session.scene().region_colour(name);
    let Some(region) = session.document.scene.regions.get_mut(name) else { return };
    let is_selected = session.measuring.region.as_deref() == Some(name);
    let cross = format!("Delete {name}");
    let (is_clicked, deletes) = widgets::with_cross(ui, &cross, "Delete the region", |ui| {
        let is_shown = region.visible != Some(false);
        if widgets::eye(ui, name, is_shown) {
            region.visible = is_shown.then_some(false);
        }
        if widgets::colour(ui, &format!("Colour of {name}"), "Of its outline", &mut colour) {
            region.colour = Some(colour);
        }
        let help = "Edit it, and paint in it. Click again to let the brush begin a new one";
        name_button(ui, name, name, help, is_selected)
    });
    if is_clicked {
        session.measuring.region = (!is_selected).then(|| name.to_owned());
    }
    if deletes {
        session.document.scene.regions.remove(name);
        region::dismiss_warnings(session, name);
    }
}

fn rulers(ui: &mut Ui, session: &mut Session) {
    let rulers = session.scene().rulers.clone();
    if rulers.is_empty() {
        return widgets::hint(
            ui,
            "A ruler gives a length, and the profile of every scan along it.",
        );
    }
    for (name, ruler) in rulers {
        let is_selected = session.measuring.ruler.as_ref() == Some(&name);
        let text = format!("{name}    {}", ruler.label());
        let cross = format!("Delete {name}");
        let (is_clicked, deletes) = widgets::with_cross(ui, &cross, "Delete the ruler", |ui| {
            name_button(ui, &name, &text, "Go to it, and plot its profile", is_selected)
        });
        if is_clicked {
            let [from, to] = ruler.ends();
            session.go_to(from.midpoint(to));
            session.measuring.ruler = Some(name.clone());
        }
        if deletes {
            session.document.scene.rulers.remove(&name);
        }
    }
    if let Some(name) = session.measuring.ruler.clone()
        && let Some(new) = name_field(ui, "Ruler name", &name)
    {
        match drawing::rename(&mut session.document.scene.rulers, &name, &new) {
            Ok(()) => session.measuring.ruler = Some(new),
            Err(error) => session.messages.tell(Level::Error, error),
        }
    }
}

/// A button in the rest of the line. Tells whether it was clicked.
fn name_button(ui: &mut Ui, name: &str, text: &str, help: &str, is_selected: bool) -> bool {
    let size = vec2(ui.available_width(), theme::ROW_HEIGHT);
    let (response, _) =
        widgets::painted_button(ui, size, &format!("Select {name}"), help, is_selected);
    widgets::paint_text(ui, response.rect.shrink2(vec2(6.0, 0.0)), text, theme::TEXT);
    response.clicked()
}

/// The new name, once one has been typed.
fn name_field(ui: &mut Ui, field: &str, name: &str) -> Option<String> {
    let mut typed = name.to_owned();
    let help = "What tables and files call it";
    let edit =
        |ui: &mut Ui| ui.push_id(name, |ui| widgets::text(ui, field, help, &mut typed)).inner;
    widgets::row(ui, "Name", help, edit).then_some(typed)
}

fn export_button(ui: &mut Ui, session: &mut Session, name: &str, help: &str, file: MeasuredFile) {
    if widgets::button(ui, name, help) {
        session.actions.push(Action::Browse(PathPurpose::Export(Export::Measured(file))));
    }
}
