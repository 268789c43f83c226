//! Opening, saving and recovering scenes.

pub mod state_folder;

use std::path::{Path, PathBuf};

use state_folder::{AbandonedWork, StateFolder};
use voxfuse_api::interactive::luminance;
use voxfuse_api::{Library, Opened};
use voxfuse_formats::Series;
use voxfuse_scene::Scene;

use crate::messages::Level;
use crate::session::Session;
use crate::session::action::OpenRequest;
use crate::work::{Failure, Lane, Outcome, Task, lock};

/// What came of reading the files of a request.
enum ReadFiles {
    Ready(Box<Opened>),
    Ambiguous { position: usize, series: Vec<Series> },
}

/// The source at `position` in a request holds several series, and the user has to choose.
pub struct SeriesQuestion {
    pub request: OpenRequest,
    pub position: usize,
    pub series: Vec<Series>,
}

/// What an export ends with.
pub struct WrittenFile {
    pub path: PathBuf,
    /// Whether it is a fusion that the scene cannot make, and so is to be shown from its file.
    pub joins_scene: bool,
}

/// The document's dealings with the disk.
pub struct Files {
    pub state: StateFolder,
    reading: Option<(OpenRequest, Task<ReadFiles>)>,
    demo: Option<Task<PathBuf>>,
    writing: Vec<Task<WrittenFile>>,
    /// The key of the scene that the copy of unsaved work holds.
    copied: Option<u64>,
    copying: Option<Task<()>>,
}

