//! A 4D series: stepping, playing, saving the time, and the exports of a whole series.

use eframe::egui::{Key, Modifiers};
use voxfuse_api::document::{InMemory, Pane};
use voxfuse_api::{Grid, Library, Timeline, Volume};

use super::desk::{Desk, Scans};

const GAINS: [f32; 4] = [0.2, 0.6, 1.0, 0.4];

/// Writes a ball whose values follow the gains, a tenth of a second apart.
fn with_series() -> Scans {
    let scans = Scans::new();
    let grid = Grid::centred([12; 3], [8.0; 3]).unwrap();
    let frame =
        |gain: f32| Volume::from_fn(grid, |_, at| gain * (50.0 - at.length() as f32).max(0.0));
    let timeline = Timeline::timed(&[0.0, 0.1, 0.2, 0.3]).unwrap();
    let series = InMemory::series(GAINS.map(|gain| frame(gain).into()).into(), timeline).unwrap();
    Library::new().write_in_memory(&scans.path("bolus.nii"), &series).unwrap();
    scans
}

fn brightness(desk: &Desk) -> u64 {
    desk.picture(Pane::Axial).pixels.iter().map(|pixel| u64::from(pixel.g())).sum()
}

#[test]
fn a_series_plays_under_one_window_and_its_time_is_saved_but_no_edit() {
    let scans = with_series();
    let mut desk = Desk::with(&scans, &["bolus.nii"]);
    desk.click(&["Axial"]);
    desk.press(Modifiers::COMMAND, Key::S);
    desk.choose_file("saved.toml");
    let mut seen = Vec::new();
    for _ in GAINS {
        seen.push(brightness(&desk));
        desk.press(Modifiers::NONE, Key::Period);
    }
    assert!(seen[0] < seen[3] && seen[3] < seen[1] && seen[1] < seen[2], "{seen:?}");
    assert_eq!(desk.session().frame(), 0);

    desk.harness.key_press(Key::Space);
    let mut played = vec![0];
    while played.len() < 7 {
        desk.harness.step();
        assert!(desk.session().playback.is_playing());
        played.extend(Some(desk.session().frame()).filter(|now| played.last() != Some(now)));
    }
    assert_eq!(played, [0, 1, 2, 3, 0, 1, 2]);
    desk.press(Modifiers::NONE, Key::Space);
    while desk.session().frame() != 2 {
        desk.press(Modifiers::NONE, Key::Comma);
    }
    assert!(desk.shows("200 ms") && !desk.session().document.is_unsaved());
    desk.press(Modifiers::COMMAND, Key::S);
    assert_eq!(brightness(&Desk::with(&scans, &["saved.toml"])), seen[2]);
}

#[test]
fn all_frames_and_dicom_are_exported_and_dicom_only_to_a_named_study() {
    let scans = with_series();
    let write_study =
        "import sys, SimpleITK as s; s.WriteImage(s.Image(4, 4, s.sitkInt16), sys.argv[1])";
    voxfuse_testkit::run_python(write_study, &[&scans.path("study.dcm")]);
    let mut desk = Desk::with(&scans, &["bolus.nii"]);
    // Tall enough for the whole panel.
    desk.harness.set_size([700.0, 1400.0].into());
    desk.click(&["Axial", "Export panel"]);
    desk.click(&["DICOM values…"]);
    assert!(desk.viewer().dialog.is_none());
    desk.click(&["Another study…"]);
    desk.choose_file("study.dcm");
    for (button, name) in [("All frames…", "frames.nrrd"), ("DICOM values…", "dicom")] {
        desk.click(&[button]);
        desk.choose_file(name);
        let series = Library::new().open_series(scans.path(name)).unwrap();
        assert_eq!(series.timeline().time_text(3).as_deref(), Some("300 ms"));
        let peaks: Vec<f64> = series.frames().iter().map(|it| it.volume().stats().max).collect();
        for (peak, gain) in peaks.iter().zip(GAINS) {
            assert!((peak / peaks[2] - f64::from(gain)).abs() < 1e-4, "{peaks:?}");
        }
    }
}
