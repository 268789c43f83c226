use std::collections::BTreeSet;
use std::process::Stdio;

use voxfuse_testkit::{Outcome, real_data};
use voxfuse_volume::DAffine3;

use super::{read, scans, shells};

#[test]
fn help_and_the_manual_cover_every_filter_and_parameter() {
    let sandbox = scans();
    let help = sandbox.run("filter --help").success().stdout;
    let list = help.split_once("Filters (").unwrap().1.split_once("\n\n").unwrap().0;
    let names = list.lines().skip(1).filter(|line| !line.starts_with("   "));
    let names: Vec<&str> = names.map(|line| line.split_whitespace().next().unwrap()).collect();
    assert!(names.contains(&"recursive-median") && names.contains(&"tissues"), "{help}");
    let manual =
        std::fs::read_to_string(voxfuse_testkit::workspace_root().join("docs/filters.md")).unwrap();
    for name in names.into_iter().take_while(|name| *name != "tissues").chain(["tissues"]) {
        let row = manual.lines().find(|line| line.starts_with(&format!("| `{name}`"))).expect(name);
        let help = sandbox.run(&format!("filter {name} --help")).success().stdout;
        let params = help.lines().filter(|line| line.starts_with("  ") && !line.starts_with("   "));
        for key in params.map(|line| line.trim().split_once(':').unwrap().0) {
            assert!(row.contains(&format!("`{key}`")), "{name}: {key}");
        }
    }
}

#[test]
fn a_head_is_stripped_and_classified() {
    let sandbox = scans();
    sandbox.run("filter skull-strip t1.nii brain.nii").success();
    assert_eq!(read(sandbox.path("brain.nii")).stats().max, 110.0);
    let report = sandbox.run("filter tissues brain.nii labels.nii --json").json();
    let (labels, truth) = (
        read(sandbox.path("labels.nii")),
        shells([0.0, 0.0, 0.0, 1.0, 2.0, 3.0], DAffine3::IDENTITY),
    );
    let (labels, truth) = (labels.to_f32(), truth.to_f32());
    assert_eq!(
        labels.iter().map(|label| *label as u8).collect::<BTreeSet<_>>(),
        [0, 1, 2, 3].into()
    );
    let wrong = labels.iter().zip(truth.iter()).filter(|(a, b)| **b >= 2.0 && a != b).count();
    let white = truth.iter().filter(|label| **label == 3.0).count();
    assert!(wrong < white / 50, "{wrong}");
    assert!(
        (report["white_matter_ml"].as_f64().unwrap() / (white as f64 * 0.027) - 1.0).abs() < 0.03
    );

    sandbox.run("filter tissues brain.nii intervals.nii -p output=intervals").success();
    let sidecar = std::fs::read_to_string(sandbox.path("intervals.nii.voxfuse.json")).unwrap();
    assert!(sidecar.contains("grey-matter"));
}

#[test]
fn a_parameter_can_name_a_file_on_another_grid() {
    let sandbox = scans();
    sandbox.run("filter threshold ct.nii bone.nii -p min=500 -p binary=true").success();
    sandbox.run("filter crop bone.nii top.nii -p from=0,0,30").success();
    sandbox.run("filter mask ct.nii out.nii -p mask=top.nii -p missing=true").success();
    let (out, top) = (read(sandbox.path("out.nii")).stats(), read(sandbox.path("top.nii")).stats());
    assert_eq!(
        (out.min, out.max, out.count as f64),
        (1200.0, 1200.0, (top.mean * top.count as f64).round())
    );
}

#[test]
fn mistakes_are_named_and_nothing_is_written() {
    let sandbox = scans();
    let before = sandbox.files();
    for (line, code, words) in [
        ("skull-strip ct.nii out.nii", 1, &["ct.nii", "this is a CT", "MRI"][..]),
        ("skull-strip empty.nii out.nii", 1, &["empty.nii", "is empty"]),
        ("tissues empty.nii out.nii", 1, &["empty.nii", "is empty"]),
        ("skullstrip t1.nii out.nii", 2, &["Did you mean `skull-strip`"]),
        ("skull-strip t1.nii out.nii -p fraction=5", 2, &["`fraction`", "0.95"]),
        ("weighted-average t1.nii out.nii", 2, &["sources"]),
        ("median t1.nii", 2, &["<OUT>"]),
        ("mask t1.nii out.nii -p mask=absent.nii", 1, &["absent.nii"]),
        ("mask t1.nii ct.nii -p mask=ct.nii", 1, &["ct.nii"]),
    ] {
        sandbox.run(&format!("filter {line}")).failure(code, words);
        assert_eq!(sandbox.files(), before, "{line}");
    }
    if let Some(ct) = real_data("body-ct/example_ct.nii.gz") {
        sandbox.run_with("filter skull-strip {} out.nii", &[&ct]).failure(1, &["this is a CT"]);
    }
}

#[test]
fn runs_share_a_cache_that_heals_after_damage() {
    let sandbox = scans();
    let start = |output: &str| {
        let mut command = sandbox.command();
        command.env("VOXFUSE_CACHE_DIR", sandbox.path("cache"));
        command
            .args(["filter", "skull-strip", "t1.nii", output, "--verbose"])
            .stderr(Stdio::piped());
        command
    };
    let was_cached =
        |output| Outcome::of(&mut start(output)).success().stderr.contains("from the cache");
    for child in ["a.nii", "b.nii"].map(|output| start(output).spawn().unwrap()) {
        assert!(child.wait_with_output().unwrap().status.success());
    }
    let entries: Vec<_> = std::fs::read_dir(sandbox.path("cache")).unwrap().collect();
    let [Ok(entry)] = &entries[..] else { panic!("{entries:?}") };
    assert!(was_cached("c.nii"));

    let mut bytes = std::fs::read(entry.path()).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0x40;
    std::fs::write(entry.path(), bytes).unwrap();
    assert_eq!(["d.nii", "e.nii"].map(was_cached), [false, true]);
    let results = ["a", "b", "c", "d", "e"]
        .map(|name| std::fs::read(sandbox.path(format!("{name}.nii"))).unwrap());
    assert!(results.iter().all(|result| *result == results[0]));

    std::fs::copy(sandbox.path("a.nii"), sandbox.path("t1.nii")).unwrap();
    assert!(!was_cached("f.nii"));
}
