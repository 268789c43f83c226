//! `register`, `mesh` and `points`, on volumes in memory.

use std::f64::consts::PI;

use voxfuse_api::{
    ErrorKind, Grid, Library, MeshFile, MeshOptions, PointOptions, RegisterOptions, Volume,
};
use voxfuse_volume::{
    DAffine3, DVec3, DisplacementField, Interpolation, Modality, Progress, Transform,
};

/// Label 3 in a box of 4 × 6 × 8 mm, and label 9 in one of 2 × 6 × 8 mm beside it.
fn boxes() -> Volume {
    Volume::from_fn(Grid::centred([12; 3], [1.0; 3]).unwrap(), |[i, j, k], _| match (i, j, k) {
        (2..6, 3..9, 2..10) => 3.0,
        (6..8, 3..9, 2..10) => 9.0,
        _ => 0.0,
    })
}

#[test]
fn a_ball_has_its_volume_and_a_scan_needs_a_level() {
    let grid = Grid::centred([20; 3], [1.0; 3]).unwrap();
    let ball = Volume::from_fn(grid, |_, mm| -mm.length() as f32);
    let library = Library::new();
    let mut how = MeshOptions::default();
    assert_eq!(library.mesh(ball.clone(), &how).unwrap_err().kind(), ErrorKind::Usage);
    how.iso = Some(-8.0);
    let inside = library.mesh(ball, &how).unwrap()[0].measure().volume_mm3.unwrap();
    assert!((inside / (4.0 / 3.0 * PI * 512.0) - 1.0).abs() < 0.02, "{inside}");
}

#[test]
fn each_label_gets_its_file_or_none_does() {
    let sandbox = voxfuse_testkit::Sandbox::new();
    let library = Library::new();
    let file = MeshFile::new(sandbox.path("{id}.stl"));
    std::fs::create_dir(sandbox.path("9.stl")).unwrap();
    library.mesh_to_file(boxes(), &MeshOptions::default(), &file).unwrap_err();
    assert!(!sandbox.path("3.stl").exists());
    std::fs::remove_dir(sandbox.path("9.stl")).unwrap();
    library.mesh_to_file(boxes(), &MeshOptions::default(), &file).unwrap();
    assert_eq!(sandbox.files(), ["3.stl", "9.stl"]);
}

#[test]
fn a_cloud_has_a_point_for_each_voxel_in_the_range() {
    let mut how = PointOptions::default();
    how.min = Some(5.0);
    assert_eq!(Library::new().points(boxes(), &how).unwrap().values, [9.0; 2 * 6 * 8]);
}

#[test]
fn an_applied_shift_moves_labels_without_mixing_them() {
    let sandbox = voxfuse_testkit::Sandbox::new();
    let shift = DAffine3::from_translation(DVec3::X * 1.3);
    voxfuse_formats::write_transform(sandbox.path("shift.tfm"), shift).unwrap();
    let mut how = RegisterOptions::default();
    how.apply = vec![sandbox.path("shift.tfm")];
    how.resample = true;
    let registered = Library::new().register(boxes(), boxes(), &how).unwrap();
    assert!(registered.transform.as_affine().unwrap().abs_diff_eq(shift, 1e-12));
    let row: Vec<f64> = (1..11).map(|i| registered.volume.value([i, 5, 5])).collect();
    assert_eq!(row, [0.0, 0.0, 3.0, 3.0, 3.0, 3.0, 9.0, 9.0, 0.0, 0.0]);
}

#[test]
fn a_warp_keeps_the_peak_of_a_pet_unless_told_to_interpolate() {
    let grid = Grid::centred([9; 3], [4.0; 3]).unwrap();
    let mut pet = Volume::from_fn(grid, |_, mm| 0.25 + (8.0 - mm.length() as f32 * 2.0).max(0.0));
    pet.meta_mut().modality = Modality::Pet;
    let field = DisplacementField::from_fn(grid, &Progress::default(), |point| point + DVec3::X);
    let mut how = RegisterOptions::default();
    how.transform = Some(Transform::from(field.unwrap()));
    let peak = |how: &RegisterOptions| {
        Library::new().register(pet.clone(), pet.clone(), how).unwrap().volume.value([4; 3])
    };
    assert_eq!(peak(&how), 8.25);
    how.interpolation = Some(Interpolation::Linear);
    assert!((peak(&how) - 6.25).abs() < 1e-4);
}
