//! Bad input gets one paragraph with the remedy, and leaves nothing behind.

use voxfuse_testkit::Sandbox;

use super::{ball, row, save};

fn inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &ball([0.0; 3], 8.0));
    save(&sandbox, "far.nii", &row(1200.0, 1.0, &[1.0, 2.0]));
    sandbox
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, line: &str, code: i32, words: &[&str]) {
    let before = sandbox.files();
    let outcome = sandbox.run(line).failure(code, words);
    assert!(
        outcome.stderr.starts_with("error: ") && !outcome.stderr.trim().contains("\n\n"),
        "{}",
        outcome.stderr
    );
    assert_eq!((outcome.stdout.as_str(), sandbox.files()), ("", before));
}

#[test]
fn mistakes_on_the_command_line() {
    let sandbox = inputs();
    for (command, output) in [("fuse", "out.nii"), ("render", "out.png")] {
        for (arguments, code, words) in [
            ("a.nii gone.nii -s weighted-average", 1, &["gone.nii", "check"][..]),
            (
                "a.nii a.nii -s weighted-averge",
                2,
                &["weighted-averge", "Did you mean `weighted-average`"],
            ),
            (
                "a.nii a.nii -s weighted-average -p wieght=1",
                2,
                &["wieght", "Did you mean `weight`"],
            ),
            ("a.nii a.nii -s weighted-average -p weight=7", 2, &["weight", "0 to 1"]),
            ("a.nii -s fill-offset", 2, &["fill-offset", "2", "given 1"]),
            (
                "a.nii far.nii -s weighted-average",
                1,
                &["`a` and `far` do not overlap", "voxfuse register"],
            ),
            ("a.nii a.nii -s maximum --input 3:suv=true", 2, &["from 1 to 2"]),
            ("a.nii a.nii -s maximum --input 2:seires=3", 2, &["Did you mean `series`"]),
        ] {
            assert_refused(&sandbox, &format!("{command} {arguments} -o {output}"), code, words);
        }
    }
    assert_refused(&sandbox, "fuse a.nii a.nii -o out.nii", 2, &["-s"]);
    assert_refused(&sandbox, "fuse a.nii a.nii -s maximum -o a.nii", 1, &["overwrite the input"]);
    assert_refused(&sandbox, "fuse a.nii a.nii -s maximum -o out.xyz", 1, &["out.xyz", ".nii"]);
    assert_refused(&sandbox, "render a.nii -o out.jpg", 1, &["out.jpg", ".png"]);
    assert_refused(&sandbox, "render a.nii -o nowhere/out.png", 1, &["nowhere", "create"]);
    assert_refused(&sandbox, "render a.nii -o out.png --depth depth.xyz", 1, &["depth.xyz"]);
    assert_refused(&sandbox, "render a.nii -o out.png --size 0x10", 2, &["size"]);
    assert_refused(
        &sandbox,
        "render a.nii -o out.png --iso 500",
        1,
        &["no surface at 500", "0 to 100"],
    );
}

#[test]
fn mistakes_in_a_scene_show_their_line() {
    let sandbox = inputs();
    for (last_lines, words) in [
        ("trasnfer = {}", &["line 4", "trasnfer = {}", "Did you mean `transfer`"][..]),
        ("[view]\ncamera = { from = 'lfet' }", &["line 5", "Did you mean `left`"]),
        ("[view]\nshow = 'b'", &["line 5", "no source or fusion is called `b`"]),
        ("[view]\nstep_mm = 0", &["line 5", "`step_mm` must lie between"]),
        ("[view]\nbackground = [255, 0, 0]", &["line 5", "between 0 and 1"]),
        ("colour_table = 'virids'", &["line 4", "Did you mean `viridis`"]),
        ("layers = { skni = {} }", &["line 4", "no layer `skni`"]),
        ("steps = [{ filter = 'medain' }]", &["line 4", "Did you mean `median`"]),
        ("steps = [{ filter = 'mask', params = { mask = 'a' } }]", &["line 4", "needs itself"]),
        ("[fusions.f]\nplugin = 'maximum'\nsources = ['a', 'f']", &["line 6", "made from itself"]),
        (
            "[fusions.f]\nplugin = 'maximum'\nsources = ['a', 'a']\ngrid = 'f'",
            &["line 7", "needs itself"],
        ),
        ("[fusions.f]\nplugin = 'nope'\nsources = ['a', 'a']", &["line 5", "nope"]),
        (
            "[fusions.f]\nplugin = 'weighted-average'\nsources = ['a', 'a']\n[fusions.f.params]\nwieght = 1",
            &["line 8", "Did you mean `weight`"],
        ),
        (
            "[fusions.f]\nplugin = 'laplacian-pyramid'\nsources = ['a', 'a']\nstage = 'sample'",
            &["line 7", "sample"],
        ),
    ] {
        sandbox.write(
            "scene.toml",
            format!("format = 1\n[sources.a]\npath = 'a.nii'\n{last_lines}\n"),
        );
        assert_refused(
            &sandbox,
            "render scene.toml -o out.png",
            1,
            &[&["scene.toml"], words].concat(),
        );
    }
}

#[test]
fn volumes_that_are_shown_together_but_lie_apart_get_a_warning() {
    let sandbox = inputs();
    let warning = |inputs: &str| {
        sandbox.run(&format!("render {inputs} --size 16 -o out.png")).success().stderr
    };
    assert!(warning("a.nii far.nii").contains("`a` and `far` do not overlap"));
    assert_eq!(warning("a.nii a.nii"), "");
}

#[test]
fn mistakes_with_labels() {
    let sandbox = inputs();
    save(&sandbox, "soft.nii", &row(0.0, 1.0, &[1.0, 2.5]));
    sandbox.write("table.txt", "0 Unknown 0 0 0 0\n7 Seven 255 0 0 0\n");
    assert_refused(&sandbox, "render soft.nii --labels -o out.png", 1, &["2.5", "whole numbers"]);
    assert_refused(
        &sandbox,
        "render a.nii --labels --show 3 -o out.png",
        1,
        &["no voxel has the label 3"],
    );
    let unlisted = sandbox.run("render a.nii --labels table.txt --size 32 -o out.png").success();
    assert!(unlisted.stderr.contains("missing from table.txt: 100"), "{}", unlisted.stderr);
}

#[test]
#[cfg(target_os = "linux")]
fn without_an_adapter_the_error_says_what_to_install() {
    let sandbox = inputs();
    for line in ["render a.nii -o out.png", "doctor"] {
        let mut command = sandbox.command();
        command
            .args(line.split(' '))
            .env("__EGL_VENDOR_LIBRARY_FILENAMES", "none.json")
            .env("VK_ICD_FILENAMES", "none.json")
            .env("VK_DRIVER_FILES", "none.json");
        voxfuse_testkit::Outcome::of(&mut command).failure(1, &["mesa-vulkan-drivers"]);
    }
    assert_eq!(sandbox.files(), ["a.nii", "far.nii"]);
}
