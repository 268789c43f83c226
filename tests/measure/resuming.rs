//! A kept score is used again only while all that it was made from is the same.

use serde_json::Value;
use voxfuse_testkit::{Outcome, Sandbox, python};

use super::{check_in_python, read, write_pair, write_volume};

fn run(sandbox: &Sandbox, line: &str) -> Outcome {
    let mut command = sandbox.command();
    Outcome::of(command.env("VOXFUSE_PYTHON", python()).args(line.split(' ')))
}

/// Runs `line`, and says whether the cohort's one subject was scored anew.
fn is_scored_again(sandbox: &Sandbox, line: &str) -> bool {
    !run(sandbox, line).success().stderr.contains("done already")
}

fn write_plugin(sandbox: &Sandbox, id: &str, keys: &str, body: &str) {
    let keys: String = keys.lines().map(|line| format!("# {line}\n")).collect();
    let header = format!("# --- voxfuse ---\n# id = '{id}'\n# title = 'Ours'\n{keys}# ---\n");
    sandbox.write(&format!("lab/{id}/{id}.py"), format!("{header}import helper\n{body}\n"));
    sandbox.write(&format!("lab/{id}/helper.py"), "GAIN = 1.0\n");
}

#[test]
fn a_change_to_any_file_behind_a_subject_has_it_scored_again() {
    let sandbox = Sandbox::new();
    let stack = "
import numpy as np
from PIL import Image
os.mkdir('stack')
for k in range(3):
    Image.fromarray(np.random.default_rng(k).integers(256, size=(12, 12), dtype=np.uint8)).save(f'stack/{k}.png')";
    check_in_python(&sandbox, stack);
    sandbox.run("convert stack b.mhd").success();
    sandbox.run("convert stack mask.nii").success();
    sandbox.write("cohort.csv", "subject,a,b,mask\none,stack,b.mhd,mask.nii\n");
    let transform = |shift: f64| {
        let kind = "#Insight Transform File V1.0\nTransform: TranslationTransform_double_3_3";
        sandbox.write("move.tfm", format!("{kind}\nParameters: {shift} 0 0\nFixedParameters:\n"));
    };
    transform(0.0);
    let line = "compare --cohort cohort.csv --input 2:transform=move.tfm -s maximum -m sd -o out";
    assert!(is_scored_again(&sandbox, line) && !is_scored_again(&sandbox, line));

    let python = |source: &str| drop(check_in_python(&sandbox, source));
    let flip = |pattern: &str| {
        python(&format!(
            "import glob\nname, = glob.glob('{pattern}')\ndata = bytearray(open(name, 'rb').read())\ndata[-1] ^= 1\nopen(name, 'wb').write(data)"
        ));
    };
    let changes: [(&str, &dyn Fn()); 5] = [
        ("the order of slices", &|| python("os.rename('stack/0.png', 'stack/3.png')")),
        ("a detached data file", &|| flip("b.*raw")),
        ("the mask", &|| flip("mask.nii")),
        ("a transform", &|| transform(1.0)),
        ("a sidecar", &|| drop(sandbox.write("b.mhd.voxfuse.json", "{}"))),
    ];
    for (what, change) in changes {
        change();
        run(&sandbox, &format!("{line} --merge")).failure(1, &["files have changed"]);
        assert!(is_scored_again(&sandbox, line), "{what}");
    }
    assert!(!is_scored_again(&sandbox, line));
}

#[test]
fn a_change_to_what_any_plugin_reads_has_it_scored_again() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    sandbox.write("cohort.csv", "subject,a,b\none,a.nii,b.nii\n");
    let model =
        "import pathlib\nWEIGHT = float((pathlib.Path(__file__).parent / 'model.txt').read_text())";
    let mix = "def fuse(block):\n    return helper.GAIN * block.sources[0].tone + WEIGHT * block.sources[1].tone";
    write_plugin(&sandbox, "mix", "sources = ['a', 'b']", &format!("{model}\n{mix}"));
    sandbox.write("lab/mix/model.txt", "0.5");
    let step = "def fuse(block):\n    return block.sources[0].value ** helper.GAIN";
    write_plugin(&sandbox, "power", "sources = ['a']", step);
    let curve = "def curve(job):\n    return dict(min=0, max=100 * helper.GAIN, tones=[0, 1])";
    write_plugin(&sandbox, "ramp", "kind = 'tone-map'", curve);
    write_plugin(&sandbox, "gain", "kind = 'metric'", "def score(job):\n    return helper.GAIN");
    let line = "--plugins lab/mix --plugins lab/power --plugins lab/ramp --plugins lab/gain compare --cohort cohort.csv \
                --input 1:steps=[{filter='power'}] --input 2:tone={plugin='ramp'} -s mix -m mse -m gain -o out --json";
    let scores = || run(&sandbox, line).json()["subjects"][0]["rows"][0]["scores"].clone();
    let mut before = scores();
    assert!(before["mse"].is_number() && !is_scored_again(&sandbox, line));
    assert!(read(&sandbox, "out/results.json").contains("fusion/power"));
    assert!(read(&sandbox, "out/results.json").contains("\"numpy\""));
    assert!(read(&sandbox, "out/report.html").contains("model.txt"));

    let helpers =
        ["mix", "power", "ramp", "gain"].map(|id| (format!("lab/{id}/helper.py"), "GAIN = 0.75\n"));
    for (file, text) in helpers.into_iter().chain([("lab/mix/model.txt".into(), "0.25")]) {
        let methods = || run(&sandbox, &format!("{line} --list")).json()[0]["methods"].clone();
        let listed = methods();
        sandbox.write(&file, text);
        assert_ne!(methods(), listed, "{file}");
        let after = scores();
        assert_ne!(after, before, "{file}");
        before = after;
    }
}

