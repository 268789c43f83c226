//! Filters, surfaces, metrics and comparisons.

mod bundles;
mod cohorts;
mod comparisons;
mod filters;
mod metrics;
mod pages;
mod papers;
mod regions;
mod reports;
mod resuming;
mod surfaces;
mod ties;

use std::path::PathBuf;

use voxfuse_testkit::{Outcome, Sandbox, run_python, workspace_root};
use voxfuse_volume::{DVec3, Grid, Progress, Volume};

/// Writes `value(position)` on a 24 × 20 × 16 grid of 1 × 1 × 1.5 mm.
fn write_volume(sandbox: &Sandbox, name: &str, value: impl Fn(DVec3) -> f64 + Sync) -> PathBuf {
    let grid = Grid::centred([24, 20, 16], [1.0, 1.0, 1.5]).unwrap();
    let volume = Volume::from_fn(grid, |_, mm| value(mm) as f32);
    let path = sandbox.path(name);
    voxfuse_formats::write(&path, &volume, &Progress::default()).unwrap();
    path
}

/// Writes two scans of one made-up subject, `{prefix}a.nii` and `{prefix}b.nii`.
fn write_pair(sandbox: &Sandbox, prefix: &str, seed: f64) {
    let ball = move |mm: DVec3| {
        (9.0 - mm.length()).clamp(0.0, 2.0) * (50.0 + 20.0 * (mm.x * 0.7 + seed).sin())
    };
    write_volume(sandbox, &format!("{prefix}a.nii"), ball);
    write_volume(sandbox, &format!("{prefix}b.nii"), move |mm| {
        300.0 * (-mm.distance_squared(DVec3::new(3.0, seed - 2.0, 0.0)) / 20.0).exp()
    });
}

/// Runs the binary with words that may hold spaces after those of `line`.
fn run_words(sandbox: &Sandbox, line: &str, words: &[&str]) -> Outcome {
    Outcome::of(sandbox.command().args(line.split_whitespace()).args(words))
}

/// Another program, in the folder and the environment that the binary gets.
fn program(sandbox: &Sandbox, name: impl AsRef<std::ffi::OsStr>) -> std::process::Command {
    let mut program = std::process::Command::new(name);
    program.envs(sandbox.command().get_envs().filter_map(|(key, value)| Some((key, value?))));
    program.current_dir(sandbox.path("")).env_remove("VOXFUSE_PLUGIN_PATH");
    program
}

fn read(sandbox: &Sandbox, name: &str) -> String {
    std::fs::read_to_string(sandbox.path(name)).unwrap()
}

/// Runs Python in the sandbox's folder; it fails the test by raising.
fn check_in_python(sandbox: &Sandbox, source: &str) -> String {
    run_python(&format!("import os, sys\nos.chdir(sys.argv[1])\n{source}"), &[&sandbox.path("")])
}

/// Drives a report in headless Chromium with one of the checks in `browser.py`.
fn check_in_browser(sandbox: &Sandbox, check: &str, report: &str) {
    let script = workspace_root().join("tests/measure/browser.py");
    Outcome::of(
        std::process::Command::new(voxfuse_testkit::python())
            .arg(script)
            .arg(check)
            .arg(sandbox.path(report)),
    )
    .success();
}
