//! Cinematic quality in the 3D view.

use std::time::{Duration, Instant};

use eframe::egui::{Key, Modifiers};
use voxfuse_api::document::Pane;

use super::desk::{Desk, Scans};

#[test]
fn a_cinematic_view_is_refined_until_it_is_what_render_draws() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["mri.nii"]);
    desk.click(&["Cut, light panel", "Quality"]);
    let cast = desk.picture(Pane::Volume);
    let viewer = desk.harness.state_mut().as_mut().unwrap();
    viewer.session.document.scene.view.cinematic.get_or_insert_default().samples = Some(5);
    desk.settle();

    // A click would wait until all is done.
    let at = desk.rect("Cinematic").center();
    desk.harness.hover_at(at);
    desk.harness.drag_at(at);
    desk.harness.drop_at(at);
    let start = Instant::now();
    let mut full_pictures = vec![cast.clone()];
    // Without unfinished pictures there would be at most the one before, a draft and the last.
    while full_pictures.len() < 4 {
        assert!(start.elapsed() < Duration::from_secs(300), "{}", full_pictures.len());
        desk.harness.step();
        let picture = desk.picture(Pane::Volume);
        if picture.size == cast.size && !full_pictures.contains(&picture) {
            full_pictures.push(picture);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    desk.settle();

    desk.press(Modifiers::COMMAND, Key::S);
    desk.choose_file("saved.toml");
    assert!(desk.shows("Environment"));
    assert!(scans.render("saved.toml") == desk.picture(Pane::Volume).pixels);
}
