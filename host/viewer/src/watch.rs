//! Reloading plugins when their files change.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use voxfuse_loader::{Change, Registry};

use crate::error::ViewerError;
use crate::messages::{Level, Messages};

const INTERVAL: Duration = Duration::from_millis(500);

/// Watches the plugin folders until it is dropped.
pub struct Watcher {
    reloaded: Receiver<Arc<Registry>>,
    _alive: Sender<()>,
}

impl Watcher {
    pub fn new(mut registry: Registry, messages: Messages) -> Result<Self, ViewerError> {
        let (send, reloaded) = channel();
        let (_alive, dropped) = channel();
        let watch = move || {
            while dropped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let changes = registry.reload();
                if !changes.is_empty() && send.send(Arc::new(registry.clone())).is_ok() {
                    changes.iter().for_each(|change| report(change, &messages));
                }
            }
        };
        let thread = std::thread::Builder::new().name("Watching".into()).spawn(watch);
        thread.map_err(|error| ViewerError::Threads(error.to_string()))?;
        Ok(Self { reloaded, _alive })
    }

    /// The plugins, if they have changed since the last call.
    pub fn reloaded(&self) -> Option<Arc<Registry>> {
        self.reloaded.try_iter().last()
    }
}

fn report(change: &Change, messages: &Messages) {
    let (verb, path) = match change {
        Change::Failed(problem) => {
            messages.dismiss_about(&problem.path.to_string_lossy());
            return messages.tell(Level::Error, problem);
        }
        Change::Loaded(path) => ("Loaded", path),
        Change::Removed(path) => ("Unloaded", path),
        _ => return messages.tell(Level::Detail, "The plugins have changed"),
    };
    messages.dismiss_about(&path.to_string_lossy());
    messages.tell(Level::Notice, format!("{verb} {}", path.display()));
}
