//! Work on other threads, and values that are kept up to date by it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use eframe::egui;
use voxfuse_volume::Progress;

use crate::ViewerError;

/// What a job gives.
pub type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// How long one frame may wait, in all, for pictures that are nearly ready.
const FRAME_PATIENCE: Duration = Duration::from_millis(70);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A queue of jobs with threads of its own, so that one kind of work never waits for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Loading,
    Slicing,
    Casting,
    Measuring,
    Writing,
    Keeping,
}

impl Lane {
    const ALL: [Self; 6] = [
        Self::Loading,
        Self::Slicing,
        Self::Casting,
        Self::Measuring,
        Self::Writing,
        Self::Keeping,
    ];

    fn title(self) -> &'static str {
        match self {
            Self::Loading => "Loading",
            Self::Slicing => "Fusing",
            Self::Casting => "Rendering",
            Self::Measuring => "Measuring",
            Self::Writing => "Writing",
            Self::Keeping => "Keeping a copy",
        }
    }

    /// Lets slices and the window go first. A software adapter's threads inherit this.
    fn set_priority(self) {
        #[cfg(target_os = "linux")]
        if !matches!(self, Self::Loading | Self::Slicing) {
            // On Linux this is the calling thread's alone. A refusal only costs responsiveness.
            let _ = rustix::process::nice(10);
        }
    }
}

/// What a lane is doing.
#[derive(Clone)]
pub struct Activity {
    pub task: String,
    pub fraction: Option<f32>,
    pub since: Instant,
    pub progress: Progress,
}

struct Shared {
    context: egui::Context,
    activities: [Mutex<Option<Activity>>; Lane::ALL.len()],
    unfinished: AtomicUsize,
    /// Results that came during this frame and were not waited for.
    unseen: AtomicIsize,
    in_frame: AtomicBool,
}

type QueuedJob = Box<dyn FnOnce() + Send>;

/// The lanes.
pub struct Workers {
    queues: Vec<Sender<QueuedJob>>,
    shared: Arc<Shared>,
    deadline: Instant,
}

impl Workers {
    pub fn new(context: &egui::Context) -> Result<Self, ViewerError> {
        let start = |lane: Lane| -> Outcome<Sender<QueuedJob>> {
            let pool = rayon::ThreadPoolBuilder::new()
                .thread_name(move |_| lane.title().into())
                .start_handler(move |_| lane.set_priority())
                .build()?;
            let (queue, jobs) = channel::<QueuedJob>();
            let thread = std::thread::Builder::new().name(lane.title().into());
            thread.spawn(move || jobs.into_iter().for_each(|job| pool.install(job)))?;
            Ok(queue)
        };
        let queues = Lane::ALL.into_iter().map(start).collect::<Outcome<_>>();
        let (activities, unfinished, unseen, in_frame) = Default::default();
        Ok(Self {
            queues: queues.map_err(|error| ViewerError::Threads(error.to_string()))?,
            shared: Arc::new(Shared {
                context: context.clone(),
                activities,
                unfinished,
                unseen,
                in_frame,
            }),
            deadline: Instant::now(),
        })
    }

    pub fn begin_frame(&mut self) {
        self.deadline = Instant::now() + FRAME_PATIENCE;
        self.shared.in_frame.store(true, SeqCst);
        self.shared.unseen.store(0, SeqCst);
    }

    /// Asks for another frame only if there is something new to show: on a software adapter
    /// each one takes time from the work itself.
    pub fn end_frame(&self) {
        self.shared.in_frame.store(false, SeqCst);
        if self.shared.unseen.load(SeqCst) > 0 {
            self.shared.context.request_repaint();
        } else if self.is_busy() {
            self.shared.context.request_repaint_after(Duration::from_millis(400));
        }
    }

    pub fn is_busy(&self) -> bool {
        self.shared.unfinished.load(SeqCst) > 0
    }

    pub fn activities(&self) -> impl Iterator<Item = Activity> {
        self.shared.activities.iter().filter_map(|activity| lock(activity).clone())
    }

    pub fn start<T: Send + 'static>(
        &self,
        lane: Lane,
        job: impl FnOnce(&Progress) -> Outcome<T> + Send + 'static,
    ) -> Task<T> {
        let (listener, shared) = (self.shared.clone(), self.shared.clone());
        let progress = Progress::new(move |task, fraction| {
            if let Some(activity) = &mut *lock(&listener.activities[lane as usize]) {
                task.clone_into(&mut activity.task);
                activity.fraction = Some(fraction as f32);
            }
        });
        let (reply, result) = channel();
        let task = Task { result, progress: progress.clone(), since: Instant::now() };
        shared.unfinished.fetch_add(1, SeqCst);
        let run = move || {
            let activity = &shared.activities[lane as usize];
            let (task, since) = (lane.title().into(), Instant::now());
            *lock(activity) =
                Some(Activity { task, fraction: None, since, progress: progress.clone() });
            let outcome = guarded(job, &progress);
            *lock(activity) = None;
            // The result goes first, so that any frame that these bring about will find it.
            if reply.send(outcome).is_ok() {
                shared.unseen.fetch_add(1, SeqCst);
                if !shared.in_frame.load(SeqCst) {
                    shared.context.request_repaint();
                }
            }
            shared.unfinished.fetch_sub(1, SeqCst);
        };
        // A lane outlives every sender, and `guarded` keeps it from panicking.
        let _ = self.queues[lane as usize].send(Box::new(run));
        task
    }
}

