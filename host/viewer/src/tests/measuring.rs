//! Regions, rulers and their results.

use std::f64::consts::PI;

use eframe::egui::{Key, Modifiers, PointerButton, Vec2};
use voxfuse_api::measure::Measurement;
use voxfuse_api::{DVec3, Scene};

use super::desk::{Desk, SPOT, Scans};

fn rows(desk: &Desk) -> Vec<Measurement> {
    desk.viewer().panels.results.table().unwrap().rows.clone()
}

fn drag(desk: &mut Desk, from: DVec3, to: DVec3) {
    let [from, to] = [from, to].map(|point| desk.axial_place(point));
    desk.drag(PointerButton::Primary, from, to - from);
}

fn open<'a>(scans: &'a Scans, files: &[&str]) -> Desk<'a> {
    let mut desk = Desk::with(scans, files);
    desk.click(&["Axial", "Measure panel"]);
    desk.place_crosshair(DVec3::new(1.0, 1.0, 1.5));
    desk
}

#[test]
fn regions_are_drawn_corrected_undone_measured_and_saved() {
    let scans = Scans::new();
    let mut desk = open(&scans, &["ct.nii", "mri.nii"]);
    desk.click(&["Sphere"]);
    drag(&mut desk, DVec3::ZERO, DVec3::X * 20.0);
    let sphere = rows(&desk)[0].stats.clone();
    assert!((sphere.volume_ml / (4.0 / 3.0 * PI * 8.0) - 1.0).abs() < 0.1, "{sphere:?}");
    assert_eq!([sphere.mean, sphere.sd], [40.0, 0.0]);
    desk.click(&["Delete region 1", "Box"]);
    drag(&mut desk, DVec3::new(-10.0, -6.0, 0.0), DVec3::new(10.0, 6.0, 0.0));
    desk.enter("Box size depth", "9");
    assert!((rows(&desk)[0].stats.volume_ml - 20.0 * 12.0 * 9.0 / 1000.0).abs() < 1e-6);

    desk.click(&["Delete region 1", "Draw on", "mri", "Grow"]);
    drag(&mut desk, SPOT, SPOT);
    let grown = rows(&desk)[0].clone();
    assert_eq!((grown.of.as_str(), grown.stats.min, grown.threshold), ("mri", 900.0, Some(360.0)));
    desk.click(&["Brush"]);
    drag(&mut desk, SPOT, -SPOT);
    let painted = rows(&desk)[0].stats.clone();
    assert!(painted.voxels > grown.stats.voxels && painted.min < 400.0);
    desk.click(&["Eraser"]);
    drag(&mut desk, SPOT, SPOT);
    assert!(rows(&desk)[0].stats.voxels < painted.voxels);
    desk.click(&["Undo"]);
    assert_eq!(rows(&desk)[0].stats, painted);
    desk.click(&["Undo"]);
    assert_eq!(rows(&desk)[0], grown);

    desk.place_crosshair(DVec3::splat(20.0));
    desk.enter("Region name", "spot");
    desk.click(&["Go to spot"]);
    assert!(desk.session().navigation.crosshair.distance(SPOT) < 4.0);
    desk.click(&["CSV…"]);
    desk.choose_file("table.csv");
    let table = std::fs::read_to_string(scans.path("table.csv")).unwrap();
    assert!(table.contains(&format!("spot,,,mri,,{},", grown.stats.voxels)), "{table}");
    desk.press(Modifiers::COMMAND, Key::S);
    desk.choose_file("scene.toml");
    assert_eq!(Scene::load(&scans.path("scene.toml")).unwrap().regions, desk.scene().regions);

    desk.click(&["Compare", "the whole volume", "Scored within", "spot"]);
    assert_eq!(desk.viewer().views.scores()[0].voxels, {
        let library = &desk.session().library;
        library.measure(desk.scene(), &["ct".into()]).unwrap().rows[0].stats.voxels
    });
}

#[test]
fn labels_are_in_the_table_and_rulers_stay_and_have_profiles() {
    let scans = Scans::new();
    let mut desk = open(&scans, &["ct.nii", "mri.nii", "parts.nii", "names.txt"]);
    desk.click(&["Go to Right-Half"]);
    assert!(desk.session().navigation.crosshair.x > 5.0);
    assert_eq!(rows(&desk).iter().map(|row| row.stats.mean).collect::<Vec<_>>(), [40.0; 2]);

    desk.press(Modifiers::NONE, Key::R);
    drag(&mut desk, DVec3::ZERO, DVec3::X * 38.0);
    let middle = desk.rect("Axial view").center();
    desk.drag(PointerButton::Primary, middle, Vec2::new(0.0, 50.0));
    desk.press(Modifiers::NONE, Key::Escape);
    assert_eq!(desk.scene().rulers.len(), 2);
    let plot = &desk.viewer().panels.results.profiles().unwrap().profiles[0].plot;
    let at = |distance| plot.lines.iter().map(move |line| line.value_near(distance).unwrap());
    assert_eq!(at(31.0).next(), Some(1000.0));
    assert!(at(15.0).zip([40.0, 315.5]).all(|(found, expected)| (found - expected).abs() < 2.0));
    desk.click(&["Delete ruler 1"]);
    assert_eq!(desk.scene().rulers.keys().collect::<Vec<_>>(), ["ruler 2"]);
}
