//! Libraries built outside the workspace against other versions of the SDK.

use voxfuse_testkit::workspace_root;

use super::{Shell, cargo_turn, text_of};

/// Builds `source` against the SDK in the folder `sdk`, and puts the library in `plugins`.
fn build(shell: &Shell, sdk: &str, source: &str) {
    let name = format!("on-{}", sdk.replace('.', "-"));
    let template = text_of(workspace_root().join("host/loader/templates/rust/manifest.toml"));
    shell.write(
        "Cargo.toml",
        template.replace("my-plugin", &name).replace("\"sdk\"", &format!("{sdk:?}")),
    );
    shell.write("src/lib.rs", source);
    shell.sh("cargo build --release; mkdir -p plugins; find target/release \\( -name '*.so' -o -name '*.dylib' \\) -exec mv {} plugins \\;").success();
}

/// Puts the current SDK in the folder `sdk` as another version, with each `(file, from, to)` applied.
fn altered_sdk(shell: &Shell, sdk: &str, version: &str, changes: &[(&str, &str, &str)]) {
    shell
        .sh(&format!("voxfuse plugin new {sdk}-project --lang rust; mv {sdk}-project/sdk {sdk}"))
        .success();
    let version = format!("\nversion = \"{version}\" # ");
    for (file, from, to) in [("Cargo.toml", "\nversion = ", version.as_str())].iter().chain(changes)
    {
        let name = format!("{sdk}/{file}");
        let text = text_of(shell.path(sdk).join(file));
        assert!(text.contains(from), "{name} has no `{from}`");
        shell.write(&name, text.replacen(from, to, 1));
    }
}

const EVERY_FIRST_KIND: &str = include_str!("sources/first_kinds.rs");

fn assert_the_first_kinds_work(shell: &Shell) {
    shell.sh("voxfuse --plugins plugins fuse ct.nii.gz -s old -p gain=2 -o out.nii.gz").success();
    let ct = shell.voxels("ct.nii.gz");
    let max = ct.iter().copied().fold(f32::MIN, f32::max);
    assert_eq!(
        shell.voxels("out.nii.gz"),
        ct.iter().map(|value| 2.0 * value + max).collect::<Vec<_>>()
    );
}

#[test]
fn plugins_built_against_frozen_sdks_run_in_this_host() {
    for (version, has_metrics) in [("1.0.0", false), ("1.1.0", true)] {
        let shell = Shell::with_scans();
        let _turn = cargo_turn();
        let sdk = format!("voxfuse-plugin-{version}");
        let archive = workspace_root().join(format!("tests/plugins/frozen/{sdk}.tar.gz"));
        shell.sh(&format!("tar xzf '{}'", archive.display())).success();
        // The first SDK knows nothing of metrics: the host has gained that interface since.
        assert_eq!(
            text_of(shell.path(&sdk).join("src/abi/mod.rs")).contains("voxfuse.metric/1"),
            has_metrics
        );
        let with_metric = EVERY_FIRST_KIND.replace("export!(", "export!(metric: Old, ")
            + include_str!("sources/metric.rs");
        build(&shell, &sdk, if has_metrics { &with_metric } else { EVERY_FIRST_KIND });
        assert_the_first_kinds_work(&shell);
        let reports = shell.check("plugins");
        assert_eq!(reports.len(), 4 + usize::from(has_metrics));
        reports.iter().for_each(|report| report.assert_passed("throughput"));
    }
}

#[test]
fn a_filter_and_a_reader_built_against_the_frozen_sdk_that_added_them_run_in_this_host() {
    let shell = Shell::with_scans();
    let _turn = cargo_turn();
    let archive = workspace_root().join("tests/plugins/frozen/voxfuse-plugin-1.2.0.tar.gz");
    shell.sh(&format!("tar xzf '{}'", archive.display())).success();
    build(&shell, "voxfuse-plugin-1.2.0", include_str!("sources/filter_and_reader.rs"));
    shell.write("scan.bytes", [2, 4, 6]);
    shell.sh("voxfuse --plugins plugins filter old scan.bytes out.nii -p gain=3").success();
    assert_eq!(shell.voxels("out.nii"), [6.0, 12.0, 18.0]);
}

#[test]
fn a_later_sdk_with_a_new_interface_loads_but_for_what_is_new() {
    let shell = Shell::with_scans();
    let _turn = cargo_turn();
    let new_table =
        "#[repr(C)] #[derive(StableAbi)] pub struct Warp1 { pub warp: extern \"C\" fn(f64) -> f64 }
        impl Interface for Warp1 { const NAME: &'static str = \"voxfuse.warp/1\"; }
        extern \"C\" fn warp(x: f64) -> f64 { x }
        impl Interface for Metric1";
    let changes = [
        ("src/abi/mod.rs", "impl Interface for Metric1", new_table),
        (
            "src/abi/adapter.rs",
            "_ => None,",
            "super::Warp1::NAME => table(&super::Warp1 { warp: super::warp }), _ => None,",
        ),
        ("src/abi/mod.rs", "voxfuse.projection/1", "voxfuse.projection/2"),
        ("src/declaration/mod.rs", "    Transfer,", "#[serde(rename = \"warp\")] Transfer,"),
        (
            "src/declaration/mod.rs",
            "pub struct Declaration {",
            "pub struct Declaration { pub licence: String,",
        ),
    ];
    altered_sdk(&shell, "later", "1.9.0", &changes);
    build(&shell, "later", EVERY_FIRST_KIND);
    assert_the_first_kinds_work(&shell);
    let warnings = shell.sh("voxfuse --plugins plugins plugin show tone-map/old").success().stderr;
    for words in
        ["does not offer voxfuse.projection/1", "unknown variant `warp`", "1.9.0", "Update voxfuse"]
    {
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[test]
fn a_changed_layout_is_refused_with_both_versions() {
    let shell = Shell::new();
    let _turn = cargo_turn();
    let changes = [
        ("src/abi/mod.rs", "pub struct Entry {", "pub struct Entry { pub extra: u64,"),
        ("src/abi/adapter.rs", "Ok(Entry {", "Ok(Entry { extra: 0,"),
    ];
    altered_sdk(&shell, "grown", "1.0.7", &changes);
    build(&shell, "grown", EVERY_FIRST_KIND);
    let listed = shell.sh("voxfuse --plugins plugins plugin list").success();
    assert!(listed.stdout.contains("weighted-average") && !listed.stdout.contains(" old "));
    assert_eq!(listed.stderr.lines().count(), 1, "{}", listed.stderr);
    for words in ["on_grown", "layout", "voxfuse-plugin 1.0.7", "this voxfuse has 1."] {
        assert!(listed.stderr.contains(words), "{}", listed.stderr);
    }
    assert!(shell.sh("voxfuse -v --plugins plugins plugin list").stderr.contains("extra"));
}
