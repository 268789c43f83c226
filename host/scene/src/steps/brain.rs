//! Steps that prepare a head MRI.

use voxfuse_plugin::Param;
use voxfuse_process::brain::{self, BiasOptions, Contrast, StripOptions, Tissue, TissueOptions};

use super::call::{BuiltIn, Call};
use super::{Outcome, StepError};

pub(super) fn steps() -> Vec<BuiltIn> {
    vec![skull_strip(), bias_correct(), tissues()]
}

fn skull_strip() -> BuiltIn {
    let (summary, usual) =
        ("Keeps the brain of a head MRI, with zero outside it.", StripOptions::default());
    BuiltIn::new("skull-strip", "Skull strip", summary, run_skull_strip)
        .params([
            Param::number("fraction", usual.fraction).range(0.05, 0.95).help(
                "How early the surface stops as brightness falls; lower gives a larger brain",
            ),
            Param::number("margin_mm", usual.margin_mm)
                .range(-5.0, 10.0)
                .unit("mm")
                .help("Moves the surface outwards at the end"),
            Param::choice("output", ["brain", "mask"]).help("The brain's values, or 1 inside it"),
        ])
        .volume("ct", false, "A registered CT, at whose bone the surface stops too")
        .slow()
}

fn run_skull_strip(call: &Call) -> Result<Outcome, StepError> {
    let mut options = StripOptions::default();
    (options.fraction, options.margin_mm) = (call.number("fraction"), call.number("margin_mm"));
    options.ct = call.other("ct").cloned();
    let (brain, found) = brain::skull_strip(call.input, &options, call.progress)?;
    let mut outcome =
        Outcome::from(if call.choice("output") == "mask" { found.mask } else { brain });
    outcome.doubts.extend(found.warning);
    outcome.report.insert("brain_ml".into(), found.millilitres.into());
    Ok(outcome)
}

fn degree_param() -> Param {
    Param::integer("degree", BiasOptions::default().degree as i64)
        .range(0.0, 6.0)
        .help("The degree of the bias field's polynomial; 0 assumes no bias")
}

fn bias_options(call: &Call) -> BiasOptions {
    let mut options = BiasOptions::default();
    options.degree = call.number("degree") as usize;
    options
}

fn bias_correct() -> BuiltIn {
    let summary = "Evens out the slow change in an MRI's brightness.";
    BuiltIn::new("bias-correct", "Bias correction", summary, |call| {
        let make =
            if call.choice("output") == "field" { brain::bias_field } else { brain::correct_bias };
        Ok(make(call.input, &bias_options(call), call.progress)?.into())
    })
    .params([
        degree_param(),
        Param::choice("output", ["corrected", "field"])
            .help("The scan, or the field it was divided by"),
    ])
    .slow()
}

fn tissues() -> BuiltIn {
    let summary = "Classifies a brain MRI into fluid (1), grey matter (2) and white matter (3).";
    let outputs = ["labels", "intervals"].into_iter().chain(Tissue::ALL.map(Tissue::name));
    BuiltIn::new("tissues", "Brain tissues", summary, run_tissues)
        .params([
            Param::choice("output", outputs).help(
                "Labels; each tissue's brightness in an interval of its own, for `fill-offset`; \
                 or one tissue's probability",
            ),
            Param::choice("contrast", ["t1", "t2"])
                .help("Whether fluid is dark (t1) or bright (t2)"),
            Param::number("smoothness", TissueOptions::default().smoothness)
                .range(0.0, 2.0)
                .help("How strongly a voxel follows its neighbours"),
            degree_param(),
        ])
        .slow()
}

fn run_tissues(call: &Call) -> Result<Outcome, StepError> {
    let mut options = TissueOptions::default();
    options.contrast = if call.choice("contrast") == "t2" { Contrast::T2 } else { Contrast::T1 };
    (options.bias, options.smoothness) = (bias_options(call), call.number("smoothness"));
    let tissues = brain::classify_tissues(call.input, &options, call.progress)?;

    let output = call.choice("output");
    let mut outcome = Outcome::from(match Tissue::ALL.into_iter().find(|t| t.name() == output) {
        Some(tissue) => tissues.probability(tissue)?,
        None if output == "intervals" => tissues.intervals()?,
        None => tissues.labels()?,
    });
    outcome.notices = tissues.notices().to_vec();
    for tissue in Tissue::ALL {
        let key = format!("{}_ml", tissue.name().replace('-', "_"));
        outcome.report.insert(key, tissues.millilitres(tissue).into());
    }
    Ok(outcome)
}
