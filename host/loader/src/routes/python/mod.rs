//! Python files, run by the user's own interpreter in a worker process that stays warm.
//!
//! Requests and replies are lines of JSON, and arrays lie in shared memory. The worker, which is
//! `worker.py`, asks for each form of each source as the plugin first touches it. A worker that
//! dies, hangs or ignores cancellation is dropped, and the next call starts another from the text
//! that was loaded, whatever the file holds by then.
//!
//! A script declares one plugin in a comment, or several as [decorated] functions. Functions in
//! the process's own interpreter are [embedded], and share the [protocol].

#[allow(unsafe_code)]
mod arena;
pub(super) mod decorated;
pub mod embedded;
mod process;
mod protocol;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value, json};
use voxfuse_plugin::{Block, Cancelled, Declaration, Result};
use voxfuse_volume::ensure_memory;

use super::remote::{self, Reply, Request, Route};
use crate::Problem;
use crate::child::Child;
use crate::content::{OpenedFiles, Tracker};
use crate::interpreter::TIMEOUT_VARIABLE;
use crate::routes::opened::Code;
use crate::settings::Settings;
use arena::{Arena, Span};
use process::{FUNCTIONS, JOB};

const WORKER: &str = include_str!("worker.py");
/// How long a cancelled plugin has to notice, and so keep its warm worker.
const GRACE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(50);
/// The lines that are passed on of what a script prints as it starts.
const MOST_STARTING_LINES: usize = 100;

/// What a worker sends.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Message {
    Read(usize, u32),
    Ask(usize, String, Vec<Option<f64>>),
    Allocate(usize),
    Log(bool, String),
    Progress(Option<f32>),
    Opened(OpenedFiles),
    Done(Value, Span),
    Failed(String),
}

/// How a call ended that leaves the worker fit for another.
enum Outcome {
    /// The small parts of the result, and where its numbers lie.
    Done(Value, Span),
    /// The plugin's own error.
    Failed(String),
}

impl Outcome {
    fn into_result(self) -> Result<(Value, Span)> {
        match self {
            Self::Done(small, bulk) => Ok((small, bulk)),
            Self::Failed(why) => Err(why.into()),
        }
    }
}

struct Worker {
    /// Dropped first, so that the arena's file is no longer in use when it is removed.
    process: Child,
    arena: Arena,
    /// The tracker's generation when it started.
    generation: u64,
}

struct Script {
    path: PathBuf,
    text: String,
    /// The name of the function, if the plugin is a decorated one.
    decorated: Option<String>,
    declaration: Declaration,
    settings: Settings,
    tracker: Arc<Tracker>,
    /// Calls that overlap each get a worker: waiting for one could deadlock the thread pool, whose
    /// threads serve a worker's reads.
    idle: Mutex<Vec<Worker>>,
    /// Projections read nothing and come from every thread at once, so they do take turns.
    projecting: Mutex<()>,
}

pub(super) fn open(
    path: &Path,
    text: &str,
    decorated: Option<String>,
    declaration: Declaration,
    settings: &Settings,
    tracker: &Arc<Tracker>,
    start: bool,
) -> Result<Code, Problem> {
    let script = Script {
        path: path.into(),
        text: text.into(),
        decorated,
        declaration: declaration.clone(),
        settings: settings.clone(),
        tracker: tracker.clone(),
        idle: Mutex::default(),
        projecting: Mutex::default(),
    };
    if start {
        // From here on a change to a helper is noticed, should the fault lie there.
        tracker.look(&declaration.files);
        script.keep(script.start(None).map_err(|why| Problem::new(path, why))?);
    }
    Ok(remote::connect(declaration, script))
}

impl Script {
    fn keep(&self, mut worker: Worker) {
        worker.arena.reset();
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(worker);
    }

    /// A warm worker, unless what it has loaded may have changed since.
    fn take_idle(&self) -> Option<Worker> {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        idle.retain(|worker| worker.generation == self.tracker.generation());
        idle.pop()
    }

    fn note(&self, opened: &OpenedFiles) {
        if let Err(error) = self.tracker.note(opened) {
            let warning = format!(
                "the files that it reads cannot be noted ({error}), so a change to them may go \
                 unnoticed; list them under `files` in its declaration"
            );
            self.settings.log(&self.declaration.id, true, &warning);
        }
    }

