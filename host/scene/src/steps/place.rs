//! Steps that move a scan, or put it on another grid.

use voxfuse_plugin::{Param, json};
use voxfuse_process::registration::{self, Model, Options, Start};
use voxfuse_volume::{Interpolation, resample};

use super::call::{BuiltIn, Call};
use super::{Outcome, StepError};

pub(super) fn steps() -> Vec<BuiltIn> {
    let register = "Moves the scan onto another by mutual information; only its affine changes.";
    let resample = "Puts the scan on another's grid, or changes its voxel size.";
    vec![
        BuiltIn::new("register", "Register", register, run_register)
            .volume("fixed", true, "The scan to move onto")
            .moves_onto("fixed")
            .params([
                Param::choice("model", ["rigid", "affine"])
                    .help("Rigid for one person; affine also stretches and shears"),
                Param::choice("start", ["search", "header"])
                    .help("Search everywhere, or only refine where the scans already are"),
            ])
            .slow(),
        BuiltIn::new("resample", "Resample", resample, run_resample)
            .volume("like", false, "The volume whose grid to take")
            .params([
                Param::list("spacing_mm")
                    .at_least(1e-6)
                    .optional()
                    .unit("mm")
                    .help("The new voxel size: one number, or one each for i, j and k"),
                Param::choice("interp", ["linear", "nearest", "cubic"]).optional().help(
                    "How to interpolate: unless given, linear for a scan and nearest for labels",
                ),
            ]),
    ]
}

fn run_register(call: &Call) -> Result<Outcome, StepError> {
    let mut options = Options::default();
    options.model = if call.choice("model") == "affine" { Model::Affine } else { Model::Rigid };
    options.start = if call.choice("start") == "header" { Start::Header } else { Start::Search };
    let found =
        registration::register(call.required_other("fixed")?, call.input, &options, call.progress)?;

    let mut outcome = Outcome::from(registration::moved(call.input, found.moving_to_fixed)?);
    outcome.doubts.extend(found.warning());
    let matrix = glam::DMat4::from(found.moving_to_fixed).transpose().to_cols_array_2d();
    let report = [
        ("matrix", json!(matrix)),
        ("mutual_information", json!(found.mutual_information)),
        ("overlap", json!(found.overlap)),
        ("edge_agreement", json!(found.edge_agreement)),
    ];
    outcome.report.extend(report.map(|(key, value)| (key.to_owned(), value)));
    Ok(outcome)
}

fn run_resample(call: &Call) -> Result<Outcome, StepError> {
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
    let interpolation = match call.choice("interp") {
        "nearest" => Interpolation::Nearest,
        "cubic" => Interpolation::Cubic,
        _ => Interpolation::Linear,
    };
    // Values that only look like labels may be a scan after all, and asking says that they are.
    let is_marked = call.input.meta().is_labels;
    let asks_to_mix = call.params.is_set("interp") && interpolation != Interpolation::Nearest;
    let labels = call.input.recognise_labels();
    let (volume, notice) = match &labels {
        None => (call.input, None),
        Some(labels) if is_marked => (labels, None),
        Some(_) if asks_to_mix => (call.input, Some("yet `interp` has mixed them")),
        Some(labels) => {
            (labels, Some("so each voxel took the nearest one; `interp=linear` mixes them"))
        }
    };
    let mut outcome = Outcome::from(resample(volume, &grid, interpolation, call.progress)?);
    outcome.notices.extend(notice.map(|what| format!("the values look like labels, {what}")));
    Ok(outcome)
}
