//! Choosing paths. It is part of the window because a scan may be a file or a folder, which few
//! system dialogs allow together, and because many remote desktops have no system dialog at all.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};

use eframe::egui::{self, Key, Rect, Ui, vec2};

use super::{buttons, cancel};
use crate::actions::Action;
use crate::export::Export;
use crate::icons::Icon;
use crate::panels::Import;
use crate::session::Session;
use crate::{theme, widgets};

/// What a path is wanted for.
#[derive(Clone, Debug, PartialEq)]
pub enum Purpose {
    Open,
    /// Saving, and then the action that was waiting for it.
    SaveScene(Option<Box<Action>>),
    Export(Export),
    /// A table for the source or fusion of this name.
    Import(Import, String),
    SaveTransfer(String),
}

impl Purpose {
    /// The dialog's title, and the name to suggest if a file is to be written.
    fn wording(&self) -> (&'static str, Option<&'static str>) {
        match self {
            Self::Open => ("Open scans or a scene", None),
            Self::SaveScene(_) => ("Save the scene", Some("scene.toml")),
            Self::Export(what) => (what.title(), Some(what.file_name())),
            Self::Import(what, _) => (what.title(), None),
            Self::SaveTransfer(_) => (
                "Export the transfer function: .json for ParaView, .vp for Slicer",
                Some("transfer.json"),
            ),
        }
    }
}

struct Entry {
    name: String,
    path: PathBuf,
    is_folder: bool,
}

pub struct Browser {
    purpose: Purpose,
    folder: PathBuf,
    entries: Result<Vec<Entry>, String>,
    marked: Vec<PathBuf>,
    typed: String,
    /// The existing file that the user has been warned of replacing.
    replacing: Option<PathBuf>,
    system_dialog: Option<Receiver<Vec<PathBuf>>>,
    remark: &'static str,
    is_new: bool,
}

impl Browser {
    pub fn new(purpose: Purpose, session: &Session) -> Self {
        let scene = session.scene();
        let source = scene
            .sources
            .values()
            .next()
            .filter(|_| purpose.wording().1.is_none())
            .map(|source| scene.locate(&source.path));
        let beside = source
            .or(session.document.path.clone())
            .and_then(|path| Some(path.parent()?.to_owned()));
        let folder = beside
            .filter(|folder| folder.is_dir())
            .or(std::env::current_dir().ok())
            .unwrap_or_default();
        Self {
            typed: purpose.wording().1.unwrap_or_default().into(),
            purpose,
            entries: list(&folder),
            folder,
            marked: Vec::new(),
            replacing: None,
            system_dialog: None,
            remark: "",
            is_new: true,
        }
    }

    fn writes(&self) -> bool {
        self.purpose.wording().1.is_some()
    }

    fn enter(&mut self, folder: PathBuf) {
        self.marked.retain(|marked| *marked != folder);
        (self.entries, self.folder) = (list(&folder), folder);
    }

    /// What is typed, or else marked, or else the folder itself.
    fn chosen(&self) -> Vec<PathBuf> {
        let typed = self.typed.trim();
        let home = typed.strip_prefix("~/").and_then(|rest| Some(dirs::home_dir()?.join(rest)));
        match typed {
            "" if self.writes() => Vec::new(),
            "" if self.marked.is_empty() => vec![self.folder.clone()],
            "" => self.marked.clone(),
            _ => vec![home.unwrap_or_else(|| self.folder.join(typed))],
        }
    }

