//! What every step of a worker needs: its assignment, the pipeline and the way to its supervisor.

use std::cell::RefCell;
use std::sync::mpsc::{Receiver, channel};

use voxfuse_scene::canvas::Picture;
use voxfuse_scene::document::View;
use voxfuse_scene::{Evaluation, Pipeline, Scene};
use voxfuse_volume::{Diagnostic, DiagnosticKind, Progress, Setting};

use crate::comparison::Comparison;
use crate::error::Result;
use crate::run::messages::{Activity, Assignment, Report};

pub(super) struct Context<'a> {
    pub assignment: &'a Assignment,
    pub comparison: &'a Comparison,
    pub pipeline: Pipeline,
    pub progress: &'a Progress,
    notices: Receiver<Diagnostic>,
    supervisor: RefCell<&'a mut dyn FnMut(Report)>,
}

impl<'a> Context<'a> {
    pub fn new(
        assignment: &'a Assignment,
        pipeline: Pipeline,
        progress: &'a Progress,
        supervisor: &'a mut dyn FnMut(Report),
    ) -> Self {
        let (sender, notices) = channel();
        let pipeline = pipeline
            .keeping_resampled_sources()
            .on_notice(move |notice| drop(sender.send(notice.clone())));
        Self {
            assignment,
            comparison: &assignment.comparison,
            pipeline,
            progress,
            notices,
            supervisor: RefCell::new(supervisor),
        }
    }

    pub fn send(&self, report: Report) {
        self.supervisor.borrow_mut()(report);
    }

    pub fn announce(&self, strategy: Option<usize>, doing: &str) {
        self.send(Report::Doing(Activity { strategy, doing: doing.into() }));
    }

    /// Adds what the pipeline has had to say since the last call.
    pub fn collect_notices(
        &self,
        is_picture: bool,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) {
        for notice in self.notices.try_iter() {
            let lines = if notice.is_warning { &mut *warnings } else { &mut *notes };
            // Hardly any picture has one, so the note names no file and can be given once for all.
            let line = match notice.kind {
                DiagnosticKind::NoSpacing if is_picture => format!(
                    "pictures that give no pixel size are taken to have 1 mm; supply it with {}",
                    Setting::new("spacing").set_to("X,Y,Z")
                ),
                _ => notice.message,
            };
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
    }

    pub fn evaluate<'s>(&'s self, scene: &'s Scene) -> Result<Evaluation<'s>> {
        Ok(self.pipeline.evaluate(scene, self.progress)?)
    }

    /// The picture of one source or fusion of `scene`.
    pub fn draw(&self, scene: &Scene, name: &str, view: &View) -> Result<Picture> {
        let mut scene = scene.clone();
        scene.view = view.clone();
        scene.view.show = vec![name.into()];
        Ok(self.evaluate(&scene)?.picture()?)
    }
}
