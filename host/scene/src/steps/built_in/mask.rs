//! `mask`: keeps what lies inside another volume.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_process::filters::{self, Mask};

use super::call::{Call, declare, length, plugin};
use super::shared::{fill, fill_param, labels, labels_param, missing_param, with_exact_ids};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let summary = "Keeps the voxels that lie inside another volume's mask.";
    let declaration = declare("mask", "Mask", summary)
        .param(Param::label_volume("mask").help("The mask, on any grid"))
        .param(labels_param())
        .param(length("margin_mm", 0.0, "Grows the inside by this distance first"))
        .param(Param::flag("invert", false).help("Keep the outside instead"))
        .param(fill_param())
        .param(missing_param());
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let mut settings = Mask::default();
    settings.labels = labels(call)?;
    settings.margin_mm = call.number("margin_mm");
    settings.invert = call.flag("invert");
    settings.fill = fill(call)?;
    let mask = with_exact_ids(call.required_other("mask")?);
    Ok(filters::mask(call.input, &mask, &settings)?.into())
}
