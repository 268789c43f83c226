//! Checks the cases that a script describes (see `python/cases.py`).

use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::Value;
use voxfuse_formats::{Loaded, ReadOptions, read_frames};
use voxfuse_testkit::{real_data, tempdir};
use voxfuse_volume::{DAffine3, DVec3, Grid, Progress, Volume};

use crate::{mutation, read_json, script};

#[test]
fn volumes_from_nibabel_itk_and_numpy() {
    made_by("make_volumes.py");
}

#[test]
fn pictures_from_tifffile_and_pillow() {
    made_by("make_pictures.py");
}

#[test]
fn bitmaps_gifs_and_palettes_from_pillow() {
    made_by("make_palettes.py");
}

#[test]
fn what_headers_say_of_names_spaces_layers_and_units() {
    made_by("make_headers.py");
}

#[test]
fn dicom_from_pydicom() {
    made_by("make_dicom.py");
}

#[test]
fn what_dicom_values_frames_and_names_mean() {
    made_by("make_dicom_meaning.py");
}

#[test]
fn every_sample_file_is_read_as_its_library_reads_it_or_is_a_listed_refusal() {
    let Some(samples) = real_data("formats") else { return };
    let folder = tempdir().unwrap();
    script("survey.py", &[&folder.path(), &samples]);
    check_all(folder.path());
}

fn made_by(name: &str) {
    let folder = tempdir().unwrap();
    script(name, &[&folder.path()]);
    check_all(folder.path());
    mutation::volumes(folder.path());
}

fn check_all(folder: &Path) {
    let cases: Vec<Value> = field(&read_json(folder.join("cases.json"))).unwrap();
    assert!(cases.len() > 30);
    let failures: Vec<String> = cases
        .iter()
        .filter_map(|case| {
            check(case).err().map(|why| format!("{} {}: {why}", case["path"], case["options"]))
        })
        .collect();
    assert!(
        failures.is_empty(),
        "{} of {} cases:\n{}",
        failures.len(),
        cases.len(),
        failures.join("\n")
    );
}

pub fn field<T: DeserializeOwned>(value: &Value) -> Option<T> {
    serde_json::from_value::<Option<T>>(value.clone()).unwrap()
}

pub fn affine(rows: &Value) -> Option<DAffine3> {
    field(rows).map(|rows| DAffine3::from_mat4(glam::DMat4::from_cols_array_2d(&rows).transpose()))
}

fn options(given: &Value) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.series = field(&given["series"]);
    options.region = field(&given["region"]);
    options.frame = field(&given["frame"]);
    options.spacing = field(&given["spacing"]);
    options.suv = given["suv"] == true;
    options.qform = given["qform"] == true;
    options.labels = field(&given["labels"]);
    options.raw = given["raw"].as_str().map(|raw| raw.parse().unwrap());
    options.reference = affine(&given["reference"]["affine"])
        .map(|affine| Grid::new(field(&given["reference"]["shape"]).unwrap(), affine).unwrap());
    options
}

macro_rules! require {
    ($condition:expr, $($why:tt)*) => {
        if $condition {} else { return Err(format!($($why)*)); }
    };
}

fn mentions(text: &str, words: &[String]) -> Result<(), String> {
    require!(!text.contains(" --") || text.contains("gdcmconv"), "a flag is named in `{text}`");
    let text = &voxfuse_volume::Setting::reword(text, |setting| format!("--{}", setting.name()));
    require!(
        words.iter().all(|word| text.contains(word)) && words.is_empty() == text.is_empty(),
        "expected {words:?} in `{text}`"
    );
    require!(!text.to_lowercase().contains("secret"), "the patient is named in `{text}`");
    Ok(())
}

