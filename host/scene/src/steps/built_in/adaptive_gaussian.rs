//! `adaptive-gaussian`: a blur that is narrower across edges.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_process::filters;

use super::call::{Call, declare, length, plugin};
use super::shared::smoothed;
use crate::steps::StepError;

pub fn step() -> Plugin {
    let reference = Param::optional_number("reference_gradient").at_least(0.0).unit("per mm").help(
        "The gradient at which the width across an edge is halved; twice the median unless given",
    );
    let summary = "Smooths along edges and not across them.";
    let declaration = declare("adaptive-gaussian", "Adaptive Gaussian", summary)
        .param(length("sigma_mm", 1.0, "The width along an edge"))
        .param(reference)
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let sigma = call.number("sigma_mm");
    let reference = call.optional("reference_gradient");
    Ok(smoothed(call, filters::adaptive_gaussian(call.input, sigma, reference, call.progress)?))
}
