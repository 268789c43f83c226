//! The tutorial, followed as a reader would, and what `plugin new` writes.

use voxfuse_testkit::workspace_root;

use super::{Shell, cargo_turn, text_of};

#[test]
fn the_tutorial_gives_the_same_voxels_in_four_languages() {
    let shell = Shell::with_scans();
    let _turn = cargo_turn();
    let page = text_of(workspace_root().join("docs/tutorial-plugin.md"));
    let parts: Vec<&str> = page.split("```").collect();
    for [prose, block] in parts.as_chunks().0 {
        match block.split_once('\n').unwrap() {
            ("sh", script) => drop(shell.sh(script).success()),
            // Any other block is the file that the sentence before it ends with.
            (language, text) => {
                let name = prose.trim_end().strip_suffix("`:").unwrap().rsplit('`').next().unwrap();
                assert!(
                    language != "rust" || text.lines().count() <= 30 && !text.contains("unsafe")
                );
                shell.write(name, text);
            }
        }
    }

    // The formula, from NumPy and SciPy alone.
    let reference = "import sys, json, nibabel, numpy as np
from scipy.ndimage import map_coordinates
ct, mri = map(nibabel.load, sys.argv[1:])
a, b = ((x - x.min()) / np.ptp(x) for x in (ct.get_fdata(), mri.get_fdata()))
at = nibabel.affines.apply_affine(np.linalg.inv(mri.affine) @ ct.affine, np.moveaxis(np.indices(a.shape), 0, -1))
inside = ((at >= -0.5) & (at <= np.array(b.shape) - 0.5)).all(-1)
b = map_coordinates(b, np.moveaxis(at, -1, 0), order=1, mode='nearest') * inside
assert (b > 0.4).sum() > 100 and not inside.all()
print(json.dumps((a + (1 - a) * np.maximum(b - 0.4, 0) / 0.6).ravel(order='F').tolist()))";
    let expected = voxfuse_testkit::run_python(
        reference,
        &[&shell.path("ct.nii.gz"), &shell.path("mri.nii.gz")],
    );
    let expected: Vec<f32> = serde_json::from_str(&expected).unwrap();
    for language in ["wgsl", "python", "rust", "c"] {
        let voxels = shell.voxels(&format!("{language}.nii.gz"));
        assert_eq!(voxels.len(), expected.len());
        assert!(
            voxels.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-6),
            "{language} differs"
        );
    }
}

const KINDS: [&str; 7] =
    ["fusion", "transfer", "tone-map", "projection", "metric", "filter", "reader"];

fn new_plugins_pass_their_check(language: &str, kinds: &[&str], build: &str) {
    let shell = Shell::new();
    let _turn = (language == "rust").then(cargo_turn);
    // All are written before any is built, so that their equal copies of the SDK are built once.
    for kind in kinds {
        shell
            .sh(&format!(
                "voxfuse plugin new 'my plugins/new-{kind}' --lang {language} --kind {kind}"
            ))
            .success();
    }
    for kind in kinds {
        let built = shell.sh(&format!("cd 'my plugins/new-{kind}'; {build}")).success();
        assert!(!built.stderr.contains("warning"), "{}", built.stderr);
        assert!(language != "rust" || built.stdout.contains("1 passed"), "{}", built.stdout);
        let reports = shell.check(&format!("'my plugins/new-{kind}'"));
        assert_eq!(reports[0].0["plugin"], format!("{kind}/new-{kind}"));
        reports[0].assert_passed("own cases");
        assert_eq!(reports[0].with("noted"), [""; 0]);
    }
}

#[test]
fn new_rust_plugins_work() {
    new_plugins_pass_their_check("rust", &KINDS, "cargo build --release; cargo test --release");
}

#[test]
fn new_python_plugins_work() {
    new_plugins_pass_their_check("python", &KINDS, "true");
}

#[test]
fn new_c_plugins_work_as_c99_and_compile_as_cpp() {
    let strict = "-pedantic -Wall -Wextra -Werror -fsyntax-only *.c";
    new_plugins_pass_their_check(
        "c",
        &KINDS,
        &format!("sh build.sh; cc -std=c99 {strict}; c++ -x c++ -std=c++11 {strict}"),
    );
}

#[test]
fn new_wgsl_plugins_work() {
    new_plugins_pass_their_check("wgsl", &["fusion", "projection"], "true");
}

#[test]
fn the_examples_pass_their_check() {
    let shell = Shell::new();
    let root = workspace_root().display();
    shell.sh(&format!("cp '{root}'/plugins/examples/*.* .; c++ -shared -fPIC -I '{root}/plugin-api/c' z_score.cpp -o z_score.so")).success();
    let reports = shell.check(".");
    assert_eq!(reports.len(), 4);
    reports.iter().for_each(|report| report.assert_passed("throughput"));
    reports[3].assert_passed("CPU and WGSL");
}
