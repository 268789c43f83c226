//! The classical baselines, against other people's results on the pairs that papers use.

use std::path::Path;

use voxfuse_testkit::real_data;

use super::Shell;

/// Fuses a folder's two pictures as they are, on 0..255, into `out.png`.
fn fuse(shell: &Shell, folder: &Path, strategy: &str) {
    let folder = folder.display();
    let sources = format!("'{folder}/mri.png' '{folder}/other.png'");
    shell.sh(&format!("voxfuse fuse {sources} -s {strategy} --bits 8 -o out.png")).success();
}

/// By how many grey levels the fusion of a folder's pictures differs from its picture `method`.
pub fn greatest_difference(shell: &Shell, folder: &Path, strategy: &str, method: &str) -> f32 {
    fuse(shell, folder, strategy);
    let found = shell.voxels("out.png");
    let expected = shell.voxels(folder.join(format!("{method}.png")).to_str().unwrap());
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).map(|(found, expected)| (found - expected).abs()).fold(0.0, f32::max)
}

const PAIRS: [&str; 4] = ["ct-11", "ct-20", "pet-s02", "spect-15"];

#[test]
fn dwt_and_lp_give_the_reference_pictures_to_one_grey_level() {
    let Some(pairs) = real_data("atlas-pairs/pairs") else { return };
    let shell = Shell::new();
    for pair in PAIRS {
        for method in ["dwt", "lp"] {
            let difference = greatest_difference(&shell, &pairs.join(pair), method, method);
            assert!(difference <= 1.0, "{method} of {pair} is {difference} levels out");
        }
    }
}

#[test]
fn dtcwt_and_nsst_papcnn_give_the_reference_scores_within_two_percent() {
    let Some(atlas) = real_data("atlas-pairs") else { return };
    let shell = Shell::new();
    let oracle = super::text_of(atlas.join("oracle.csv"));
    for pair in PAIRS {
        let folder = atlas.join("pairs").join(pair);
        for method in ["dtcwt", "nsst-papcnn"] {
            fuse(&shell, &folder, method);
            let scores = scores_of(&shell, &folder);
            let start = format!("{pair},{method},cddfuse,");
            let rows: Vec<_> = oracle.lines().filter_map(|row| row.strip_prefix(&start)).collect();
            assert_eq!(rows.len(), 12);
            for (metric, expected) in rows.iter().filter_map(|row| row.split_once(',')) {
                let key = if metric == "EN" { "entropy".into() } else { metric.to_lowercase() };
                let ratio = scores[&key].as_f64().unwrap() / expected.parse::<f64>().unwrap();
                assert!((ratio - 1.0).abs() < 0.02, "{metric} of {method} of {pair}: {ratio}");
            }
        }
    }
}

/// The scores of `out.png`, as the toolkit of the reference computes them.
fn scores_of(shell: &Shell, folder: &Path) -> serde_json::Value {
    let folder = folder.display();
    let sources = format!("'{folder}/mri.png' '{folder}/other.png'");
    shell.sh(&format!("voxfuse metrics {sources} --fused out.png --variant cddfuse --json")).json()
}
