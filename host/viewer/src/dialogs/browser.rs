//! Choosing paths, with `egui_file`. It is part of the window because a scan may be a file or a
//! folder, which few system dialogs allow together, and because many remote desktops have none.
//!
//! Around that crate's window this adds what it lacks: a backdrop that keeps the rest still, names
//! for screen readers, the question before a file is replaced, and the way to the system's own
//! dialog.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};

use eframe::egui::{self, Align2, Color32, Rect, Sense, Vec2, vec2};
use egui_file::{FileDialog, State};

use super::frame::{buttons, cancel, modal};
use crate::session::Session;
use crate::session::action::{Action, PathPurpose};
use crate::{theme, widgets};

const SIZE: Vec2 = vec2(620.0, 380.0);

/// The names of the dialog's text fields, in the order in which it lays them out.
const FIELDS: [&str; 2] = ["Folder", "Name or path"];

pub struct Browser {
    purpose: PathPurpose,
    dialog: FileDialog,
    /// The existing file that the user is being asked about replacing.
    replacing: Option<PathBuf>,
    system_dialog: Option<Receiver<Vec<PathBuf>>>,
    remark: &'static str,
    has_had_focus: bool,
}

impl Browser {
    pub fn new(purpose: PathPurpose, session: &Session) -> Self {
        let dialog = match suggested_name(&purpose) {
            Some(name) => FileDialog::save_file().default_filename(name),
            None => FileDialog::open_file()
                .multi_select(purpose == PathPurpose::Open)
                .show_new_folder(false),
        };
        let mut dialog = dialog
            .id(window_id())
            .title(title(&purpose))
            .initial_path(first_folder(&purpose, session))
            .show_rename(false)
            .default_size(SIZE)
            .anchor(Align2::CENTER_CENTER, Vec2::ZERO)
            .keep_on_top(true);
        dialog.open();
        let remark = match purpose {
            PathPurpose::Open => "Ctrl+click marks several files and DICOM folders.",
            _ => "",
        };
        Self { purpose, dialog, replacing: None, system_dialog: None, remark, has_had_focus: false }
    }

    /// Tells whether the dialog is over.
    pub fn show(&mut self, context: &egui::Context, session: &mut Session) -> bool {
        let mut chosen = self.show_backdrop(context).or_else(|| self.collect_system_dialog());
        if let Some(path) = self.replacing.clone() {
            chosen = self.ask_to_replace(context, &path).then(|| vec![path]);
        } else {
            match self.show_dialog(context) {
                State::Open => self.name_fields(context),
                State::Selected => chosen = self.selection(),
                State::Cancelled | State::Closed => return true,
            }
        }
        let Some(paths) = chosen else { return false };
        session.actions.push(Action::Chosen(self.purpose.clone(), paths));
        true
    }

    fn show_dialog(&mut self, context: &egui::Context) -> State {
        // Its list takes a row to be as high as its text, and would scroll unevenly through taller ones.
        let usual = context.global_style();
        context.global_style_mut(|style| {
            style.spacing.interact_size.y = 0.0;
            style.spacing.button_padding.y = 0.0;
        });
        let state = self.dialog.show(context).state();
        context.set_global_style(usual);
        state
    }

    /// What was confirmed, unless a file would be replaced, which has to be asked first.
    fn selection(&mut self) -> Option<Vec<PathBuf>> {
        let Some(path) = self.dialog.path().map(Path::to_owned) else {
            return Some(self.dialog.selection().into_iter().map(Path::to_owned).collect());
        };
        if suggested_name(&self.purpose).is_some() && path.exists() {
            self.replacing = Some(path);
            return None;
        }
        Some(vec![path])
    }

    /// Tells whether to replace the file. On a refusal the user chooses again.
    fn ask_to_replace(&mut self, context: &egui::Context, path: &Path) -> bool {
        let mut replaces = false;
        let is_over = modal(context, "replace", |ui| {
            ui.heading("Replace the file?");
            ui.label(format!("{} exists.", path.display()));
            buttons(ui, |ui| {
                replaces = widgets::main_button(ui, "Replace", "Write over that file");
                cancel(ui)
            })
        });
        if is_over {
            self.replacing = None;
            self.dialog.open();
        }
        replaces
    }

