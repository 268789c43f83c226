//! Steps that take noise out of a scan.

use voxfuse_plugin::{Param, json};
use voxfuse_process::filters::{self, Window};

use super::StepError;
use super::call::{BuiltIn, Call, length};

pub(super) fn steps() -> Vec<BuiltIn> {
    vec![median(), recursive_median(), gaussian(), adaptive_gaussian()]
}

fn median() -> BuiltIn {
    BuiltIn::new("median", "Median", "Removes speckle and keeps edges.", |call| {
        Ok(filters::median(call.input, window(call)?, call.progress)?.into())
    })
    .params(window_params())
    .slow()
}

fn recursive_median() -> BuiltIn {
    let summary = "A median that reuses its own results, and so removes more noise.";
    BuiltIn::new("recursive-median", "Recursive median", summary, |call| {
        Ok(filters::recursive_median(call.input, window(call)?, call.progress)?.into())
    })
    .params(window_params())
    .slow()
}

fn window_params() -> [Param; 2] {
    let size = "The window in voxels: one odd number, or one each for i, j and k; 3 unless given";
    [
        Param::list("size").at_least(1.0).optional().help(size),
        length("radius_mm", 0.0, "The window's reach each way, in place of `size`").optional(),
    ]
}

fn window(call: &Call) -> Result<Window, StepError> {
    call.require_whole("size")?;
    match (call.triple("size")?, call.optional("radius_mm")) {
        (Some(_), Some(_)) => Err(call.misuse("give `size` or `radius_mm`, not both")),
        (Some(size), None) => Ok(Window::Voxels(size.map(|side| side as usize))),
        (None, Some(radius)) => Ok(Window::RadiusMm(radius)),
        (None, None) => Ok(Window::default()),
    }
}

fn gaussian() -> BuiltIn {
    BuiltIn::new("gaussian", "Gaussian", "Smooths evenly.", |call| {
        let sigma = call.triple("sigma_mm")?.ok_or_else(|| call.misuse("`sigma_mm` is empty"))?;
        Ok(filters::gaussian(call.input, sigma, call.progress)?.into())
    })
    .params([Param::list("sigma_mm")
        .default_value(json!([1.0]))
        .at_least(0.0)
        .unit("mm")
        .help("The width: one number, or one each for i, j and k")])
}

fn adaptive_gaussian() -> BuiltIn {
    let summary = "Smooths along edges and not across them.";
    BuiltIn::new("adaptive-gaussian", "Adaptive Gaussian", summary, |call| {
        let (sigma, reference) = (call.number("sigma_mm"), call.optional("reference_gradient"));
        Ok(filters::adaptive_gaussian(call.input, sigma, reference, call.progress)?.into())
    })
    .params([
        length("sigma_mm", 1.0, "The width along an edge"),
        Param::optional_number("reference_gradient").at_least(0.0).unit("per mm").help(
            "The gradient at which the width across an edge is halved; twice the median unless given",
        ),
    ])
    .slow()
}
