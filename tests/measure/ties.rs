//! A score depends on the picture, never on who made it or how it is stored.

use serde_json::Value;
use voxfuse_testkit::Sandbox;

use super::{check_in_python, write_pair, write_volume};

const RANGES: [&str; 3] = ["own", "shared", "30,200"];

/// Python that defines `texture(shape, low, high)`, which spans exactly that, from a seed.
fn textures(seed: u64) -> String {
    format!(
        "
import nibabel, numpy as np, tifffile
from PIL import Image
from scipy.ndimage import gaussian_filter
random = np.random.default_rng({seed})
def texture(shape, low, high):
    x = gaussian_filter(random.normal(size=shape), 1.5).clip(-0.1, None)
    return low + (high - low) * (x - x.min()) / np.ptp(x)
"
    )
}

/// Has `fuse` write the strategy's result under each of `names`.
fn fuse(sandbox: &Sandbox, sources: &str, strategy: &str, names: &[&str]) {
    let strategy = strategy.replace([':', ','], " -p ");
    for name in names {
        sandbox.run(&format!("fuse {sources} -s {strategy} -o {name}")).success();
    }
}

/// The scores of the strategy, and then of each file.
fn compare(sandbox: &Sandbox, line: &str, files: &[&str]) -> Vec<Value> {
    let files: String = files.iter().map(|file| format!(" --fused {file}={file}")).collect();
    let results = sandbox.run(&format!("compare {line}{files} --slices 0 -o out --json")).json();
    results["subjects"][0]["rows"].as_array().unwrap().clone()
}

#[track_caller]
fn assert_all_tie(rows: &[Value], tolerance: f64, case: &str) {
    let expected = &rows[0]["scores"];
    for row in &rows[1..] {
        for key in ["entropy", "mi", "sd", "sf", "ag", "qabf", "ssim", "psnr", "rmse"] {
            let [found, expected] = [&row["scores"], expected].map(|scores| {
                scores[key].as_f64().unwrap_or_else(|| panic!("{case}: no {key} in {row}"))
            });
            // Scores such as SSIM may be near 0.
            let is_tie = (found - expected).abs() <= tolerance * expected.abs().max(0.2);
            assert!(is_tie, "{case}: {} has {key} {found}, not {expected}", row["strategy"]);
        }
    }
}

#[test]
fn the_weighted_average_of_pictures_ties_exactly_with_numpys_mean_in_any_storage() {
    let sandbox = Sandbox::new();
    let store = "
a, b = (texture((30, 36), 0, 255).round() for _ in 'ab')
mean = (a + b) / 2
assert mean.max() < 250
for name, x in {'a.png': a, 'b.png': b, 'bytes.png': mean, 'rgb.png': np.dstack([mean] * 3)}.items():
    Image.fromarray(x.round().astype(np.uint8)).save(name)
Image.fromarray((mean * 257).round().astype(np.uint16)).save('words.png')
tifffile.imwrite('words.tif', (mean * 257).round().astype(np.uint16))
tifffile.imwrite('levels.tif', mean.astype(np.float32))
np.save('tones.npy', mean / 255)
print(np.mean([(x - mean.round()) ** 2 for x in (a, b)]) ** 0.5)";
    let rmse: f64 = check_in_python(&sandbox, &(textures(1) + store)).trim().parse().unwrap();
    let ours = ["f.png", "f.tif", "f.nii", "bare.nii.gz"];
    fuse(&sandbox, "a.png b.png", "weighted-average", &ours);
    std::fs::remove_file(sandbox.path("bare.nii.gz.voxfuse.json")).unwrap();
    let theirs = ["bytes.png", "rgb.png", "words.png", "words.tif", "levels.tif", "tones.npy"];
    let files = [&ours[..], &theirs].concat();

    for range in RANGES {
        for variant in ["textbook", "vifb"] {
            let options = format!("--range {range} --variant {variant}");
            let line = format!("a.png b.png -s weighted-average {options}");
            let mut rows = compare(&sandbox, &line, &files);
            let alone = sandbox.run(&format!("metrics a.png b.png --fused f.nii {options} --json"));
            rows.push(serde_json::json!({ "strategy": "metrics", "scores": alone.json() }));
            assert_all_tie(&rows, 1e-6, &options);
        }
    }
    let guessed = sandbox.run("metrics a.png b.png --fused words.png --json").success();
    assert!(guessed.stderr.contains("taken to hold tones from 0 to 65535"), "{}", guessed.stderr);
    assert!((guessed.json()["rmse"].as_f64().unwrap() - rmse).abs() < 1e-9);
    for plain in ["bytes.png", "words.png --fused-scale 0,65535"] {
        let told = sandbox.run(&format!("metrics a.png b.png --fused {plain}")).success().stderr;
        assert!(!told.contains("guessed"), "{told}");
    }
}

