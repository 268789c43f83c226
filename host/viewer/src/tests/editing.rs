//! Changing the fusion, transfer functions, layers and cuts.

use eframe::egui::{Key, Modifiers, PointerButton, vec2};
use voxfuse_scene::document::Pane;
use voxfuse_volume::DVec3;

use super::desk::{Desk, SPOT, Scans};

fn transfer_params<'a>(desk: &'a Desk) -> &'a voxfuse_scene::document::Params {
    &desk.scene().sources["ct"].look.transfer.as_ref().unwrap().params
}

#[test]
fn a_dragged_weight_is_one_step_to_undo_and_at_its_end_shows_one_source() {
    let scans = Scans::new();
    let ct_alone = Desk::with(&scans, &["ct.nii"]);
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.place_crosshair(SPOT);
    let halves = desk.picture(Pane::Axial);
    let spot = desk.axial_place(SPOT);
    desk.drag_control("Weight", [-200.0, 0.0]);
    assert_eq!(desk.scene().fusions["weighted-average"].params["weight"], 0.0);
    assert!(desk.pixel(Pane::Axial, spot).r().abs_diff(ct_alone.pixel(Pane::Axial, spot).r()) <= 1);
    let only_ct = desk.picture(Pane::Axial);
    assert!(only_ct != halves && desk.session().document.is_unsaved());

    desk.press(Modifiers::COMMAND, Key::Z);
    assert!(
        desk.picture(Pane::Axial) == halves
            && !desk.session().document.can_undo()
            && !desk.session().document.is_unsaved()
    );
    desk.press(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
    assert!(desk.picture(Pane::Axial) == only_ct);
}

#[test]
fn another_strategy_brings_its_own_controls_and_colours() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.place_crosshair(SPOT);
    let [spot, bone] = [SPOT, DVec3::new(31.0, 0.0, 0.0)].map(|point| desk.axial_place(point));
    desk.click(&["Strategy", "RGB channels"]);
    assert_eq!(desk.scene().view.show, ["rgb-channels"]);
    assert!(!desk.shows("Weight value"));
    let colours = |desk: &Desk| [bone, spot].map(|at| desk.pixel(Pane::Axial, at));
    let [first, second] = colours(&desk);
    assert!(
        first.r() > 200 && first.b() < 30 && second.b() > 200 && second.g() == 0,
        "{first:?} {second:?}"
    );

    // Removing a source takes the fusion that needs it along, and leaves the other on show.
    desk.click(&["Sources panel", "Remove mri"]);
    assert!(desk.scene().fusions.is_empty() && desk.scene().view.show == ["ct"]);
    desk.click(&["Undo"]);
    assert_eq!(colours(&desk), [first, second]);
}

#[test]
fn a_presets_band_is_dragged_into_one_of_the_scenes_own() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    let table = |desk: &Desk, value: f32| {
        desk.session().facts().get("ct").unwrap().appearance.as_ref().unwrap().transfer_at(value)
    };
    let before = desk.picture(Pane::Volume);
    let bone = table(&desk, 700.0);
    desk.click(&["Transfer panel"]);
    assert!(desk.scene().sources["ct"].look.transfer.is_none() && table(&desk, -150.0)[3] > 0.01);
    desk.drag_control("skin full", [0.0, 150.0]);
    assert_eq!(transfer_params(&desk)["bands"][0]["opacity"], 0.0);
    assert!(table(&desk, -150.0)[3] == 0.0 && desk.picture(Pane::Volume) != before);
    // The bands that were not touched look as the preset did.
    assert!(table(&desk, 700.0).iter().zip(bone).all(|(now, was)| (now - was).abs() < 0.02));

    desk.click(&["Export…"]);
    desk.choose_file("ct.vp");
    desk.click(&["Reset", "Import…"]);
    desk.choose_file("ct.vp");
    assert!(table(&desk, -150.0)[3] == 0.0 && (table(&desk, 700.0)[3] - bone[3]).abs() < 0.02);
    desk.drag_control("Point 1", [0.0, -200.0]);
    assert_eq!(transfer_params(&desk)["points"][0][4], 1.0);
}

#[test]
fn a_region_drawn_on_the_scatter_plot_becomes_a_layer() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    desk.click(&["Transfer panel", "Kind", "Value and gradient regions"]);
    let plot = desk.rect("Scatter plot");
    desk.drag(
        PointerButton::Primary,
        plot.lerp_inside(vec2(0.15, 0.7)),
        plot.size() * vec2(0.2, -0.4),
    );
    let drawn = transfer_params(&desk)["regions"].as_array().unwrap().last().unwrap().clone();
    let [low, high] = [0, 1].map(|end| drawn["value"][end].as_f64().unwrap());
    assert!((low + 730.0).abs() < 40.0 && (high + 315.0).abs() < 40.0, "{drawn}");
    desk.click(&["Layers panel"]);
    assert!(desk.shows("Hide region-1"));
}

