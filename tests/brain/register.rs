use voxfuse_testkit::{Sandbox, real_data, run_python};
use voxfuse_volume::{DVec3, Space};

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

    let before = read(sandbox.path("t1.nii"));
    let after = read(sandbox.path("moved.nii"));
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

const APPLIED_INPUTS: &str = "
import os, sys, numpy as np, nibabel as nib, SimpleITK as sitk
os.chdir(sys.argv[1])
ids = np.zeros((14, 12, 10))
ids[2:7, 2:9, 2:8], ids[7:12, 3:10, 2:8] = 2, 41
nib.Nifti1Image(ids, np.diag([2, 2, 2, 1]), dtype='int16').to_filename('labels.nii')
placed = nib.affines.from_matvec(np.diag([-1.3, 1.3, 1.3]), [25, 0.2, 0.1])
template = nib.Nifti1Image(np.zeros((20, 18, 16), 'u1'), placed)
template.set_sform(placed, 'mni')
template.to_filename('template.nii')
turn = sitk.Euler3DTransform((-12, -12, 9), 0.1, -0.05, 0.2, (0.7, -0.4, 0.3))
for name in 'ants.mat', 'slicer.h5':
    sitk.WriteTransform(turn, name)
moved = sitk.Resample(sitk.ReadImage('labels.nii'), sitk.ReadImage('template.nii'), turn, sitk.sitkNearestNeighbor)
sitk.WriteImage(sitk.Round(moved), 'expected.nii')
np.savetxt('flirt.mat', np.eye(4))";

#[test]
fn an_applied_transform_carries_labels_unmixed_into_the_templates_space() {
    let sandbox = Sandbox::new();
    run_python(APPLIED_INPUTS, &[&sandbox.path("")]);
    let expected = read(sandbox.path("expected.nii"));
    for file in ["ants.mat", "slicer.h5"] {
        let line = format!("register template.nii labels.nii --apply {file} --resample -o out.nii");
        sandbox.run(&line).success();
        let moved = read(sandbox.path("out.nii"));
        assert_eq!((moved.to_f32(), moved.meta().space), (expected.to_f32(), Space::Mni152));
    }
    // FLIRT's identity puts the corner voxel that is furthest to the right on its fellow.
    let line = "register template.nii labels.nii --apply flirt.mat -o out.nii --transform t.tfm";
    assert!(sandbox.run(line).success().stderr.contains("FLIRT"));
    let shift = voxfuse_formats::read_transform(sandbox.path("t.tfm")).unwrap().translation;
    assert!(shift.abs_diff_eq(DVec3::new(25.0 - 26.0, 0.2, 0.1), 1e-5), "{shift}");
}

#[test]
fn applying_a_transform_warns_of_another_patient_but_not_of_another_frame_of_reference() {
    let sandbox = Sandbox::new();
    let source = r"
import os, sys, SimpleITK as sitk
os.chdir(sys.argv[1])
sitk.WriteTransform(sitk.Euler3DTransform(), 'still.tfm')
for n, patient in enumerate(['secret-a', 'secret-a', 'secret-b']):
    image, writer = sitk.Image(4, 4, sitk.sitkInt16), sitk.ImageFileWriter()
    for tag, value in {'0008|0060': 'MR', '0010|0020': patient, '0020|0052': f'1.2.{n}', '0020|000e': f'1.3.{n}'}.items():
        image.SetMetaData(tag, value)
    writer.KeepOriginalImageUIDOn()
    writer.SetFileName(f'{n}.dcm')
    writer.Execute(image)";
    run_python(source, &[&sandbox.path("")]);
    let messages = |moving: &str| {
        sandbox
            .run(&format!("register 0.dcm {moving} --apply still.tfm -o out.nii"))
            .success()
            .stderr
    };
    assert!(!messages("1.dcm").contains("warning"));
    let warning = messages("2.dcm");
    assert!(warning.contains("different patients") && !warning.contains("secret"), "{warning}");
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
