//! `bias-correct`: divides an MRI by its bias field.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_process::brain;

use super::call::{Call, declare, plugin};
use super::shared::{bias_options, degree_param};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let output = Param::choice("output", ["corrected", "field"])
        .help("The scan, or the field it was divided by");
    let summary = "Evens out the slow change in an MRI's brightness.";
    let declaration = declare("bias-correct", "Bias correction", summary)
        .param(degree_param())
        .param(output)
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let make =
        if call.choice("output") == "field" { brain::bias_field } else { brain::correct_bias };
    Ok(make(call.input, &bias_options(call), call.progress)?.into())
}
