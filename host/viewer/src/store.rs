//! What outlasts the window: recent files, and unsaved work in case of a crash.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};
use voxfuse_scene::Scene;

use crate::work::Outcome;

const MAX_RECENT: usize = 8;

pub fn user_folder() -> PathBuf {
    let given =
        std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = given.or_else(dirs::state_dir).or_else(dirs::data_local_dir);
    usual.unwrap_or_else(std::env::temp_dir).join("voxfuse")
}

/// A scene that was not saved, as the text that it would have had at the place of its copy.
#[derive(Serialize, Deserialize)]
struct Copy {
    path: Option<PathBuf>,
    title: String,
    scene: String,
}

/// Unsaved work of a viewer that is no longer running.
pub struct Orphan {
    pub title: String,
    pub path: Option<PathBuf>,
    text: String,
    file: PathBuf,
}

impl Orphan {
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
pub struct Safe {
    copy: PathBuf,
    /// Held while the copy exists. The system lets go of it when the process ends, however it does.
    claim: Option<File>,
}

impl Safe {
    pub fn keep(&mut self, scene: &Scene, path: Option<PathBuf>, title: String) -> Outcome<()> {
        let folder = self.copy.with_file_name("");
        if self.claim.is_none() {
            std::fs::create_dir_all(&folder)?;
            let claim = File::create(self.copy.with_extension("lock"))?;
            claim.try_lock()?;
            self.claim = Some(claim);
        }
        write_json(&self.copy, &Copy { path, title, scene: scene.moved_to(&folder).to_toml()? })
    }

    pub fn empty(&mut self) {
        if self.claim.take().is_some() {
            remove_copy(&self.copy);
        }
    }
}

pub struct Store {
    folder: PathBuf,
    /// What was opened together, the latest first.
    pub recent: Vec<Vec<PathBuf>>,
    pub safe: Arc<Mutex<Safe>>,
}

impl Store {
    pub fn new(folder: PathBuf) -> Self {
        let moment = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let copy = folder.join("unsaved").join(format!("{moment}-{}.json", std::process::id()));
        Self {
            recent: read_json(&folder.join("recent.json")).unwrap_or_default(),
            folder,
            safe: Arc::new(Mutex::new(Safe { copy, claim: None })),
        }
    }

    pub fn demo_folder(&self) -> PathBuf {
        self.folder.join("demo")
    }

    pub fn remember(&mut self, paths: Vec<PathBuf>) -> Outcome<()> {
        self.recent.retain(|other| *other != paths);
        self.recent.insert(0, paths);
        self.recent.truncate(MAX_RECENT);
        std::fs::create_dir_all(&self.folder)?;
        write_json(&self.folder.join("recent.json"), &self.recent)
    }

    /// The latest copy whose viewer is gone.
    pub fn orphan(&self) -> Option<Orphan> {
        let entries =
            self.folder.join("unsaved").read_dir().ok()?.flatten().map(|entry| entry.path());
        let mut files: Vec<_> =
            entries.filter(|file| file.extension().is_some_and(|end| end == "json")).collect();
        files.sort();
        let is_claimed = |file: &Path| {
            File::open(file.with_extension("lock")).is_ok_and(|claim| claim.try_lock().is_err())
        };
        files.into_iter().rev().filter(|file| !is_claimed(file)).find_map(|file| {
            let Copy { path, title, scene } = read_json(&file)?;
            Some(Orphan { title, path, text: scene, file })
        })
    }
}

fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

fn write_json(path: &Path, value: &impl Serialize) -> Outcome<()> {
    let bytes = serde_json::to_vec(value)?;
    Ok(voxfuse_formats::write_atomically(path, |out| out.write_all(&bytes))?)
}
