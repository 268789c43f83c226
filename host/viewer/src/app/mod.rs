//! One frame of the window.

mod perform;

use std::path::PathBuf;

use eframe::egui::{self, Panel, Ui, ViewportCommand};

use crate::bars::{align_bar, status_bar, time_bar, top_bar};
use crate::dialogs::Dialog;
use crate::dialogs::series::SeriesChooser;
use crate::error::ViewerError;
use crate::files::Files;
use crate::options::Options;
use crate::panels::Panels;
use crate::session::Session;
use crate::session::action::{Action, OpenRequest};
use crate::views::Views;
use crate::watch::Watcher;
use crate::{commands, theme, welcome};

pub struct Viewer {
    pub session: Session,
    pub files: Files,
    pub views: Views,
    pub dialog: Option<Dialog>,
    pub panels: Panels,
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
            dialog: files.state.abandoned_work().map(Dialog::Recover),
            session,
            files,
            views: Views::default(),
            panels: Panels::default(),
            title: String::new(),
            may_quit: false,
        };
        viewer.panels.export.launcher = options.launcher;
        if !options.sources.is_empty() {
            viewer.session.actions.push(Action::Open(OpenRequest {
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
        self.session.keep_time(&context);

        Panel::top("menus")
            .frame(theme::margin(8, 6))
            .show(ui, |ui| top_bar::show(ui, &mut self.session, &self.files.state));
        align_bar::show(ui, &mut self.session);
        Panel::bottom("status")
            .frame(theme::margin(10, 4))
            .show(ui, |ui| status_bar::show(ui, &mut self.session));
        if !self.session.document.is_empty() {
            self.panels.show(ui, &mut self.session);
        }
        time_bar::show(ui, &mut self.session);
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
            self.session.actions.extend(commands::pressed(context));
        }
        let dropped: Vec<PathBuf> = context.input(|input| {
            input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect()
        });
        if !dropped.is_empty() {
            self.session.actions.push(Action::Open(OpenRequest::of(dropped)));
        }
        let is_closing = context.input(|input| input.viewport().close_requested());
        let would_lose_work = self.session.document.is_unsaved() || self.files.is_writing();
        if is_closing && would_lose_work && !self.may_quit {
            context.send_viewport_cmd(ViewportCommand::CancelClose);
            self.session.actions.push(Action::Quit);
        }
        if let Some(registry) = self.watcher.reloaded() {
            self.session.document.snapshot.use_plugins(registry);
            self.session.workers.retry_failures();
        }
        match self.files.collect(&mut self.session) {
            Ok(Some(question)) => self.dialog = Some(Dialog::Series(SeriesChooser::new(question))),
            Ok(None) => {}
            Err(failure) => self.session.messages.report(&failure),
        }
    }

    fn finish_frame(&mut self, context: &egui::Context) {
        // A drag is one step of the history, however many frames it takes.
        let is_dragging = context.input(|input| input.pointer.any_down());
        if self.session.notice_changes() || !self.session.actions.is_empty() {
            context.request_repaint();
        }
        if !is_dragging {
            let is_edited = self.session.document.commit();
            if is_edited || !self.session.playback.is_playing() {
                self.files.guard_unsaved_work(&self.session);
            }
        }
        let document = &self.session.document;
        let title = match document.title() {
            _ if document.is_empty() => "voxfuse".to_owned(),
            title if document.is_unsaved() => format!("*{title} - voxfuse"),
            title => format!("{title} - voxfuse"),
        };
        if title != self.title {
            context.send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
        self.session.workers.end_frame();
    }
}
