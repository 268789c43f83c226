//! Runs voxfuse on `faulty_driver.c`, whose header lists its faults.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use voxfuse_testkit::{Outcome, Sandbox};

use super::{inputs, system};

const LOG: &str = "driver.log";

/// Variables of the environment, with their values.
pub type Settings<'a> = [(&'a str, &'a str)];

/// A sandbox with the [`inputs`] and the driver.
pub struct FaultyGpu {
    pub sandbox: Sandbox,
    pub manifest: PathBuf,
    real_library: String,
}

impl FaultyGpu {
    pub fn new() -> Option<Self> {
        let lavapipe: Value =
            serde_json::from_slice(&std::fs::read(system::lavapipe()?).unwrap()).unwrap();
        let real_library = lavapipe["ICD"]["library_path"].as_str().unwrap().to_owned();
        let sandbox = inputs::sandbox();
        // Never unloaded, so that its counts outlive each Vulkan instance.
        let flags = ["-shared", "-fPIC", "-Wl,-z,nodelete", "-ldl"];
        let library = system::compile(&sandbox, "faulty_driver.c", &flags)?;
        let driver =
            json!({"library_path": library, "api_version": lavapipe["ICD"]["api_version"]});
        let manifest = json!({"file_format_version": "1.0.0", "ICD": driver});
        let manifest = sandbox.write("faulty.json", manifest.to_string());
        Some(Self { sandbox, manifest, real_library })
    }

    /// The binary with the words of `line`. The driver's log starts afresh.
    pub fn command(&self, line: &str, settings: &Settings) -> Command {
        let mut command = self.sandbox.command();
        system::use_drivers(&mut command, &[&self.manifest]);
        command.env("FAULTY_DRIVER_WRAPS", &self.real_library);
        command.env("FAULTY_DRIVER_LOG", self.sandbox.write(LOG, ""));
        // A fusion from the cache would never reach the driver.
        command.env("VOXFUSE_CACHE_MB", "0");
        command.envs(settings.iter().copied()).args(line.split_whitespace());
        command
    }

    pub fn run(&self, line: &str, settings: &Settings) -> Outcome {
        Outcome::of(&mut self.command(line, settings))
    }

    /// The amounts that the latest run logged with an event.
    pub fn logged(&self, event: &str) -> Vec<u64> {
        let log = std::fs::read_to_string(self.sandbox.path(LOG)).unwrap();
        let amounts = log.lines().filter_map(|line| line.strip_prefix(event)?.strip_prefix(' '));
        amounts.map(|amount| amount.parse().unwrap()).collect()
    }
}