/// Why a job gave nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Cancelled,
    Error(String),
}

fn guarded<T>(
    job: impl FnOnce(&Progress) -> Outcome<T>,
    progress: &Progress,
) -> Result<T, Failure> {
    progress.check().map_err(|_| Failure::Cancelled)?;
    match catch_unwind(AssertUnwindSafe(|| job(progress))) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(_)) if progress.is_cancelled() => Err(Failure::Cancelled),
        Ok(Err(error)) => Err(Failure::Error(error.to_string())),
        Err(_) => Err(Failure::Error(
            "voxfuse met a fault of its own, which the terminal describes. The scene is unharmed."
                .into(),
        )),
    }
}

/// A job that has been started. Dropping it cancels the job.
pub struct Task<T> {
    result: Receiver<Result<T, Failure>>,
    progress: Progress,
    since: Instant,
}

impl<T> Task<T> {
    /// The result, once.
    pub fn finished(&self) -> Option<Result<T, Failure>> {
        self.result.try_recv().ok()
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

/// A value that is made in the background from a key. The last good one stays while the next is
/// being made, or has failed.
pub struct Derived<K, T> {
    made: Option<(K, T)>,
    failed: Option<(K, Failure)>,
    running: Option<(K, Task<T>)>,
    took: Duration,
}

impl<K, T> Default for Derived<K, T> {
    fn default() -> Self {
        Self { made: None, failed: None, running: None, took: Duration::MAX }
    }
}

impl<K: PartialEq, T: Send + 'static> Derived<K, T> {
    /// Starts a job for `key`, unless its result is known or another job is running.
    pub fn want(&mut self, key: K, start: impl FnOnce(&K) -> Task<T>) {
        self.failed.take_if(|(failed, _)| *failed != key);
        if self.running.is_none() && self.failed.is_none() && !self.has(&key) {
            let task = start(&key);
            self.running = Some((key, task));
        }
    }

    /// Gives up the running job if `is_stale` says so of its key and its age.
    pub fn abandon_if(&mut self, is_stale: impl FnOnce(&K, Duration) -> bool) {
        self.running.take_if(|(key, task)| is_stale(key, task.since.elapsed()));
    }

    /// Collects, gives up a job for any other key, and starts one for this key. Tells whether a
    /// new value came.
    pub fn follow(&mut self, key: K, start: impl FnOnce(&K) -> Task<T>) -> bool {
        let is_new = self.collect();
        self.abandon_if(|running, _| *running != key);
        self.want(key, start);
        is_new
    }

    /// Takes the running job's result if it is there, and tells whether a new value came.
    pub fn collect(&mut self) -> bool {
        let result = self.running.as_ref().and_then(|(_, task)| task.finished());
        result.is_some_and(|result| self.accept(result))
    }

    /// As [`Self::collect`], but waits a moment if the last job was quick, so that a change and
    /// its picture appear in the same frame.
    pub fn await_briefly(&mut self, workers: &Workers) -> bool {
        self.took < 2 * FRAME_PATIENCE && self.await_draft(workers)
    }

    /// The same for a job that is made to be quick, whatever the last one took.
    pub fn await_draft(&mut self, workers: &Workers) -> bool {
        let Some((_, task)) = &self.running else { return false };
        let until = workers.deadline.min(task.since + FRAME_PATIENCE);
        match task.result.recv_timeout(until.saturating_duration_since(Instant::now())) {
            Ok(result) => {
                workers.shared.unseen.fetch_sub(1, SeqCst);
                self.accept(result)
            }
            Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => false,
        }
    }

    fn accept(&mut self, result: Result<T, Failure>) -> bool {
        let Some((key, task)) = self.running.take() else { return false };
        self.took = task.since.elapsed();
        match result {
            Ok(value) => self.made = Some((key, value)),
            Err(failure) => self.failed = Some((key, failure)),
        }
        self.failed.is_none()
    }

    pub fn has(&self, key: &K) -> bool {
        self.key() == Some(key)
    }

    pub fn key(&self) -> Option<&K> {
        self.made.as_ref().map(|(key, _)| key)
    }

    pub fn value(&self) -> Option<&T> {
        self.made.as_ref().map(|(_, value)| value)
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.failed.as_ref().map(|(_, failure)| failure)
    }

    /// Lets a failed job be tried again.
    pub fn allow_retry(&mut self) {
        self.failed = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finish(derived: &mut Derived<u32, u32>) {
        while derived.running.is_some() {
            derived.collect();
            std::thread::yield_now();
        }
    }

    #[test]
    fn the_last_good_value_outlives_an_error_and_a_panic() {
        let (workers, mut derived) =
            (Workers::new(&egui::Context::default()).unwrap(), Derived::default());
        for key in [1, 2, 3] {
            let job = move |_: &Progress| match key {
                1 => Ok(10),
                2 => Err("no good".into()),
                _ => panic!("a fault"),
            };
            derived.follow(key, |_| workers.start(Lane::Slicing, job));
            finish(&mut derived);
            assert_eq!((derived.value(), derived.failure().is_some()), (Some(&10), key > 1));
        }
        derived.follow(3, |_| unreachable!("a failure is not tried again unasked"));
    }

    #[test]
    fn a_new_key_cancels_the_job_for_the_old_one() {
        let (workers, mut derived) =
            (Workers::new(&egui::Context::default()).unwrap(), Derived::default());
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
