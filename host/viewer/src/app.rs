//! One frame of the window, and the carrying out of actions.

use std::path::PathBuf;

use eframe::egui::{self, Panel, Ui, ViewportCommand};
use voxfuse_loader::Kind;
use voxfuse_plugin::ParamKind;

use crate::actions::{self, Action, Layout};
use crate::dialogs::{Dialog, Purpose};
use crate::files::Files;
use crate::messages::Level;
use crate::opening::Request;
use crate::panels::{self, Panels};
use crate::session::{Session, Tool};
use crate::views::Views;
use crate::watch::Watcher;
use crate::work::{Failure, Outcome};
use crate::{Options, ViewerError, bars, export, theme, welcome};

pub struct Viewer {
    pub session: Session,
    pub files: Files,
    pub views: Views,
    pub dialog: Option<Dialog>,
    panels: Panels,
    watcher: Watcher,
    title: String,
    may_quit: bool,
}

impl Viewer {
    pub fn new(context: &egui::Context, options: Options) -> Result<Self, ViewerError> {
        theme::apply(context);
        let session = Session::new(context, options.registry.clone())?;
        let files = Files::new(options.state_folder);
        let mut viewer = Self {
            watcher: Watcher::new(options.registry, session.messages.clone())?,
            dialog: files.store.orphan().map(Dialog::Recover),
            session,
            files,
            views: Views::default(),
            panels: Panels::default(),
            title: String::new(),
            may_quit: false,
        };
        viewer.panels.export.launcher = options.launcher;
        if !options.sources.is_empty() {
            viewer.session.actions.push(Action::Open(Request {
                sources: options.sources,
                strategy: options.strategy.map(Box::new),
            }));
            viewer.perform_actions(context);
            viewer.session.catch_up(context);
        }
        Ok(viewer)
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let context = ui.ctx().clone();
        self.session.workers.begin_frame();
        self.take_input(&context);
        self.perform_actions(&context);

        Panel::top("menus")
            .frame(theme::margin(8, 6))
            .show(ui, |ui| bars::top(ui, &mut self.session, &self.files.store));
        Panel::bottom("status")
            .frame(theme::margin(10, 4))
            .show(ui, |ui| bars::status(ui, &mut self.session));
        if !self.session.document.is_empty() {
            self.panels.show(ui, &mut self.session);
        }
        self.session.catch_up(&context);
        egui::CentralPanel::no_frame().show(ui, |ui| match self.session.document.is_empty() {
            true => welcome::show(ui, &mut self.session, &self.files),
            false => self.views.show(ui, &mut self.session),
        });
        welcome::drop_target(&context);
        self.dialog = self
            .dialog
            .take()
            .and_then(|dialog| dialog.show(&context, &mut self.session, &mut self.files));
        self.session.messages.show_notes(&context);
        self.finish_frame(&context);
    }

    /// The system may end a window without asking, and the copy is then all that is left.
    pub fn leave(&mut self) {
        if self.may_quit || !self.session.document.is_unsaved() {
            self.files.forget_unsaved_work();
        }
    }

    fn take_input(&mut self, context: &egui::Context) {
        if self.dialog.is_none() {
            self.session.actions.extend(actions::pressed(context));
        }
        let dropped: Vec<PathBuf> = context.input(|input| {
            input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect()
        });
        if !dropped.is_empty() {
            self.session.actions.push(Action::Open(Request::of(dropped)));
        }
        if context.input(|input| input.viewport().close_requested())
            && !self.may_quit
            && (self.session.document.is_unsaved() || self.files.is_writing())
        {
            context.send_viewport_cmd(ViewportCommand::CancelClose);
            self.session.actions.push(Action::Quit);
        }
        if let Some(registry) = self.watcher.reloaded() {
            self.session.pipeline.set_registry(registry);
            self.session.document.refresh();
        }
        match self.files.collect(&mut self.session) {
            Ok(question) => self.dialog = question.or(self.dialog.take()),
            Err(Failure::Cancelled) => self.session.messages.tell(Level::Notice, "Cancelled"),
            Err(Failure::Error(error)) => self.session.messages.tell(Level::Error, error),
        }
    }

