//! `register`: moves a scan onto another, and bends it if asked to.

use serde_json::Value;
use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::{Param, json};
use voxfuse_process::registration::{self, Model, Options, Registration, Start};
use voxfuse_volume::Volume;

use super::call::{Call, declare, plugin};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let model = Param::choice("model", ["rigid", "affine"])
        .help("Rigid for one person; affine also stretches and shears");
    let start = Param::choice("start", ["search", "header"])
        .help("Search everywhere, or only refine where the scans already are");
    let summary = "Moves the scan onto another; only its affine changes, unless it is deformed.";
    let declaration = declare("register", "Register", summary)
        .param(Param::volume("fixed").help("The scan to move onto"))
        .param(model)
        .param(start)
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let fixed = registration::as_grey(call.required_other("fixed")?);
    let moving = registration::as_grey(call.input);
    let mut moved = align(call, &fixed, &moving)?;
    moved.aligned_with = Some("fixed".into());
    Ok(moved)
}

fn align(call: &Call, fixed: &Volume, moving: &Volume) -> Result<Filtered, StepError> {
    let model = if call.choice("model") == "affine" { Model::Affine } else { Model::Rigid };
    let found = search(call, fixed, moving, model)?;
    let mut moved = Filtered::from(registration::moved(call.input, found.moving_to_fixed)?);
    moved.transform = Some(found.moving_to_fixed.into());
    moved.doubts.extend(found.warning());
    moved.measurements.extend(measurements(&found));
    Ok(moved)
}

fn search(
    call: &Call,
    fixed: &Volume,
    moving: &Volume,
    model: Model,
) -> Result<Registration, StepError> {
    let mut options = Options::default();
    options.model = model;
    options.start = if call.choice("start") == "header" { Start::Header } else { Start::Search };
    Ok(registration::register(fixed, moving, &options, call.progress)?)
}

fn measurements(found: &Registration) -> [(String, Value); 4] {
    let matrix = glam::DMat4::from(found.moving_to_fixed).transpose().to_cols_array_2d();
    let measurements = [
        ("matrix", json!(matrix)),
        ("mutual_information", json!(found.mutual_information)),
        ("overlap", json!(found.overlap)),
        ("edge_agreement", json!(found.edge_agreement)),
    ];
    measurements.map(|(name, value)| (name.to_owned(), value))
}
