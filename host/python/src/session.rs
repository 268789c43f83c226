//! Running the library's work for a caller in Python.
//!
//! The work runs on a pool of threads, none of which ever touches the interpreter. The calling
//! thread releases the interpreter and waits for [`Event`]s:
//!
//! ```text
//! calling thread                          pool
//!   wait  <---- Notice ------------------- work
//!   wait  <---- Call(function) ----------- work, which now waits in turn
//!   the user's function --- errands -----> reads sources for it
//!   wait  ----- its answer --------------> work
//!         <---- Finished -----------------
//! ```
//!
//! So a user's function runs on the thread and the stack that called voxfuse, where breakpoints,
//! tracebacks, signals and thread-local settings such as `torch.no_grad()` work as they always do.
//! Any exception on that thread, Ctrl-C's among them, cancels the work, and is raised once it has stopped.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pyo3::intern;
use pyo3::prelude::*;
use voxfuse_api::{Notice, Progress};
use voxfuse_scene::Pipeline;

use crate::failure::{Failure, Result, worded};
use crate::function::{FunctionCall, Relay};
use crate::json::parse;
use crate::process::{Process, lock};
use crate::volume::Volume;

/// How often the calling thread looks for Ctrl-C, and shows progress.
const TICK: Duration = Duration::from_millis(50);

enum Event {
    Notice(Notice),
    Call(FunctionCall),
    Finished,
}

/// Tells the calling thread that the work is over, even if it panicked.
struct Finishing<'a>(&'a Sender<Event>);

impl Drop for Finishing<'_> {
    fn drop(&mut self) {
        let _ = self.0.send(Event::Finished);
    }
}

/// A function's declaration as JSON, what stands for its code, and whether it may read colours.
#[derive(FromPyObject)]
struct DeclaredFunction {
    declaration: String,
    fingerprint: String,
    may_read_colours: bool,
}

/// A library with some Python functions as plugins. It keeps its results for as long as it lives.
#[pyclass(frozen, module = "voxfuse._core")]
pub struct Library {
    process: Arc<Process>,
    functions: Vec<DeclaredFunction>,
    /// The volumes that options name in place of a path.
    volumes: BTreeMap<String, Volume>,
    /// The files of networks that are named as strategies.
    networks: Vec<PathBuf>,
    sender: Sender<Event>,
    events: Mutex<Receiver<Event>>,
    /// Made by the first call, since loading plugins is work too.
    library: Mutex<Option<voxfuse_api::Library>>,
}

#[pymethods]
impl Library {
    #[new]
    fn new(
        py: Python<'_>,
        functions: Vec<DeclaredFunction>,
        volumes: BTreeMap<String, Volume>,
        networks: Vec<PathBuf>,
    ) -> Self {
        let (sender, events) = mpsc::channel();
        Self {
            process: Process::current(py),
            functions,
            volumes,
            networks,
            sender,
            events: Mutex::new(events),
            library: Mutex::default(),
        }
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        if !self.process.is_current() {
            // Its graphics device and its plugins' workers are the parent's.
            std::mem::forget(std::mem::take(&mut self.library));
        }
    }
}

impl Library {
    fn opened(&self) -> Result<voxfuse_api::Library> {
        let mut library = lock(&self.library);
        match &*library {
            Some(library) => Ok(library.clone()),
            None => Ok(library.insert(self.open()?).clone()),
        }
    }

    fn open(&self) -> Result<voxfuse_api::Library> {
        let mut plugins = self.process.plugins(&self.networks);
        for (number, function) in self.functions.iter().enumerate() {
            let sender = self.sender.clone();
            let relay = Relay::new(number, move |call| drop(sender.send(Event::Call(call))));
            let code = voxfuse_loader::embedded::connect(&parse(&function.declaration)?, relay);
            plugins.register(
                code.map_err(Failure::usage)?,
                voxfuse_loader::Language::Python,
                function.fingerprint.as_bytes(),
                function.may_read_colours,
            )?;
        }
        let sender = self.sender.clone();
        let pipeline = Pipeline::new(Arc::new(plugins))
            .on_notice(move |notice| drop(sender.send(Event::Notice(notice.clone()))));
        for (name, volume) in &self.volumes {
            pipeline.provide(name, volume.0.volume().clone());
        }
        Ok(pipeline.into())
    }
}

/// The twin of `Session` in `_session.py`, which hears of notices and progress and calls functions.
#[derive(FromPyObject)]
pub struct Session<'py>(Bound<'py, PyAny>);

impl<'py> Session<'py> {
    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    /// Does `work` with the interpreter released.
    pub fn run<T: Send>(
        &self,
        work: impl FnOnce(&voxfuse_api::Library) -> Result<T> + Send,
    ) -> PyResult<T> {
        let native = self.0.call_method0(intern!(self.py(), "library"))?.cast_into::<Library>()?;
        let native = native.get();
        let Ok(mut events) = native.events.try_lock() else {
            return Err(Failure::usage("a scene cannot be used by a function within it").into());
        };
        let latest = Arc::new(Mutex::new(None));
        let reported = latest.clone();
        let progress =
            Progress::new(move |task, done| *lock(&reported) = Some((task.to_owned(), done)));

        let mut outcome = None;
        let raised = native.process.with_pool(|pool| {
            pool.in_place_scope(|scope| {
                scope.spawn(|_| {
                    let _finishing = Finishing(&native.sender);
                    let library = native.opened();
                    outcome = Some(library.and_then(|it| work(&it.reporting_to(&progress))));
                });
                self.wait(&mut events, &native.process, &progress, &latest)
            })
        })?;
        raised?;
        Ok(outcome.unwrap_or_else(|| Err(voxfuse_volume::Cancelled.into()))?)
    }

    /// Serves events until the work is over, and returns the first exception.
    fn wait(
        &self,
        events: &mut Receiver<Event>,
        process: &Process,
        progress: &Progress,
        latest: &Mutex<Option<(String, f64)>>,
    ) -> PyResult<()> {
        let mut raised = Ok(());
        let mut last_tick = Instant::now();
        loop {
            let waiting = &mut *events;
            let event = self.py().detach(move || waiting.recv_timeout(TICK)).ok();
            let is_finished = matches!(event, Some(Event::Finished));
            // After an exception a call is dropped unanswered, which fails it.
            if raised.is_ok() {
                raised = self.serve(event, process);
            }
            if raised.is_ok() && last_tick.elapsed() >= TICK {
                last_tick = Instant::now();
                let state = lock(latest).take();
                raised = self.tick(state);
            }
            if raised.is_err() {
                progress.cancel();
            }
            if is_finished {
                return raised;
            }
        }
    }

    fn serve(&self, event: Option<Event>, process: &Process) -> PyResult<()> {
        for notice in process.take_notices() {
            self.tell(&notice)?;
        }
        match event {
            Some(Event::Notice(notice)) => self.tell(&notice),
            Some(Event::Call(call)) => call.serve(&self.0),
            Some(Event::Finished) | None => Ok(()),
        }
    }

    fn tell(&self, notice: &Notice) -> PyResult<()> {
        let arguments = (worded(&notice.message), notice.is_warning, notice.is_doubt);
        self.0.call_method1(intern!(self.py(), "notice"), arguments).map(drop)
    }

    fn tick(&self, state: Option<(String, f64)>) -> PyResult<()> {
        self.py().check_signals()?;
        let Some(task_and_share) = state else { return Ok(()) };
        self.0.call_method1(intern!(self.py(), "progress"), task_and_share).map(drop)
    }
}
