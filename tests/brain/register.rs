use voxfuse_testkit::{Sandbox, real_data, run_python};
use voxfuse_volume::DVec3;

use super::{displacement, read, scans};

#[test]
fn the_matrix_the_moved_scan_and_the_transform_file_agree_with_simpleitk() {
    let sandbox = scans();
    let line =
        "register ct.nii t1.nii -o moved.nii --transform t.tfm --checkerboard check.png --json";
    let report = sandbox.run(line).json();
    assert_eq!(report["doubtful"], false);
    let rows: [[f64; 4]; 4] = serde_json::from_value(report["matrix"].clone()).unwrap();
    let matrix = glam::DMat4::from_cols_array_2d(&rows).transpose();
    let point = DVec3::new(50.0, -60.0, 40.0);
    assert!(matrix.transform_point3(displacement().transform_point3(point)).distance(point) < 1.0);

    let (before, after) = (read(sandbox.path("t1.nii")), read(sandbox.path("moved.nii")));
    assert_eq!(before.voxels(), after.voxels());
    let corner = matrix.transform_point3(before.grid().corners()[7]);
    assert!(corner.distance(after.grid().corners()[7]) < 1e-2);
    assert_eq!(read(sandbox.path("check.png")).shape(), [1536, 512, 1]);

    sandbox.run("register ct.nii t1.nii --apply t.tfm --resample -o resampled.nii").success();
    let script = "
import sys, numpy as np, SimpleITK as sitk
ct, t1, ours = (sitk.ReadImage(path) for path in sys.argv[1:4])
theirs = sitk.GetArrayFromImage(sitk.Resample(t1, ct, sitk.ReadTransform(sys.argv[4])))
print(np.abs(np.nan_to_num(sitk.GetArrayFromImage(ours)) - theirs).max() / theirs.max())";
    let [ct, t1, ours, transform] =
        ["ct.nii", "t1.nii", "resampled.nii", "t.tfm"].map(|name| sandbox.path(name));
    let difference: f64 =
        run_python(script, &[&ct, &t1, &ours, &transform]).trim().parse().unwrap();
    // At the scalp, this much of the range is a seventieth of a millimetre.
    assert!(difference < 5e-3, "{difference}");
}

#[test]
fn different_body_parts_are_written_with_a_warning_and_exit_code_3() {
    let (Some(trunk), Some(head)) =
        (real_data("body-ct/example_ct.nii.gz"), real_data("head/mri.mha"))
    else {
        return;
    };
    let sandbox = Sandbox::new();
    // The second answer comes from the cache, and must be as doubtful.
    for _ in 0..2 {
        let outcome = sandbox.run_with("register {} {} -o out.nii --json", &[&trunk, &head]);
        let outcome = outcome.failure(3, &["warning", "doubtful", "different body parts"]);
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(&outcome.stdout).unwrap()["doubtful"],
            true
        );
        assert_eq!(sandbox.files(), ["out.nii"]);
    }
}

#[test]
fn mistakes_are_named_and_nothing_is_written() {
    let sandbox = scans();
    let before = sandbox.files();
    for (line, code, words) in [
        ("ct.nii empty.nii -o out.nii", 1, &["empty.nii (moving)", "moving scan is empty"][..]),
        ("ct.nii t1.nii -o t1.nii", 1, &["t1.nii"]),
        ("ct.nii t1.nii -o out.nii --start header", 1, &["do not overlap"]),
        ("ct.nii t1.nii -o out.nii --transform t.mat", 2, &["t.mat", ".tfm"]),
        (
            "ct.nii t1.nii -o out.nii --transform nowhere/t.tfm --checkerboard c.png",
            1,
            &["nowhere"],
        ),
        ("ct.nii t1.nii -o out.nii --apply ct.nii", 1, &["ct.nii"]),
    ] {
        sandbox.run(&format!("register {line}")).failure(code, words);
        assert_eq!(sandbox.files(), before, "{line}");
    }
}
