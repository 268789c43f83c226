//! WGSL whose loops lavapipe ends too soon gives an error, and never a wrong result.

use voxfuse_testkit::{Outcome, Sandbox};

use super::{inputs, system};

/// The first source's tone, after so many turns of a loop.
const COUNTING: &str = r#"// --- voxfuse ---
// summary = "The first tone"
// sources = ["a", "b"]
// params.turns = { default = 10, min = 1, max = 100000, help = "How long it takes" }
// ---
fn fuse(s: Sources, at: Place) -> f32 {
    var counted = 0.0;
    for (var turn = 0; turn < params.turns; turn++) { counted += 1.0; }
    return s[0].tone * counted / f32(params.turns);
}
"#;

const ENDLESS: &str = r#"// --- voxfuse ---
// summary = "Never returns"
// sources = ["a", "b"]
// ---
fn fuse(s: Sources, at: Place) -> f32 {
    var phase = s[1].tone;
    while phase < 2.0 { phase = fract(phase + 0.25); }
    return phase;
}
"#;

const ENDLESS_RAY: &str = r#"// --- voxfuse ---
// kind = "projection"
// summary = "Never finishes"
// ---
fn start() -> vec4f { return vec4f(); }
fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f { return state + tone; }
fn finish(state: vec4f) -> f32 {
    var phase = fract(state.x);
    while phase < 2.0 { phase = fract(phase + 0.25); }
    return phase;
}
"#;

const TOO_LONG: &str = "WGSL loops for longer than this adapter allows";

struct Lavapipe {
    sandbox: Sandbox,
    manifest: std::path::PathBuf,
}

impl Lavapipe {
    fn new() -> Option<Self> {
        let sandbox = inputs::sandbox();
        sandbox.write("plugins/counting.wgsl", COUNTING);
        sandbox.write("plugins/endless.wgsl", ENDLESS);
        sandbox.write("plugins/endless-ray.wgsl", ENDLESS_RAY);
        Some(Self { sandbox, manifest: system::lavapipe()? })
    }

    fn run(&self, line: &str) -> Outcome {
        let mut command = self.sandbox.command();
        system::use_drivers(&mut command, &[&self.manifest]);
        Outcome::of(command.args(["--plugins", "plugins"]).args(line.split_whitespace()))
    }

    /// Whether this version has a limit on loops. One that has none must count right, and would
    /// never leave an endless loop.
    fn limits_loops(&self) -> bool {
        self.run("fuse a.nii b.nii -s counting -p turns=1 -o short.nii").success();
        let long = self.run("fuse a.nii b.nii -s counting -p turns=65536 -o long.nii");
        if long.code != Some(0) {
            long.failure(1, &["counting", TOO_LONG]);
            return true;
        }
        let bytes = |name| std::fs::read(self.sandbox.path(name)).unwrap();
        assert!(bytes("long.nii") == bytes("short.nii"), "the loop was cut short unnoticed");
        false
    }
}

#[test]
fn a_loop_that_is_cut_short_fails_every_stage_and_the_check() {
    let Some(lavapipe) = Lavapipe::new().filter(Lavapipe::limits_loops) else { return };
    for line in [
        "fuse a.nii b.nii -s endless -o out.nii",
        "project a.nii -s endless-ray -o out.nii",
        "render a.nii b.nii -s endless --stage sample --size 2x2 -o out.png",
        "render a.nii --projection endless-ray --size 2x2 -o out.png",
    ] {
        lavapipe.run(line).failure(1, &[TOO_LONG]);
    }
    assert!(!lavapipe.sandbox.files().iter().any(|name| name.starts_with("out.")));
    // `counting` fails only at the end of its parameter's range.
    for plugin in ["endless", "counting"] {
        let report = lavapipe.run(&format!("plugin check plugins/{plugin}.wgsl")).failure(1, &[]);
        assert!(report.stdout.contains(TOO_LONG), "{}", report.stdout);
    }
}
