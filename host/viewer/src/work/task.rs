//! One piece of background work.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::Receiver;
use std::time::Instant;

use voxfuse_volume::Progress;

use super::failure::Outcome;

/// Work that has been started. Dropping it cancels the work.
pub struct Task<T> {
    pub(super) result: Receiver<Outcome<T>>,
    pub(super) progress: Progress,
    pub(super) since: Instant,
    pub(super) attempt: Attempt,
}

impl<T> Task<T> {
    /// The result, once.
    pub fn finished(&self) -> Option<Outcome<T>> {
        self.result.try_recv().ok()
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

/// Tells whether the user has asked to try again since a task was started.
#[derive(Clone, Default)]
pub(super) struct Attempt(Arc<AtomicBool>);

impl Attempt {
    /// Ends this attempt for all who hold it, and begins the next.
    pub fn begin_another(&mut self) {
        std::mem::take(self).0.store(true, SeqCst);
    }

    pub fn is_over(&self) -> bool {
        self.0.load(SeqCst)
    }
}
