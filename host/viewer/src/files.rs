//! Opening, saving and recovering scenes.

use std::path::{Path, PathBuf};

use voxfuse_scene::Scene;

use crate::dialogs::Dialog;
use crate::messages::Level;
use crate::opening::{Reading, Request};
use crate::session::Session;
use crate::store::{Orphan, Store};
use crate::work::{Failure, Lane, Outcome, Task, lock};

/// The document's dealings with the disk.
pub struct Files {
    pub store: Store,
    reading: Option<(Request, Task<Reading>)>,
    demo: Option<Task<PathBuf>>,
    /// Each ends with what to tell the user.
    writing: Vec<Task<String>>,
    /// The revision that the copy of unsaved work holds.
    copied: Option<u64>,
    copying: Option<Task<()>>,
}

impl Files {
    pub fn new(folder: PathBuf) -> Self {
        Self {
            store: Store::new(folder),
            reading: None,
            demo: None,
            writing: Vec::new(),
            copied: None,
            copying: None,
        }
    }

    pub fn is_opening(&self) -> bool {
        self.reading.is_some() || self.demo.is_some()
    }

    pub fn is_writing(&self) -> bool {
        !self.writing.is_empty()
    }

    /// Adds volumes to the scene once they have been read. If one cannot be, the scene stays.
    pub fn add(&mut self, session: &Session, mut request: Request) {
        for source in &mut request.sources {
            // The scene's relative paths start from its own folder.
            source.path = std::path::absolute(&source.path).unwrap_or_else(|_| source.path.clone());
        }
        if let Some((earlier, _)) = self.reading.take() {
            request.sources.splice(..0, earlier.sources);
            request.strategy = request.strategy.or(earlier.strategy);
        }
        let scene = session.scene().clone();
        let library = session.library();
        let wanted = request.clone();
        let task = session.workers.start(Lane::Loading, move |progress| {
            wanted.read(&library.reporting_to(progress), &scene)
        });
        self.reading = Some((request, task));
    }

    pub fn open_scene(&mut self, session: &mut Session, path: &Path) -> Outcome<()> {
        let path = std::path::absolute(path)?;
        let scene = Scene::load(&path)?;
        self.close(session);
        session.load(scene, Some(path.clone()));
        self.remember(session, vec![path]);
        Ok(())
    }

    pub fn open_demo(&mut self, session: &Session) {
        let folder = self.store.demo_folder();
        self.demo = Some(session.workers.start(Lane::Loading, move |progress| {
            let scenes = voxfuse_scene::demo::write_inputs(&folder, progress)?.scenes;
            scenes.into_iter().next().ok_or_else(|| "the demo has no scene".into())
        }));
    }

    pub fn recover(&mut self, session: &mut Session, orphan: &Orphan) -> Outcome<()> {
        let scene = orphan.scene()?;
        self.close(session);
        session.load(scene, orphan.path.clone());
        session.document.mark_unsaved();
        lock(&self.store.safe).keep(
            &session.scene_as_seen(),
            orphan.path.clone(),
            orphan.title.clone(),
        )?;
        orphan.discard();
        Ok(())
    }

    pub fn close(&mut self, session: &mut Session) {
        (self.reading, self.demo) = (None, None);
        session.load(Scene::default(), None);
    }

    pub fn save(&mut self, session: &mut Session, path: PathBuf) -> Outcome<()> {
        write_scene(&session.scene_as_seen(), &path)?;
        session.messages.tell(Level::Notice, format!("Saved {}", path.display()));
        session.document.mark_saved(path.clone());
        self.remember(session, vec![path]);
        Ok(())
    }

    pub fn write(&mut self, task: Task<String>) {
        self.writing.push(task);
    }

    fn remember(&mut self, session: &Session, paths: Vec<PathBuf>) {
        if let Err(error) = self.store.remember(paths) {
            session
                .messages
                .tell(Level::Detail, format!("The list of recent files cannot be kept: {error}"));
        }
    }

    /// Takes in finished work, and returns a question for the user if it raises one.
    pub fn collect(&mut self, session: &mut Session) -> Result<Option<Dialog>, Failure> {
        if let Some((position, result)) =
            self.writing.iter().enumerate().find_map(|(n, task)| Some((n, task.finished()?)))
        {
            self.writing.remove(position);
            session.messages.tell(Level::Notice, result?);
        }
        let failed =
            |error: Box<dyn std::error::Error + Send + Sync>| Failure::Error(error.to_string());
        if let Some(result) = self.demo.as_ref().and_then(Task::finished) {
            self.demo = None;
            session.load(Scene::load(&result?).map_err(|error| failed(error.into()))?, None);
        }
        let Some(result) = self.reading.as_ref().and_then(|(_, task)| task.finished()) else {
            return Ok(None);
        };
        let request = self.reading.take().map(|(request, _)| request).unwrap_or_default();
        let opened = match result? {
            Reading::Ambiguous(position, series) => {
                return Ok(Some(Dialog::series(request, position, series)));
            }
            Reading::Ready(opened) => opened,
        };
        let scene = session.library().add_to_scene(session.scene(), *opened);
        let scene = scene.map_err(|error| failed(error.into()))?;
        let document = &session.document;
        if document.is_empty() && !document.can_redo() && !document.can_undo() {
            session.load(scene, None);
        } else {
            session.document.scene = scene;
        }
        let mut paths: Vec<_> = request.sources.into_iter().map(|source| source.path).collect();
        paths.dedup();
        self.remember(session, paths);
        Ok(None)
    }

    /// Keeps a copy of the scene for as long as it has unsaved changes.
    pub fn guard_unsaved_work(&mut self, session: &Session) {
        let document = &session.document;
        let wanted = document.is_unsaved().then(|| document.revision().all);
        if let Some(Err(Failure::Error(error))) = self.copying.as_ref().and_then(Task::finished) {
            let warning =
                format!("Unsaved changes would not survive a crash, so save often: {error}");
            session.messages.tell(Level::Warning, warning);
        }
        if std::mem::replace(&mut self.copied, wanted) == wanted {
            return;
        }
        if wanted.is_none() {
            return self.forget_unsaved_work();
        }
        let (safe, scene) = (self.store.safe.clone(), session.scene_as_seen());
        let (path, title) = (document.path.clone(), document.title());
        self.copying = Some(session.workers.start(Lane::Keeping, move |progress| {
            let mut safe = lock(&safe);
            // Under the lock, so that a copy that has been dropped is never written after all.
            progress.check()?;
            safe.keep(&scene, path, title)
        }));
    }

    pub fn forget_unsaved_work(&mut self) {
        self.copying = None;
        lock(&self.store.safe).empty();
    }
}

pub fn write_scene(scene: &Scene, path: &Path) -> Outcome<()> {
    if !voxfuse_formats::has_ending(path, &["toml"]) {
        let remedy = "a scene is saved as a .toml file; give it that ending";
        return Err(format!("{}: {remedy}", path.display()).into());
    }
    Ok(scene.save(path)?)
}