#[test]
fn a_file_that_a_parameter_names_is_watched_but_not_named_in_the_report() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    sandbox.write("cohort.csv", "subject,a,b\none,a.nii,b.nii\n");
    let keys = "kind = 'metric'\nparams.notes = { default = '' }";
    write_plugin(
        &sandbox,
        "told",
        keys,
        "def score(job):\n    return float(open(job.params.notes).read())",
    );
    let line = "--plugins lab/told compare --cohort cohort.csv -s maximum -m told:notes=Doe/Jane.txt -o out";
    for value in ["12.5", "37.25"] {
        sandbox.write("Doe/Jane.txt", value);
        run(&sandbox, line).success();
        assert!(read(&sandbox, "out/results.csv").contains(value));
    }
    for file in ["results.json", "results.csv", "report.html", "table.tex"] {
        assert!(!read(&sandbox, &format!("out/{file}")).contains("Jane"), "{file}");
    }
}

#[test]
fn scores_of_the_earlier_rule_still_merge_alone_and_are_made_again_by_a_run() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    write_volume(&sandbox, "c.nii", |mm| mm.x);
    sandbox.write("cohort.csv", "subject,a,b\none,a.nii,b.nii\ntwo,a.nii,c.nii\n");
    let line = "compare --cohort cohort.csv -s maximum -m sd -o out";
    sandbox.run(line).success();
    let age = |name: &str| {
        let path = format!("out/subjects/{name}/subject.json");
        let mut subject: Value = serde_json::from_str(&read(&sandbox, &path)).unwrap();
        subject.as_object_mut().unwrap().remove("methods").unwrap();
        subject["rows"][0]["scores"]["sd"] = 1234.5.into();
        sandbox.write(&path, subject.to_string());
    };
    let merge = || sandbox.run(&format!("{line} --merge --json")).success();
    age("one");
    assert!(merge().json()["subjects"][0]["error"].as_str().unwrap().contains("earlier rule"));
    age("two");
    assert!(
        merge().stderr.contains("earlier rule") && merge().json()["summary"][0]["mean"] == 1234.5
    );
    assert!(
        is_scored_again(&sandbox, line) && !read(&sandbox, "out/results.csv").contains("1234.5")
    );
}

#[test]
fn a_time_leaves_out_what_python_does_as_it_starts() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    // It notes its own times, so the check holds on a machine of any speed.
    let body = "import time\ntime.sleep(1)\nopen('ready', 'w').write(str(time.time()))\n\
                def fuse(block):\n    return block.sources[0].tone";
    write_plugin(&sandbox, "slow", "sources = ['a', 'b']", body);
    let line = "--plugins lab/slow compare a.nii b.nii -s slow -m sd --slices 0 -o out --json";
    let results = run(&sandbox, line).json();
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let since_ready = now - read(&sandbox, "ready").parse::<f64>().unwrap();
    assert!(results["subjects"][0]["rows"][0]["seconds"].as_f64().unwrap() < since_ready);
}

#[test]
fn a_file_that_was_only_seen_to_be_read_is_watched_from_another_account_too() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    sandbox.write("cohort.csv", "subject,a,b\none,a.nii,b.nii\n");
    let body = "def score(job):\n    return float(open(__file__[:-2] + str(7)).read())";
    write_plugin(&sandbox, "told", "kind = 'metric'", body);
    let line = "--plugins lab/told compare --cohort cohort.csv -s maximum -m told -o out";
    let is_reused_by = |account: &str| {
        let mut command = sandbox.command();
        command.env("VOXFUSE_PYTHON", python()).env("XDG_DATA_HOME", sandbox.path(account));
        Outcome::of(command.args(line.split(' '))).success().stderr.contains("done already")
    };
    for (account, value) in [("first", "12.5"), ("second", "37.25")] {
        sandbox.write("lab/told/told.7", value);
        assert!(!is_reused_by(account) && is_reused_by(account), "{account}");
        assert!(read(&sandbox, "out/results.csv").contains(value));
    }
}

#[test]
fn a_plugin_that_fails_puts_no_folder_into_the_report() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    let keys = "sources = ['a', 'b']\nparams.model = { default = '' }";
    write_plugin(&sandbox, "net", keys, "def fuse(block):\n    open(block.params.model)");
    std::fs::rename(sandbox.path("lab"), sandbox.path("Doe_lab")).unwrap();
    let line = "--plugins Doe_lab/net compare a.nii b.nii -s maximum -s net:model=Doe/gone.npy \
                -m sd --slices 0 -o out";
    assert!(run(&sandbox, line).success().stderr.contains("Doe_lab"));
    assert!(read(&sandbox, "out/results.csv").contains("net.py"));
    for file in ["results.json", "results.csv", "report.html", "table.tex"] {
        assert!(!read(&sandbox, &format!("out/{file}")).contains("Doe"), "{file}");
    }
}
