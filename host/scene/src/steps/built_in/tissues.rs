//! `tissues`: classifies a brain.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_process::brain::{self, Contrast, Tissue, TissueOptions};

use super::call::{Call, declare, plugin};
use super::shared::{bias_options, degree_param};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let outputs = ["labels", "intervals"].into_iter().chain(Tissue::ALL.map(Tissue::name));
    let output = Param::choice("output", outputs).help(
        "Labels; each tissue's brightness in an interval of its own, for `fill-offset`; \
         or one tissue's probability",
    );
    let contrast =
        Param::choice("contrast", ["t1", "t2"]).help("Whether fluid is dark (t1) or bright (t2)");
    let smoothness = Param::number("smoothness", TissueOptions::default().smoothness)
        .range(0.0, 2.0)
        .help("How strongly a voxel follows its neighbours");
    let summary = "Classifies a brain MRI into fluid (1), grey matter (2) and white matter (3).";
    let declaration = declare("tissues", "Brain tissues", summary)
        .param(output)
        .param(contrast)
        .param(smoothness)
        .param(degree_param())
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let mut options = TissueOptions::default();
    options.contrast = if call.choice("contrast") == "t2" { Contrast::T2 } else { Contrast::T1 };
    options.bias = bias_options(call);
    options.smoothness = call.number("smoothness");
    let tissues = brain::classify_tissues(call.input, &options, call.progress)?;

    let output = call.choice("output");
    let volume = match Tissue::ALL.into_iter().find(|tissue| tissue.name() == output) {
        Some(tissue) => tissues.probability(tissue)?,
        None if output == "intervals" => tissues.intervals()?,
        None => tissues.labels()?,
    };
    let mut classified = Filtered::from(volume);
    classified.notices = tissues.notices().to_vec();
    for tissue in Tissue::ALL {
        let name = format!("{}_ml", tissue.name().replace('-', "_"));
        classified.measurements.insert(name, tissues.millilitres(tissue).into());
    }
    Ok(classified)
}
