//! `register`: moves a scan onto another, and bends it if asked to.

use serde_json::Value;
use voxfuse_loader::{Filtered, Plugin};
use voxfuse_plugin::{Param, json};
use voxfuse_process::registration::{self, DeformOptions, Model, Options, Registration, Start};
use voxfuse_volume::{DAffine3, DisplacementField, Transform, Volume};

use super::call::{Call, declare, plugin};
use crate::steps::{StepError, warp_interpolation};

pub fn step() -> Plugin {
    let model = Param::choice("model", ["rigid", "affine"])
        .help("Rigid for one person; affine also stretches and shears");
    let start = Param::choice("start", ["search", "header", "placed"]).help(
        "Search everywhere, or only refine where the scans already are; `placed` only deforms",
    );
    let deformable = Param::flag("deformable", false)
        .help("Bend the scan too, for organs that have moved; it is put on the fixed scan's grid");
    let smoothness = Param::number("smoothness", 1.0)
        .range(0.01, 100.0)
        .help("How stiff a deformation is, as a multiple of the usual");
    let mask = |name, help| {
        let mut mask = Param::optional_volume(name).help(help);
        mask.labels = true;
        mask
    };
    let summary = "Moves the scan onto another; only its affine changes, unless it is deformed.";
    let declaration = declare("register", "Register", summary)
        .param(Param::volume("fixed").help("The scan to move onto"))
        .param(model)
        .param(start)
        .param(deformable)
        .param(smoothness)
        .param(mask("fixed_mask", "A deformation compares the fixed scan only inside this"))
        .param(mask("moving_mask", "A deformation compares this scan only inside this"))
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let fixed = registration::as_grey(call.required_other("fixed")?);
    let moving = registration::as_grey(call.input);
    let mut moved = if call.flag("deformable") {
        deform(call, &fixed, &moving)?
    } else {
        align(call, &fixed, &moving)?
    };
    moved.aligned_with = Some("fixed".into());
    Ok(moved)
}

fn align(call: &Call, fixed: &Volume, moving: &Volume) -> Result<Filtered, StepError> {
    let has_mask = call.other("fixed_mask").or(call.other("moving_mask")).is_some();
    if has_mask || call.choice("start") == "placed" {
        return Err(
            call.misuse("masks, and `start = placed`, are for a deformation; set `deformable` too")
        );
    }
    let found = search(call, fixed, moving)?;
    let mut moved = Filtered::from(registration::moved(call.input, found.moving_to_fixed)?);
    moved.transform = Some(found.moving_to_fixed.into());
    moved.doubts.extend(found.warning());
    moved.measurements.extend(measurements(&found));
    Ok(moved)
}

fn deform(call: &Call, fixed: &Volume, moving: &Volume) -> Result<Filtered, StepError> {
    let is_placed = call.choice("start") == "placed";
    let linear = (!is_placed).then(|| search(call, fixed, moving)).transpose()?;
    let start = linear.as_ref().map_or(DAffine3::IDENTITY, |found| found.moving_to_fixed);

    let mut options = DeformOptions::default();
    options.fixed_mask = call.other("fixed_mask").cloned();
    options.moving_mask = call.other("moving_mask").cloned();
    options.smoothness = call.number("smoothness");
    let found = registration::deform(fixed, moving, start, &options, call.progress)?;
    let warp = Transform::from(DisplacementField::new(*fixed.grid(), found.displacements)?);

    let labels = call.input.recognise_labels();
    let source = labels.as_ref().unwrap_or(call.input);
    let warped = warp.resample(source, fixed.grid(), warp_interpolation(source), call.progress)?;
    let mut moved = Filtered::from(warped.with_meta(call.input.meta().clone()));
    moved.transform = Some(warp);
    // A body that has deformed is expected to fit the linear stage badly.
    let earlier = linear.iter().flat_map(|found| &found.doubts);
    let unsettled = earlier.filter(|doubt| !doubt.is_settled_by_a_warp());
    let reasons: Vec<String> = unsettled.chain(&found.doubts).map(ToString::to_string).collect();
    if !reasons.is_empty() {
        moved.doubts.push(format!("the registration is doubtful: {}", reasons.join("; ")));
    }
    moved.measurements.extend(linear.iter().flat_map(measurements));
    moved.measurements.insert("folded".into(), json!(found.folded));
    Ok(moved)
}

fn search(call: &Call, fixed: &Volume, moving: &Volume) -> Result<Registration, StepError> {
    let mut options = Options::default();
    options.model = if call.choice("model") == "affine" { Model::Affine } else { Model::Rigid };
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
