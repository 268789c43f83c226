//! What is offered for scans that belong together: registering them, and the six-tissue head.

use eframe::egui::Ui;
use voxfuse_api::edit;
use voxfuse_api::interactive::alignment::{self, Pair};

use super::steps;
use crate::messages::Level;
use crate::session::action::{Action, PathPurpose};
use crate::session::{Session, camera};
use crate::{theme, widgets};

/// A card for each scan that lies apart or has been registered, and the button for the head.
pub fn offers(ui: &mut Ui, session: &mut Session) {
    if !session.is_loaded() {
        return;
    }
    let facts = session.facts();
    for pair in alignment::strays(session.scene(), &facts) {
        card(ui, &pair.moving, |ui| offer_registration(ui, session, &pair));
    }
    let Some(pair) = alignment::head_pair(session.scene(), &facts) else { return };
    let help = "For a head's CT and T1 MRI: skin, muscle, bone, fluid, grey and white matter. \
                It replaces the scene, and can be undone";
    if widgets::button(ui, "Six-tissue head", help) {
        match alignment::head_scene(session.scene(), &pair) {
            Ok(head) => {
                session.navigation.camera = camera::of(&head);
                session.document.scene = head;
            }
            Err(error) => session.messages.tell(Level::Error, error),
        }
    }
}

/// What came of each registration.
pub fn results(ui: &mut Ui, session: &mut Session) {
    let Some(survey) = session.survey().filter(|_| session.is_loaded()) else { return };
    for (name, source) in session.scene().sources.clone() {
        let Some(fixed) = alignment::registered_to(&source) else { continue };
        let reports = survey.step_reports.get(&name).into_iter().flatten();
        card(ui, &name, |ui| {
            ui.label(format!("{name} is registered to {fixed}."));
            reports.for_each(|report| steps::doubts(ui, report));
            widgets::hint(ui, "Check that their edges meet on the slices.");
            save_button(ui, session, &name);
        });
    }
}

/// The row that registers the source `name` to another scan, or saves what came of that.
pub fn row(ui: &mut Ui, session: &mut Session, name: &str) {
    let scene = session.scene();
    let is_registered =
        |name: &str| scene.sources.get(name).and_then(alignment::registered_to).is_some();
    if is_registered(name) {
        return save_button(ui, session, name);
    }
    let mut others = edit::scans(scene);
    let is_scan = others.iter().any(|other| other == name);
    others.retain(|other| other != name && !is_registered(other));
    if !is_scan || others.is_empty() {
        return;
    }
    widgets::menu(ui, "Register to…", "Turn and shift it until it fits another scan", |ui| {
        for fixed in others {
            if widgets::button(ui, &fixed, "This scan stays where it is") {
                register(session, &Pair { fixed, moving: name.to_owned() });
            }
        }
    });
}

fn card(ui: &mut Ui, name: &str, add: impl FnOnce(&mut Ui)) {
    let filled = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        add(ui);
    };
    ui.push_id(("alignment", name), |ui| theme::card().show(ui, filled));
}

fn offer_registration(ui: &mut Ui, session: &mut Session, pair: &Pair) {
    let Pair { fixed, moving } = pair;
    widgets::message(ui, &format!("{moving} does not overlap {fixed}."), theme::WARNING);
    let help = format!("Turn and shift {moving} until it fits {fixed}, and fuse them");
    if widgets::main_button(ui, "Register", &help) {
        register(session, pair);
    }
}

fn register(session: &mut Session, pair: &Pair) {
    let plugins = session.registry();
    session.messages.dismiss_about(&format!("`{}` does not overlap", pair.moving));
    if let Err(error) = alignment::register(&mut session.document.scene, pair, &plugins) {
        session.messages.tell(Level::Error, error);
    }
}

fn save_button(ui: &mut Ui, session: &mut Session, name: &str) {
    let help = "Write the transform as .tfm, or the scan in its new place as .nii.gz";
    if widgets::button(ui, "Save registration…", help) {
        session.actions.push(Action::Browse(PathPurpose::SaveAlignment(name.into())));
    }
}
