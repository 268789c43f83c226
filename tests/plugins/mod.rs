//! Writing, loading and checking plugins.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod abi;
mod baselines;
mod check;
mod commands;
mod filters;
mod metrics;
mod networks;
mod readers;
mod tutorial;
mod workers;

use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::Value;
use voxfuse_testkit::{Outcome, Sandbox, build_folder, python};
use voxfuse_volume::{Grid, Progress, Volume};

/// A user's shell in a sandbox, with `voxfuse`, Python, a C compiler and cargo at hand.
struct Shell(Sandbox);

impl std::ops::Deref for Shell {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Shell {
    fn new() -> Self {
        Self(Sandbox::new())
    }

    /// With `ct.nii.gz` and `mri.nii.gz`, which has another grid and a smaller field of view.
    fn with_scans() -> Self {
        let shell = Self::new();
        let scans = [("ct.nii.gz", [24, 22, 20], 2.0, 20.0), ("mri.nii.gz", [11, 12, 9], 3.0, 9.0)];
        for (name, shape, spacing, radius) in scans {
            let grid = Grid::centred(shape, [spacing; 3]).unwrap();
            let volume = Volume::from_fn(grid, |_, mm| {
                (900.0 * (-(mm.length() / radius).powi(2)).exp() + mm.x) as f32
            });
            voxfuse_formats::write(shell.path(name), &volume, &Progress::default()).unwrap();
        }
        shell
    }

    /// Runs a script that stops at its first failure.
    fn sh(&self, script: &str) -> Outcome {
        let model = self.command();
        let mut command = Command::new("sh");
        for (name, value) in model.get_envs() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        let path = std::env::var_os("PATH").unwrap();
        let path =
            std::env::join_paths([build_folder()].into_iter().chain(std::env::split_paths(&path)));
        command
            .current_dir(self.path(""))
            .env("PATH", path.unwrap())
            .env("VOXFUSE_PYTHON", python());
        // Outside crates share their dependencies, unoptimised, and use what the workspace fetched.
        command
            .env("CARGO_BUILD_BUILD_DIR", build_folder().with_file_name("outside-plugins"))
            .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
            .env("CARGO_NET_OFFLINE", "true")
            .env_remove("CARGO_TARGET_DIR");
        Outcome::of(command.args(["-ec", script]))
    }

    fn voxels(&self, name: &str) -> Vec<f32> {
        let loaded =
            voxfuse_formats::read(self.path(name), &Default::default(), &Progress::default());
        loaded.unwrap().volume.to_f32().into_owned()
    }

    /// What `plugin check` reports, with its exit code held to its findings.
    fn check(&self, arguments: &str) -> Vec<Report> {
        let outcome = self.sh(&format!("voxfuse plugin check --json {arguments}"));
        let reports: Vec<Value> =
            serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome:?}"));
        let reports: Vec<Report> = reports.into_iter().map(Report).collect();
        let failed = reports.iter().any(|report| !report.with("failed").is_empty());
        assert_eq!(outcome.code, Some(failed.into()), "{outcome:?}");
        reports
    }
}

/// Held from writing a crate until it is built. Cargo knows a crate in the shared folder by its
/// name and its files' times, so one written before another's build ended would pass as built.
fn cargo_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Debug)]
struct Report(Value);

impl Report {
    /// The findings with this verdict, as `trial: message`.
    fn with(&self, verdict: &str) -> Vec<String> {
        let findings = self.0["findings"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|finding| finding["verdict"] == verdict);
        findings
            .map(|finding| {
                ["trial", "message"].map(|key| finding[key].as_str().unwrap()).join(": ")
            })
            .collect()
    }

    #[track_caller]
    fn assert_passed(&self, trial: &str) {
        assert!(self.with("failed").is_empty(), "{}: {:#?}", self.0["plugin"], self.with("failed"));
        assert!(
            self.with("passed").iter().any(|finding| finding.starts_with(trial)),
            "{:#}",
            self.0
        );
    }

    /// Asserts that its first failure is in this trial, and holds these words.
    #[track_caller]
    fn assert_failed(&self, trial: &str, words: &str) {
        let first = self.with("failed").into_iter().next().unwrap_or_default();
        assert!(
            first.starts_with(trial) && first.contains(words),
            "not `{trial}: {words}`: {:#}",
            self.0
        );
    }
}

fn text_of(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}
