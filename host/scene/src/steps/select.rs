//! Steps that keep a part of a scan.

use voxfuse_plugin::Param;
use voxfuse_process::filters::{self, Mask, Region, Strays, Table, Threshold};
use voxfuse_volume::{Bounds, DVec3, Volume};

use super::call::{BuiltIn, Call, length};
use super::{Outcome, StepError};

pub(super) fn steps() -> Vec<BuiltIn> {
    vec![threshold(), mask(), crop(), remove_strays(), remove_table()]
}

fn fill_params() -> [Param; 2] {
    [
        Param::optional_number("fill")
            .help("What cleared voxels become; the lowest value unless given"),
        Param::flag("missing", false).help("Make cleared voxels missing (NaN) instead"),
    ]
}

fn fill(call: &Call) -> Result<Option<f64>, StepError> {
    match (call.optional("fill"), call.flag("missing")) {
        (Some(_), true) => Err(call.misuse("give `fill` or `missing`, not both")),
        (None, true) => Ok(Some(f64::NAN)),
        (fill, false) => Ok(fill),
    }
}

fn labels_param() -> Param {
    let help = "The mask's ids that count as inside; all but 0 unless given";
    Param::list("labels").range(0.0, u32::MAX.into()).help(help)
}

fn labels(call: &Call) -> Result<Vec<u32>, StepError> {
    call.require_whole("labels")?;
    Ok(call.list("labels").into_iter().map(|id| id as u32).collect())
}

/// A mask that holds ids, as those ids exactly; any other, such as a probability map, as it is.
fn with_exact_ids(mask: &Volume) -> Volume {
    mask.to_labels().unwrap_or_else(|_| mask.clone())
}

fn foreground_param() -> Param {
    Param::optional_number("min").help(
        "The lowest solid value; unless given, -500 for CT, 1 for labels, else Otsu's threshold",
    )
}

fn point(name: &str, help: &str) -> Param {
    Param::list(name).length(3).unit("RAS mm").help(help)
}

fn threshold() -> BuiltIn {
    BuiltIn::new(
        "threshold",
        "Threshold",
        "Keeps the voxels whose values lie in a range.",
        |call| {
            let mut settings = Threshold::default();
            (settings.min, settings.max) = (call.optional("min"), call.optional("max"));
            (settings.fill, settings.binary) = (fill(call)?, call.flag("binary"));
            Ok(filters::threshold(call.input, &settings)?.into())
        },
    )
    .params([
        Param::optional_number("min").help("The lowest value that is kept"),
        Param::optional_number("max").help("The highest value that is kept"),
        Param::flag("binary", false).help("Give labels instead: 1 where kept, 0 elsewhere"),
    ])
    .params(fill_params())
}

fn mask() -> BuiltIn {
    BuiltIn::new(
        "mask",
        "Mask",
        "Keeps the voxels that lie inside another volume's mask.",
        |call| {
            let mut settings = Mask::default();
            (settings.labels, settings.margin_mm) = (labels(call)?, call.number("margin_mm"));
            (settings.invert, settings.fill) = (call.flag("invert"), fill(call)?);
            Ok(filters::mask(call.input, &with_exact_ids(call.required_other("mask")?), &settings)?
                .into())
        },
    )
    .volume("mask", true, "The mask, on any grid")
    .params([
        labels_param(),
        length("margin_mm", 0.0, "Grows the inside by this distance first"),
        Param::flag("invert", false).help("Keep the outside instead"),
    ])
    .params(fill_params())
}

fn crop() -> BuiltIn {
    let index = |name, help| Param::list(name).length(3).at_least(0.0).help(help);
    BuiltIn::new("crop", "Crop", "Keeps a box of voxels, where they were.", run_crop)
        .params([
            index("from", "The first voxel's i, j and k"),
            index("to", "The last voxel's i, j and k"),
            point("from_mm", "One corner of a box in the patient"),
            point("to_mm", "The opposite corner"),
        ])
        .volume("mask", false, "Keep the box around this mask")
        .params([labels_param(), length("margin_mm", 0.0, "Widens the box on every side")])
}

fn run_crop(call: &Call) -> Result<Outcome, StepError> {
    call.require_whole("from").and(call.require_whole("to"))?;
    let index = |key| Ok::<_, StepError>(call.triple(key)?.map(|index| index.map(|n| n as usize)));
    let (voxels, labels) = ((index("from")?, index("to")?), labels(call)?);
    let mask = call.other("mask").map(with_exact_ids);
    let region = match (voxels, (call.triple("from_mm")?, call.triple("to_mm")?), &mask) {
        ((None, None), (None, None), Some(mask)) => Region::Mask(mask, &labels),
        ((None, None), (Some(from), Some(to)), None) if labels.is_empty() => {
            Region::World(Bounds::around([from, to].map(DVec3::from)))
        }
        ((from, to), (None, None), None) if from.or(to).is_some() && labels.is_empty() => {
            let last = call.input.shape().map(|side| side - 1);
            Region::Voxels(from.unwrap_or([0; 3]), to.unwrap_or(last))
        }
        _ => {
            return Err(call.misuse(
                "give one box: `from` and `to`, `from_mm` and `to_mm`, or `mask` with any `labels`",
            ));
        }
    };
    Ok(filters::crop(call.input, region, call.number("margin_mm"))?.into())
}

fn remove_strays() -> BuiltIn {
    let summary = "Removes small or unwanted clusters of bright voxels.";
    BuiltIn::new("remove-strays", "Remove strays", summary, |call| {
        let mut settings = Strays::default();
        (settings.min, settings.core) = (call.optional("min"), call.optional("core"));
        settings.largest = call.optional("largest").map(|count| count as usize);
        settings.min_volume_mm3 = call.optional("min_volume_mm3");
        (settings.seed, settings.separate_mm) = (call.triple("seed")?, call.number("separate_mm"));
        settings.fill = fill(call)?;
        Ok(filters::remove_strays(call.input, &settings, call.progress)?.into())
    })
    .params([
        foreground_param(),
        Param::integer("largest", 1)
            .optional()
            .at_least(1.0)
            .help("Keep only so many, the largest"),
        Param::optional_number("min_volume_mm3").at_least(0.0).unit("mm³").help(
            "Remove smaller ones; a hundredth of the largest, unless `largest` or `seed` is given",
        ),
        point("seed", "Keep only the cluster nearest to this point"),
        Param::optional_number("core").help(
            "Tell clusters apart by their voxels of at least this value, to part bones at a joint",
        ),
        length("separate_mm", 0.0, "Also part clusters at bridges up to twice this wide"),
    ])
    .params(fill_params())
    .slow()
}

fn remove_table() -> BuiltIn {
    let summary = "Clears the table, the head rest and all else outside the body.";
    BuiltIn::new("remove-table", "Remove table", summary, |call| {
        let mut settings = Table::default();
        (settings.min, settings.fill) = (call.optional("min"), fill(call)?);
        settings.thickness_mm = call.number("thickness_mm");
        Ok(filters::remove_table(call.input, &settings, call.progress)?.into())
    })
    .params([
        foreground_param(),
        length("thickness_mm", Table::default().thickness_mm, "Equipment is thinner than this"),
    ])
    .params(fill_params())
    .slow()
}
