//! Opening scans and finding one's way in them.

use eframe::egui::{self, Key, Modifiers, PointerButton, Vec2, vec2};
use egui_kittest::kittest::NodeT;
use voxfuse_scene::document::{Pane, Tiling};
use voxfuse_volume::DVec3;

use super::desk::{Desk, SPOT, Scans};
use crate::session::action::Tool;

#[test]
fn two_dropped_scans_are_fused_and_a_click_reads_both() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    let [shown] = &desk.scene().view.show[..] else { panic!("{:?}", desk.scene().view.show) };
    assert_eq!(desk.scene().fusions[shown].sources, ["ct", "mri"]);

    // Radiologists have the patient's left on the right.
    desk.place_crosshair(DVec3::new(1.0, 1.0, 1.5));
    let spot = desk.axial_place(SPOT);
    let mirrored = desk.axial_place(-SPOT);
    assert!(
        spot.x > mirrored.x
            && desk.pixel(Pane::Axial, spot).r() > desk.pixel(Pane::Axial, mirrored).r() + 20
    );
    desk.drag(PointerButton::Primary, spot, Vec2::ZERO);
    assert!(
        desk.session().navigation.crosshair.distance(SPOT) < 0.01,
        "{}",
        desk.session().navigation.crosshair
    );
    assert!(desk.shows("ct 40") && desk.shows("mri 900"));
    desk.press(Modifiers::NONE, Key::N);
    assert!(desk.pixel(Pane::Axial, mirrored).r() > desk.pixel(Pane::Axial, spot).r() + 20);
}

#[test]
fn slices_step_zoom_measure_and_window() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    desk.place_crosshair(DVec3::new(1.0, 1.0, 1.5));
    let middle = desk.rect("Axial view").center();
    desk.turn_wheel(middle, 2.0, Modifiers::NONE);
    assert_eq!(desk.session().navigation.crosshair.z, 7.5);
    desk.turn_wheel(middle, -2.0, Modifiers::NONE);

    // The voxels are half as tall again as they are wide, and the ball is still round.
    let coronal = desk.picture(Pane::Coronal);
    let [width, height] = coronal.size;
    let across = (0..width).filter(|x| coronal[(*x, height / 2)].r() > 8).count() as f32;
    let down = (0..height).filter(|y| coronal[(width / 2, *y)].r() > 8).count() as f32;
    assert!((across / down - 1.0).abs() < 0.05, "{across} by {down}");

    let [left, right] = [-20.0, 20.0].map(|x| desk.axial_place(DVec3::new(x, 0.0, 0.0)));
    desk.click(&["Ruler"]);
    let measure = |desk: &mut Desk| {
        desk.drag(PointerButton::Primary, left, right - left);
        desk.scene().rulers.values().next_back().unwrap().length_mm()
    };
    let length = measure(&mut desk);
    assert!((length - 40.0).abs() < 1.0, "{length}");
    desk.turn_wheel(middle, 3.0, Modifiers::COMMAND);
    assert!((measure(&mut desk) * 1.15_f64.powi(3) / length - 1.0).abs() < 1e-3);

    let before = desk.pixel(Pane::Axial, middle);
    desk.drag(PointerButton::Secondary, middle, vec2(0.0, 60.0));
    assert!(desk.pixel(Pane::Axial, middle).r() < before.r() - 20);
    assert!(desk.scene().sources["ct"].look.minimum.is_some());
}

#[test]
fn a_click_in_3d_finds_the_surface_and_a_drag_turns_it() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    desk.click(&["Left", "3D view"]);
    let found = desk.session().navigation.crosshair;
    assert!((-41.0..-27.0).contains(&found.x) && found.y.hypot(found.z) < 6.0, "{found}");
    desk.drag_control("3D view", [100.0, 0.0]);
    assert!(desk.session().navigation.camera.azimuth_deg.unwrap() < 65.0);
    assert!(!desk.session().document.is_unsaved());
}

