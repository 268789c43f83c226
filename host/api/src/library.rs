//! The plugins, the results so far, and where notices and progress go.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use voxfuse_loader::Registry;
use voxfuse_scene::document::Source;
use voxfuse_scene::{Evaluation, Notice, Pipeline, Scene};
use voxfuse_volume::{Progress, Volume};

use crate::Result;

/// The way in to voxfuse. Clones are cheap, share their results, and can work on several threads.
#[derive(Clone)]
pub struct Library {
    pub(crate) pipeline: Arc<Pipeline>,
    pub(crate) progress: Progress,
}

impl Default for Library {
    fn default() -> Self {
        Self::new()
    }
}

impl From<Pipeline> for Library {
    fn from(pipeline: Pipeline) -> Self {
        Arc::new(pipeline).into()
    }
}

impl From<Arc<Pipeline>> for Library {
    fn from(pipeline: Arc<Pipeline>) -> Self {
        Self { pipeline, progress: Progress::default() }
    }
}

impl Library {
    /// A library with the standard plugins and those that the user has installed.
    pub fn new() -> Self {
        Self::with_plugins_in(&[])
    }

    /// As [`Library::new`], with the plugins in `folders` ahead of the others.
    pub fn with_plugins_in(folders: &[PathBuf]) -> Self {
        Pipeline::new(Arc::new(voxfuse_scene::load_plugins(folders))).into()
    }

    /// A library with the same plugins that sends its notices to `listener`, and theirs too. It starts
    /// with no results, since each notice is given once, as its result is made.
    #[must_use]
    pub fn on_notice(self, listener: impl Fn(&Notice) + Send + Sync + 'static) -> Self {
        let listener = Arc::new(listener);
        let plugins = self.plugins();
        plugins.problems().for_each(|problem| listener(&Notice::warning(problem.to_string())));
        let for_plugins = listener.clone();
        plugins.on_message(move |message| {
            let notice = if message.warning { Notice::warning } else { Notice::note };
            for_plugins(&notice(message.to_string()));
        });
        let pipeline = self.pipeline.afresh().on_notice(move |notice| listener(notice));
        Self { pipeline: Arc::new(pipeline), ..self }
    }

    /// The same library, whose work reports to `progress` and stops when that is cancelled.
    #[must_use]
    pub fn reporting_to(&self, progress: &Progress) -> Self {
        Self { pipeline: self.pipeline.clone(), progress: progress.clone() }
    }

    /// The plugins.
    pub fn plugins(&self) -> Arc<Registry> {
        self.pipeline.registry()
    }

    /// Reads a volume, and runs the steps that its keys list.
    pub fn open(&self, source: impl Into<Source>) -> Result<Volume> {
        let scene = Scene::of([source.into()], None);
        Ok(self.evaluate(&scene)?.volume(scene.shown()[0])?)
    }

    /// Writes a volume in the format that the extension names, whole or not at all.
    pub fn write(&self, path: &Path, volume: &Volume) -> Result<()> {
        let notices = voxfuse_scene::write_volume(path, volume, &self.progress)?;
        self.tell_of_file(path, &notices);
        Ok(())
    }

    /// The means to ask for any of a scene's volumes, slices and pictures. A source whose files
    /// have changed since an earlier call is read again.
    pub fn evaluate<'a>(&'a self, scene: &'a Scene) -> Result<Evaluation<'a>> {
        self.pipeline.look_for_changes(scene);
        Ok(self.pipeline.evaluate(scene, &self.progress)?)
    }

    pub(crate) fn tell(&self, notice: &Notice) {
        self.pipeline.tell(notice);
    }

    pub(crate) fn tell_of_file(&self, path: &Path, notices: &[voxfuse_formats::Notice]) {
        notices.iter().for_each(|notice| self.tell(&Notice::of_file(path, notice)));
    }
}
