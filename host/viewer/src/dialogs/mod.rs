//! Questions that must be answered before anything else.

mod browser;
mod frame;
pub mod series;
mod shortcuts;

use browser::Browser;
use eframe::egui::{self, Ui};
use frame::{buttons, cancel, modal};
use series::SeriesChooser;
use shortcuts::list_shortcuts;

use crate::files::Files;
use crate::files::state_folder::AbandonedWork;
use crate::messages::Level;
use crate::session::Session;
use crate::session::action::{Action, PathPurpose};
use crate::widgets;

pub enum Dialog {
    Browse(Box<Browser>),
    Series(SeriesChooser),
    /// Whether to save before this action.
    Unsaved(Action),
    Recover(AbandonedWork),
    Shortcuts,
}

impl Dialog {
    pub fn browse(purpose: PathPurpose, session: &Session) -> Self {
        Self::Browse(Box::new(Browser::new(purpose, session)))
    }

    /// Shows it, and gives it back unless it has been answered.
    pub fn show(
        mut self,
        context: &egui::Context,
        session: &mut Session,
        files: &mut Files,
    ) -> Option<Self> {
        let is_over = match &mut self {
            Self::Browse(browser) => browser.show(context, session),
            Self::Series(chooser) => modal(context, "series", |ui| chooser.show(ui, session)),
            Self::Unsaved(next) => modal(context, "unsaved", |ui| ask_to_save(ui, session, next)),
            Self::Recover(abandoned) => {
                modal(context, "recover", |ui| offer_recovery(ui, session, files, abandoned))
            }
            Self::Shortcuts => modal(context, "shortcuts", list_shortcuts),
        };
        if is_over {
            context.request_repaint();
        }
        (!is_over).then_some(self)
    }
}

fn ask_to_save(ui: &mut Ui, session: &mut Session, next: &Action) -> bool {
    ui.heading("Save the changes?");
    ui.label(format!("{} has changes that would be lost.", session.document.title()));
    buttons(ui, |ui| {
        let saves = widgets::main_button(ui, "Save", "Save the scene, then go on");
        let cancels = cancel(ui);
        let discards = widgets::button(ui, "Discard", "Go on without saving");
        if saves {
            session.actions.extend([Action::Save, next.clone()]);
        } else if discards {
            session.actions.push(Action::Discarding(Box::new(next.clone())));
        }
        saves || cancels || discards
    })
}

fn offer_recovery(
    ui: &mut Ui,
    session: &mut Session,
    files: &mut Files,
    abandoned: &AbandonedWork,
) -> bool {
    ui.heading("Recover unsaved work?");
    ui.label(format!("voxfuse ended while {} had unsaved changes.", abandoned.title));
    buttons(ui, |ui| {
        let recovers = widgets::main_button(ui, "Recover", "Open the scene as it was");
        let waits = widgets::button(ui, "Later", "Ask again next time");
        let discards = widgets::button(ui, "Discard", "Delete those changes for good");
        if discards {
            abandoned.discard();
        } else if recovers && let Err(error) = files.recover(session, abandoned) {
            session.messages.tell(Level::Error, error);
        }
        recovers || waits || discards
    })
}
