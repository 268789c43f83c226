//! `threshold`: keeps a range of values.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_process::filters::{self, Threshold};

use super::call::{Call, declare, plugin};
use super::shared::{fill, fill_param, missing_param};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let summary = "Keeps the voxels whose values lie in a range.";
    let declaration = declare("threshold", "Threshold", summary)
        .param(Param::optional_number("min").help("The lowest value that is kept"))
        .param(Param::optional_number("max").help("The highest value that is kept"))
        .param(Param::flag("binary", false).help("Give labels instead: 1 where kept, 0 elsewhere"))
        .param(fill_param())
        .param(missing_param());
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let mut settings = Threshold::default();
    settings.min = call.optional("min");
    settings.max = call.optional("max");
    settings.fill = fill(call)?;
    settings.binary = call.flag("binary");
    Ok(filters::threshold(call.input, &settings)?.into())
}
