use std::collections::HashMap;
use std::path::Path;

use voxfuse_testkit::{Sandbox, real_data, workspace_root};

use super::{check_in_python, write_pair, write_volume};

#[test]
fn the_vifb_variant_gives_the_published_scores() {
    const KEYS: [(&str, &str); 10] = [
        ("Entropy", "entropy"),
        ("Mutinf", "mi"),
        ("Variance", "sd"),
        ("Spatial_frequency", "sf"),
        ("Avg_gradient", "ag"),
        ("Qabf", "qabf"),
        ("Ssim", "ssim"),
        ("Rmse", "rmse"),
        ("Psnr", "psnr"),
        ("Qcb", "qcb"),
    ];
    let Some(folder) = real_data("vifb") else { return };
    let (sandbox, mut scored, mut checked) = (Sandbox::new(), HashMap::new(), 0);
    let published = std::fs::read_to_string(folder.join("published.csv")).unwrap();
    for line in published.lines() {
        let [pair, method, metric, value] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let Some((_, key)) = KEYS.iter().find(|(name, _)| *name == metric) else { continue };
        let scores = scored.entry((pair, method)).or_insert_with(|| {
            let [a, b, fused] =
                ["VI", "IR", method].map(|name| folder.join(format!("{pair}_{name}.png")));
            sandbox
                .run_with("metrics {} {} --fused {} --variant vifb --json", &[&a, &b, &fused])
                .json()
        });
        let ratio = scores[key].as_f64().unwrap() / value.parse::<f64>().unwrap();
        assert!((ratio - 1.0).abs() < 2e-4, "{line}: {}", scores[key]);
        checked += 1;
    }
    assert_eq!(checked, 60);
}

#[test]
fn textbook_ssim_psnr_and_entropy_are_scikit_images_in_2d_and_3d() {
    let sandbox = Sandbox::new();
    let expected = check_in_python(
        &sandbox,
        "
import json, nibabel, numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage import measure, metrics
random, cases = np.random.default_rng(1), {}
for name, shape in {'grey.png': (70, 150), 'colour.png': (40, 50, 3), 'bytes.nii': (133, 70, 37), 'floats.nii': (20, 30, 25)}.items():
    a = gaussian_filter(random.normal(size=shape), 1.5)
    a = 255 * (a - a.min()) / np.ptp(a)
    b = 0.8 * a + random.normal(20, 12, shape)
    if name != 'floats.nii':
        a, b = (x.clip(0, 255).astype(np.uint8) for x in (a, b))
    for prefix, x in ('a-', a), ('b-', b):
        if name.endswith('png'):
            Image.fromarray(x).save(prefix + name)
        else:
            nibabel.save(nibabel.Nifti1Image(x * 7 - 1000 if name == 'floats.nii' else x, np.eye(4)), prefix + name)
    channel = -1 if name == 'colour.png' else None
    cases[name] = dict(
        ssim=metrics.structural_similarity(a, b, data_range=255, gaussian_weights=True, use_sample_covariance=False, channel_axis=channel),
        psnr=metrics.peak_signal_noise_ratio(a, b, data_range=255), mse=metrics.mean_squared_error(a, b))
    if name in ('grey.png', 'bytes.nii'):
        cases[name]['entropy'] = measure.shannon_entropy(b)
print(json.dumps(cases))",
    );
    let cases: HashMap<String, HashMap<String, f64>> = serde_json::from_str(&expected).unwrap();
    assert_eq!(cases.len(), 4);
    for (name, expected) in cases {
        let range = if name == "floats.nii" { "shared" } else { "own" };
        let scores = sandbox
            .run(&format!("metrics a-{name} --fused b-{name} --range {range} --json"))
            .json();
        for (key, value) in expected {
            assert!(
                (scores[&key].as_f64().unwrap() / value - 1.0).abs() < 1e-7,
                "{name} {key}: {}, not {value}",
                scores[&key]
            );
        }
    }
}

