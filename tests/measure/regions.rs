//! Regions, profiles and time curves, against NumPy, SciPy and closed forms.

use std::path::PathBuf;

use voxfuse_testkit::{Outcome, Sandbox, python, real_data, workspace_root};

/// Runs one of the checks in `region_reference.py`.
fn check(name: &str, scan: Option<PathBuf>) {
    let sandbox = Sandbox::new();
    let mut program = super::program(&sandbox, python());
    program.arg(workspace_root().join("tests/measure/region_reference.py"));
    Outcome::of(program.arg(Sandbox::binary()).arg(name).args(scan)).success();
}

#[test]
fn statistics_equal_numpys_on_any_grid_with_missing_values_and_a_mask_on_another() {
    check("masks_on_other_grids", None);
}

#[test]
fn drawn_regions_have_the_voxels_that_scipy_finds_and_serve_as_masks() {
    check("drawn_regions", None);
}

#[test]
fn a_gaussian_lesion_at_40_percent_has_its_closed_forms() {
    check("a_gaussian_lesion", None);
}

#[test]
fn profiles_and_time_curves_follow_their_formulas() {
    check("profiles_and_time_curves", None);
}

#[test]
fn overlapping_regions_come_back_whole_from_a_dicom_seg() {
    let Some(pet) = real_data("pet-ct-mr/dicom/PET") else { return };
    check("overlapping_regions_as_a_segmentation", Some(pet));
}
