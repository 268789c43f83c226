//! Files written by other programs are read here, and files written here are read by them.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod cases;
mod dependencies;
mod dicom;
mod mutation;
mod scans;
mod tables;
mod transforms;
mod writing;
mod written_headers;

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

use voxfuse_formats::{Loaded, ReadOptions};
use voxfuse_testkit::Outcome;
use voxfuse_volume::Progress;

/// Runs one of the scripts in `python/`.
fn script(name: &str, arguments: &[&dyn AsRef<OsStr>]) {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/python").join(name);
    let mut command = Command::new(voxfuse_testkit::python());
    Outcome::of(command.arg("-B").arg(script).args(arguments.iter().map(|one| one.as_ref())))
        .success();
}

fn read(path: impl AsRef<Path>) -> Loaded {
    read_with(path, |_| {})
}

fn read_with(path: impl AsRef<Path>, choose: impl FnOnce(&mut ReadOptions)) -> Loaded {
    let mut options = ReadOptions::default();
    choose(&mut options);
    voxfuse_formats::read(path, &options, &Progress::default()).unwrap()
}

fn read_json(path: impl AsRef<Path>) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}
