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
fn a_labs_metric_replaces_the_built_in_one_of_its_id() {
    let shell = Shell::with_scans();
    for id in ["mse", "vif"] {
        let header = "# --- voxfuse ---\n# kind = 'metric'\n# ---\n";
        shell.write(&format!("p/{id}.py"), format!("{header}def score(job): return 42"));
    }
    let metrics = "voxfuse --plugins p metrics ct.nii.gz --fused ct.nii.gz --json";
    let chosen = shell.sh(&format!("{metrics} -m mse -m rmse -m vif")).json();
    assert_eq!([&chosen["mse"], &chosen["rmse"], &chosen["vif"]], [42.0, 0.0, 42.0]);
    assert!(chosen["plugins"].to_string().contains("metric/mse"), "{chosen}");

    // The keys under which a lab's metrics have always been reported stay.
    let usual = shell.sh(metrics);
    assert!(usual.stderr.contains("`mse` is scored by a plugin"), "{}", usual.stderr);
    let usual = usual.json();
    assert_eq!([&usual["mse"], &usual["metric/mse"], &usual["vif"]], [42.0; 3]);
}
