//! The threads, and when their results call for another frame.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use eframe::egui;
use voxfuse_api::{Diagnostic, DiagnosticKind};
use voxfuse_volume::Progress;

use super::failure::{Failure, Outcome};
use super::lane::Lane;
use super::task::{Attempt, Task};
use crate::error::ViewerError;

/// How long one frame may wait, in all, for pictures that are nearly ready.
pub(super) const FRAME_PATIENCE: Duration = Duration::from_millis(70);

/// How often the status bar's progress is drawn again.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(400);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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

impl Shared {
    /// Has a result shown: by the frame that is running, or else by a new one.
    fn announce_result(&self) {
        self.unseen.fetch_add(1, SeqCst);
        if !self.in_frame.load(SeqCst) {
            self.context.request_repaint();
        }
    }
}

type QueuedWork = Box<dyn FnOnce() + Send>;

/// The lanes.
pub struct Workers {
    queues: Vec<Sender<QueuedWork>>,
    shared: Arc<Shared>,
    /// Until when this frame may wait for results.
    deadline: Instant,
    attempt: Attempt,
}

impl Workers {
    pub fn new(context: &egui::Context) -> Result<Self, ViewerError> {
        let shared = Shared {
            context: context.clone(),
            activities: Default::default(),
            unfinished: AtomicUsize::new(0),
            unseen: AtomicIsize::new(0),
            in_frame: AtomicBool::new(false),
        };
        Ok(Self {
            queues: Lane::ALL.into_iter().map(open_queue).collect::<Result<_, _>>()?,
            shared: Arc::new(shared),
            deadline: Instant::now(),
            attempt: Attempt::default(),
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
            self.shared.context.request_repaint_after(PROGRESS_INTERVAL);
        }
    }

    pub fn is_busy(&self) -> bool {
        self.shared.unfinished.load(SeqCst) > 0
    }

    pub fn is_busy_in(&self, lane: Lane) -> bool {
        lock(&self.shared.activities[lane as usize]).is_some()
    }

    pub fn activities(&self) -> impl Iterator<Item = Activity> {
        self.shared.activities.iter().filter_map(|activity| lock(activity).clone())
    }

    /// Lets whatever has failed or was cancelled be started again.
    pub fn retry_failures(&mut self) {
        self.attempt.begin_another();
    }

    pub fn start<T: Send + 'static>(
        &self,
        lane: Lane,
        work: impl FnOnce(&Progress) -> Outcome<T> + Send + 'static,
    ) -> Task<T> {
        let progress = self.progress_in(lane);
        let (reply, result) = channel();
        let task = Task {
            result,
            progress: progress.clone(),
            since: Instant::now(),
            attempt: self.attempt.clone(),
        };
        let shared = self.shared.clone();
        shared.unfinished.fetch_add(1, SeqCst);
        let run = move || {
            let activity = &shared.activities[lane as usize];
            *lock(activity) = Some(Activity {
                task: lane.title().into(),
                fraction: None,
                since: Instant::now(),
                progress: progress.clone(),
            });
            let outcome = guarded(work, &progress);
            *lock(activity) = None;
            // The result goes first, so that any frame that it brings about will find it.
            if reply.send(outcome).is_ok() {
                shared.announce_result();
            }
            shared.unfinished.fetch_sub(1, SeqCst);
        };
        // A lane outlives every sender, and `guarded` keeps it from panicking.
        let _ = self.queues[lane as usize].send(Box::new(run));
        task
    }

    /// A progress whose reports go to the status bar.
    fn progress_in(&self, lane: Lane) -> Progress {
        let shared = self.shared.clone();
        Progress::new(move |task, fraction| {
            if let Some(activity) = &mut *lock(&shared.activities[lane as usize]) {
                task.clone_into(&mut activity.task);
                activity.fraction = Some(fraction as f32);
            }
        })
    }

    /// The result of `task`, if it comes while this frame can still wait.
    pub(super) fn wait_briefly_for<T>(&self, task: &Task<T>) -> Option<Outcome<T>> {
        let until = self.deadline.min(task.since + FRAME_PATIENCE);
        let patience = until.saturating_duration_since(Instant::now());
        let outcome = task.result.recv_timeout(patience).ok()?;
        self.shared.unseen.fetch_sub(1, SeqCst);
        Some(outcome)
    }
}

/// Starts a lane's threads.
fn open_queue(lane: Lane) -> Result<Sender<QueuedWork>, ViewerError> {
    let pool = rayon::ThreadPoolBuilder::new()
        .thread_name(move |_| lane.title().into())
        .start_handler(move |_| lane.set_priority())
        .build()
        .map_err(|error| ViewerError::Threads(error.to_string()))?;
    let (queue, waiting) = channel::<QueuedWork>();
    std::thread::Builder::new()
        .name(lane.title().into())
        .spawn(move || waiting.into_iter().for_each(|work| pool.install(work)))
        .map_err(|error| ViewerError::Threads(error.to_string()))?;
    Ok(queue)
}

/// Runs `work` unless it was cancelled while it waited, and turns a panic into a failure.
fn guarded<T>(work: impl FnOnce(&Progress) -> Outcome<T>, progress: &Progress) -> Outcome<T> {
    const FAULT: &str =
        "voxfuse met a fault of its own, which the terminal describes. The scene is unharmed.";
    progress.check()?;
    match catch_unwind(AssertUnwindSafe(|| work(progress))) {
        Ok(Err(_)) if progress.is_cancelled() => Err(Failure::Cancelled),
        Ok(outcome) => outcome,
        Err(_) => Err(Failure::Error(Diagnostic::error(DiagnosticKind::Other, FAULT))),
    }
}
