//! Parameters that several steps take, each with the function that reads it.

use voxfuse_loader::Filtered;
use voxfuse_plugin::Param;
use voxfuse_process::brain::BiasOptions;
use voxfuse_process::filters::Window;
use voxfuse_volume::Volume;

use super::call::{Call, length};
use crate::steps::StepError;

pub fn size_param() -> Param {
    let help = "The window in voxels: one odd number, or one each for i, j and k; 3 unless given";
    Param::list("size").at_least(1.0).optional().help(help)
}

pub fn radius_param() -> Param {
    length("radius_mm", 0.0, "The window's reach each way, in place of `size`").optional()
}

pub fn window(call: &Call) -> Result<Window, StepError> {
    call.require_whole("size")?;
    match (call.triple("size")?, call.optional("radius_mm")) {
        (Some(_), Some(_)) => Err(call.misuse("give `size` or `radius_mm`, not both")),
        (Some(size), None) => Ok(Window::Voxels(size.map(|side| side as usize))),
        (None, Some(radius)) => Ok(Window::RadiusMm(radius)),
        (None, None) => Ok(Window::default()),
    }
}

pub fn fill_param() -> Param {
    Param::optional_number("fill").help("What cleared voxels become; the lowest value unless given")
}

pub fn missing_param() -> Param {
    Param::flag("missing", false).help("Make cleared voxels missing (NaN) instead")
}

pub fn fill(call: &Call) -> Result<Option<f64>, StepError> {
    match (call.optional("fill"), call.flag("missing")) {
        (Some(_), true) => Err(call.misuse("give `fill` or `missing`, not both")),
        (None, true) => Ok(Some(f64::NAN)),
        (fill, false) => Ok(fill),
    }
}

pub fn labels_param() -> Param {
    let help = "The mask's ids that count as inside; all but 0 unless given";
    Param::list("labels").range(0.0, u32::MAX.into()).help(help)
}

pub fn labels(call: &Call) -> Result<Vec<u32>, StepError> {
    call.require_whole("labels")?;
    Ok(call.list("labels").into_iter().map(|id| id as u32).collect())
}

/// A mask that holds ids, as those ids exactly; any other, such as a probability map, as it is.
pub fn with_exact_ids(mask: &Volume) -> Volume {
    mask.to_labels().unwrap_or_else(|_| mask.clone())
}

/// The result of a step that mixes neighbouring values, with a warning if those were ids.
pub fn smoothed(call: &Call, volume: Volume) -> Filtered {
    let mut smoothed = Filtered::from(volume);
    if call.input.looks_like_labels() {
        let warning =
            "the values look like labels, and have been mixed into values that are no ids";
        smoothed.warnings.push(warning.into());
    }
    smoothed
}

pub fn foreground_param() -> Param {
    Param::optional_number("min").help(
        "The lowest solid value; unless given, -500 for CT, 1 for labels, else Otsu's threshold",
    )
}

pub fn point_param(name: &str, help: &str) -> Param {
    Param::list(name).length(3).unit("RAS mm").help(help)
}

pub fn degree_param() -> Param {
    Param::integer("degree", BiasOptions::default().degree as i64)
        .range(0.0, 6.0)
        .help("The degree of the bias field's polynomial; 0 assumes no bias")
}

pub fn bias_options(call: &Call) -> BiasOptions {
    let mut options = BiasOptions::default();
    options.degree = call.number("degree") as usize;
    options
}
