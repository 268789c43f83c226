//! `median`: the middle value of a window.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_process::filters;

use super::call::{Call, declare, plugin};
use super::shared::{radius_param, size_param, window};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let summary = "Removes speckle and keeps edges.";
    let declaration =
        declare("median", "Median", summary).param(size_param()).param(radius_param()).cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    Ok(filters::median(call.input, window(call)?, call.progress)?.into())
}
