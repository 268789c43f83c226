//! `recursive-median`: a median whose window holds its earlier results.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_process::filters;

use super::call::{Call, declare, plugin};
use super::shared::{radius_param, size_param, window};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let summary = "A median that reuses its own results, and so removes more noise.";
    let declaration = declare("recursive-median", "Recursive median", summary)
        .param(size_param())
        .param(radius_param())
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    Ok(filters::recursive_median(call.input, window(call)?, call.progress)?.into())
}
