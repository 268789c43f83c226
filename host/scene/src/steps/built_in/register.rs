//! `register`: moves a scan onto another.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::{Param, json};
use voxfuse_process::registration::{self, Model, Options, Start};

use super::call::{Call, declare, plugin};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let model = Param::choice("model", ["rigid", "affine"])
        .help("Rigid for one person; affine also stretches and shears");
    let start = Param::choice("start", ["search", "header"])
        .help("Search everywhere, or only refine where the scans already are");
    let summary = "Moves the scan onto another by mutual information; only its affine changes.";
    let declaration = declare("register", "Register", summary)
        .param(Param::volume("fixed").help("The scan to move onto"))
        .param(model)
        .param(start)
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let mut options = Options::default();
    options.model = if call.choice("model") == "affine" { Model::Affine } else { Model::Rigid };
    options.start = if call.choice("start") == "header" { Start::Header } else { Start::Search };
    let fixed = call.required_other("fixed")?;
    let found = registration::register(fixed, call.input, &options, call.progress)?;

    let mut moved = Filtered::from(registration::moved(call.input, found.moving_to_fixed)?);
    moved.aligned_with = Some("fixed".into());
    moved.doubts.extend(found.warning());
    let matrix = glam::DMat4::from(found.moving_to_fixed).transpose().to_cols_array_2d();
    let measurements = [
        ("matrix", json!(matrix)),
        ("mutual_information", json!(found.mutual_information)),
        ("overlap", json!(found.overlap)),
        ("edge_agreement", json!(found.edge_agreement)),
    ];
    moved.measurements.extend(measurements.map(|(name, value)| (name.to_owned(), value)));
    Ok(moved)
}
