//! Work that takes a while: the demo, registering, cancelling and the report.

use std::process::Command;
use std::sync::Arc;

use voxfuse_scene::Pipeline;
use voxfuse_scene::document::Pane;
use voxfuse_volume::{DVec3, Grid, Modality, Volume};

use super::desk::{Desk, Scans};
use crate::work::{Failure, Lane};

#[test]
fn the_empty_window_offers_the_demo() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &[]);
    desk.click(&["Try the demo"]);
    assert!(desk.scene().sources.len() > 1 && !desk.scene().fusions.is_empty());
    for pane in [Pane::Axial, Pane::Volume] {
        let picture = desk.picture(pane);
        let lit = picture.pixels.iter().filter(|pixel| pixel.r() > 60).count();
        assert!(lit > picture.pixels.len() / 10, "{pane:?}");
    }
}

#[test]
fn registering_from_the_panel_brings_a_stray_scan_back() {
    let scans = Scans::new();
    let grid = Grid::centred([40; 3], [2.5; 3]).unwrap();
    // An egg with three lumps, so that one pose alone fits.
    let lumps = [DVec3::new(14.0, 0.0, 6.0), DVec3::new(-8.0, 16.0, 0.0), DVec3::NEG_Z * 14.0];
    let tissue = |at: DVec3| match lumps.iter().position(|lump| lump.distance(at) < 8.0) {
        Some(lump) => 2.5 + lump as f32,
        None => f32::from((at / DVec3::new(30.0, 38.0, 26.0)).length() < 1.0) * 1.5,
    };
    let shift = DVec3::new(5.0, -7.5, 2.5);
    scans.write("fixed.nii", Modality::Mr, Volume::from_fn(grid, |_, at| tissue(at)));
    scans.write(
        "stray.nii",
        Modality::Mr,
        Volume::from_fn(grid, |_, at| tissue(at - shift).powi(2)),
    );
    let mut desk = Desk::with(&scans, &["fixed.nii", "stray.nii"]);
    desk.click(&["Sources panel", "Select stray", "Add a step…", "Register"]);
    let placed = *desk.session().facts().get("stray").unwrap().volume.as_ref().unwrap().grid();
    for lump in lumps {
        let found = placed.to_world(grid.to_index(lump + shift));
        assert!(found.distance(lump) < 1.0, "{found}");
    }
    assert!(desk.shows("Mutual information: ") && !desk.shows("Doubtful: "));

    // A deformed scan lies on the fixed grid, so there its voxels have moved and not its affine.
    desk.click(&["Deformable"]);
    let bent = desk.session().facts().get("stray").unwrap().volume.clone().unwrap();
    assert!(bent.grid().affine().abs_diff_eq(grid.affine(), 1e-6));
    for lump in lumps {
        let value = bent.value(grid.to_index(lump).round().to_array().map(|n| n as usize));
        assert!((value - f64::from(tissue(lump).powi(2))).abs() < 0.1, "{value}");
    }
}

#[test]
fn a_registration_to_noise_shows_its_doubt_under_the_step() {
    let scans = Scans::new();
    let grid = Grid::centred([24; 3], [4.0; 3]).unwrap();
    let noise =
        |[i, j, k]: [usize; 3], _| fastrand::Rng::with_seed((i + 24 * j + 576 * k) as u64).f32();
    scans.write("noise.nii", Modality::Mr, Volume::from_fn(grid, noise));
    let mut desk = Desk::with(&scans, &["mri.nii", "noise.nii"]);
    desk.click(&["Axial", "Sources panel", "Select noise", "Add a step…", "Register"]);
    assert!(desk.shows("Doubtful: "), "{:?}", desk.session().messages.all());
    desk.click(&["Remove Register"]);
    assert!(!desk.shows("Doubtful: "));
}

#[test]
fn long_work_shows_its_progress_and_is_cancelled_from_the_status_bar() {
    let scans = Scans::new();
    let mut desk = Desk::with(&scans, &["ct.nii"]);
    let task = desk.session().workers.start::<()>(Lane::Writing, |progress| {
        loop {
            progress.report("Counting sheep", 0.5)?;
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    });
    while !desk.shows("Counting sheep") {
        desk.harness.step();
    }
    desk.harness.run_steps(2);
    desk.click(&["Cancel the work"]);
    assert_eq!(task.finished(), Some(Err(Failure::Cancelled)));
    assert!(!desk.shows("Counting sheep"));
}

#[test]
fn the_report_scores_the_fusion_on_show() {
    // This test is also the comparison's child process.
    const JOB: &str = "VOXFUSE_TEST_JOB";
    let scans = Scans::new();
    if let Some(job) = std::env::var_os(JOB) {
        return voxfuse_compare::work(job.as_ref(), Pipeline::new(Arc::new(scans.registry())))
            .unwrap();
    }
    let mut desk = Desk::with_options(&scans, &["ct.nii", "mri.nii"], |options| {
        options.launcher = Some(Arc::new(|job| {
            let mut command = Command::new(std::env::current_exe().unwrap());
            command.arg("the_report_scores_the_fusion_on_show").env(JOB, job);
            command
        }));
    });
    desk.click(&["Export panel", "Report…"]);
    desk.choose_file("report");
    let page = std::fs::read_to_string(scans.path("report/report.html"));
    let page = page.unwrap_or_else(|_| panic!("{:?}", desk.session().messages.all()));
    assert!(page.contains("weighted-average") && page.contains("SSIM"));
    assert!(desk.shows("report.html"));
}
