//! Carrying out actions.

use std::path::PathBuf;

use eframe::egui::{self, ViewportCommand};
use voxfuse_api::interactive::Turn;
use voxfuse_api::interactive::{looks, rounded, transfer};
use voxfuse_loader::Kind;
use voxfuse_plugin::{Param, ParamKind};

use super::Viewer;
use crate::dialogs::Dialog;
use crate::export;
use crate::export::command::command_line;
use crate::messages::Level;
use crate::session::Session;
use crate::session::action::{Action, Export, Import, Layout, OpenRequest, PathPurpose, Tab, Tool};
use crate::views::open_comparison;
use crate::work::{Failure, Outcome};

impl Viewer {
    pub(super) fn perform_actions(&mut self, context: &egui::Context) {
        while !self.session.actions.is_empty() {
            let action = self.session.actions.remove(0);
            if !action.is_possible(&self.session) {
                continue;
            }
            if action.discards_scene() && self.session.document.is_unsaved() {
                self.dialog = Some(Dialog::Unsaved(action));
            } else if let Err(error) = self.perform(context, action) {
                self.session.actions.clear();
                self.session.messages.report(&error);
            }
        }
    }

    fn perform(&mut self, context: &egui::Context, action: Action) -> Outcome<()> {
        let session = &mut self.session;
        match action {
            Action::Browse(purpose) => self.dialog = Some(Dialog::browse(purpose, session)),
            Action::Chosen(purpose, paths) => self.use_paths(context, purpose, paths)?,
            Action::Open(request) => match request.scene_file() {
                Some(path) if request.sources.len() > 1 => {
                    let remedy = "is a scene, which names its own sources; open it alone";
                    return Err(Failure::refusal(format!("{} {remedy}", path.display())));
                }
                Some(path) => self.files.open_scene(session, path)?,
                None => self.files.add(session, request),
            },
            Action::Demo => self.files.open_demo(session),
            Action::Save => match session.document.path.clone() {
                Some(path) => self.files.save(session, path)?,
                None => {
                    // What was to follow the saving has to wait for the path.
                    let next = session.actions.pop().map(Box::new);
                    self.dialog = Some(Dialog::browse(PathPurpose::SaveScene(next), session));
                }
            },
            Action::Discarding(action) => self.perform(context, *action)?,
            Action::Close => self.files.close(session),
            Action::Quit if self.files.is_writing() => {
                return Err(Failure::refusal(
                    "A file is still being written. Wait for it, or cancel it in the status bar.",
                ));
            }
            Action::Quit => {
                self.may_quit = true;
                context.send_viewport_cmd(ViewportCommand::Close);
            }
            Action::Undo => session.document.undo(),
            Action::Redo => session.document.redo(),
            Action::Retry => {
                session.document.snapshot.look_for_changes();
                session.workers.retry_failures();
            }
            Action::Layout(layout) => arrange(session, layout),
            Action::ResetTiles => {
                arrange(session, Layout::Tiles);
                session.workspace.layout = None;
                session.workspace.tiles = None;
            }
            Action::Hang => session.wants_hanging = true,
            Action::Straighten => session.navigation.turn = Default::default(),
            Action::AlongScan => {
                let grid = session.survey().and_then(|survey| survey.finest_grid);
                session.navigation.turn = grid.as_ref().map(Turn::along).unwrap_or_default();
            }
            Action::Fit => self.views.fit(session),
            Action::Tool(tool) => {
                if matches!(tool, Tool::Draw(_)) {
                    session.actions.push(Action::Panel(Tab::Measure));
                }
                session.aligning.waiting = None;
                session.tool = tool;
            }
            Action::Panel(tab) => {
                self.panels.tab = tab;
                self.panels.is_open = true;
            }
            Action::TogglePanel => self.panels.is_open ^= true,
            Action::ToggleCrosshair => session.workspace.crosshair ^= true,
            Action::ToggleAnnotations => session.workspace.annotations ^= true,
            Action::ToggleConvention => session.workspace.neurological ^= true,
            Action::Adjust(share) => adjust_first_slider(session, share)
                .ok_or_else(|| Failure::refusal("No fusion on show has a slider to move."))?,
            Action::Shortcuts => self.dialog = Some(Dialog::Shortcuts),
        }
        Ok(())
    }

    fn use_paths(
        &mut self,
        context: &egui::Context,
        purpose: PathPurpose,
        paths: Vec<PathBuf>,
    ) -> Outcome<()> {
        let session = &mut self.session;
        let Some(path) = paths.first().cloned() else { return Ok(()) };
        match purpose {
            PathPurpose::Open => session.actions.push(Action::Open(OpenRequest::of(paths))),
            PathPurpose::SaveScene(next) => {
                self.files.save(session, path)?;
                session.actions.extend(next.map(|next| *next));
            }
            PathPurpose::Export(Export::Command) => {
                let command = command_line(session, &self.panels.export, &path)?;
                context.copy_text(command.clone());
                session.messages.tell(Level::Notice, format!("Copied to the clipboard: {command}"));
                self.panels.export.last_command = Some(command);
            }
            PathPurpose::Export(what) => {
                self.files.write(export::start(session, &self.panels.export, what, path)?)
            }
            PathPurpose::Study => self.panels.export.series.join(session, path.into()),
            PathPurpose::Import(what, name) => import(session, what, &name, path)?,
            PathPurpose::SaveAlignment(name) => self.files.save_alignment(session, name, path),
            PathPurpose::SaveTransfer(name) => {
                transfer::export(session.scene(), &name, &session.facts(), &path)?;
                session.messages.tell(Level::Notice, format!("Wrote {}", path.display()));
            }
        }
        Ok(())
    }
}

fn arrange(session: &mut Session, layout: Layout) {
    session.workspace.compare.open = false;
    session.workspace.enlarged = None;
    match layout {
        Layout::Tiles => session.workspace.alone = None,
        Layout::Alone(pane) => session.workspace.alone = Some(pane),
        Layout::Compare => open_comparison(session),
    }
}

/// Gives `name` what is in a file.
fn import(session: &mut Session, what: Import, name: &str, path: PathBuf) -> Outcome<()> {
    let library = &session.library;
    let scene = &mut session.document.scene;
    match what {
        Import::ColourTable => looks::load_colour_table(scene, name, &path, &library.plugins())?,
        Import::LabelTable => looks::load_label_table(scene, name, path)?,
        Import::Transfer => library.import_transfer(scene, name, &path)?,
        Import::Transform => looks::load_transform(scene, name, path, library)?,
    }
    Ok(())
}

/// Moves the first slider of the selected fusion, or else of the one on show, by a share of its
/// range.
fn adjust_first_slider(session: &mut Session, share: f64) -> Option<()> {
    let plugins = session.registry();
    let scene = &mut session.document.scene;
    let mut candidates = std::iter::once(&session.selected).chain(&scene.view.show);
    let name = candidates.find(|name| scene.fusions.contains_key(*name))?;
    let fusion = scene.fusions.get_mut(name)?;
    let plugin = plugins.get(Kind::Fusion, &fusion.plugin).ok()?;
    let is_slider = |param: &&Param| {
        param.kind == ParamKind::Number && param.min.is_some() && param.max.is_some()
    };
    let param = plugin.declaration().params.iter().find(is_slider)?;
    let (min, max) = param.min.zip(param.max)?;
    let value = fusion.params.get(&param.name).unwrap_or(&param.default).as_f64().unwrap_or(min);
    let moved = rounded(value + share * (max - min), (max - min) / 1000.0);
    fusion.params.insert(param.name.clone(), moved.clamp(min, max).into());
    Some(())
}
