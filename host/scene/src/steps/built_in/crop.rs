//! `crop`: keeps a box.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::Param;
use voxfuse_process::filters::{self, Region};
use voxfuse_volume::{Bounds, DVec3};

use super::call::{Call, declare, length, plugin};
use super::shared::{labels, labels_param, point_param, with_exact_ids};
use crate::steps::StepError;

const ONE_BOX: &str =
    "give one box: `from` and `to`, `from_mm` and `to_mm`, or `mask` with any `labels`";

pub fn step() -> Plugin {
    let summary = "Keeps a box of voxels, where they were.";
    let declaration = declare("crop", "Crop", summary)
        .param(index_param("from", "The first voxel's i, j and k"))
        .param(index_param("to", "The last voxel's i, j and k"))
        .param(point_param("from_mm", "One corner of a box in the patient"))
        .param(point_param("to_mm", "The opposite corner"))
        .param(Param::optional_volume("mask").help("Keep the box around this mask"))
        .param(labels_param())
        .param(length("margin_mm", 0.0, "Widens the box on every side"));
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let voxels = [index(call, "from")?, index(call, "to")?];
    let corners = [call.triple("from_mm")?, call.triple("to_mm")?];
    let mask = call.other("mask").map(with_exact_ids);
    let labels = labels(call)?;
    let region = match (voxels, corners, &mask) {
        ([None, None], [None, None], Some(mask)) => Region::Mask(mask, &labels),
        ([None, None], [Some(from), Some(to)], None) if labels.is_empty() => {
            Region::World(Bounds::around([from, to].map(DVec3::from)))
        }
        ([from, to], [None, None], None) if from.or(to).is_some() && labels.is_empty() => {
            let last = call.input.shape().map(|side| side - 1);
            Region::Voxels(from.unwrap_or([0; 3]), to.unwrap_or(last))
        }
        _ => return Err(call.misuse(ONE_BOX)),
    };
    Ok(filters::crop(call.input, region, call.number("margin_mm"))?.into())
}

fn index_param(name: &str, help: &str) -> Param {
    Param::list(name).length(3).at_least(0.0).help(help)
}

fn index(call: &Call, key: &str) -> Result<Option<[usize; 3]>, StepError> {
    call.require_whole(key)?;
    Ok(call.triple(key)?.map(|index| index.map(|n| n as usize)))
}