#[test]
fn any_strategy_on_pictures_ties_with_its_own_files() {
    let strategies = [
        "laplacian-pyramid",
        "difference",
        "weighted-average:domain=physical,weight=0.371",
        "colour-overlay",
    ];
    for (seed, strategy) in (10..).zip(strategies) {
        let sandbox = Sandbox::new();
        let store = "
for name in 'a.png', 'b.png':
    x = texture((30, 36), random.integers(20), random.integers(120, 256))
    Image.fromarray(x.astype(np.uint8)).save(name)";
        check_in_python(&sandbox, &(textures(seed) + store));
        let files = ["f.png", "f.tif", "f.nii", "f.nrrd"];
        fuse(&sandbox, "a.png b.png", strategy, &files);
        for (range, variant) in RANGES.into_iter().zip(["vifb", "textbook", "textbook"]) {
            let line = format!("a.png b.png -s {strategy} --range {range} --variant {variant}");
            assert_all_tie(&compare(&sandbox, &line, &files), 5e-3, &line);
        }
    }
}

#[test]
fn any_strategy_on_scans_ties_with_its_own_files() {
    let strategies = [
        "weighted-average",
        "weighted-average:domain=physical",
        "difference",
        "difference:domain=physical",
    ];
    for (seed, strategy) in (20..).zip(strategies) {
        let sandbox = Sandbox::new();
        let store = "
affine = np.diag([0.8, 0.8, 2, 1])
affine[:3, 3] = -40, 25, 100
for name, ends in {'ct.nii': (-1000, 1800), 'mr.nii': (0, 700)}.items():
    nibabel.save(nibabel.Nifti1Image(texture((36, 30, 1), *ends).astype(np.int16), affine), name)";
        check_in_python(&sandbox, &(textures(seed) + store));
        fuse(&sandbox, "ct.nii mr.nii", strategy, &["f.nii", "f.png", "f.tif", "f.npy"]);
        let store = "
import nibabel, numpy as np
from PIL import Image
fused = nibabel.load('f.nii')
x = fused.get_fdata()
nibabel.save(nibabel.Nifti1Image(x, fused.affine, dtype=np.int16), 'scaled.nii')
if not 0 <= x.min() <= x.max() <= 1:
    x = (x - x.min()) / np.ptp(x)
Image.fromarray((x[..., 0].T * 255).round().astype(np.uint8)).save('bytes.png')";
        check_in_python(&sandbox, store);
        for range in ["own", "shared", "-200,900"] {
            let line = format!("ct.nii mr.nii -s {strategy} --range={range}");
            let files = ["f.nii", "f.png", "f.tif", "f.npy", "scaled.nii", "bytes.png"];
            let rows = compare(&sandbox, &line, &files);
            assert_all_tie(&rows[..6], 5e-3, &line);
            // A stretched file has lost its unit, and 8 bits leave some of the 256 bins empty.
            if range == "own" || strategy == "weighted-average" {
                for key in ["sd", "qabf", "ssim", "psnr"] {
                    let [ours, bytes] = [0, 6].map(|n| rows[n]["scores"][key].as_f64().unwrap());
                    assert!((ours - bytes).abs() < 0.01 * ours.abs().max(1.0), "{line}: {key}");
                }
            }
        }
    }
}

#[test]
fn a_label_map_on_another_grid_is_fused_and_scored_without_mixing_its_ids() {
    let sandbox = Sandbox::new();
    let store = "
ids = np.zeros((12, 12, 12), np.int16)
ids[2:10, 2:6, 2:10], ids[2:10, 6:10, 2:10] = 3, 9
coarse = np.diag([2.0, 2, 2, 1])
coarse[:3, 3] = 0.5
nibabel.save(nibabel.Nifti1Image(ids, coarse), 'ids.nii')
nibabel.save(nibabel.Nifti1Image(np.kron(ids, np.ones((2, 2, 2), np.int16)), np.eye(4)), 'fine.nii')
nibabel.save(nibabel.Nifti1Image(texture((24, 24, 24), 0, 900), np.eye(4)), 'mr.nii')";
    check_in_python(&sandbox, &(textures(4) + store));
    assert_eq!(sandbox.run("metrics ids.nii --fused fine.nii -m mse --json").json()["mse"], 0.0);
    fuse(&sandbox, "mr.nii ids.nii", "maximum", &["f.nii"]);
    assert_all_tie(&compare(&sandbox, "mr.nii ids.nii -s maximum", &["f.nii"]), 0.0, "labels");
}