    fn finish_frame(&mut self, context: &egui::Context) {
        let document = &mut self.session.document;
        // A drag is one step of the history, however many frames it takes.
        let is_dragging = context.input(|input| input.pointer.any_down());
        if document.notice_changes() || !self.session.actions.is_empty() {
            context.request_repaint();
        }
        if !is_dragging {
            document.commit();
            self.files.guard_unsaved_work(&self.session);
        }
        let document = &self.session.document;
        let title = match document.is_empty() {
            true => "voxfuse".to_owned(),
            false => format!(
                "{}{} - voxfuse",
                if document.is_unsaved() { "*" } else { "" },
                document.title()
            ),
        };
        if title != self.title {
            context.send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
        self.session.workers.end_frame();
    }

    fn perform_actions(&mut self, context: &egui::Context) {
        while !self.session.actions.is_empty() {
            let action = self.session.actions.remove(0);
            if !action.is_possible(&self.session) {
                continue;
            }
            if action.discards_scene() && self.session.document.is_unsaved() {
                self.dialog = Some(Dialog::Unsaved(action));
            } else if let Err(error) = self.perform(context, action) {
                self.session.actions.clear();
                self.session.messages.tell(Level::Error, error);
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
                    return Err(format!(
                        "{} is a scene, which names its own sources; open it alone",
                        path.display()
                    )
                    .into());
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
                    self.dialog = Some(Dialog::browse(Purpose::SaveScene(next), session));
                }
            },
            Action::Discarding(action) => self.perform(context, *action)?,
            Action::Close => self.files.close(session),
            Action::Quit if self.files.is_writing() => {
                return Err(
                    "A file is still being written. Wait for it, or cancel it in the status bar."
                        .into(),
                );
            }
            Action::Quit => {
                self.may_quit = true;
                context.send_viewport_cmd(ViewportCommand::Close);
            }
            Action::Undo => session.document.undo(),
            Action::Redo => session.document.redo(),
            Action::Retry => session.document.refresh(),
            Action::Layout(Layout::Compare) => crate::views::open_comparison(session),
            Action::Layout(Layout::Tiles) => {
                (session.workspace.compare.open, session.workspace.alone) = (false, None)
            }
            Action::Layout(Layout::Alone(pane)) => {
                (session.workspace.compare.open, session.workspace.alone) = (false, Some(pane))
            }
            Action::ResetTiles => {
                (session.workspace.compare.open, session.workspace.alone, session.workspace.tiles) =
                    (false, None, None)
            }
            Action::Fit => self.views.fit(session),
            Action::Tool(tool) => {
                session.rulers.retain(|_| tool != Tool::Navigate);
                session.tool = tool;
            }
            Action::Panel(tab) => (self.panels.tab, self.panels.is_open) = (tab, true),
            Action::TogglePanel => self.panels.is_open ^= true,
            Action::ToggleCrosshair => session.workspace.crosshair ^= true,
            Action::ToggleAnnotations => session.workspace.annotations ^= true,
            Action::ToggleConvention => session.workspace.neurological ^= true,
            Action::Adjust(share) => adjust_first_slider(session, share)
                .ok_or("No fusion on show has a slider to move.")?,
            Action::Shortcuts => self.dialog = Some(Dialog::Shortcuts),
        }
        Ok(())
    }

    fn use_paths(
        &mut self,
        context: &egui::Context,
        purpose: Purpose,
        paths: Vec<PathBuf>,
    ) -> Outcome<()> {
        let session = &mut self.session;
        let Some(path) = paths.first().cloned() else { return Ok(()) };
        match purpose {
            Purpose::Open => session.actions.push(Action::Open(Request::of(paths))),
            Purpose::SaveScene(next) => {
                self.files.save(session, path)?;
                session.actions.extend(next.map(|next| *next));
            }
            Purpose::Export(export::Export::Command) => {
                let command = export::command_line(session, &self.panels.export, &path)?;
                context.copy_text(command.clone());
                session.messages.tell(Level::Notice, format!("Copied to the clipboard: {command}"));
                self.panels.export.last_command = Some(command);
            }
            Purpose::Export(what) => {
                self.files.write(export::start(session, &self.panels.export, what, path)?)
            }
            Purpose::Import(what, name) => panels::import(session, what, &name, path)?,
            Purpose::SaveTransfer(name) => panels::save_transfer(session, &name, &path)?,
        }
        Ok(())
    }
}

fn adjust_first_slider(session: &mut Session, share: f64) -> Option<()> {
    let (registry, scene) = (session.registry(), &mut session.document.scene);
    let name = [&session.selected]
        .into_iter()
        .chain(&scene.view.show)
        .find(|name| scene.fusions.contains_key(*name))?;
    let fusion = scene.fusions.get_mut(name)?;
    let plugin = registry.get(Kind::Fusion, &fusion.plugin).ok()?;
    let numbers =
        plugin.declaration().params.iter().filter(|param| param.kind == ParamKind::Number);
    let (param, (min, max)) =
        numbers.filter_map(|param| Some((param, param.min.zip(param.max)?))).next()?;
    let now = fusion.params.get(&param.name).unwrap_or(&param.default).as_f64().unwrap_or(min);
    let moved = ((now + share * (max - min)) * 1e6).round() / 1e6;
    fusion.params.insert(param.name.clone(), moved.clamp(min, max).into());
    Some(())
}
