//! Filter plugins, from the command line and in scenes.

use voxfuse_testkit::run_python;

use super::Shell;

const C_HEADER: &str = include_str!("../../plugin-api/c/voxfuse_plugin.h");

fn write_filter(shell: &Shell, id: &str, declaration: &str, code: &str) {
    let lines: String = declaration.lines().map(|line| format!("# {}\n", line.trim())).collect();
    let header = format!("# --- voxfuse ---\n# kind = 'filter'\n{lines}# ---\n");
    shell.write(&format!("p/{id}.py"), format!("{header}import numpy as np\n{code}"));
}

/// Runs assertions on `ct`, `mri` and `out`, as nibabel reads them.
fn assert_with_nibabel(shell: &Shell, assertions: &str) {
    let script = "import sys, nibabel, numpy as np\nct, mri, out = map(nibabel.load, sys.argv[1:])";
    let [ct, mri, out] = ["ct.nii.gz", "mri.nii.gz", "out.nii"].map(|name| shell.path(name));
    run_python(&format!("{script}\n{assertions}"), &[&ct, &mri, &out]);
}

const HALVES_IN_C: &str = r#"#include "voxfuse_plugin.h"
static int halve(const vf_call *call) {
    const size_t *s = call->shape, shape[3] = {s[0], s[1], s[2] / 2};
    const float *in = vf_value(call, 0);
    float *out = call->allocate(call, shape, 1);
    for (size_t n = 0; n < call->voxels / 2; n++) out[n] = in[2 * n];
    double affine[12];
    for (int n = 0; n < 12; n++) affine[n] = call->affine[n / 4][n % 4] * (n % 4 ? 1 : 2);
    call->give(call, "affine", affine, 12);
    return 0;
}
VOXFUSE_EXPORT("kind = 'filter'", NULL, halve)"#;

#[test]
fn a_filter_may_change_the_grid_in_python_and_in_c() {
    let shell = Shell::with_scans();
    let code = "def filter(job):
    return {'values': job.input.value[..., ::2], 'affine': job.affine @ np.diag([2, 1, 1, 1])}";
    write_filter(&shell, "in_python", "", code);
    shell.write("voxfuse_plugin.h", C_HEADER);
    shell.write("halve.c", HALVES_IN_C);
    shell.sh("cc -shared -fPIC halve.c -o p/in_c.so").success();
    for id in ["in-python", "in-c"] {
        shell.sh(&format!("voxfuse --plugins p filter {id} ct.nii.gz out.nii")).success();
        let same_as_slicing = "half = ct.slicer[::2]
assert np.allclose(out.affine, half.affine) and np.array_equal(out.get_fdata(), half.get_fdata())";
        assert_with_nibabel(&shell, same_as_slicing);
    }
}

#[test]
fn another_volume_comes_on_the_inputs_grid_and_on_its_own() {
    let shell = Shell::with_scans();
    let code = "def filter(job):
    other = job.volumes['other']
    assert other.value.shape == job.shape and not other.present.all()
    return {'values': other.own_value, 'affine': other.own_affine, 'aligned_with': 'other'}";
    write_filter(&shell, "swap", "params.other = { type = 'volume', required = true }", code);
    shell.sh("voxfuse --plugins p filter swap ct.nii.gz out.nii").failure(2, &["`other` must be"]);
    shell.sh("voxfuse --plugins p filter swap ct.nii.gz out.nii -p other=mri.nii.gz").success();
    let is_the_mri =
        "assert np.allclose(out.affine, mri.affine) and np.array_equal(out.dataobj, mri.dataobj)";
    assert_with_nibabel(&shell, is_the_mri);
}

#[test]
fn labels_measurements_and_doubts_reach_the_user_also_from_the_cache() {
    let shell = Shell::with_scans();
    let code = "from limits import BONE
def filter(job):
    print('computing')
    bone = job.input.value > BONE
    return {
        'values': bone * 300, 'labels': {300: 'skull'}, 'doubts': ['it is a ball'],
        'measurements': {'voxels': bone.sum(), 'undefined': np.nan},
    }";
    write_filter(&shell, "bone", "cached = true", code);
    for (limit, is_computed) in [(500, true), (500, false), (700, true)] {
        shell.write("p/limits.py", format!("BONE = {limit}"));
        let run = shell.sh("voxfuse --plugins p filter bone ct.nii.gz out.nii --json");
        let run = run.failure(3, &["it is a ball"]);
        assert_eq!(run.stderr.contains("computing"), is_computed, "{run:?}");
        let count = shell.voxels("ct.nii.gz").iter().filter(|value| **value > limit as f32).count();
        let measured: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
        assert_eq!(measured, serde_json::json!({ "voxels": count, "undefined": null }));
        let info = shell.sh("voxfuse info ct.nii.gz --mask out.nii --json").json();
        assert_eq!(info["regions"][0]["name"], "skull");
        assert_eq!(info["regions"][0]["voxels"], count);
    }
    assert_with_nibabel(&shell, "assert out.get_data_dtype() == np.uint16");
}