#[test]
fn values_beyond_single_precision_score_as_their_picture_or_are_refused() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    let store = "
import nibabel
b = nibabel.load('b.nii')
nibabel.save(nibabel.Nifti1Image(b.get_fdata() * 1e100, b.affine), 'huge.nii')";
    check_in_python(&sandbox, store);
    let scores = |line: &str| {
        let scores = sandbox.run(&format!("metrics {line} --json")).json();
        serde_json::json!({ "strategy": line, "scores": scores })
    };
    let lines = [
        "a.nii b.nii --fused b.nii",
        "a.nii b.nii --fused huge.nii",
        "a.nii huge.nii --fused b.nii",
    ];
    assert_all_tie(&lines.map(scores), 1e-5, "own");
    sandbox.run("metrics a.nii b.nii --fused huge.nii --range shared").failure(1, &["too far"]);
    sandbox.run("compare a.nii huge.nii -s maximum --slices 0 -o out").failure(1, &["too large"]);
}

#[test]
fn missing_results_unlike_sizes_and_doubtful_masks_get_a_warning() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    write_volume(&sandbox, "nothing.nii", |_| f64::NAN);
    write_volume(&sandbox, "noisy.nii", |mm| if mm.x > 0.0 { 0.99998 } else { 1e-7 });
    write_volume(&sandbox, "soft.nii", |mm| (mm.x / 20.0).max(0.0));
    let store = "
for name, side in {'large.png': 32, 'small.png': 16}.items():
    Image.fromarray(texture((side, side), 0, 255).astype(np.uint8)).save(name)
mask = Image.fromarray(np.tri(32, dtype=np.uint8))
mask.putpalette([9, 9, 200, 0, 0, 0])
mask.save('palette.png')";
    check_in_python(&sandbox, &(textures(3) + store));
    for command in ["-q metrics", "-q compare --slices 0 -o out"] {
        let warning = |line: &str| sandbox.run(&format!("{command} {line}")).success().stderr;
        assert!(warning("a.nii --fused nothing.nii").contains("nothing.nii is missing"));
        assert!(warning("large.png small.png --fused large.png").contains("small.png (16 × 16)"));
        assert!(warning("large.png --fused small.png").contains("another size"));
        assert!(warning("a.nii --fused b.nii --mask soft.nii").contains("no label map"));
        assert_eq!(warning("a.nii --fused b.nii --mask noisy.nii"), "");
    }
    let voxels =
        |line: &str| sandbox.run(&format!("metrics {line} --json")).json()["voxels"].clone();
    assert_eq!(voxels("a.nii --fused b.nii --mask noisy.nii"), 12 * 20 * 16);
    assert_eq!(voxels("large.png --fused large.png --mask palette.png"), 32 * 33 / 2);
}

#[test]
fn a_plain_nifti_lies_on_pictures_and_every_unusual_scale_is_told() {
    let sandbox = Sandbox::new();
    let store = "
a, b = (texture((30, 36), 0, 255).round() for _ in 'ab')
mean = (a + b) / 2
for name, x in {'a.png': a, 'b.png': b}.items():
    Image.fromarray(x.astype(np.uint8)).save(name)
nibabel.save(nibabel.Nifti1Image(mean.T, np.eye(4)), 'plain.nii')
np.save('signed.npy', mean / 127.5 - 1)
Image.fromarray((mean / 255 * 4095).round().astype(np.uint16)).save('twelve.png')";
    check_in_python(&sandbox, &(textures(5) + store));
    let mut rows = compare(&sandbox, "a.png b.png -s weighted-average", &["plain.nii"]);
    for line in ["plain.nii", "signed.npy --fused-scale=-1,1"] {
        let scores = sandbox.run(&format!("metrics a.png b.png --fused {line} --json")).json();
        rows.push(serde_json::json!({ "strategy": line, "scores": scores }));
    }
    assert_all_tie(&rows, 1e-6, "pictures");

    let told = |line: &str| sandbox.run(line).success().stderr;
    assert!(told("metrics a.png b.png --fused signed.npy").contains("signed.npy is guessed"));
    assert!(told("-q metrics a.png b.png --fused twelve.png").contains("from 0 to 4095 fit"));
}
