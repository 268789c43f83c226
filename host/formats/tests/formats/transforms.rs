//! Other programs' transforms (see `python/make_transforms.py`).

use serde_json::Value;
use voxfuse_formats::{files_read, read_transform_between};
use voxfuse_testkit::Sandbox;
use voxfuse_volume::Grid;

use crate::cases::{affine, field};
use crate::{mutation, read_json, script};

/// Some of the files, and all headers, keep single precision.
const TOLERANCE: f64 = 1e-4;

fn grid(described: &Value) -> Option<Grid> {
    Some(Grid::new(field(&described["shape"])?, affine(&described["affine"])?).unwrap())
}

fn check(case: &Value) {
    let path = case["path"].as_str().unwrap();
    let [fixed, moving] = ["fixed", "moving"].map(|role| grid(&case[role]));
    let outcome = read_transform_between(path, fixed.as_ref(), moving.as_ref());
    if let Some(words) = case["error"].as_str() {
        let problem = outcome.expect_err(path).problem.to_string();
        return assert!(problem.contains(words), "{path}: {problem}");
    }
    let (found, notices) = outcome.unwrap();
    let expected = affine(&case["matrix"]).unwrap();
    assert!(found.abs_diff_eq(expected, TOLERANCE), "{path}: {found}, not {expected}");
    match (case["notice"].as_str(), &notices[..]) {
        (None, []) => {}
        (Some(words), [notice]) if notice.message.contains(words) => {}
        _ => panic!("{path}: {notices:?}"),
    }
    assert_eq!(files_read(path).len(), field(&case["files"]).unwrap_or(1), "{path}");
}

#[test]
fn ants_slicer_elastix_flirt_and_freesurfer_on_oblique_and_mirrored_grids() {
    let sandbox = Sandbox::new();
    script("make_transforms.py", &[&sandbox.path("")]);
    let cases: Vec<Value> = field(&read_json(sandbox.path("cases.json"))).unwrap();
    assert!(cases.len() > 50);
    cases.iter().for_each(check);
    mutation::run(&sandbox.path(""), mutation::targets::text);
}
