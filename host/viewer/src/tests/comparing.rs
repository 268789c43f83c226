//! Results next to each other.

use eframe::egui::{Modifiers, PointerButton, vec2};
use voxfuse_compare::Scoring;
use voxfuse_scene::Pipeline;
use voxfuse_scene::document::Source;
use voxfuse_volume::Progress;

use super::desk::{Desk, Scans};

#[test]
fn cells_move_together_until_they_are_unlinked() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.click(&["Compare", "Add…", "Maximum"]);
    assert_eq!(desk.session().workspace.compare.of, ["ct", "mri", "weighted-average", "maximum"]);
    let moved = |desk: &mut Desk| {
        let before = desk.viewer().views.compared();
        desk.turn_wheel(desk.rect("mri view").center(), 3.0, Modifiers::NONE);
        before
            .iter()
            .zip(desk.viewer().views.compared())
            .map(|(old, new)| *old != new)
            .collect::<Vec<_>>()
    };
    assert_eq!(moved(&mut desk), [true; 4]);
    desk.click(&["Links", "Link the crosshair", "Links"]);
    assert_eq!(moved(&mut desk), [false, true, false, false]);

    desk.click(&["Compared view", "3D"]);
    let before = desk.viewer().views.compared();
    desk.drag(PointerButton::Primary, desk.rect("ct view").center(), vec2(80.0, 0.0));
    assert!(before.iter().zip(desk.viewer().views.compared()).all(|(old, new)| *old != new));
}

#[test]
fn a_copy_differs_and_scores_differently_only_once_it_is_changed() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.click(&[
        "Compare",
        "Stop comparing ct",
        "Stop comparing mri",
        "Add…",
        "A copy of weighted-average",
        "Difference",
    ]);
    assert_eq!(desk.viewer().views.greatest_difference(), Some(0));
    let scores = desk.viewer().views.scores();
    assert!(
        scores[0].values == scores[1].values
            && scores[0].values.len() > 5
            && scores[0].voxels == 48 * 48
    );

    desk.drag_control("Weight", [200.0, 0.0]);
    assert!(desk.viewer().views.greatest_difference() > Some(100));
    desk.click(&["the whole volume", "Swipe"]);
    let scores = desk.viewer().views.scores();
    assert!(scores[0].values != scores[1].values && scores[0].voxels == 48 * 48 * 32);
    // Far below its knob.
    let line = desk.rect("Swipe line").center().x;
    desk.drag_control("Swipe line", [120.0, 0.0]);
    assert!((desk.rect("Swipe line").center().x - line - 120.0).abs() < 1.0);
}

#[test]
fn the_whole_volume_scores_as_its_file_does() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.click(&["Compare", "the whole volume"]);
    let shown = desk.viewer().views.scores().remove(0);

    let pipeline = Pipeline::new(scans.registry().into());
    let progress = Progress::default();
    let fused = scans.path("fused.nii");
    let scene = desk.session().scene().clone();
    let run = pipeline.evaluate(&scene, &progress).unwrap();
    run.write_volume("weighted-average", &fused).unwrap();
    let sources = ["ct.nii", "mri.nii"].map(|name| Source::new(scans.path(name))).into();
    let of_file =
        Scoring::default().score_files(&pipeline, sources, Source::new(fused), None, &progress);
    assert_eq!(shown.values, of_file.unwrap().scores.values);
}
