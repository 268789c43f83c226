//! `plugin check` passes sound plugins, and fails each faulty one for its own reason.

use voxfuse_testkit::build_folder;

use super::{Shell, cargo_turn};

#[test]
fn every_standard_plugin_passes_from_its_library_file() {
    use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
    let library = build_folder().join(format!("{DLL_PREFIX}voxfuse_plugin_standard{DLL_SUFFIX}"));
    let shell = Shell::new();
    let reports = shell.check(&format!("'{}'", library.display()));
    // The built-in steps and metrics are listed too, but belong to the host and not to this library.
    let listed = shell.run("plugin list --json").json();
    let kinds = listed.as_array().unwrap().iter().map(|plugin| &plugin["kind"]);
    assert_eq!(reports.len(), kinds.filter(|kind| *kind != "filter" && *kind != "metric").count());
    let failures: Vec<_> = reports
        .iter()
        .flat_map(|report| {
            report.with("failed").into_iter().map(|why| format!("{}: {why}", report.0["plugin"]))
        })
        .collect();
    assert!(failures.is_empty(), "{failures:#?}");
    assert!(reports.iter().all(|report| report.with("skipped").is_empty()));
    shell.check("fusion/weighted-average")[0].assert_passed("CPU and WGSL");
}

#[test]
fn faulty_python_plugins_fail_for_the_right_reason() {
    let gain = "params.gain = { default = 1.0, min = 0 }";
    let faults = [
        ("", "return a.tone +", "declaration", "SyntaxError"),
        ("", "return a.tone * np.nan", "ordinary scans", "all missing"),
        ("output = 'colour'", "return a.colour * 255", "ordinary scans", "colours lie in 0..1"),
        ("", "return a.tone * np.random.rand()", "determinism", "two runs"),
        ("", "return a.tone / np.nanmax(a.tone)", "blocks", "prepare"),
        (
            "neighbourhood = 1",
            "return a.tone.take(np.maximum(np.arange(b.shape[2]) - 2, 0), 2)",
            "blocks",
            "neighbourhood",
        ),
        (
            "neighbourhood = 'whole'",
            "return a.value - a.value.mean()",
            "missing values",
            "Leave NaN out",
        ),
        ("", "return (a.value - a.stats.mean) / a.stats.sd", "constant input", "0 / 0"),
        (
            "neighbourhood = 'whole'",
            "return np.gradient(np.nan_to_num(a.tone))[0]",
            "one voxel",
            "ValueError",
        ),
        (
            gain,
            "return (1 + a.tone) / np.float32(b.params.gain)",
            "parameter extremes",
            "gain = 0.0, it gives inf",
        ),
        (
            "output = 'colour'\n# transparent_with_sources = true",
            "return np.ones((*b.shape, 4))",
            "transparency",
            "rays would skip",
        ),
    ];
    let shell = Shell::new();
    for (declaration, body, trial, words) in faults {
        let head = format!(
            "# --- voxfuse ---\n# sources = ['a']\n# {declaration}\n# ---\nimport numpy as np"
        );
        shell.write(
            "faulty.py",
            format!("{head}\ndef fuse(b):\n    a = b.sources[0]\n    {body}\n"),
        );
        shell.check("faulty.py")[0].assert_failed(trial, words);
    }
}

#[test]
fn a_wrong_formula_fails_its_own_cases() {
    let shell = Shell::new();
    shell.sh("voxfuse plugin new blend --lang wgsl").success();
    shell.write(
        "blend/blend.cases.toml",
        "[[case]]\nsources = [[0, 5, 10], [0, 1, 2]]\nexpect = [0, 0.7, 1]",
    );
    shell.check("blend")[0]
        .assert_failed("own cases", "gives [0.0, 0.75, 1.0], not [0.0, 0.7, 1.0]");
}

#[test]
fn a_crash_or_an_endless_loop_fails_the_check_and_not_the_host() {
    let shell = Shell::new();
    shell.sh("voxfuse plugin new bad --lang c").success();
    let export = "VOXFUSE_EXPORT(\"sources = ['a']\", NULL, run)";
    let crash = "*(volatile int *)c = *(volatile int *)8;";
    for (code, trial, words) in [
        (format!("static int run(const vf_call *c) {{ {crash} return 0; }}"), "ordinary scans", "segmentation fault"),
        ("static int run(const vf_call *c) { while (*(volatile size_t *)&c->size) {} return 0; }".into(), "ordinary scans", "endless loop"),
        (
            format!("static int run(const vf_call *c) {{ {crash} return 0; }}\n__attribute__((constructor)) static void early(void) {{ run(0); }}"),
            "declaration",
            "while loading, it crashed",
        ),
    ] {
        shell.write("bad/bad.c", format!("#include \"voxfuse_plugin.h\"\n{code}\n{export}\n"));
        shell.sh("sh bad/build.sh").success();
        let timeout = if words == "endless loop" { 3 } else { 30 };
        shell.check(&format!("bad --timeout {timeout}"))[0].assert_failed(trial, words);
    }
    // Installed, that last one would have ended every later command.
    shell.sh("voxfuse plugin install bad").failure(1, &["nothing was installed", "crashed"]);
    shell.sh("voxfuse plugin list").success();
}

#[test]
fn the_plugins_of_a_rust_library_are_judged_one_by_one() {
    let shell = Shell::with_scans();
    let _turn = cargo_turn();
    shell.sh("voxfuse plugin new faulty --lang rust").success();
    shell.write("faulty/src/lib.rs", include_str!("sources/faulty.rs"));
    shell.sh("cd faulty; cargo build --release").success();
    let reports = shell.check("faulty");
    reports[0].assert_failed("ordinary scans", "aborted");
    reports[1].assert_failed("one voxel", "it panicked at src/lib.rs:");
    reports[2].assert_failed("CPU and WGSL", "results differ");
    reports[3].assert_passed("CPU and WGSL");

    let slice = voxfuse_volume::Volume::from_fn(
        voxfuse_volume::Grid::centred([4, 4, 1], [1.0; 3]).unwrap(),
        |_, mm| mm.x as f32,
    );
    voxfuse_formats::write(shell.path("slice.nii"), &slice, &Default::default()).unwrap();
    let panicked =
        shell.sh("voxfuse --plugins faulty/target/release fuse slice.nii -s b-panics -o out.nii");
    assert_eq!(
        (panicked.code, panicked.stderr.lines().count()),
        (Some(1), 1),
        "{}",
        panicked.stderr
    );
    assert!(panicked.stderr.contains("needs depth") && !shell.path("out.nii").exists());
}
