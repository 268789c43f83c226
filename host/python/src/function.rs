//! Carries a plugin call from the pool to the calling thread, and the job's questions back.
//!
//! The sources are borrowed by the pool's thread. So that thread stays in the call, and runs each
//! question as an errand until the answer comes.

use std::sync::mpsc::{self, Sender};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::intern;
use pyo3::prelude::*;
use voxfuse_loader::embedded::{Answer, Call, Fault, Interpreter, Services};

enum Message {
    Errand(Box<dyn FnOnce(&Services) + Send>),
    Done(Answer),
    Failed(String),
}

/// One of a session's functions, as the loader calls it.
pub struct Relay {
    number: usize,
    post: Box<dyn Fn(FunctionCall) + Send + Sync>,
}

impl Relay {
    pub fn new(number: usize, post: impl Fn(FunctionCall) + Send + Sync + 'static) -> Self {
        Self { number, post: Box::new(post) }
    }
}

impl Interpreter for Relay {
    fn call(&self, call: Call, services: &Services) -> Result<Answer, Fault> {
        let (sender, messages) = mpsc::channel();
        (self.post)(FunctionCall { number: self.number, call, sender });
        for message in messages {
            match message {
                Message::Errand(errand) => errand(services),
                Message::Done(answer) => return Ok(answer),
                Message::Failed(why) => return Err(why.into()),
            }
        }
        Err(UNANSWERED.into())
    }
}

/// Nobody reads this: the caller gets the exception itself.
const UNANSWERED: &str = "an exception was raised";

/// A call that waits for the interpreter.
pub struct FunctionCall {
    number: usize,
    call: Call,
    sender: Sender<Message>,
}

/// What `Session.serve` returns.
#[derive(FromPyObject)]
enum Returned<'py> {
    Refusal(String),
    Parts(String, PyReadonlyArray1<'py, f32>),
}

impl FunctionCall {
    /// Has `session` call the function, and sends the pool its answer.
    pub fn serve(self, session: &Bound<'_, PyAny>) -> PyResult<()> {
        let Self { number, call, sender } = self;
        let answer = || {
            let py = session.py();
            let host = Host { sender: sender.clone() };
            let samples = call.samples.into_pyarray(py);
            let arguments = (number, host, call.json, call.prepared.into_pyarray(py), samples);
            PyResult::Ok(
                match session.call_method1(intern!(py, "serve"), arguments)?.extract()? {
                    Returned::Refusal(why) => Message::Failed(why),
                    Returned::Parts(json, numbers) => {
                        Message::Done(Answer { json, numbers: numbers.as_slice()?.to_vec() })
                    }
                },
            )
        };
        // A traceback keeps the host alive, so the channel alone would never tell of the end.
        let (message, outcome) = match answer() {
            Ok(message) => (message, Ok(())),
            Err(error) => (Message::Failed(UNANSWERED.into()), Err(error)),
        };
        let _ = sender.send(message);
        outcome
    }
}

/// The `Host` of a job in `voxfuse_job.py`.
#[pyclass(frozen, module = "voxfuse._core")]
pub struct Host {
    sender: Sender<Message>,
}

impl Host {
    fn errand<T: Send + 'static>(
        &self,
        py: Python<'_>,
        errand: impl FnOnce(&Services) -> Result<T, Fault> + Send + 'static,
    ) -> PyResult<T> {
        let (reply, replies) = mpsc::channel();
        let errand = move |services: &Services| drop(reply.send(errand(services)));
        drop(self.sender.send(Message::Errand(Box::new(errand))));
        let outcome = py.detach(move || replies.recv()).map_err(|_| {
            PyRuntimeError::new_err("the call is over; read what you need before you return")
        })?;
        outcome.map_err(|fault| PyRuntimeError::new_err(fault.to_string()))
    }
}

#[pymethods]
impl Host {
    fn read<'py>(
        &self,
        py: Python<'py>,
        source: usize,
        form: u32,
    ) -> PyResult<Bound<'py, PyArray1<f32>>> {
        Ok(self.errand(py, move |services| services.read(source, form))?.into_pyarray(py))
    }

    fn query(
        &self,
        py: Python<'_>,
        source: usize,
        question: String,
        numbers: Vec<Option<f64>>,
    ) -> PyResult<Vec<f64>> {
        self.errand(py, move |services| services.ask(source, &question, &numbers))
    }

    fn log(&self, py: Python<'_>, warning: bool, message: String) -> PyResult<()> {
        self.errand(py, move |services| {
            services.log(warning, &message);
            Ok(())
        })
    }

    fn progress(&self, py: Python<'_>, done: Option<f32>) -> PyResult<bool> {
        self.errand(py, move |services| Ok(services.progress(done)))
    }
}
