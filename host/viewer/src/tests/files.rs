//! Saving, recovering, failing to open, and exporting.

use eframe::egui::{self, Event, Key, Modifiers};
use voxfuse_formats::ReadOptions;
use voxfuse_scene::document::Pane;
use voxfuse_volume::{Channels, DAffine3, DVec3, Grid, Modality, Progress, Volume};

use super::desk::{Desk, SPOT, Scans};

fn read(scans: &Scans, name: &str) -> Volume {
    voxfuse_formats::read(scans.path(name), &ReadOptions::default(), &Progress::default())
        .unwrap()
        .volume
}

#[test]
fn a_saved_scene_reopens_as_it_was_and_renders_to_the_same_pixels() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.drag_control("Weight", [20.0, 0.0]);
    desk.drag_control("3D view", [150.0, 30.0]);
    desk.turn_wheel(desk.rect("3D view").center(), 1.0, Modifiers::NONE);
    desk.place_crosshair(SPOT);
    desk.press(Modifiers::COMMAND, Key::S);
    desk.choose_file("saved.toml");
    assert!(!desk.session().document.is_unsaved());
    let picture = desk.picture(Pane::Volume);
    assert!(picture.pixels.iter().filter(|pixel| pixel.r() > 30).count() > 10_000);
    assert!(scans.render("saved.toml") == picture.pixels);

    let reopened = Desk::with(&scans, &["saved.toml"]);
    for pane in [Pane::Axial, Pane::Sagittal, Pane::Volume] {
        assert!(reopened.picture(pane) == desk.picture(pane), "{pane:?}");
    }
    let mut fresh = Desk::with(&scans, &[]);
    fresh.click(&["saved.toml"]);
    assert_eq!(fresh.scene().fusions, desk.scene().fusions);
}

#[test]
fn unsaved_changes_are_asked_about_and_outlive_a_crash() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.press(Modifiers::NONE, Key::CloseBracket);
    desk.press(Modifiers::COMMAND, Key::W);
    desk.click(&["Cancel"]);
    assert!(!Desk::with(&scans, &[]).shows("Recover"), "its viewer is still running");
    desk.harness.state_mut().as_mut().unwrap().leave();
    drop(desk);

    let mut desk = Desk::with(&scans, &[]);
    desk.click(&["Recover"]);
    assert_eq!(desk.scene().fusions["weighted-average"].params["weight"], 0.55);
    assert!(desk.session().is_loaded());
    desk.press(Modifiers::COMMAND, Key::W);
    desk.click(&["Save"]);
    desk.choose_file("kept.toml");
    assert!(
        desk.session().document.is_empty()
            && std::fs::read_to_string(scans.path("kept.toml")).unwrap().contains("weight = 0.55")
    );
    drop(desk);
    assert!(!Desk::with(&scans, &[]).shows("Recover"));
}

#[test]
fn a_bad_file_is_a_message_and_the_scene_stays() {
    let scans = Scans::new();
    std::fs::write(scans.path("cut.nii"), &std::fs::read(scans.path("mri.nii")).unwrap()[..2000])
        .unwrap();
    std::fs::write(scans.path("bad.toml"), "format = 1\n[view]\nshwo = 1\n").unwrap();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    let before = desk.scene().clone();
    for (file, words) in
        [("cut.nii", "damaged"), ("bad.toml", "line 3"), ("names.txt", "goes with a segmentation")]
    {
        desk.drop_files(&[file]);
        assert!(desk.shows(file) && desk.shows(words) && *desk.scene() == before, "{file}");
    }

    let far = Grid::new([8; 3], DAffine3::from_translation(DVec3::Z * 1000.0)).unwrap();
    scans.write("far.nii", Modality::Mr, Volume::from_fn(far, |_, at| at.x as f32));
    desk.drop_files(&["far.nii"]);
    let messages = desk.session().messages.all();
    assert!(messages.iter().any(|message| message.text.starts_with("`far` does not overlap")));
    assert!(desk.scene().fusions.is_empty());
}

