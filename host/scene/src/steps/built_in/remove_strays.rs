//! `remove-strays`: clears clusters by their size or place.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_process::filters::{self, Strays};

use super::call::{Call, declare, length, plugin};
use super::shared::{fill, fill_param, foreground_param, missing_param, point_param};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let largest = Param::integer("largest", 1)
        .optional()
        .at_least(1.0)
        .help("Keep only so many, the largest");
    let min_volume = Param::optional_number("min_volume_mm3").at_least(0.0).unit("mm³").help(
        "Remove smaller ones; a hundredth of the largest, unless `largest` or `seed` is given",
    );
    let core = Param::optional_number("core").help(
        "Tell clusters apart by their voxels of at least this value, to part bones at a joint",
    );
    let summary = "Removes small or unwanted clusters of bright voxels.";
    let declaration = declare("remove-strays", "Remove strays", summary)
        .param(foreground_param())
        .param(largest)
        .param(min_volume)
        .param(point_param("seed", "Keep only the cluster nearest to this point"))
        .param(core)
        .param(length("separate_mm", 0.0, "Also part clusters at bridges up to twice this wide"))
        .param(fill_param())
        .param(missing_param())
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let mut settings = Strays::default();
    settings.min = call.optional("min");
    settings.core = call.optional("core");
    settings.largest = call.optional("largest").map(|count| count as usize);
    settings.min_volume_mm3 = call.optional("min_volume_mm3");
    settings.seed = call.triple("seed")?;
    settings.separate_mm = call.number("separate_mm");
    settings.fill = fill(call)?;
    Ok(filters::remove_strays(call.input, &settings, call.progress)?.into())
}