#[test]
fn built_in_steps_are_listed_and_a_labs_filter_replaces_one() {
    let shell = Shell::with_scans();
    let listed = shell.sh("voxfuse plugin list --kind filter").success().stdout;
    assert!(listed.contains("median") && listed.contains("skull-strip"), "{listed}");
    write_filter(&shell, "median", "", "def filter(job): return -job.input.value");
    shell.write("s.toml", "format = 1\n[sources.ct]\npath = 'ct.nii.gz'\nsteps = [{ filter = 'median' }]\n[fusions.f]\nplugin = 'peak'\nsources = ['ct']");
    for command in ["filter median ct.nii.gz out.nii", "fuse s.toml -o out.nii"] {
        shell.sh(&format!("rm -f out.nii; voxfuse --plugins p {command}")).success();
        assert_with_nibabel(&shell, "assert np.array_equal(out.get_fdata(), -ct.get_fdata())");
    }
}

#[test]
fn the_register_command_takes_the_motion_of_a_labs_step_or_says_that_it_cannot() {
    let shell = Shell::with_scans();
    let declaration = "params.fixed = { type = 'volume' }
        params.model = { default = '' }
        params.start = { default = '' }
        params.deformable = { default = false }";
    let register = "voxfuse --plugins p register ct.nii.gz mri.nii.gz -o out.nii";

    write_filter(&shell, "register", declaration, "def filter(job): return -job.input.value");
    shell.sh(register).failure(1, &["its transform is unknown"]);

    let shift = "def filter(job): return {'affine': job.affine + 5 * np.eye(4, k=3)}";
    write_filter(&shell, "register", declaration, shift);
    shell.sh(register).success();
    assert_with_nibabel(&shell, "assert np.allclose(out.affine, mri.affine + 5 * np.eye(4, k=3))");
}

#[test]
fn a_filter_does_not_write_over_what_its_source_is_like() {
    let shell = Shell::with_scans();
    let run = shell.sh("voxfuse filter median mri.nii.gz ct.nii.gz --input 1:like=ct.nii.gz");
    run.failure(1, &["would overwrite the input"]);
}

#[test]
fn a_result_that_cannot_be_placed_or_is_no_ids_is_refused() {
    let shell = Shell::with_scans();
    for (result, words) in [
        ("job.input.value[::2]", "must give an affine"),
        ("{'values': job.input.value, 'affine': np.zeros((4, 4))}", "not invertible"),
        ("{'values': job.input.value, 'labels': True}", "is no id"),
        ("{'aligned_with': 'fixed'}", "names no volume"),
        ("{'valeus': job.input.value}", "must be a dict of"),
        ("None", "not None"),
    ] {
        write_filter(&shell, "wrong", "", &format!("def filter(job): return {result}"));
        let run = shell.sh("voxfuse --plugins p filter wrong ct.nii.gz out.nii");
        run.failure(1, &["filter/wrong", words]);
        assert!(!shell.path("out.nii").exists());
    }
}

#[test]
fn a_library_that_crashes_is_named() {
    let shell = Shell::with_scans();
    shell.write("voxfuse_plugin.h", C_HEADER);
    let on_own_thread = "pthread_t t; pthread_create(&t, 0, fault, 0); pthread_join(t, 0)";
    for (body, code) in
        [("fault(0)", 139), ("abort()", 134), ("run(call)", 139), (on_own_thread, 139)]
    {
        let source = format!(
            "#include <pthread.h>\n#include <stdlib.h>\n#include \"voxfuse_plugin.h\"
             static void *fault(void *null) {{ return *(void *volatile *)null; }}
             static int run(const vf_call *call) {{ {body}; return 1; }}
             VOXFUSE_EXPORT(\"kind = 'filter'\", NULL, run)"
        );
        shell.write("bad.c", source);
        shell.sh("cc -shared -fPIC -pthread bad.c -o bad.so").success();
        let run = shell
            .sh("ulimit -c 0; voxfuse --plugins bad.so filter bad ct.nii.gz out.nii || exit $?");
        run.failure(code, &["the plugin filter/bad", "bad.so) crashed"]);
    }
}