#[test]
fn a_folder_of_several_series_asks_which_and_a_4d_one_has_a_frame_slider() {
    let Some(folder) = voxfuse_testkit::real_data("formats/dicom-mosaic/In") else { return };
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &[&folder.to_string_lossy()]);
    desk.click(&["6  MR  ax_asc_35sl", "Open", "Sources panel", "Hold at one frame"]);
    let first = desk.picture(Pane::Axial);
    desk.drag_control("Frame", [100.0, 0.0]);
    let source = desk.scene().sources.values().next().unwrap();
    assert_eq!((source.series.as_deref(), source.frame), (Some("6"), Some(1)));
    assert!(desk.picture(Pane::Axial) != first);
}

#[test]
fn exports_hold_what_is_on_screen() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.place_crosshair(SPOT);
    let on_screen = desk.pixel(Pane::Axial, desk.axial_place(SPOT));
    let export = |desk: &mut Desk, button: &str, file: &str| {
        desk.click(&[button]);
        desk.choose_file(file);
        assert!(scans.path(file).exists(), "{:?}", desk.session().messages.all());
    };
    desk.click(&["Export panel"]);
    export(&mut desk, "Command line…", "my view.toml");
    assert!(
        desk.shows("my view.toml' -o '")
            && scans.render("my view.toml") == desk.picture(Pane::Volume).pixels
    );

    export(&mut desk, "Volume as displayed…", "shown.nrrd");
    let shown = read(&scans, "shown.nrrd");
    let mut colour = [[0.0; 4]];
    shown.read_rgba(
        shown.grid().offset(shown.grid().to_index(SPOT).round().to_array().map(|n| n as usize)),
        &mut colour,
    );
    assert_eq!(
        (shown.shape(), (colour[0][0] * 255.0).round() as u8),
        ([48, 48, 32], on_screen.r())
    );

    desk.enter("Size width", "120");
    desk.enter("Size height", "90");
    desk.enter("Frames value", "3");
    export(&mut desk, "Picture…", "view.png");
    assert_eq!(read(&scans, "view.png").shape(), [120, 90, 1]);
    for (button, file) in [("3D turn…", "turn.gif"), ("Rotating projection…", "mip.gif")] {
        export(&mut desk, button, file);
        assert!(std::fs::read(scans.path(file)).unwrap().starts_with(b"GIF89a\x78\x00\x5a\x00"));
    }

    desk.click(&["Volume", "ct"]);
    desk.enter("Surface at", "-480");
    export(&mut desk, "Mesh…", "skin.ply");
    let mesh = voxfuse_formats::mesh::read_mesh(scans.path("skin.ply")).unwrap();
    assert!(
        mesh.positions.len() > 1000
            && mesh.positions.iter().all(|at| (glam::Vec3::from(*at).length() - 40.0).abs() < 2.0)
    );

    // A file that exists is replaced only on a second word, and a source never.
    desk.click(&["Values…"]);
    desk.choose_file("mri.nii");
    desk.click(&["Replace"]);
    assert_eq!(read(&scans, "mri.nii").shape(), [24; 3]);
}

#[test]
fn an_exported_slice_is_zoomed_as_on_screen() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii", "mri.nii"]);
    desk.place_crosshair(SPOT);
    let whole = desk.picture(Pane::Axial);
    desk.turn_wheel(desk.axial_place(SPOT), 6.0, Modifiers::COMMAND);
    let zoomed = desk.picture(Pane::Axial);
    assert!(zoomed != whole);
    desk.click(&["Export panel", "View", "Axial"]);
    desk.enter("Size width", &zoomed.size[0].to_string());
    desk.enter("Size height", &zoomed.size[1].to_string());
    desk.click(&["Command line…"]);
    desk.choose_file("slice.toml");
    // The letters and the scale bar are drawn into the exported picture.
    let exported = scans.render("slice.toml");
    let alike = exported.iter().zip(&zoomed.pixels).filter(|(a, b)| a == b).count();
    assert!(alike > exported.len() * 98 / 100, "{alike} of {}", exported.len());
}