/// Our variant and metric for each of a toolkit's that we offer. The rest are other definitions.
fn our_name(toolkit: &str, metric: &str) -> Option<(&'static str, String)> {
    let key = match metric {
        "EN" => "entropy".into(),
        "MS_SSIM" => "mef-ssim".into(),
        "FMI_none" => "fmi".into(),
        _ => metric.to_lowercase().replace("fmi_", "fmi:feature="),
    };
    let variant = match (toolkit, metric) {
        ("cddfuse", _) | ("tang", "SF" | "Qabf") => "cddfuse",
        ("tang", "AG") | ("liu2024", "QCB") => "vifb",
        ("tang", "MI" | "PSNR" | "MSE" | "Nabf_as_called") => return None,
        ("liu2024", "SD" | "AG" | "QG" | "QP") | ("liu2012", _) => return None,
        _ => "textbook",
    };
    Some((variant, key))
}

/// The sources and the fusion of a row of the oracle, which may name a crop.
fn oracle_pictures(sandbox: &Sandbox, folder: &Path, pair: &str, method: &str) -> [String; 3] {
    let (pair, crop) = pair.split_once(' ').unwrap_or((pair, ""));
    ["mri", "other", method].map(|name| {
        let whole = folder.join(format!("pairs/{pair}/{name}.png"));
        let copy = format!("{name}.png");
        if crop.is_empty() {
            sandbox.write(&copy, std::fs::read(whole).unwrap());
        } else {
            assert_eq!(crop, "rows 112-143 columns 32-63");
            let cut = format!("Image.open({whole:?}).crop((32, 112, 64, 144)).save({copy:?})");
            check_in_python(sandbox, &format!("from PIL import Image\n{cut}"));
        }
        copy
    })
}

#[test]
fn every_metric_gives_what_the_published_toolkits_give() {
    let Some(folder) = real_data("atlas-pairs") else { return };
    let oracle = std::fs::read_to_string(folder.join("oracle.csv")).unwrap();
    let mut runs: HashMap<_, Vec<(String, f64)>> = HashMap::new();
    for line in oracle.lines().skip(1) {
        let [pair, method, toolkit, metric, value] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        if let Some((variant, key)) = our_name(toolkit, metric) {
            runs.entry([pair, method, variant]).or_default().push((key, value.parse().unwrap()));
        }
    }
    let sandbox = Sandbox::new();
    let mut checked = 0;
    for ([pair, method, variant], expected) in runs {
        let [a, b, fused] = oracle_pictures(&sandbox, &folder, pair, method);
        let metrics: String = expected.iter().map(|(key, _)| format!(" -m {key}")).collect();
        let line = format!("metrics {a} {b} --fused {fused} --variant {variant} --json{metrics}");
        let scores = sandbox.run(&line).json();
        for (key, value) in expected {
            let found = scores[&key].as_f64().unwrap();
            // Far out in a black background, Qcb's contrast is a quotient of the Fourier transform's
            // rounding errors. NumPy's transform misses the toolkit's values by as much as ours.
            let tolerance = if key == "qcb" { 3e-4 } else { 1e-5 };
            assert!(
                (found / value - 1.0).abs() < tolerance,
                "{pair}, {method}, {variant} {key}: {found}, not {value}"
            );
            checked += 1;
        }
    }
    assert_eq!(checked, 456);
}

/// Runs a function of `metric_cases.py`, which writes images and yields arguments for `metrics`,
/// each with the scores that they should give.
fn check_cases(function: &str, count: usize) {
    let sandbox = Sandbox::new();
    let folder = workspace_root().join("tests/measure");
    let script = format!(
        "sys.dont_write_bytecode = True\nsys.path.insert(0, {folder:?})\nimport json, metric_cases\n\
         print(json.dumps(list(metric_cases.{function}())))"
    );
    let cases: Vec<(String, HashMap<String, f64>)> =
        serde_json::from_str(&check_in_python(&sandbox, &script)).unwrap();
    assert_eq!(cases.iter().map(|(_, expected)| expected.len()).sum::<usize>(), count);
    for (arguments, expected) in cases {
        let metrics: String = expected.keys().map(|key| format!(" -m {key}")).collect();
        let scores = sandbox.run(&format!("metrics {arguments} --json{metrics}")).json();
        for (key, value) in expected {
            let found = scores[&key].as_f64().unwrap_or_else(|| panic!("{key}: {scores}"));
            assert!((found / value - 1.0).abs() < 1e-5, "{arguments}, {key}: {found}, not {value}");
        }
    }
}

