//! `skull-strip`: finds the brain.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_process::brain::{self, StripOptions};

use super::call::{Call, declare, plugin};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let usual = StripOptions::default();
    let fraction = Param::number("fraction", usual.fraction)
        .range(0.05, 0.95)
        .help("How early the surface stops as brightness falls; lower gives a larger brain");
    let margin = Param::number("margin_mm", usual.margin_mm)
        .range(-5.0, 10.0)
        .unit("mm")
        .help("Moves the surface outwards at the end");
    let output =
        Param::choice("output", ["brain", "mask"]).help("The brain's values, or 1 inside it");
    let ct =
        Param::optional_volume("ct").help("A registered CT, at whose bone the surface stops too");
    let summary = "Keeps the brain of a head MRI, with zero outside it.";
    let declaration = declare("skull-strip", "Skull strip", summary)
        .param(fraction)
        .param(margin)
        .param(output)
        .param(ct)
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let mut options = StripOptions::default();
    options.fraction = call.number("fraction");
    options.margin_mm = call.number("margin_mm");
    options.ct = call.other("ct").cloned();
    let (brain, found) = brain::skull_strip(call.input, &options, call.progress)?;
    let mut stripped =
        Filtered::from(if call.choice("output") == "mask" { found.mask } else { brain });
    stripped.doubts.extend(found.warning);
    stripped.measurements.insert("brain_ml".into(), found.millilitres.into());
    Ok(stripped)
}
