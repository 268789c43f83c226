//! What a process keeps between calls: its threads and its plugins.
//!
//! A forked child has none of its parent's threads, may find a lock held for ever, and shares the
//! pipes of the parent's plugin workers. So all of that lives in one [`Process`], which a child
//! leaks and makes afresh. Work never runs on rayon's global pool, which could not be replaced.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::Python;
use rayon::{ThreadPool, ThreadPoolBuilder};
use voxfuse_api::Notice;
use voxfuse_loader::{Change, Registry};

use crate::failure::{Failure, Result};

/// As large as a main thread's, since a plugin that reads a whole volume may recurse.
const STACK_BYTES: usize = 8 << 20;
/// The variables that decide which plugins are found, and what runs them.
const PLUGIN_VARIABLES: [&str; 3] = ["VOXFUSE_PLUGIN_PATH", "XDG_DATA_HOME", "VOXFUSE_PYTHON"];

/// Locked only under the interpreter's lock, which `os.fork` holds, so a child finds it free.
static CURRENT: Mutex<Option<Arc<Process>>> = Mutex::new(None);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub struct Process {
    id: u32,
    /// Each call has a pool to itself. A shared one would deadlock as soon as a function that its
    /// threads wait for called voxfuse in turn.
    idle_pools: Mutex<Vec<ThreadPool>>,
    plugins: Mutex<Option<LoadedPlugins>>,
    /// What plugins have said, until a call passes it on.
    notices: Arc<Mutex<Vec<Notice>>>,
}

struct LoadedPlugins {
    registry: Registry,
    /// The files that came first on its search path.
    files: Vec<PathBuf>,
    variables: [Option<OsString>; PLUGIN_VARIABLES.len()],
}

impl Process {
    pub fn current(_: Python<'_>) -> Arc<Self> {
        let mut current = lock(&CURRENT);
        std::mem::forget(current.take_if(|process| !process.is_current()));
        let new = || Arc::new(Self { id: std::process::id(), ..Self::default() });
        current.get_or_insert_with(new).clone()
    }

    /// False in a child that was forked since.
    pub fn is_current(&self) -> bool {
        self.id == std::process::id()
    }

    /// Calls `work` with threads that nothing else is using.
    pub fn with_pool<T>(&self, work: impl FnOnce(&ThreadPool) -> T) -> Result<T> {
        let idle = lock(&self.idle_pools).pop();
        let new = || ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
        let pool = idle.map_or_else(new, Ok).map_err(|error| {
            Failure::usage(format!("no thread can be started ({error}); set RAYON_NUM_THREADS=1"))
        })?;
        let outcome = work(&pool);
        lock(&self.idle_pools).push(pool);
        Ok(outcome)
    }

    /// The plugins as their files are now, with those in `files` first.
    pub fn plugins(&self, files: &[PathBuf]) -> Registry {
        let variables = PLUGIN_VARIABLES.map(std::env::var_os);
        let mut plugins = lock(&self.plugins);
        let is_same = |it: &&mut LoadedPlugins| it.variables == variables && it.files == files;
        if let Some(loaded) = plugins.as_mut().filter(is_same) {
            for change in loaded.registry.reload() {
                if let Change::Failed(problem) = change {
                    lock(&self.notices).push(Notice::warning(problem.to_string()));
                }
            }
            return loaded.registry.clone();
        }
        let registry = self.load_plugins(files);
        *plugins =
            Some(LoadedPlugins { registry: registry.clone(), files: files.into(), variables });
        registry
    }

    fn load_plugins(&self, files: &[PathBuf]) -> Registry {
        let registry = voxfuse_scene::load_plugins(files);
        let problems = registry.problems().map(|problem| Notice::warning(problem.to_string()));
        lock(&self.notices).extend(problems);
        let notices = self.notices.clone();
        registry.on_message(move |message| {
            let notice = if message.warning { Notice::warning } else { Notice::note };
            lock(&notices).push(notice(message.to_string()));
        });
        registry
    }

    /// What plugins have said since this was last asked.
    pub fn take_notices(&self) -> Vec<Notice> {
        std::mem::take(&mut lock(&self.notices))
    }
}
