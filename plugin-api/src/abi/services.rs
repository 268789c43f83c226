//! The host's services, as the plugin's side sees them.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use super::{Services, Task};
use crate::Region;
use crate::host::{Channel, Host};

/// Services known to be those of a call in progress.
pub(super) struct LiveServices<'a>(&'a Services);

// SAFETY: the interface lets any thread call the services for the length of the call.
unsafe impl Sync for LiveServices<'_> {}

impl<'a> LiveServices<'a> {
    /// # Safety
    /// The call that `services` came with must outlast the result.
    pub unsafe fn new(services: &'a Services) -> Self {
        Self(services)
    }
}

unsafe extern "C" fn run_task(context: *const (), index: usize) {
    // SAFETY: `parallel` below made the context from such a reference, and is still waiting.
    let task = unsafe { *context.cast::<&(dyn Fn(usize) + Sync)>() };
    task(index);
}

impl Host for LiveServices<'_> {
    fn read(
        &self,
        source: usize,
        channel: Channel,
        region: Region,
        values: &[f32],
        out: &mut [f32],
    ) {
        // SAFETY: the services are live, and get their own context.
        unsafe {
            (self.0.read)(self.0.context, source, channel as u32, region, values.into(), out.into())
        }
    }

    fn ask(&self, source: usize, question: &str, arguments: &[f64]) -> Vec<f64> {
        // SAFETY: as above.
        unsafe { (self.0.ask)(self.0.context, source, question.into(), arguments.into()) }.into()
    }

    fn log(&self, warning: bool, message: &str) {
        // SAFETY: as above.
        unsafe { (self.0.log)(self.0.context, warning, message.into()) }
    }

    fn progress(&self, done: Option<f32>) -> bool {
        // SAFETY: as above.
        unsafe { (self.0.progress)(self.0.context, done.into()) }
    }

    fn parallel(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        // A panic must not unwind through the host's threads: it waits here and resumes afterwards.
        let panicked = Mutex::new(None);
        let guarded: &(dyn Fn(usize) + Sync) = &|index| {
            if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| task(index))) {
                *panicked.lock().unwrap_or_else(PoisonError::into_inner) = Some(payload);
            }
        };
        let task = Task { context: (&raw const guarded).cast(), run: run_task };
        // SAFETY: as above; the host returns only when it is done with the task.
        unsafe { (self.0.parallel)(self.0.context, count, task) };
        if let Some(payload) = panicked.into_inner().unwrap_or_else(PoisonError::into_inner) {
            panic::resume_unwind(payload);
        }
    }
}
