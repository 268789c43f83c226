//! `info` and `convert`.

use serde_json::json;
use voxfuse_testkit::{Sandbox, real_data};
use voxfuse_volume::{DAffine3, DVec3, Grid, Progress, Volume};

fn save(sandbox: &Sandbox, name: &str, volume: &Volume) {
    voxfuse_formats::write(sandbox.path(name), volume, &Progress::default()).unwrap();
}

fn load(sandbox: &Sandbox, name: &str) -> Volume {
    voxfuse_formats::read(sandbox.path(name), &Default::default(), &Progress::default())
        .unwrap()
        .volume
}

/// Four voxels of 2 × 5 × 10 mm that run to the patient's left.
fn row(values: [f32; 4]) -> Volume {
    let affine = DAffine3::from_translation(DVec3::new(6.0, 1.0, 2.0))
        * DAffine3::from_scale(DVec3::new(-2.0, 5.0, 10.0));
    Volume::new(Grid::new([4, 1, 1], affine).unwrap(), values.to_vec()).unwrap()
}

#[test]
fn info_gives_the_promised_keys_and_null_for_what_is_undefined() {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &row([1.0, f32::NAN, 1.0, 7.0]));
    let info = sandbox.run("info a.nii --json").json();
    let expected = json!({
        "shape": [4, 1, 1], "spacing": [2.0, 5.0, 10.0], "dtype": "float32", "unit": null, "frames": 1,
        "affine": [[-2.0, 0.0, 0.0, 6.0], [0.0, 5.0, 0.0, 1.0], [0.0, 0.0, 10.0, 2.0], [0.0, 0.0, 0.0, 1.0]],
        "min": 1.0, "max": 7.0, "mean": 3.0, "centroid_ras_mm": [0.0, 1.0, 2.0],
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(info.get(key), Some(value), "{key}");
    }
    assert!(sandbox.run("info a.nii").success().stdout.contains("1 to 7, mean 3, 1 missing"));
    save(&sandbox, "empty.nii", &row([f32::NAN; 4]));
    let empty = sandbox.run("info empty.nii --json").json();
    assert!(["min", "max", "mean", "centroid_ras_mm"].iter().all(|key| empty[key].is_null()));
}

#[test]
fn a_mask_is_placed_by_its_affine_and_not_by_index() {
    let sandbox = Sandbox::new();
    save(&sandbox, "scan.nii", &row([10.0, 20.0, 30.0, 70.0]));
    let mirrored = row([5.0, 5.0, 0.0, 2.0]).with_affine(
        DAffine3::from_translation(DVec3::new(0.0, 1.0, 2.0))
            * DAffine3::from_scale(DVec3::new(2.0, 5.0, 10.0)),
    );
    save(&sandbox, "mask.nrrd", &mirrored.unwrap());
    sandbox.write("names.txt", "5 liver 1 2 3 255\n");
    let regions =
        &sandbox.run("info scan.nii --mask mask.nrrd --labels names.txt --json").json()["regions"];
    assert_eq!((&regions[0]["label"], &regions[0]["max"]), (&json!(2), &json!(10.0)));
    assert_eq!(
        regions[1],
        json!({
            "label": 5, "name": "liver", "voxels": 2, "volume_ml": 0.2,
            "min": 30.0, "median": 50.0, "mean": 50.0, "max": 70.0, "sd": 20.0,
            "max_ras_mm": [0.0, 1.0, 2.0], "centre_ras_mm": [0.0, 1.0, 2.0],
        })
    );
    save(&sandbox, "soft.nii", &row([0.5; 4]));
    sandbox.run("info scan.nii --mask soft.nii").failure(1, &["soft.nii", "threshold"]);
}

