//! Python functions in the interpreter that has loaded voxfuse, as the `voxfuse` package has them.
//!
//! The calls and their results are those of a worker, but nothing crosses a pipe. This crate does
//! not link Python: the package supplies the [`Interpreter`].

use std::path::Path;

use serde_json::Value;
use voxfuse_plugin::Block;
pub use voxfuse_plugin::Error as Fault;
use voxfuse_volume::Voxels;

use super::protocol;
use crate::Problem;
use crate::routes::header;
use crate::routes::remote::{self, Reply, Request, Route};

/// What calls one function.
pub trait Interpreter: Send + Sync + 'static {
    /// Calls it, from any thread.
    fn call(&self, call: Call, services: &Services) -> Result<Answer, Fault>;
}

/// What a `Job` in `voxfuse_job.py` is made from.
pub struct Call {
    /// All but its arrays.
    pub json: String,
    /// What a fusion has prepared.
    pub prepared: Vec<f32>,
    /// A projection's samples.
    pub samples: Vec<f32>,
}

/// What `pack` in `voxfuse_job.py` makes of a result.
pub struct Answer {
    /// Its small parts.
    pub json: String,
    /// Its numbers.
    pub numbers: Vec<f32>,
}

/// What a function can ask for during a call.
pub struct Services<'a>(&'a Block<'a>);

impl Services<'_> {
    /// One form of a source, by the form's code.
    pub fn read(&self, source: usize, form: u32) -> Result<Vec<f32>, Fault> {
        let reading = protocol::Reading::of(self.0, source, form)?;
        let mut numbers = Voxels::zeroed_vec(reading.len())?;
        reading.write_to(&mut numbers);
        Ok(numbers)
    }

    /// The answer to a question about a whole source.
    pub fn ask(
        &self,
        source: usize,
        question: &str,
        arguments: &[Option<f64>],
    ) -> Result<Vec<f64>, Fault> {
        protocol::ask(self.0, source, question, arguments)
    }

    /// Passes a message on to the user.
    pub fn log(&self, warning: bool, text: &str) {
        self.0.parts().1.log(warning, text);
    }

    /// Reports the share that is done, and says whether to go on.
    pub fn progress(&self, done: Option<f32>) -> bool {
        self.0.parts().1.progress(done)
    }
}

/// Why a function cannot be a plugin.
#[derive(Debug, thiserror::Error)]
#[error("the function `{id}` cannot be used: {}", problem.message)]
pub struct BadDeclaration {
    id: String,
    problem: Problem,
}

/// The plugin that `interpreter` serves. `declaration` has the keys of a script's header.
pub fn connect(
    declaration: &Value,
    interpreter: impl Interpreter,
) -> Result<voxfuse_plugin::Plugin, BadDeclaration> {
    let id = declaration["id"].as_str().unwrap_or_default();
    let declaration = header::parse_json(Path::new(id), declaration)
        .map_err(|problem| BadDeclaration { id: id.into(), problem })?;
    Ok(remote::connect(declaration, Embedded(interpreter)))
}

struct Embedded<I>(I);

impl<I: Interpreter> Route for Embedded<I> {
    fn call(&self, request: Request) -> Result<Reply, Fault> {
        let samples = match request {
            // A function has no such step, which spares a turn through the interpreter.
            Request::Prepare(_) => return Ok(Reply { json: "{}".into(), numbers: Vec::new() }),
            Request::Project(rays) => rays.sample_slice().to_vec(),
            _ => Vec::new(),
        };
        let mut whole = None;
        let block = request.block(&mut whole);
        let json = protocol::describe(&request, block).to_string();
        let call = Call { json, prepared: block.prepared().to_vec(), samples };
        let Answer { json, numbers } = self.0.call(call, &Services(block))?;
        let Request::Fuse(_, out) = request else { return Ok(Reply { json, numbers }) };
        if numbers.len() != out.numbers().len() {
            return Err("its result is not of the block's size".into());
        }
        out.numbers().copy_from_slice(&numbers);
        Ok(Reply::default())
    }
}