#[test]
fn opening_a_scan_after_removing_the_last_can_be_undone_back_to_it() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    desk.click(&["Sources panel", "Remove ct"]);
    desk.drop_files(&["mri.nii"]);
    (0..2).for_each(|_| desk.press(Modifiers::COMMAND, Key::Z));
    assert_eq!(desk.scene().view.show, ["ct"]);
}

#[test]
fn the_browser_opens_a_typed_path_at_once_and_a_marked_folder() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &[]);
    desk.click(&["Open scans or a scene"]);
    desk.harness.event(Event::Text(scans.path("parts.nii").to_string_lossy().into()));
    desk.press(Modifiers::NONE, Key::Enter);
    assert_eq!(desk.scene().view.show, ["parts"]);

    desk.press(Modifiers::COMMAND, Key::O);
    let font = egui::FontId::proportional(13.0);
    assert!(desk.harness.ctx.fonts_mut(|fonts| fonts.has_glyphs(&font, "📂💾🗀🗋⟲")));
    desk.click(&["🗀 plugins", "Open"]);
    let messages = desk.session().messages.all();
    let folder = scans.path("plugins").display().to_string();
    assert!(messages.iter().any(|message| message.text.starts_with(&folder)), "{messages:?}");
}

#[test]
fn a_grey_strategy_keeps_the_colours_of_a_source_by_fusing_its_luminance() {
    let scans = Scans::new();
    let grid = Grid::centred([8; 3], [4.0; 3]).unwrap();
    let orange = Volume::with_channels(grid, [100_u8, 50, 10].repeat(512), Channels::Rgb).unwrap();
    scans.write("orange.nii", Modality::Unknown, orange);
    let ramp: Vec<u8> = (150..150 + 512).map(|level| level as u8).collect();
    let grey = Volume::with_channels(grid, ramp, Channels::Scalar).unwrap();
    scans.write("grey.nii", Modality::Mr, grey);
    let mut desk = Desk::with(&scans, &["grey.nii", "orange.nii"]);
    desk.click(&["Axial"]);
    assert!(!desk.shows("Keep the colours"), "the default strategy mixes colours");
    desk.click(&["Strategy", "Maximum", "Keep the colours…"]);
    desk.choose_file("kept.nii");
    assert_eq!(desk.scene().view.show, ["kept"], "{:?}", desk.session().messages.all());
    let kept = read(&scans, "kept.nii");
    let (colours, _) = kept.voxels().as_bytes().as_chunks::<3>();
    // Where the grey scan is black, the orange is the maximum.
    assert_eq!(colours[256 - 150], [100, 50, 10]);
    // Where it is brighter, all channels rise alike, to the tone that it is shown in.
    let [red, green, blue] = colours[0];
    assert!(red > 180 && [red - green, green - blue] == [50, 40], "{:?}", colours[0]);
}

#[test]
fn a_figure_is_written_in_each_format_and_leaves_the_scene_alone() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    desk.click(&["Axial", "Export panel", "View", "Axial", "Width", "Two columns"]);
    desk.enter("Dots per inch", "127");
    for (button, file) in [("PDF…", "a.pdf"), ("SVG…", "a.svg"), ("PNG…", "a.png")] {
        desk.click(&[button]);
        desk.choose_file(file);
        assert!(scans.path(file).exists(), "{:?}", desk.session().messages.all());
    }
    assert!(std::fs::read(scans.path("a.pdf")).unwrap().starts_with(b"%PDF"));
    let drawing = std::fs::read_to_string(scans.path("a.svg")).unwrap();
    assert!(drawing.contains("<text") && drawing.contains("HU"));
    // 180 mm at five dots to the millimetre.
    assert_eq!(read(&scans, "a.png").shape()[0], 900);
    assert!(!desk.session().document.is_unsaved());
}
