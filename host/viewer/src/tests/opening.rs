//! Levels, names and registration of scans that have just been opened.

use voxfuse_api::document::Cutoff;
use voxfuse_api::interactive::window_level;
use voxfuse_volume::{DAffine3, DVec3, Modality};

use super::desk::{Desk, Scans};

fn window(desk: &Desk, name: &str) -> [f64; 2] {
    let session = desk.session();
    window_level::get(desk.scene(), name, &session.facts(), &session.registry()).unwrap()
}

#[test]
fn a_source_has_levels_that_outlast_its_tone_map_and_its_name() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    desk.click(&["Sources panel", "CT window", "Lung"]);
    assert_eq!(window(&desk, "ct"), [-1350.0, 150.0]);
    desk.enter("Maximum", "250");
    desk.enter("Threshold value", "-200");
    desk.click(&["Invert", "Tone map", "Window and level"]);
    desk.enter("Name", "CT head");

    assert_eq!(window(&desk, "CT head"), [-1350.0, 250.0]);
    let look = &desk.scene().sources["CT head"].look;
    assert_eq!(look.tone.as_ref().unwrap().params["level"], -550.0);
    assert_eq!((look.threshold, look.invert), (Some(Cutoff::Below(-200.0)), Some(true)));
}

#[test]
fn scans_that_lie_apart_are_registered_fused_and_the_transform_saved() {
    let scans = Scans::new();
    let library = voxfuse_api::Library::new();
    let mri = library.open(scans.path("mri.nii")).unwrap();
    let away = DAffine3::from_translation(DVec3::X * 400.0) * mri.grid().affine();
    scans.write("far.nii", Modality::Mr, mri.with_affine(away).unwrap());
    let mut desk = Desk::with(&scans, &["far.nii", "mri.nii"]);
    assert!(desk.scene().fusions.is_empty());

    desk.click(&["Register", "Save registration…"]);
    desk.choose_file("found.tfm");
    assert_eq!(desk.scene().upstream_of(desk.scene().shown()[0]), ["far", "mri"]);
    let found = library.read_transform(scans.path("found.tfm")).unwrap();
    assert!(found.move_point(DVec3::ZERO).distance(DVec3::X * 400.0) < 2.0, "{found:?}");
}

#[test]
fn a_label_table_may_come_after_its_labels() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["parts.nii"]);
    desk.drop_files(&["names.txt"]);
    desk.click(&["Layers panel"]);
    assert!(desk.shows("Left-Half"));
}
