//! `resample`: puts a scan on another grid.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_volume::{Grid, Interpolation, resample};

use super::call::{Call, declare, plugin};
use super::shared::smoothed;
use crate::steps::StepError;

const TOOK_NEAREST: &str =
    "the values look like labels, so each voxel took the nearest one; `interp=linear` mixes them";

pub fn step() -> Plugin {
    let spacing = Param::list("spacing_mm")
        .at_least(1e-6)
        .optional()
        .unit("mm")
        .help("The new voxel size: one number, or one each for i, j and k");
    let interp = Param::choice("interp", ["linear", "nearest", "cubic"])
        .optional()
        .help("How to interpolate: unless given, linear for a scan and nearest for labels");
    let summary = "Puts the scan on another's grid, or changes its voxel size.";
    let declaration = declare("resample", "Resample", summary)
        .param(Param::optional_volume("like").help("The volume whose grid to take"))
        .param(spacing)
        .param(interp);
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let grid = target(call)?;
    let interpolation = match call.choice("interp") {
        "nearest" => Interpolation::Nearest,
        "cubic" => Interpolation::Cubic,
        _ => Interpolation::Linear,
    };
    let onto_grid = |volume| resample(volume, &grid, interpolation, call.progress);
    let Some(labels) = call.input.recognise_labels() else {
        return Ok(onto_grid(call.input)?.into());
    };
    if call.input.meta().is_labels {
        return Ok(onto_grid(&labels)?.into());
    }
    // Values that only look like labels may be a scan after all, and asking says that they are.
    if call.params.is_set("interp") && interpolation != Interpolation::Nearest {
        return Ok(smoothed(call, onto_grid(call.input)?));
    }
    let mut resampled = Filtered::from(onto_grid(&labels)?);
    resampled.notices.push(TOOK_NEAREST.into());
    Ok(resampled)
}

fn target(call: &Call) -> Result<Grid, StepError> {
    let grid = match (call.other("like"), call.triple("spacing_mm")?) {
        (None, None) => return Err(call.misuse("give `like`, `spacing_mm` or both")),
        (Some(like), None) => *like.grid(),
        (like, Some(spacing)) => {
            let grid = like.unwrap_or(call.input).grid();
            grid.covering(&[*grid], spacing)?
        }
    };
    if !grid.overlaps(call.input.grid()) {
        return Err(call.misuse("the volume lies wholly outside `like`; register it first"));
    }
    Ok(grid)
}
