//! DICOM regions, 4D series and written DICOM, through the commands.
//! The readers' own tests are in `host/formats`.

use std::process::Command;

use voxfuse_testkit::{Outcome, Sandbox, python, run_python, workspace_root};

/// A CT whose slices are 1 mm apart and then 3 mm, and two structure sets with a box of 4 by 5 mm on one
/// thin and one thick slice. The search for images near a structure set does not reach the CT.
const STUDY: &str = r#"
import sys
from pathlib import Path
sys.dont_write_bytecode = True
sys.path.insert(0, sys.argv[1])
import numpy as np
from dicom_kit import item, save, series, structure_set

root, affine = Path(sys.argv[2]), np.diag([-1.0, -1, 1, 1])
heights = [0, 1, 2, 3, 4, 5, 8, 11, 14]
ct = series(np.ones((9, 8, 7), "int16"), affine, heights, FrameOfReferenceUID="1.2.77")
save(root / "ct", ct)
for name, patient in ("own", "SECRET-ID"), ("stranger", "SECRET-2"):
    contours = structure_set({"thin": [2], "thick": [11]}, affine, PatientID=patient)
    for roi, image in zip(contours.ROIContourSequence, [ct[2], ct[7]]):
        source = item(ReferencedSOPInstanceUID=image.SOPInstanceUID)
        roi.ContourSequence[0].ContourImageSequence = [source]
    save(root / "plans" / name, [contours])
"#;

fn study() -> Sandbox {
    let sandbox = Sandbox::new();
    let kit = workspace_root().join("host/formats/tests/formats/python");
    run_python(STUDY, &[&kit, &sandbox.path("")]);
    sandbox
}

fn voxels_by_region(sandbox: &Sandbox, mask: &str) -> Vec<u64> {
    let info = sandbox.run(&format!("info ct --mask {mask} --json")).json();
    let regions = info["regions"].as_array().unwrap();
    regions.iter().map(|region| region["voxels"].as_u64().unwrap()).collect()
}

#[test]
fn contours_take_their_thickness_from_the_scan_that_they_are_laid_on() {
    let sandbox = study();
    assert_eq!(voxels_by_region(&sandbox, "plans/own/IM000"), [20, 60]);
    sandbox.run("convert plans/own/IM000 mask.nii --like ct").success();
    assert_eq!(voxels_by_region(&sandbox, "mask.nii"), [20, 60]);
}

#[test]
fn a_mask_of_another_patient_gets_a_warning_that_names_nobody() {
    let sandbox = study();
    let own = sandbox.run("info ct --mask plans/own/IM000").success();
    assert!(!own.stderr.contains("warning"), "{}", own.stderr);
    let stranger = sandbox.run("info ct --mask plans/stranger/IM000").success();
    let warning = stranger.stderr.lines().find(|line| line.starts_with("warning"));
    assert!(warning.is_some_and(|line| line.contains("different patients")), "{}", stranger.stderr);
    assert!(!(stranger.stderr + &stranger.stdout).to_lowercase().contains("secret"));
}

/// Runs a file of tests whose references are Python's, and which call the command themselves.
fn pytest(file: &str) {
    let sandbox = Sandbox::new();
    let mut command = sandbox.confine(Command::new(python()));
    command.args(["-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", "--basetemp=files"]);
    command.arg(workspace_root().join("tests/dicom").join(file));
    Outcome::of(command.env("VOXFUSE_BINARY", Sandbox::binary())).success();
}

#[test]
fn other_programs_read_written_dicom_back_in_place() {
    pytest("test_writing.py");
}

#[test]
fn a_4d_series_is_read_fused_and_written_whole() {
    pytest("test_time.py");
}
