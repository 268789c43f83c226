//! Moving tiles and the handles of cuts.

use eframe::egui::{Key, Modifiers, PointerButton, vec2};
use voxfuse_scene::document::Pane;
use voxfuse_volume::DVec3;

use super::desk::{Desk, Scans};

#[test]
fn tiles_are_dragged_resized_and_split_and_reopen_so() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    let axial = desk.rect("Axial view");
    let coronal = desk.rect("Coronal view");
    desk.drag(PointerButton::Primary, axial.right_center() + vec2(1.5, 0.0), vec2(60.0, 0.0));
    assert!((desk.rect("Axial view").width() - axial.width() - 60.0).abs() < 4.0);
    assert_eq!(desk.picture(Pane::Axial).size[0] as f32, desk.rect("Axial view").width());

    let title = axial.left_top() + vec2(40.0, -14.0);
    desk.drag(PointerButton::Primary, title, coronal.left_center() + vec2(10.0, 0.0) - title);
    let axial = desk.rect("Axial view");
    let coronal = desk.rect("Coronal view");
    assert!(axial.top() == coronal.top() && axial.right() < coronal.left(), "{axial} {coronal}");

    desk.click(&["3D tile", "Split"]);
    assert!(desk.rect("Projection view").left() > desk.rect("3D view").right());
    desk.press(Modifiers::COMMAND, Key::S);
    desk.choose_file("five.toml");
    let reopened = Desk::with(&scans, &["five.toml"]);
    for view in ["Axial view", "Coronal view", "Sagittal view", "3D view", "Projection view"] {
        assert!(reopened.rect(view).min.distance(desk.rect(view).min) < 3.0, "{view}");
    }
}

#[test]
fn a_plane_and_a_corner_follow_their_handles() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["mri.nii"]);
    desk.click(&[
        "Anterior",
        "Cut, light panel",
        "Remove Corner 1",
        "Remove Table crop 1",
        "Plane",
        "Left",
    ]);
    let before = desk.scene().view.cuts[0].clone();
    assert!(DVec3::from(before.towards.unwrap()).abs_diff_eq(DVec3::Y, 1e-9));
    // From the left, anterior is on the picture's left, and has been cut away.
    let middle = desk.rect("Cut 1: position").center();
    let is_drawn = |desk: &Desk, x: f32| desk.pixel(Pane::Volume, middle + vec2(x, 0.0)).r() > 20;
    assert_eq!([-30.0, 30.0].map(|x| is_drawn(&desk, x)), [false, true]);
    desk.drag_control("Cut 1: position", [-50.0, 0.0]);
    assert_eq!([-70.0, -30.0].map(|x| is_drawn(&desk, x)), [false, true]);
    assert!(desk.rect("Cut 1: position").center().distance(middle - vec2(50.0, 0.0)) < 3.0);
    desk.drag_control("Cut 1: tilt", [0.0, -40.0]);
    assert!(desk.scene().view.cuts[0].towards.unwrap()[2] > 0.2);

    desk.click(&["Remove Plane 1", "Corner"]);
    let point = desk.scene().view.cuts[0].point_mm.unwrap();
    let tip = desk.rect("Cut 1: S").center();
    desk.drag_control("Cut 1: S", [0.0, 40.0]);
    let moved = desk.scene().view.cuts[0].point_mm.unwrap();
    assert!(moved[..2] == point[..2] && moved[2] < point[2] - 3.0, "{point:?} {moved:?}");
    assert!((desk.rect("Cut 1: S").center().y - tip.y - 40.0).abs() < 3.0);
}