#[test]
fn labels_are_named_searched_and_hidden() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "parts.nii", "names.txt"]);
    assert!(desk.scene().fusions.is_empty());
    desk.place_crosshair(SPOT);
    assert!(desk.shows("Left-Half (3)"));
    let [left, right] = [SPOT, -SPOT].map(|point| desk.axial_place(point));
    let tints = |desk: &Desk| {
        [left, right]
            .map(|at| desk.pixel(Pane::Axial, at))
            .map(|pixel| pixel.r().cmp(&pixel.b()) as i8)
    };
    assert_eq!(tints(&desk), [1, -1]);
    desk.click(&["Layers panel"]);
    desk.enter("Search", "right");
    assert!(!desk.shows("Hide Left-Half"));
    desk.click(&["Only of parts"]);
    assert_eq!(tints(&desk), [0, -1]);
}

#[test]
fn the_stack_and_the_projection_show_the_spot_where_it_is() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["mri.nii"]);
    let brighter_side = |desk: &Desk| {
        let picture = desk.picture(Pane::Projection);
        let side = |(n, pixel): (usize, &egui::Color32)| {
            i64::from(pixel.r()) * if 2 * (n % picture.size[0]) >= picture.size[0] { 1 } else { -1 }
        };
        picture.pixels.iter().enumerate().map(side).sum::<i64>().signum()
    };
    desk.click(&["Projection"]);
    assert_eq!(brighter_side(&desk), 1);
    desk.click(&["Angle"]);
    assert_eq!((desk.session().navigation.angle_deg, brighter_side(&desk)), (180.0, -1));

    desk.click(&["Stack"]);
    let stack = desk.rect("Stack view");
    let heights = [vec2(0.05, 0.05), vec2(0.7, 0.95)].map(|share| {
        desk.drag(PointerButton::Primary, stack.lerp_inside(share), Vec2::ZERO);
        desk.session().navigation.crosshair.z
    });
    assert!(heights[0] < -18.0 && heights[1] > 14.0, "{heights:?}");
}

#[test]
fn a_closed_tile_stays_closed_in_the_saved_scene() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    desk.click(&["3D tile", "Close"]);
    desk.press(Modifiers::COMMAND, Key::S);
    desk.choose_file("three.toml");
    let desk = Desk::with(&scans, &["three.toml"]);
    assert!(matches!(desk.session().workspace.layout, Some(Tiling::Split { .. })));
    assert!(desk.shows("Sagittal view") && !desk.shows("3D tile"));
}

#[test]
fn every_control_has_a_name_and_a_tooltip() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii", "parts.nii"]);
    let mut checked = 0;
    let mut bare = Vec::new();
    for page in [
        "Sources panel",
        "Fusion panel",
        "Transfer panel",
        "Layers panel",
        "Cut, light panel",
        "Measure panel",
        "Plugins panel",
        "Export panel",
        "Stack",
        "Projection",
        "Compare",
        "File",
    ] {
        desk.click(&[page]);
        assert_eq!(desk.harness.unnamed_widgets(), [""; 0], "{page}");
        for node in desk.harness.root().children_recursive().map(|node| node.accesskit_node()) {
            // The gaps between panels explain themselves by the cursor.
            if egui::accessibility::is_input(node.role()) && node.role() != egui::Role::Splitter {
                checked += 1;
                if node.description().is_none_or(|help| help.is_empty()) {
                    bare.push((page, node.role(), node.label()));
                }
            }
        }
    }
    assert_eq!(bare, []);
    assert!(checked > 400, "{checked}");
    desk.press(Modifiers::NONE, Key::Escape);
    desk.press(Modifiers::NONE, Key::F1);
    assert!(desk.shows("Ctrl+Shift+Z"));
}

#[test]
fn escape_closes_a_menu_and_only_then_leaves_the_tool() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["names.txt"]);
    desk.drop_files(&["parts.nii"]);
    desk.click(&["Axial", "Ruler"]);
    for (menu, entry) in [("File", "Close the scene"), ("Messages", "goes with a segmentation")] {
        desk.click(&[menu]);
        assert!(egui::Popup::is_any_open(&desk.harness.ctx) && desk.shows(entry), "{menu}");
        desk.press(Modifiers::NONE, Key::Escape);
        assert!(!egui::Popup::is_any_open(&desk.harness.ctx), "{menu}");
        assert_eq!(desk.session().tool, Tool::Ruler);
    }
    desk.press(Modifiers::NONE, Key::Escape);
    assert_eq!(desk.session().tool, Tool::Navigate);
}