    /// Tells whether the dialog is over.
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) -> bool {
        ui.set_width(600.0);
        ui.heading(self.purpose.wording().0);
        ui.horizontal(|ui| {
            if widgets::icon_button(ui, Icon::Up, "Parent folder", "Go to the folder above")
                && let Some(parent) = self.folder.parent()
            {
                self.enter(parent.to_owned());
            }
            ui.add(egui::Label::new(self.folder.to_string_lossy()).truncate());
        });
        let mut confirmed = egui::Frame::new()
            .fill(theme::WELL)
            .corner_radius(4)
            .inner_margin(4)
            .show(ui, |ui| self.show_entries(ui))
            .inner;
        let field = widgets::text_field(
            ui,
            ("Name or path", "Type a name or a path"),
            "Type or paste a path. End a folder with / to look inside it",
            &mut self.typed,
        );
        confirmed |= field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if std::mem::take(&mut self.is_new) || confirmed {
            field.request_focus();
        }
        if field.changed()
            && self.typed.ends_with(std::path::is_separator)
            && let Some(folder) = self.chosen().pop().filter(|path| path.is_dir())
        {
            self.enter(folder);
            self.typed.clear();
        }
        let mut chosen = self.chosen();
        self.replacing.take_if(|path| chosen.first() != Some(path));
        match &self.replacing {
            Some(_) => drop(ui.colored_label(theme::WARNING, "That file exists. Replace it?")),
            None if !self.remark.is_empty() => drop(ui.colored_label(theme::WARNING, self.remark)),
            None if self.purpose == Purpose::Open => widgets::hint(
                ui,
                "Click to mark files and DICOM folders; double-click to look inside a folder.",
            ),
            None => widgets::hint(ui, ""),
        }
        let cancelled = buttons(ui, |ui| {
            let verb = match chosen.len() {
                _ if self.replacing.is_some() => "Replace".into(),
                _ if self.writes() => "Write".into(),
                1 if chosen[0] == self.folder => "Open this folder".into(),
                1 => "Open".into(),
                count => format!("Open {count}"),
            };
            confirmed |= widgets::main_button(ui, &verb, "Use this path (Enter)");
            let cancelled = cancel(ui);
            if widgets::button(ui, "System dialog…", "Choose with the desktop's own file dialog")
            {
                self.ask_system(ui.ctx());
            }
            cancelled
        });
        if let Some(picked) = self.system_dialog.as_ref().and_then(|dialog| dialog.try_recv().ok())
        {
            self.remark = if picked.is_empty() {
                "The system dialog chose nothing, or this desktop has none."
            } else {
                ""
            };
            // It has asked about replacing by itself.
            (self.replacing, chosen, confirmed) = (picked.first().cloned(), picked, true);
        }
        let Some(first) = chosen.first().filter(|_| confirmed) else { return cancelled };
        if self.writes() && first.exists() && self.replacing.replace(first.clone()).is_none() {
            return false;
        }
        session.actions.push(Action::Chosen(self.purpose.clone(), chosen));
        true
    }

    /// Tells whether a file was double-clicked.
    fn show_entries(&mut self, ui: &mut Ui) -> bool {
        let height = (ui.ctx().content_rect().height() - 290.0).clamp(100.0, 380.0);
        ui.set_min_size(vec2(ui.available_width(), height));
        ui.spacing_mut().item_spacing.y = 0.0;
        let entries = match &self.entries {
            Ok(entries) => entries,
            Err(error) => {
                ui.colored_label(theme::ERROR, error);
                return false;
            }
        };
        let mut clicked = None;
        let scroll = egui::ScrollArea::vertical()
            .id_salt(&self.folder)
            .max_height(height)
            .auto_shrink(false);
        scroll.show_rows(ui, theme::ROW_HEIGHT, entries.len(), |ui, rows| {
            for entry in &entries[rows] {
                let size = vec2(ui.available_width(), theme::ROW_HEIGHT);
                let (response, _) = widgets::plate(
                    ui,
                    size,
                    &entry.name,
                    &entry.path.to_string_lossy(),
                    self.marked.contains(&entry.path),
                );
                let (icon, ink) = if entry.is_folder {
                    (Icon::Folder, theme::ACCENT)
                } else {
                    (Icon::File, theme::WEAK)
                };
                icon.paint(
                    ui.painter(),
                    Rect::from_center_size(
                        response.rect.left_center() + vec2(14.0, 0.0),
                        vec2(14.0, 14.0),
                    ),
                    ink,
                );
                widgets::paint_text(
                    ui,
                    response.rect.with_min_x(response.rect.left() + 28.0),
                    &entry.name,
                    theme::TEXT,
                );
                if response.clicked() {
                    clicked = Some((
                        entry.name.clone(),
                        entry.path.clone(),
                        entry.is_folder,
                        response.double_clicked(),
                    ));
                }
            }
        });
        let Some((name, path, is_folder, is_double)) = clicked else { return false };
        if is_folder && (is_double || self.purpose != Purpose::Open) {
            self.enter(path);
        } else if self.purpose != Purpose::Open {
            self.typed = name;
        } else {
            let was_marked = self.marked.contains(&path);
            self.marked.retain(|marked| *marked != path);
            self.marked.extend((is_double || !was_marked).then_some(path));
            self.typed.clear();
        }
        is_double && !is_folder
    }

    fn ask_system(&mut self, context: &egui::Context) {
        let (title, name) = self.purpose.wording();
        let dialog = rfd::FileDialog::new().set_title(title).set_directory(&self.folder);
        let ((reply, picked), context) = (channel(), context.clone());
        self.system_dialog = Some(picked);
        std::thread::spawn(move || {
            let paths = match name {
                Some(name) => dialog.set_file_name(name).save_file().into_iter().collect(),
                None => dialog.pick_files().unwrap_or_default(),
            };
            if reply.send(paths).is_ok() {
                context.request_repaint();
            }
        });
    }
}

/// A folder's entries but the hidden ones, folders first.
fn list(folder: &Path) -> Result<Vec<Entry>, String> {
    let found =
        folder.read_dir().map_err(|error| format!("This folder cannot be listed: {error}"))?;
    let entries = found.flatten().map(|entry| Entry {
        name: entry.file_name().to_string_lossy().into_owned(),
        is_folder: entry
            .file_type()
            .is_ok_and(|kind| kind.is_dir() || kind.is_symlink() && entry.path().is_dir()),
        path: entry.path(),
    });
    let mut entries: Vec<Entry> = entries.filter(|entry| !entry.name.starts_with('.')).collect();
    entries.sort_by_cached_key(|entry| (!entry.is_folder, entry.name.to_lowercase()));
    Ok(entries)
}
