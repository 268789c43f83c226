//! The bar above the pictures while a source is being aligned.

use eframe::egui::{self, Panel, Ui};
use voxfuse_api::Alignment;

use crate::session::Session;
use crate::session::action::{Action, Export, PathPurpose, Tool};
use crate::session::aligning::{AlignBy, Landmark};
use crate::widgets::NumberScale;
use crate::{theme, widgets};

const LIST_WIDTH: f32 = 150.0;
const NUMBERS_WIDTH: f32 = 156.0;

pub fn show(ui: &mut Ui, session: &mut Session) {
    if session.tool != Tool::Align {
        return;
    }
    let Some((name, alignment)) = session.moving_source() else { return };
    // It stays the one that moves when another is selected to set its window.
    session.aligning.chosen.clone_from(&name);
    Panel::top("alignment").frame(theme::margin(8, 5)).show(ui, |ui| {
        ui.horizontal(|ui| {
            choices(ui, session);
            ui.separator();
            placement(ui, session, &name);
            if widgets::button(
                ui,
                "Save transform…",
                "Write the whole motion from where its file has it, as an ITK transform",
            ) {
                session.actions.push(Action::Browse(PathPurpose::Export(Export::Placement)));
            }
            if widgets::button(ui, "Done", "Go back to navigating (Escape)") {
                session.actions.push(Action::Tool(Tool::Navigate));
            }
        });
        if session.aligning.by == AlignBy::Landmarks {
            // It scrolls, since a further line would move the pictures between two clicks.
            egui::ScrollArea::horizontal().show(ui, |ui| {
                ui.horizontal(|ui| landmarks(ui, session, &name, &alignment));
            });
        }
    });
}

fn choices(ui: &mut Ui, session: &mut Session) {
    let Some(survey) = session.survey() else { return };
    let aligning = &mut session.aligning;
    let help = "The source that moves";
    let sources = widgets::words(survey.alignments.keys(), help);
    ui.weak("Move");
    ui.allocate_ui(egui::vec2(LIST_WIDTH, theme::ROW_HEIGHT), |ui| {
        if widgets::list(ui, "Moving source", help, &mut aligning.chosen, sources) {
            aligning.waiting = None;
        }
    });
    let ways = widgets::choices([
        (AlignBy::Shifting, "Drag", "Drag on a slice to shift the source within that plane"),
        (AlignBy::Turning, "Twist", "Drag round the crosshair to turn the source about it"),
        (AlignBy::Landmarks, "Landmarks", "Click the same points in both scans, and fit them"),
    ]);
    widgets::segments(ui, &mut aligning.by, ways);
}

fn placement(ui: &mut Ui, session: &mut Session, name: &str) {
    let Some(source) = session.document.scene.sources.get_mut(name) else { return };
    for (title, unit, help, key) in [
        ("Moved", "mm", "The shift along the patient's axes", &mut source.translate_mm),
        ("Turned", "deg", "The turn about the source's middle", &mut source.rotate_deg),
    ] {
        let mut values = key.unwrap_or_default();
        ui.weak(format!("{title}, {unit}"));
        ui.allocate_ui(egui::vec2(NUMBERS_WIDTH, theme::ROW_HEIGHT), |ui| {
            let scale = NumberScale::free(0.1);
            if widgets::numbers(ui, title, &["R", "A", "S"], help, &mut values, &scale) {
                *key = Some(values);
            }
        });
    }
    if widgets::button(ui, "Put back", "Undo every move of this source by hand or by landmarks") {
        source.translate_mm = None;
        source.rotate_deg = None;
    }
}

fn landmarks(ui: &mut Ui, session: &mut Session, name: &str, alignment: &Alignment) {
    let Some(source) = session.document.scene.sources.get_mut(name) else { return };
    if widgets::button(ui, "Fit", "Move the source rigidly, so that its landmarks meet best") {
        match alignment.fit(source) {
            Ok(()) => {
                session.aligning.waiting = None;
                if let Some(last) = source.landmarks.last() {
                    session.navigation.crosshair = last.fixed_mm.into();
                }
            }
            Err(error) => session.messages.report(&error.into()),
        }
    }
    if let Some(residual) = alignment.residual_mm(source) {
        let help = "The root mean square of the distances between partners";
        ui.label(format!("Residual {} mm", widgets::number_text(residual))).on_hover_text(help);
    }
    let mut removed = None;
    for (position, [fixed, seen]) in alignment.landmarks(source).into_iter().enumerate() {
        let number = position + 1;
        let title = format!("{number}: {} mm", widgets::number_text(fixed.distance(seen)));
        ui.separator();
        if widgets::button(ui, &title, "Go to this landmark; again, to its partner") {
            let crosshair = &mut session.navigation.crosshair;
            *crosshair = if *crosshair == fixed { seen } else { fixed };
        }
        let remove = format!("Remove landmark {number}");
        if widgets::icon_button(ui, crate::icons::Icon::Close, &remove, "Remove this pair") {
            removed = Some(position);
        }
    }
    if let Some(position) = removed {
        source.landmarks.remove(position);
    }
    ui.separator();
    ui.weak(match session.aligning.waiting {
        None => {
            format!("Click a point in the fixed scan, and then in {name}. Fit takes three pairs.")
        }
        Some(Landmark::Fixed(_)) => format!("Now click the same point in {name}."),
        Some(Landmark::Moving(_)) => "Now click the same point in the fixed scan.".to_owned(),
    });
}