#[test]
fn convert_like_mixes_values_but_never_labels() {
    let sandbox = Sandbox::new();
    let coarse = Grid::centred([8; 3], [2.0; 3]).unwrap();
    let fine = Grid::centred([9; 3], [1.3; 3]).unwrap();
    save(&sandbox, "ramp.mha", &Volume::from_fn(coarse, |_, world| world.x as f32));
    save(
        &sandbox,
        "labels.mgz",
        &Volume::from_fn(coarse, |[i, ..], _| if i < 4 { 3.0 } else { 41.0 }),
    );
    save(&sandbox, "fine.nii", &Volume::from_fn(fine, |_, _| 0.0));
    sandbox.run("convert ramp.mha ramp.nrrd --like fine.nii").success();
    let ramp = load(&sandbox, "ramp.nrrd");
    assert!(ramp.grid().coincides_with(&fine) && (ramp.value([5, 2, 2]) - 1.3).abs() < 1e-5);
    assert!(
        sandbox
            .run("convert labels.mgz ids.nii.gz --like fine.nii")
            .success()
            .stderr
            .contains("labels")
    );
    assert!(load(&sandbox, "ids.nii.gz").to_f32().iter().all(|id| [3.0, 41.0].contains(id)));
    sandbox.run("convert labels.mgz mixed.nii --like fine.nii --interp linear").success();
    assert_eq!(load(&sandbox, "mixed.nii").value([4, 4, 4]), 22.0);
}

#[test]
fn bad_requests_name_the_remedy_and_leave_nothing() {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &row([1.0; 4]));
    save(
        &sandbox,
        "far.nii",
        &row([1.0; 4]).with_affine(DAffine3::from_translation(DVec3::splat(900.0))).unwrap(),
    );
    sandbox.write("cut.nii", &std::fs::read(sandbox.path("a.nii")).unwrap()[..360]);
    sandbox.run("convert a.nii ./a.nii").failure(1, &["overwrite the input"]);
    sandbox.run("convert a.nii far.nii --like far.nii").failure(1, &["overwrite the input"]);
    sandbox.run("convert a.nii b.nii --like far.nii").failure(1, &["different places"]);
    sandbox.run("convert a.nii b.xyz").failure(1, &["b.xyz", ".nii.gz"]);
    sandbox.run("convert cut.nii b.nii").failure(1, &["cut.nii", "damaged"]);
    sandbox.run("info absent.nii").failure(1, &["absent.nii", "check the path"]);
    sandbox.run("info cut.nii/").failure(1, &["cut.nii", "check the path"]);
    sandbox.run("plugin check absent.wgsl").failure(1, &["absent.wgsl", "check the path"]);
    sandbox.run("info a.nii --raw 4x4").failure(2, &["SHAPE:TYPE"]);
    assert_eq!(sandbox.files(), ["a.nii", "cut.nii", "far.nii"]);
}

#[test]
fn a_study_is_listed_picked_from_measured_and_converted() {
    let Some(root) = real_data("pet-ct-mr") else { return };
    let sandbox = Sandbox::new();
    let study = root.join("dicom");
    let contours = root.join("dicom/CT/mask/RS.dcm");
    sandbox
        .run_with("info {}", &[&study])
        .failure(1, &["--series", "198x202", "41x43", "RTSTRUCT"]);
    assert_eq!(
        sandbox
            .run_with("info {} --list-series --json", &[&study])
            .json()
            .as_array()
            .unwrap()
            .len(),
        6
    );
    let drawn =
        sandbox.run_with("info {} --series CT --mask {} --json", &[&study, &contours]).json();
    assert_eq!(
        (&drawn["unit"], &drawn["regions"][0]["name"]),
        (&json!("HU"), &json!("GTV_Mass_CT"))
    );

    sandbox
        .run_with("convert {} mask.nii.gz --like {}", &[&contours, &root.join("dicom/CT/image")])
        .success();
    sandbox.run_with("convert {} ct.nrrd --series CT", &[&study]).success();
    let converted = sandbox.run("info ct.nrrd --mask mask.nii.gz --json").json();
    assert_eq!(
        (&converted["unit"], &converted["regions"][0]["mean"]),
        (&drawn["unit"], &drawn["regions"][0]["mean"])
    );
    let published = sandbox
        .run_with("info ct.nrrd --mask {} --json", &[&root.join("nifti/CT_mask.nii.gz")])
        .json();
    let [ours, theirs] =
        [drawn, published].map(|info| info["regions"][0]["volume_ml"].as_f64().unwrap());
    assert!((ours / theirs - 1.0).abs() < 0.01, "{ours} ml, not {theirs}");
}