#[test]
fn pictures_score_as_in_numpy() {
    check_cases("pictures", 44);
}

#[test]
fn masks_and_missing_voxels_are_honoured_as_in_numpy_in_2d_and_3d() {
    check_cases("masks_and_gaps", 60);
}

#[test]
fn ms_ssim_is_sewars() {
    check_cases("against_sewar", 2);
}

#[test]
fn the_default_table_is_the_variants_and_all_gives_every_metric() {
    let sandbox = Sandbox::new();
    let draw = "from PIL import Image\nImage.radial_gradient('L').resize((48, 48)).save('a.png')";
    check_in_python(&sandbox, draw);
    let keys = |options: &str| {
        let scores = sandbox.run(&format!("metrics a.png --fused a.png --json {options}")).json();
        let keys = scores.as_object().unwrap().keys().take_while(|key| *key != "undefined");
        keys.cloned().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(keys(""), "entropy mi sd sf ag qabf ssim psnr rmse mse qcb");
    assert_eq!(keys("--variant cddfuse"), "entropy sd sf mi scd vif qabf ssim ag cc psnr mse");
    let further = "cc scd vif viff qmi ncie ei nabf qs qw qe qy qcv fmi mef-ssim ms-ssim cnr";
    assert_eq!(keys("-m all"), format!("{} {further}", keys("")));
    sandbox.run("metrics a.png --fused a.png -m fmi:feature=edge").failure(2, &["gradient"]);
    sandbox.run("metrics a.png --fused a.png -m vif:scales=2").failure(2, &["no parameters"]);
}

#[test]
fn what_is_undefined_is_null_with_a_reason() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    write_volume(&sandbox, "nothing.nii", |_| f64::NAN);
    let same = sandbox.run("metrics a.nii --fused a.nii --json").json();
    assert!(
        same["psnr"].is_null() && same["undefined"]["psnr"].as_str().unwrap().contains("identical")
    );
    assert_eq!((same["ssim"].as_f64(), same["variant"].as_str()), (Some(1.0), Some("textbook")));
    let empty = sandbox.run("metrics a.nii --fused nothing.nii").success().stdout;
    assert_eq!(empty.matches("undefined").count(), 11, "{empty}");
    sandbox.run("metrics a.nii --fused b.nii --variant vifb").failure(1, &["2D"]);
    sandbox.run("metrics a.nii --fused b.nii -m sim").failure(2, &["`ssim`"]);
}

#[test]
fn a_labs_own_metric_sees_the_common_range_and_the_mask_and_may_fail_alone() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    write_volume(&sandbox, "mask.nii", |mm| f64::from(mm.x > 0.0));
    let plugin = |id: &str, body: &str| {
        let header = format!(
            "# --- voxfuse ---\n# id = '{id}'\n# kind = 'metric'\n# title = 'Ours'\n# better = 'lower'\n# ---\n"
        );
        sandbox.write(
            &format!("lab/{id}.py"),
            format!("{header}def score(job):\n    return {body}\n"),
        );
    };
    plugin(
        "mse",
        "float(((255 * (job.sources[0].tone - job.fused.tone))[job.counted] ** 2).mean())",
    );
    plugin("broken", "1 / 0");
    let mut command = sandbox.command();
    command
        .env("VOXFUSE_PYTHON", voxfuse_testkit::python())
        .args("--plugins lab metrics a.nii --fused b.nii --mask mask.nii --json".split(' '));
    let scores = voxfuse_testkit::Outcome::of(&mut command).json();
    assert!(
        (scores["metric/mse"].as_f64().unwrap() / scores["mse"].as_f64().unwrap() - 1.0).abs()
            < 1e-5,
        "{scores}"
    );
    assert!(
        scores["undefined"]["broken"].as_str().unwrap().contains("ZeroDivisionError"),
        "{scores}"
    );
    assert_eq!(scores["voxels"], 12 * 20 * 16);
}