impl Files {
    pub fn new(folder: PathBuf) -> Self {
        Self {
            state: StateFolder::new(folder),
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
    pub fn add(&mut self, session: &Session, mut request: OpenRequest) {
        for source in &mut request.sources {
            // The scene's relative paths start from its own folder.
            source.path = std::path::absolute(&source.path).unwrap_or_else(|_| source.path.clone());
        }
        if let Some((earlier, _)) = self.reading.take() {
            request.sources.splice(..0, earlier.sources);
            request.strategy = request.strategy.or(earlier.strategy);
        }
        let wanted = request.clone();
        let task = session.start(Lane::Loading, move |library, scene| read(library, scene, wanted));
        self.reading = Some((request, task));
    }

    pub fn open_scene(&mut self, session: &mut Session, path: &Path) -> Outcome<()> {
        let path = std::path::absolute(path).map_err(|error| Failure::of_file(path, error))?;
        let scene = Scene::load(&path)?;
        self.close(session);
        session.load(scene, Some(path.clone()));
        self.remember(session, vec![path]);
        Ok(())
    }

    pub fn open_demo(&mut self, session: &Session) {
        let folder = self.state.demo_folder();
        self.demo = Some(session.workers.start(Lane::Loading, move |progress| {
            let scenes = voxfuse_scene::demo::write_inputs(&folder, progress)?.scenes;
            scenes.into_iter().next().ok_or_else(|| Failure::refusal("the demo has no scene"))
        }));
    }

    pub fn recover(&mut self, session: &mut Session, abandoned: &AbandonedWork) -> Outcome<()> {
        let scene = abandoned.scene()?;
        self.close(session);
        session.load(scene, abandoned.path.clone());
        session.document.mark_unsaved();
        lock(&self.state.recovery).keep(
            &session.scene_as_seen(),
            abandoned.path.clone(),
            abandoned.title.clone(),
        )?;
        abandoned.discard();
        Ok(())
    }

    pub fn close(&mut self, session: &mut Session) {
        self.reading = None;
        self.demo = None;
        session.load(Scene::default(), None);
    }

    pub fn save(&mut self, session: &mut Session, path: PathBuf) -> Outcome<()> {
        write_scene(&session.scene_as_seen(), &path)?;
        session.messages.tell(Level::Notice, format!("Saved {}", path.display()));
        session.document.mark_saved(path.clone());
        self.remember(session, vec![path]);
        Ok(())
    }

    pub fn write(&mut self, task: Task<WrittenFile>) {
        self.writing.push(task);
    }

    pub fn save_alignment(&mut self, session: &Session, name: String, path: PathBuf) {
        self.write(session.start(Lane::Writing, move |library, scene| {
            library.save_alignment(scene, &name, &path)?;
            Ok(WrittenFile { path, joins_scene: false })
        }));
    }

    fn remember(&mut self, session: &Session, paths: Vec<PathBuf>) {
        if let Err(error) = self.state.remember(paths) {
            session
                .messages
                .tell(Level::Detail, format!("The list of recent files cannot be kept: {error}"));
        }
    }

    /// Takes in finished work, and returns a question for the user if it raises one.
    pub fn collect(&mut self, session: &mut Session) -> Outcome<Option<SeriesQuestion>> {
        self.collect_written(session);
        if let Some(result) = self.demo.as_ref().and_then(Task::finished) {
            self.demo = None;
            session.load(Scene::load(&result?)?, None);
        }
        let Some(result) = self.reading.as_ref().and_then(|(_, task)| task.finished()) else {
            return Ok(None);
        };
        let request = self.reading.take().map(|(request, _)| request).unwrap_or_default();
        match result? {
            ReadFiles::Ready(opened) => self.add_opened(session, *opened, request).map(|()| None),
            ReadFiles::Ambiguous { position, series } => {
                Ok(Some(SeriesQuestion { request, position, series }))
            }
        }
    }

    fn collect_written(&mut self, session: &mut Session) {
        self.writing.retain(|task| {
            let Some(result) = task.finished() else { return true };
            match result {
                Ok(WrittenFile { path, joins_scene }) => {
                    session.messages.tell(Level::Notice, format!("Wrote {}", path.display()));
                    if joins_scene && !session.document.is_empty() {
                        luminance::show_result(&mut session.document.scene, path);
                    }
                }
                Err(failure) => session.messages.report(&failure),
            }
            false
        });
    }

    fn add_opened(
        &mut self,
        session: &mut Session,
        opened: Opened,
        request: OpenRequest,
    ) -> Outcome<()> {
        let scene = session.library.add_to_scene(session.scene(), opened)?;
        let document = &session.document;
        let has_history = document.can_undo() || document.can_redo();
        if document.is_empty() && !has_history {
            session.load(scene, None);
        } else {
            session.document.scene = scene;
        }
        let mut paths: Vec<_> = request.sources.into_iter().map(|source| source.path).collect();
        paths.dedup();
        self.remember(session, paths);
        Ok(())
    }

    /// Keeps a copy of the scene for as long as it has unsaved changes.
    pub fn guard_unsaved_work(&mut self, session: &Session) {
        let document = &session.document;
        let wanted = document.is_unsaved().then(|| document.keys().view);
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
        let recovery = self.state.recovery.clone();
        let scene = session.scene_as_seen();
        let path = document.path.clone();
        let title = document.title();
        self.copying = Some(session.workers.start(Lane::Keeping, move |progress| {
            let mut recovery = lock(&recovery);
            // Under the lock, so that a copy that has been dropped is never written after all.
            progress.check()?;
            recovery.keep(&scene, path, title)
        }));
    }

    pub fn forget_unsaved_work(&mut self) {
        self.copying = None;
        lock(&self.state.recovery).remove();
    }
}

pub fn write_scene(scene: &Scene, path: &Path) -> Outcome<()> {
    if !voxfuse_formats::has_ending(path, &["toml"]) {
        let remedy = "a scene is saved as a .toml file; give it that ending";
        return Err(Failure::refusal(format!("{}: {remedy}", path.display())));
    }
    Ok(scene.save(path)?)
}

fn read(library: &Library, scene: &Scene, request: OpenRequest) -> Outcome<ReadFiles> {
    let strategy = request.strategy.map(|strategy| *strategy);
    let error = match library.read_for_scene(scene, request.sources, strategy) {
        Ok(opened) => return Ok(ReadFiles::Ready(Box::new(opened))),
        Err(error) => error,
    };
    match error.input().zip(error.series_to_choose()) {
        Some((position, series)) => Ok(ReadFiles::Ambiguous { position, series: series.to_vec() }),
        None => Err(error.into()),
    }
}
