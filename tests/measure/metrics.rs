use std::collections::HashMap;

use voxfuse_testkit::{Sandbox, real_data};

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
