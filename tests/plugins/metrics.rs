//! The built-in metrics among the plugins.

use super::Shell;

#[test]
fn a_built_in_metric_is_listed_and_checked_like_a_labs() {
    let shell = Shell::new();
    let listed = shell.sh("voxfuse plugin list --kind metric").success().stdout;
    assert!(listed.contains("qabf") && listed.contains("ssim"), "{listed}");
    shell.check("metric/mse")[0].assert_passed("determinism");
}

#[test]
fn a_metric_replaces_one_of_the_default_table_only_if_it_says_so() {
    let shell = Shell::with_scans();
    let scores = |declared: &str| {
        let header = format!("# --- voxfuse ---\n# kind = 'metric'\n# {declared}\n# ---\n");
        for id in ["mse", "vif"] {
            shell.write(&format!("p/{id}.py"), format!("{header}def score(job): return 42"));
        }
        shell.sh("voxfuse --plugins p metrics ct.nii.gz --fused ct.nii.gz --json").json()
    };
    let beside = scores("");
    assert_eq!([&beside["mse"], &beside["metric/mse"], &beside["vif"]], [0.0, 42.0, 42.0]);
    let replaced = scores("replaces_built_in = true");
    assert_eq!(replaced["mse"], 42.0);
    assert!(replaced.get("metric/mse").is_none());
    assert!(replaced["plugins"].to_string().contains("metric/mse"), "{replaced}");
}