    /// Covers the window, with a line of further choices at its foot. Returns the folder if that
    /// was chosen.
    fn show_backdrop(&mut self, context: &egui::Context) -> Option<Vec<PathBuf>> {
        let window = context.content_rect();
        let area = egui::Area::new(window_id().with("backdrop")).fixed_pos(window.min);
        let mut folder = None;
        area.show(context, |ui| {
            ui.allocate_rect(window, Sense::CLICK | Sense::DRAG);
            ui.painter().rect_filled(window, 0, Color32::from_black_alpha(150));
            let Some(dialog) = context.memory(|memory| memory.area_rect(window_id())) else {
                return;
            };
            let line = Rect::from_min_size(
                dialog.left_bottom() + vec2(0.0, 4.0),
                vec2(dialog.width(), 40.0),
            );
            let mut ui = ui.new_child(egui::UiBuilder::new().max_rect(line));
            theme::card().show(&mut ui, |ui| {
                ui.set_width(ui.available_width());
                ui.horizontal(|ui| {
                    let help = "Choose with the desktop's own file dialog";
                    if widgets::button(ui, "System dialog…", help) {
                        self.ask_system(context);
                    }
                    let help =
                        "Open the folder that is listed, as DICOM series or a stack of pictures";
                    if self.purpose == PathPurpose::Open
                        && widgets::button(ui, "Open this folder", help)
                    {
                        folder = Some(vec![self.dialog.directory().to_owned()]);
                    }
                    widgets::hint(ui, self.remark);
                });
            });
        });
        folder
    }

    /// Names the text fields, and at first lets the user type a name at once.
    fn name_fields(&mut self, context: &egui::Context) {
        let layer = egui::LayerId::new(egui::Order::Middle, window_id());
        let mut fields: Vec<egui::Id> = context.viewport(|viewport| {
            viewport.this_pass.widgets.get_layer(layer).map(|widget| widget.id).collect()
        });
        fields.retain(|id| egui::TextEdit::load_state(context, *id).is_some());
        for (id, name) in fields.iter().zip(FIELDS) {
            context.accesskit_node_builder(*id, |node| node.set_label(name));
        }
        if let Some(name_field) = fields.last().filter(|_| !self.has_had_focus) {
            self.has_had_focus = context.memory(|memory| memory.had_focus_last_frame(*name_field));
            context.memory_mut(|memory| memory.request_focus(*name_field));
        }
    }

    fn ask_system(&mut self, context: &egui::Context) {
        let name = suggested_name(&self.purpose);
        let dialog = rfd::FileDialog::new()
            .set_title(title(&self.purpose))
            .set_directory(self.dialog.directory());
        let context = context.clone();
        let (reply, picked) = channel();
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

    /// What the system's dialog chose. It has asked about replacing by itself.
    fn collect_system_dialog(&mut self) -> Option<Vec<PathBuf>> {
        let picked = self.system_dialog.as_ref()?.try_recv().ok()?;
        if picked.is_empty() {
            self.remark = "The system dialog chose nothing, or this desktop has none.";
            return None;
        }
        Some(picked)
    }
}

fn window_id() -> egui::Id {
    egui::Id::unique("file browser")
}

/// Files are read from beside the first source, and written beside the scene.
fn first_folder(purpose: &PathPurpose, session: &Session) -> PathBuf {
    let scene = session.scene();
    let reads = suggested_name(purpose).is_none();
    let first_source = scene.sources.values().next().filter(|_| reads);
    let neighbour =
        first_source.map(|source| scene.locate(&source.path)).or(session.document.path.clone());
    let folder = neighbour.as_deref().and_then(Path::parent).filter(|folder| folder.is_dir());
    folder.map(Path::to_owned).or(std::env::current_dir().ok()).unwrap_or_default()
}

fn title(purpose: &PathPurpose) -> &'static str {
    match purpose {
        PathPurpose::Open => "Open scans or a scene",
        PathPurpose::Study => "Choose one file of the DICOM series to join",
        PathPurpose::SaveScene(_) => "Save the scene",
        PathPurpose::SaveTransfer(_) => {
            "Export the transfer function: .json for ParaView, .vp for Slicer"
        }
        PathPurpose::SaveAlignment(_) => "Save the transform as .tfm, or the scan as .nii.gz",
        PathPurpose::Export(what) => what.title(),
        PathPurpose::Import(what, _) => what.title(),
    }
}

/// The name to suggest, if a file is to be written.
fn suggested_name(purpose: &PathPurpose) -> Option<&'static str> {
    match purpose {
        PathPurpose::Open | PathPurpose::Study | PathPurpose::Import(..) => None,
        PathPurpose::SaveScene(_) => Some("scene.toml"),
        PathPurpose::SaveTransfer(_) => Some("transfer.json"),
        PathPurpose::SaveAlignment(_) => Some("registration.tfm"),
        PathPurpose::Export(what) => Some(what.file_name()),
    }
}
