//! What outlasts the window: recent files, and unsaved work in case of a crash.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};
use voxfuse_scene::Scene;

use crate::work::{Failure, Outcome};

const MAX_RECENT: usize = 8;

/// A scene that was not saved, as the text that it would have had at the place of its copy.
#[derive(Serialize, Deserialize)]
struct RecoveryCopy {
    path: Option<PathBuf>,
    title: String,
    scene: String,
}

/// Unsaved work of a viewer that is no longer running.
pub struct AbandonedWork {
    pub title: String,
    pub path: Option<PathBuf>,
    text: String,
    file: PathBuf,
}

impl AbandonedWork {
    pub fn scene(&self) -> voxfuse_scene::Result<Scene> {
        Scene::parse(&self.text, &self.file)
    }

    pub fn discard(&self) {
        remove_copy(&self.file);
    }
}

fn remove_copy(file: &Path) {
    // There may be none.
    let _ = std::fs::remove_file(file);
    let _ = std::fs::remove_file(file.with_extension("lock"));
}

/// This viewer's copy of its unsaved work.
pub struct RecoveryFile {
    copy: PathBuf,
    /// Held while the copy exists. The system lets go of it when the process ends, however it does.
    claim: Option<File>,
}

impl RecoveryFile {
    pub fn keep(&mut self, scene: &Scene, path: Option<PathBuf>, title: String) -> Outcome<()> {
        let folder = self.copy.with_file_name("");
        if self.claim.is_none() {
            let claim = claim(&self.copy).map_err(|error| Failure::of_file(&folder, error))?;
            self.claim = Some(claim);
        }
        let scene = scene.moved_to(&folder).to_toml()?;
        write_json(&self.copy, &RecoveryCopy { path, title, scene })
    }

    pub fn remove(&mut self) {
        if self.claim.take().is_some() {
            remove_copy(&self.copy);
        }
    }
}

pub struct StateFolder {
    folder: PathBuf,
    /// What was opened together, the latest first.
    pub recent: Vec<Vec<PathBuf>>,
    pub recovery: Arc<Mutex<RecoveryFile>>,
}

impl StateFolder {
    pub fn new(folder: PathBuf) -> Self {
        let moment = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let copy = folder.join("unsaved").join(format!("{moment}-{}.json", std::process::id()));
        Self {
            recent: read_json(&folder.join("recent.json")).unwrap_or_default(),
            folder,
            recovery: Arc::new(Mutex::new(RecoveryFile { copy, claim: None })),
        }
    }

    pub fn demo_folder(&self) -> PathBuf {
        self.folder.join("demo")
    }

    pub fn remember(&mut self, paths: Vec<PathBuf>) -> Outcome<()> {
        self.recent.retain(|other| *other != paths);
        self.recent.insert(0, paths);
        self.recent.truncate(MAX_RECENT);
        std::fs::create_dir_all(&self.folder)
            .map_err(|error| Failure::of_file(&self.folder, error))?;
        write_json(&self.folder.join("recent.json"), &self.recent)
    }

    /// The latest copy whose viewer is gone.
    pub fn abandoned_work(&self) -> Option<AbandonedWork> {
        let entries =
            self.folder.join("unsaved").read_dir().ok()?.flatten().map(|entry| entry.path());
        let mut files: Vec<_> =
            entries.filter(|file| file.extension().is_some_and(|end| end == "json")).collect();
        files.sort();
        let is_claimed = |file: &Path| {
            File::open(file.with_extension("lock")).is_ok_and(|claim| claim.try_lock().is_err())
        };
        files.into_iter().rev().filter(|file| !is_claimed(file)).find_map(|file| {
            let RecoveryCopy { path, title, scene } = read_json(&file)?;
            Some(AbandonedWork { title, path, text: scene, file })
        })
    }
}

fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

fn write_json(path: &Path, value: &impl Serialize) -> Outcome<()> {
    let bytes = serde_json::to_vec(value).map_err(|error| Failure::of_file(path, error))?;
    Ok(voxfuse_formats::write_atomically(path, |out| out.write_all(&bytes))?)
}

/// Locks the file beside a copy, which tells other viewers that its own is still running.
fn claim(copy: &Path) -> std::io::Result<File> {
    std::fs::create_dir_all(copy.with_file_name(""))?;
    let claim = File::create(copy.with_extension("lock"))?;
    claim.try_lock()?;
    Ok(claim)
}
