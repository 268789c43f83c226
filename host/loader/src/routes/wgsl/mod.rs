//! WGSL files. At the sample stage the engine splices them in; at the voxel and image stages, and
//! for `project`, they run here in a compute shader.

mod kernel;
mod runner;

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use voxfuse_plugin::{Declaration, Job, Kind, Neighbourhood, OutputKind, Params, Result};
use voxfuse_shaders::{Code, PluginFunction, ShaderError};

pub(crate) use runner::Runner;

use super::remote::{self, Reply, Request, Route};
use crate::{Problem, shader};

struct Shader {
    declaration: Declaration,
    code: Code,
    runner: Runner,
    /// The function of the latest setup, which every block of a job shares.
    latest: Mutex<Option<(String, PluginFunction)>>,
}

fn check(
    declaration: &Declaration,
    code: &Code,
    params: &Params,
    sources: usize,
) -> Result<PluginFunction, ShaderError> {
    let arguments = shader::arguments(declaration, params, &[]);
    match declaration.kind {
        Kind::Projection => PluginFunction::projection(code, arguments),
        _ => PluginFunction::fusion(code, sources, arguments),
    }
}

pub(super) fn open(
    path: &Path,
    text: &str,
    mut declaration: Declaration,
) -> Result<super::opened::Code, Problem> {
    if !crate::Language::Wgsl.kinds().contains(&declaration.kind) {
        let kind = declaration.kind;
        return Err(Problem::new(
            path,
            format!(
                "WGSL makes fusions and projections; write a {kind} plugin in Python, Rust or C"
            ),
        ));
    }
    if declaration.neighbourhood != Neighbourhood::None {
        return Err(Problem::new(
            path,
            "WGSL sees one voxel at a time; for a neighbourhood use Python, Rust or C",
        ));
    }
    let code = Code::new(path.display().to_string(), text);
    let params = declaration.resolve(&Default::default()).unwrap_or_default();
    let sources = declaration.max_sources().unwrap_or(declaration.sources.len());
    let function = check(&declaration, &code, &params, sources).map_err(|error| {
        let text = error.to_string();
        let message = text.find(&error.message).map_or(text.as_str(), |start| &text[start..]);
        Problem::new(path, message).at_line(error.position.map(|(line, _)| line))
    })?;
    declaration.wgsl = None;
    declaration.colour_wgsl = None;
    let declaration = match shader::output_of(&function) {
        OutputKind::Colour => declaration.output(OutputKind::Colour).colour_wgsl(text),
        _ if declaration.output == OutputKind::Colour => {
            return Err(Problem::new(
                path,
                "it declares a colour output, so `fuse` must return `vec4f`",
            ));
        }
        _ => declaration.wgsl(text),
    };
    let shader = Shader {
        declaration: declaration.clone(),
        code,
        runner: Runner::new(text),
        latest: Mutex::default(),
    };
    Ok(remote::connect(declaration, shader))
}

impl Shader {
    fn function(&self, job: &Job) -> Result<PluginFunction> {
        let setup = job.parts().0.json();
        match &mut *self.latest.lock().unwrap_or_else(PoisonError::into_inner) {
            Some((seen, function)) if seen == setup => Ok(function.clone()),
            latest => {
                let function =
                    check(&self.declaration, &self.code, job.params(), job.source_count())?;
                *latest = Some((setup.into(), function.clone()));
                Ok(function)
            }
        }
    }
}

impl Route for Shader {
    fn call(&self, request: Request) -> Result<Reply> {
        let mut numbers = Vec::new();
        match request {
            Request::Fuse(block, out) => self.runner.fuse(&self.function(block)?, block, out)?,
            Request::Project(rays) => {
                numbers = self.runner.project(
                    &self.function(rays)?,
                    rays.sample_slice(),
                    rays.steps(),
                )?;
            }
            _ => {}
        }
        Ok(Reply { json: "{}".into(), numbers })
    }
}
