//! Values that are kept up to date in the background.

use std::time::Duration;

use super::failure::{Failure, Outcome};
use super::task::{Attempt, Task};
use super::workers::{FRAME_PATIENCE, Workers};

/// The age from which a task for an outdated key is given up. A younger one is left to finish, so
/// that something is shown during a drag.
pub const OVERTAKEN_AFTER: Duration = Duration::from_millis(300);

struct FailedTask<K> {
    key: K,
    failure: Failure,
    attempt: Attempt,
}

/// A value that is made in the background from a key. The last good one stays while the next is
/// being made, or has failed.
pub struct Derived<K, T> {
    latest: Option<(K, T)>,
    failed: Option<FailedTask<K>>,
    running: Option<(K, Task<T>)>,
    /// How long the last task took.
    took: Duration,
}

impl<K, T> Default for Derived<K, T> {
    fn default() -> Self {
        Self { latest: None, failed: None, running: None, took: Duration::MAX }
    }
}

impl<K: PartialEq, T: Send + 'static> Derived<K, T> {
    /// Starts a task for `key`, unless its result is known or another task is running.
    pub fn want(&mut self, key: K, start: impl FnOnce(&K) -> Task<T>) {
        self.failed.take_if(|failed| failed.key != key || failed.attempt.is_over());
        if self.running.is_none() && self.failed.is_none() && !self.has(&key) {
            let task = start(&key);
            self.running = Some((key, task));
        }
    }

    /// Gives up the running task if `is_stale` says so of its key and its age.
    pub fn abandon_if(&mut self, is_stale: impl FnOnce(&K, Duration) -> bool) {
        self.running.take_if(|(key, task)| is_stale(key, task.since.elapsed()));
    }

    /// Collects, gives up a task for any other key, and starts one for this key. Tells whether a
    /// new value came.
    pub fn follow(&mut self, key: K, start: impl FnOnce(&K) -> Task<T>) -> bool {
        let is_new = self.collect();
        self.abandon_if(|running, _| *running != key);
        self.want(key, start);
        is_new
    }

    /// Takes the running task's result if it is there, and tells whether a new value came.
    pub fn collect(&mut self) -> bool {
        let result = self.running.as_ref().and_then(|(_, task)| task.finished());
        result.is_some_and(|result| self.accept(result))
    }

    /// As [`Self::collect`], but waits a moment if the last task was quick, so that a change and
    /// its picture appear in the same frame.
    pub fn await_briefly(&mut self, workers: &Workers) -> bool {
        self.took < 2 * FRAME_PATIENCE && self.await_draft(workers)
    }

    /// The same for a task that is made to be quick, whatever the last one took.
    pub fn await_draft(&mut self, workers: &Workers) -> bool {
        let Some((_, task)) = &self.running else { return false };
        workers.wait_briefly_for(task).is_some_and(|result| self.accept(result))
    }

    fn accept(&mut self, result: Outcome<T>) -> bool {
        let Some((key, task)) = self.running.take() else { return false };
        self.took = task.since.elapsed();
        match result {
            Ok(value) => self.latest = Some((key, value)),
            Err(failure) => {
                self.failed = Some(FailedTask { key, failure, attempt: task.attempt.clone() })
            }
        }
        self.failed.is_none()
    }

    pub fn has(&self, key: &K) -> bool {
        self.key() == Some(key)
    }

    pub fn key(&self) -> Option<&K> {
        self.latest.as_ref().map(|(key, _)| key)
    }

    pub fn value(&self) -> Option<&T> {
        self.latest.as_ref().map(|(_, value)| value)
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.failed.as_ref().map(|failed| &failed.failure)
    }
}

#[cfg(test)]
mod tests {
    use eframe::egui;
    use voxfuse_volume::Progress;

    use super::*;
    use crate::work::lane::Lane;

    fn finish(derived: &mut Derived<u32, u32>) {
        while derived.running.is_some() {
            derived.collect();
            std::thread::yield_now();
        }
    }

    #[test]
    fn the_last_good_value_outlives_an_error_and_a_panic() {
        let mut workers = Workers::new(&egui::Context::default()).unwrap();
        let mut derived = Derived::default();
        for key in [1, 2, 3] {
            let task = move |_: &Progress| match key {
                1 => Ok(10),
                2 => Err(Failure::refusal("no good")),
                _ => panic!("a fault"),
            };
            derived.follow(key, |_| workers.start(Lane::Slicing, task));
            finish(&mut derived);
            assert_eq!((derived.value(), derived.failure().is_some()), (Some(&10), key > 1));
        }
        derived.follow(3, |_| unreachable!("a failure is not tried again unasked"));
        workers.retry_failures();
        derived.follow(3, |_| workers.start(Lane::Slicing, |_| Ok(30)));
        finish(&mut derived);
        assert_eq!(derived.value(), Some(&30));
    }

    #[test]
    fn a_new_key_cancels_the_job_for_the_old_one() {
        let workers = Workers::new(&egui::Context::default()).unwrap();
        let mut derived = Derived::default();
        let endless = |progress: &Progress| loop {
            progress.check()?;
            std::thread::yield_now();
        };
        derived.follow(1, |_| workers.start(Lane::Loading, endless));
        derived.follow(2, |_| workers.start(Lane::Loading, |_| Ok(20)));
        finish(&mut derived);
        assert_eq!((derived.value(), derived.failure()), (Some(&20), None));
    }
}
