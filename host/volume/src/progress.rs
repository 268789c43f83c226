//! Progress reports and cancellation for long work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The work was stopped on request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cancelled")]
pub struct Cancelled;

type Listener = dyn Fn(&str, f64) + Send + Sync;

/// Carries progress out of long work, and a request to stop into it. Clones share both.
///
/// The default listens to nothing and is never cancelled.
#[derive(Clone, Default)]
pub struct Progress {
    listener: Option<Arc<Listener>>,
    cancelled: Arc<AtomicBool>,
}

impl Progress {
    /// Calls `listener`, from any thread, with each task's name and its share done in 0..1.
    pub fn new(listener: impl Fn(&str, f64) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), cancelled: Arc::default() }
    }

    /// Reports that `fraction` of `task` is done, and fails if the work should stop.
    pub fn report(&self, task: &str, fraction: f64) -> Result<(), Cancelled> {
        if let Some(listener) = &self.listener {
            listener(task, fraction.clamp(0.0, 1.0));
        }
        self.check()
    }

    /// Returns a function for parallel workers to call as each of `total` items is finished.
    pub fn counter<'a>(
        &'a self,
        task: &'a str,
        total: usize,
    ) -> impl Fn() -> Result<(), Cancelled> + Sync + 'a {
        let done = std::sync::atomic::AtomicUsize::new(0);
        move || {
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            self.report(task, done as f64 / total.max(1) as f64)
        }
    }

    /// The same request to stop, with no listener: for work that runs beside what is reported.
    #[must_use]
    pub fn unreported(&self) -> Self {
        Self { listener: None, cancelled: self.cancelled.clone() }
    }

    /// Fails if the work should stop.
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.is_cancelled() { Err(Cancelled) } else { Ok(()) }
    }

    /// Asks the work to stop at its next report.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`Progress::cancel`] was called.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }
}

impl std::fmt::Debug for Progress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Progress").field("cancelled", &self.is_cancelled()).finish_non_exhaustive()
    }
}