fn check(case: &Value) -> Result<(), String> {
    let outcome = voxfuse_formats::read(
        case["path"].as_str().unwrap(),
        &options(&case["options"]),
        &Progress::default(),
    );
    if let Some(words) = field::<Vec<String>>(&case["error"]) {
        return mentions(&outcome.err().ok_or("it was read")?.problem.to_string(), &words);
    }
    let Loaded { volume, notices, frames, .. } =
        outcome.map_err(|error| error.problem.to_string())?;
    if let Some(words) = field::<Vec<String>>(&case["notices"]) {
        mentions(&notices.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "), &words)?;
    }
    let warns = notices.iter().any(voxfuse_formats::Notice::is_warning);
    require!(case["warns"].as_bool().is_none_or(|expected| expected == warns), "{notices:?}");
    require!(frames == field(&case["frames"]).unwrap_or(1), "{frames} frames");
    if frames > 1 && case["options"]["frame"].is_u64() {
        is_among_all_frames(&volume, frames, case)?;
    }
    let dtype = volume.voxels().voxel_type().name();
    let meta = serde_json::to_value(volume.meta()).unwrap();
    require!(case["dtype"].as_str().is_none_or(|expected| expected == dtype), "stored as {dtype}");
    require!(includes(&meta, &case["meta"]), "the meaning is {meta}");
    if case["values"].is_null() { Ok(()) } else { same_voxels(&volume, case) }
}

/// Reading all frames in one pass gives the frame that was read alone.
fn is_among_all_frames(alone: &Volume, frames: usize, case: &Value) -> Result<(), String> {
    let options = options(&case["options"]);
    let all = read_frames(case["path"].as_str().unwrap(), &options, &Progress::default())
        .map_err(|error| error.to_string())?;
    require!(all.len() == frames, "{} frames in one pass", all.len());
    let same = &all[options.frame.unwrap()].volume;
    require!(same.meta() == alone.meta(), "in one pass the meaning is {:?}", same.meta());
    same_voxels(same, case)
}

fn includes(whole: &Value, part: &Value) -> bool {
    match part {
        Value::Object(fields) => fields.iter().all(|(key, value)| includes(&whole[key], value)),
        _ => part.is_null() || whole == part,
    }
}

/// Every expected voxel is the centre of one of ours, and has its value.
fn same_voxels(volume: &Volume, case: &Value) -> Result<(), String> {
    let expected: Vec<f64> =
        bytemuck::pod_collect_to_vec(&std::fs::read(case["values"].as_str().unwrap()).unwrap());
    let shape: [usize; 3] = field(&case["shape"]).unwrap();
    let grid = volume.grid();
    let channels = volume.channels().count();
    let any_order = case["any_order"] == true;
    require!(
        expected.len() == volume.voxels().len() && (any_order || shape == grid.shape()),
        "{:?} x {channels}, not {shape:?}",
        grid.shape()
    );
    let to_ours = affine(&case["affine"])
        .map_or(DAffine3::IDENTITY, |theirs| grid.affine().inverse() * theirs);
    let depth_agrees =
        case["any_depth"] == true || any_order || to_ours.z_axis.abs_diff_eq(DVec3::Z, 1e-3);
    let mut ours = vec![0.0; expected.len()];
    volume.read_f64(0, &mut ours);
    let tolerance = field(&case["tolerance"]).unwrap_or(0.0);
    for (n, &wanted) in expected.iter().enumerate() {
        let voxel = n / channels;
        let theirs = [voxel % shape[0], voxel / shape[0] % shape[1], voxel / shape[0] / shape[1]];
        let place = to_ours.transform_point3(theirs.map(|index| index as f64).into());
        let index = place.round().to_array().map(|index| index as usize);
        let on_centre = place.abs_diff_eq(index.map(|index| index as f64).into(), 0.01)
            && (0..3).all(|axis| index[axis] < grid.shape()[axis]);
        require!(
            depth_agrees && on_centre && (any_order || index == theirs),
            "voxel {theirs:?} lies at {place} under {:?}",
            grid.affine_rows()
        );
        let found = ours[grid.offset(index) * channels + n % channels];
        require!(
            (found - wanted).abs() <= tolerance + 2e-7 * wanted.abs()
                || (found.is_nan() && wanted.is_nan()),
            "voxel {theirs:?} is {found}, not {wanted}"
        );
    }
    Ok(())
}
