//! What `./x` does on a machine that lacks a driver, with the system's commands mocked.

use std::process::Command;

use voxfuse_testkit::{Outcome, Sandbox, workspace_root};

/// Runs `need graphics` as the user `uid`, who types `answer`. Returns what was run with it.
fn need_graphics(uid: u32, has_apt: bool, answer: &str) -> (Outcome, String) {
    let sandbox = Sandbox::new();
    let log = sandbox.write("log", "");
    let script = format!(
        r#"set -euo pipefail; source scripts/setup.sh; unset VOXFUSE_YES; log=$1
        has_graphics() {{ false; }}; id() {{ echo {uid}; }}; have() {{ [ "$1" != apt-get ] || {has_apt}; }}
        sudo() {{ echo sudo "$@" >>"$log"; }}; env() {{ echo "$@" >>"$log"; }}
        echo {answer} | need graphics"#
    );
    let outcome = Outcome::of(
        Command::new("bash").current_dir(workspace_root()).args(["-c", &script, "x"]).arg(&log),
    );
    (outcome, std::fs::read_to_string(log).unwrap())
}

#[test]
fn root_gets_the_driver_without_a_question() {
    let (outcome, ran) = need_graphics(0, true, "");
    let said = outcome.success().stderr;
    assert!(said.contains("missing: a Vulkan driver") && !said.contains("[y/N]"), "{said}");
    assert!(
        ran.contains("apt-get install")
            && ran.contains("mesa-vulkan-drivers libvulkan1")
            && !ran.contains("sudo"),
        "{ran}"
    );
}

#[test]
fn sudo_runs_only_after_a_yes() {
    let (outcome, ran) = need_graphics(1000, true, "y");
    assert!(
        outcome.success().stderr.contains("[y/N]")
            && ran.starts_with("sudo")
            && ran.contains("libvulkan1"),
        "{ran}"
    );
    let (outcome, ran) = need_graphics(1000, true, "");
    outcome.failure(1, &["sudo apt-get install mesa-vulkan-drivers", "without root"]);
    assert_eq!(ran, "");
}

#[test]
fn other_systems_are_told_the_packages() {
    let (outcome, ran) = need_graphics(0, false, "");
    outcome.failure(1, &["dnf install mesa-vulkan-drivers", "pacman -S vulkan-swrast"]);
    assert_eq!(ran, "");
}