#[test]
fn a_region_drawn_in_3d_shows_bone_inside_it_and_changes_nothing_outside() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    let view = desk.rect("3D view");
    let [inside, outside] = [vec2(0.0, 0.0), vec2(0.0, 90.0)].map(|offset| view.center() + offset);
    let seen = |desk: &Desk| [inside, outside].map(|at| desk.pixel(Pane::Volume, at));
    let whole = seen(&desk);
    desk.click(&["Layers panel", "Ellipse"]);
    desk.drag(PointerButton::Primary, view.center() - vec2(50.0, 50.0), vec2(100.0, 100.0));
    assert_eq!(desk.scene().view.windows[0].layers, ["bone"]);
    let filtered = seen(&desk);
    assert!(filtered[0] != whole[0] && filtered[1] == whole[1], "{whole:?} {filtered:?}");

    desk.click(&["Remove Region 1", "Hide skin", "Hide muscle"]);
    let bone = seen(&desk)[0];
    assert!(
        (0..3).all(|channel| bone[channel].abs_diff(filtered[0][channel]) <= 2),
        "{bone:?} {filtered:?}"
    );
}

#[test]
fn a_crop_handle_cuts_the_picture_and_a_nudge_and_a_step_change_the_values() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["mri.nii"]);
    desk.click(&["Anterior", "Cut, light panel", "Remove Corner 1"]);
    assert!(desk.shows("Table crop 1"));
    desk.click(&["Crop box"]);
    let upper = desk.rect("3D view").center() - vec2(0.0, 60.0);
    assert!(desk.pixel(Pane::Volume, upper).r() > 20);
    let to_middle = desk.rect("3D view").center().y - desk.rect("Cut 1: S").center().y;
    desk.drag_control("Cut 1: S", [0.0, to_middle]);
    assert!(desk.scene().view.cuts[0].max_mm.unwrap()[2].abs() < 3.0);
    assert_eq!(desk.pixel(Pane::Volume, upper).r(), 0);

    desk.place_crosshair(SPOT + DVec3::X * 28.0);
    desk.click(&["Sources panel"]);
    assert!(!desk.shows("mri 900"));
    desk.enter("Shift, mm R", "28");
    assert!(desk.shows("mri 900"));
    desk.click(&["Add a step…", "Gaussian"]);
    assert_eq!(desk.scene().sources["mri"].steps[0].filter, "gaussian");
    desk.enter("Sigma mm", "8");
    assert!(desk.shows("mri ") && !desk.shows("mri 900"));
}

#[test]
fn saving_a_plugin_updates_the_picture_and_a_broken_one_is_a_message() {
    let scans = Scans::new();
    let write = |colour: &str| {
        let text = format!(
            "// --- voxfuse ---\n// title = \"Flat\"\n// sources = [{{ name = \"any\" }}]\n// ---\nfn fuse(s: Sources, at: Place) -> vec4f {{\n    return vec4f({colour}, 0.5);\n}}\n"
        );
        std::fs::write(scans.path("plugins/flat.wgsl"), text).unwrap();
    };
    write("1.0, 0.0, 0.0");
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.click(&["Strategy", "Flat"]);
    let colour = |desk: &Desk| desk.pixel(Pane::Axial, desk.rect("Axial view").center()).to_array();
    assert_eq!(colour(&desk), [255, 0, 0, 255]);
    write("0.0, 1.0, 0.00");
    desk.wait_for(|desk| colour(desk) == [0, 255, 0, 255]);
    write("oops");
    desk.click(&["Plugins panel"]);
    desk.wait_for(|desk| desk.shows("flat.wgsl, line 6"));
    assert_eq!(colour(&desk), [0, 255, 0, 255]);
}

#[test]
fn a_sources_colours_show_in_the_fusion() {
    let scans = Scans::new();
    let redness = |desk: &mut Desk| {
        desk.place_crosshair(SPOT);
        let pixel = desk.pixel(Pane::Axial, desk.axial_place(DVec3::X * 10.0));
        pixel.r() - pixel.b()
    };
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    assert_eq!(redness(&mut desk), 0);
    desk.click(&["Sources panel", "Select mri", "Colour table", "hot"]);
    assert!(redness(&mut desk) > 40);

    let grid = voxfuse_volume::Grid::centred([24; 3], [4.0; 3]).unwrap();
    let glow = voxfuse_volume::Volume::from_fn(grid, |_, at| (20.0 - at.length() as f32).max(0.0));
    scans.write("pet.nii", voxfuse_volume::Modality::Pet, glow);
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.drop_files(&["pet.nii"]);
    assert!(redness(&mut desk) > 40);
    desk.click(&["Projection"]);
    assert!(
        desk.picture(Pane::Projection)
            .pixels
            .iter()
            .any(|pixel| pixel.r() / 2 > pixel.b() / 2 + 20)
    );
}