    fn start(&self, block: Option<&Block>) -> Result<Worker> {
        let generation = self.tracker.generation();
        let settings = self.settings.clone();
        let id = self.declaration.id.clone();
        let python = self.settings.get().python.program();
        let print = move |line: &str| settings.log(&id, false, line);
        let process = process::start(&python, WORKER, &[JOB, FUNCTIONS], print)?;
        let mut worker = Worker { process, arena: Arena::new()?, generation };
        self.serve(&mut worker, block)?.into_result()?;
        worker.process.send(&json!({
            "path": self.path.to_string_lossy(),
            "text": self.text,
            "decorated": self.decorated,
            "kind": self.declaration.kind,
            "arena": worker.arena.path().to_string_lossy(),
        }));
        self.serve(&mut worker, block)?.into_result()?;
        worker.arena.drop_name();
        Ok(worker)
    }

    /// Answers the worker until it is done. An error leaves it unusable.
    fn serve(&self, worker: &mut Worker, block: Option<&Block>) -> Result<Outcome> {
        let timeout = self.settings.get().python.patience()?;
        let mut heard = Instant::now();
        let mut cancelled = None;
        let mut lines_printed = 0;
        let sources = || block.ok_or("it reads a source outside a call");
        loop {
            if block.is_some_and(|block| block.is_cancelled())
                && cancelled.get_or_insert_with(Instant::now).elapsed() > GRACE
            {
                return Err(Cancelled.into());
            }
            if heard.elapsed() > timeout {
                return Err(format!(
                    "it gave no sign of life for {} s and was stopped. Long work should call `progress`; \
                     {TIMEOUT_VARIABLE} sets the limit{}",
                    timeout.as_secs_f64(),
                    worker.process.interrupt()
                )
                .into());
            }
            let line =
                worker.process.receive(POLL).map_err(|how| format!("its Python process {how}"))?;
            let Some(line) = line else { continue };
            let answer = match serde_json::from_str(&line)? {
                Message::Done(small, bulk) => return Ok(Outcome::Done(small, bulk)),
                Message::Failed(why) => return Ok(Outcome::Failed(why)),
                // Printing is no sign of life: an endless loop can print.
                Message::Log(warning, text) => {
                    match block {
                        Some(block) => block.parts().1.log(warning, &text),
                        None if lines_printed >= MOST_STARTING_LINES => {}
                        None => self.settings.log(&self.declaration.id, warning, &text),
                    }
                    lines_printed += 1;
                    continue;
                }
                Message::Opened(opened) => {
                    self.note(&opened);
                    continue;
                }
                Message::Progress(done) => {
                    json!(block.is_none_or(|block| block.parts().1.progress(done)))
                }
                Message::Allocate(count) => json!(worker.arena.allocate(count)?),
                Message::Read(source, form) => {
                    let reading = protocol::Reading::of(sources()?, source, form)?;
                    let span = worker.arena.allocate(reading.len())?;
                    reading.write_to(worker.arena.get(span)?);
                    json!(span)
                }
                Message::Ask(source, question, arguments) => {
                    json!(protocol::ask(sources()?, source, &question, &arguments)?)
                }
            };
            worker.process.send(&answer);
            heard = Instant::now();
        }
    }
}

impl Route for Script {
    fn call(&self, request: Request) -> Result<Reply> {
        let _turn = matches!(request, Request::Project(_)).then(|| self.projecting.lock());
        let mut whole = None;
        let block = request.block(&mut whole);
        let mut worker = self.take_idle().map_or_else(|| self.start(Some(block)), Ok)?;
        let mut call = protocol::describe(&request, block);
        call["prepared"] = json!(worker.arena.store(block.prepared())?);
        if let Request::Project(rays) = &request {
            call["samples"] = json!(worker.arena.store(rays.sample_slice())?);
        }
        worker.process.send(&call);
        let outcome = self.serve(&mut worker, Some(block))?;
        let reply = take_reply(outcome, &mut worker.arena, request);
        self.keep(worker);
        reply
    }
}

/// Copies the result out of the arena: a fusion's voxels to its output, and anything else to the reply.
fn take_reply(outcome: Outcome, arena: &mut Arena, request: Request) -> Result<Reply> {
    let (small, bulk) = outcome.into_result()?;
    let numbers = arena.get(bulk)?;
    if let Request::Fuse(_, out) = request {
        out.numbers().copy_from_slice(numbers);
        return Ok(Reply::default());
    }
    ensure_memory(size_of_val(numbers) as u128)?;
    Ok(Reply { json: small.to_string(), numbers: numbers.to_vec() })
}
