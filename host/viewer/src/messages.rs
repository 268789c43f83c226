//! What the user is told: a note in the corner, and a list that keeps it.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use eframe::egui::{self, Align2, Color32, Ui};
use voxfuse_api::{Diagnostic, Severity};

use crate::wording::reworded;
use crate::work::{Failure, lock};
use crate::{theme, widgets};

const MAX_KEPT: usize = 200;
const MAX_NOTES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Only listed.
    Detail,
    Notice,
    Warning,
    Error,
}

impl Level {
    fn colour(self) -> Color32 {
        match self {
            Self::Detail | Self::Notice => theme::TEXT,
            Self::Warning => theme::WARNING,
            Self::Error => theme::ERROR,
        }
    }

    /// How long its note stays; an error's, until it is dismissed.
    fn lifetime(self) -> Option<Duration> {
        match self {
            Self::Detail => Some(Duration::ZERO),
            Self::Notice => Some(Duration::from_secs(5)),
            Self::Warning => Some(Duration::from_secs(12)),
            Self::Error => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Message {
    pub level: Level,
    pub text: String,
    since: Instant,
    dismissed: bool,
}

/// Clones share one list, and may be used from any thread.
#[derive(Clone)]
pub struct Messages {
    list: Arc<Mutex<Vec<Message>>>,
    context: egui::Context,
}

impl Messages {
    pub fn new(context: &egui::Context) -> Self {
        Self { list: Arc::default(), context: context.clone() }
    }

    pub fn tell(&self, level: Level, text: impl ToString) {
        let text = reworded(&text.to_string());
        let mut list = lock(&self.list);
        list.retain(|message| message.text != text);
        list.push(Message { level, text, since: Instant::now(), dismissed: false });
        let excess = list.len().saturating_sub(MAX_KEPT);
        list.drain(..excess);
        drop(list);
        self.context.request_repaint();
    }

    /// A remark that the library made along the way.
    pub fn relay(&self, diagnostic: &Diagnostic) {
        let level = match diagnostic.severity() {
            Severity::Note => Level::Detail,
            Severity::Error => Level::Error,
            _ => Level::Warning,
        };
        self.tell(level, diagnostic);
    }

    pub fn report(&self, failure: &Failure) {
        let level = if *failure == Failure::Cancelled { Level::Notice } else { Level::Error };
        self.tell(level, failure);
    }

    /// Takes down the notes that mention `subject`, which has been put right.
    pub fn dismiss_about(&self, subject: &str) {
        for message in lock(&self.list).iter_mut() {
            message.dismissed |= message.text.contains(subject);
        }
    }

    pub fn all(&self) -> Vec<Message> {
        lock(&self.list).clone()
    }

    pub fn show_list(&self, ui: &mut Ui) {
        ui.set_width(460.0);
        egui::ScrollArea::vertical().max_height(320.0).show(ui, |ui| {
            for message in self.all().iter().rev() {
                widgets::message(ui, &message.text, message.level.colour());
                ui.separator();
            }
        });
    }

    pub fn show_notes(&self, context: &egui::Context) {
        let mut notes = self.all();
        notes.retain(|note| {
            !note.dismissed && note.level.lifetime().is_none_or(|life| note.since.elapsed() < life)
        });
        if notes.is_empty() {
            return;
        }
        let area =
            egui::Area::new(egui::Id::unique("notes")).anchor(Align2::RIGHT_BOTTOM, [-14.0, -44.0]);
        area.show(context, |ui| {
            for note in notes.iter().rev().take(MAX_NOTES).rev() {
                if let Some(life) = note.level.lifetime() {
                    context.request_repaint_after(life.saturating_sub(note.since.elapsed()));
                }
                theme::card().show(ui, |ui| {
                    ui.set_width(400.0);
                    let label = |ui: &mut Ui| widgets::message(ui, &note.text, note.level.colour());
                    let help = "Dismiss; it stays under Messages";
                    if widgets::with_cross(ui, "Dismiss", help, label).1 {
                        self.dismiss_about(&note.text);
                    }
                });
            }
        });
    }
}
