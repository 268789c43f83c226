//! `gaussian`: an even blur.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::{Param, json};
use voxfuse_process::filters;

use super::call::{Call, declare, plugin};
use super::shared::smoothed;
use crate::steps::StepError;

pub fn step() -> Plugin {
    let sigma = Param::list("sigma_mm")
        .default_value(json!([1.0]))
        .at_least(0.0)
        .unit("mm")
        .help("The width: one number, or one each for i, j and k");
    let summary = "Smooths evenly.";
    let declaration = declare("gaussian", "Gaussian", summary).param(sigma);
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let sigma = call.triple("sigma_mm")?.ok_or_else(|| call.misuse("`sigma_mm` is empty"))?;
    Ok(smoothed(call, filters::gaussian(call.input, sigma, call.progress)?))
}
