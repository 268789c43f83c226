//! A bundle runs again elsewhere, to the same numbers, and names nobody.

use serde_json::Value;
use voxfuse_testkit::{Outcome, Sandbox, python};

use super::papers::folders_of_pairs;
use super::{check_in_python, read, write_pair, write_volume};

/// Part of every name that must not get out.
const PATIENT: &str = "Doe";

fn run(sandbox: &Sandbox, line: &str) -> Outcome {
    Outcome::of(sandbox.command().env("VOXFUSE_PYTHON", python()).args(line.split_whitespace()))
}

/// A new sandbox with the contents of `sent.zip`, none of which names the patient.
fn unpacked(sender: &Sandbox) -> Sandbox {
    let receiver = Sandbox::new();
    let script = format!(
        "
import zipfile
bundle = zipfile.ZipFile({:?})
for name in bundle.namelist():
    assert b'{PATIENT}' not in name.encode() + bundle.read(name), name
bundle.extractall()",
        sender.path("sent.zip")
    );
    check_in_python(&receiver, &script);
    receiver
}

/// Runs the command that the bundle's README gives.
fn run_again(receiver: &Sandbox) -> Outcome {
    let readme = read(receiver, "README.txt");
    let command = readme.lines().find_map(|line| line.strip_prefix("    voxfuse ")).unwrap();
    run(receiver, &format!("{command} --json"))
}

fn scores(results: &Value) -> Vec<&Value> {
    let subjects = results["subjects"].as_array().unwrap().iter();
    let rows = subjects.flat_map(|subject| subject["rows"].as_array().unwrap());
    let scores: Vec<&Value> = rows.map(|row| &row["scores"]).collect();
    assert!(scores.iter().all(|scores| scores["sd"].is_number()), "{results}");
    scores
}

#[test]
fn pairs_and_a_labs_plugin_run_again_from_a_bundle_with_or_without_scans() {
    let sender = folders_of_pairs(&["Doe_1", "Doe_2"]);
    let header =
        "# --- voxfuse ---\n# id = 'mix'\n# title = 'Mix'\n# sources = ['a', 'b']\n# ---\n";
    let body = "import helper\ndef fuse(block):\n    return helper.GAIN * block.sources[1].tone\n";
    sender.write("Doe_lab/mix.py", format!("{header}{body}"));
    sender.write("Doe_lab/helper.py", "GAIN = 0.75\n");
    let line = "--plugins Doe_lab compare --pairs MRI PET -s mix --fused net=net --colour luminance \
                -m sd -m mi --cases Doe_2 --rename Doe_2=Doe --figure-format svg -o out --json --bundle sent.zip";
    let first = run(&sender, &format!("{line} --bundle-scans")).json();
    assert_eq!(scores(&run_again(&unpacked(&sender)).json()), scores(&first));

    run(&sender, line).success();
    let receiver = unpacked(&sender);
    assert!(!receiver.path("scans").exists());
    assert!(read(&receiver, "expected/results.csv").contains("subject-2,net,"));
    for number in [1, 2] {
        for (folder, ending) in [("MRI", "png"), ("PET", "tif"), ("net", "png")] {
            let bytes =
                std::fs::read(sender.path(format!("{folder}/Doe_{number}.{ending}"))).unwrap();
            receiver.write(&format!("scans/subject-{number}/{folder}.{ending}"), bytes);
        }
    }
    assert_eq!(scores(&run_again(&receiver).json()), scores(&first));
}

#[test]
fn one_subjects_steps_transform_mask_and_outside_result_survive_a_bundle() {
    let sender = Sandbox::new();
    write_pair(&sender, "Doe_", 0.0);
    write_volume(&sender, "Doe_mask.nii", |mm| f64::from(mm.length() < 8.0));
    let translation = "#Insight Transform File V1.0\nTransform: TranslationTransform_double_3_3\n\
                       Parameters: 2 0 0\nFixedParameters:\n";
    sender.write("Doe.tfm", translation);
    sender.run("fuse Doe_a.nii Doe_b.nii -s pca -o Doe_theirs.npy").success();
    let line = "compare Doe_a.nii Doe_b.nii --input 1:steps=[{filter='gaussian'}] --input 2:transform=Doe.tfm \
                --mask Doe_mask.nii --grid Doe_a -s maximum --fused theirs=Doe_theirs.npy -m sd -m ssim --slices 0 \
                --window Doe_a=0,50 --figure-format svg -o out --json --bundle sent.zip";
    let first = run(&sender, &format!("{line} --bundle-scans")).json();
    assert_eq!(scores(&run_again(&unpacked(&sender)).json()), scores(&first));

    run(&sender, line).success();
    let receiver = unpacked(&sender);
    let places = [
        ("Doe_a.nii", "scans/source-1.nii"),
        ("Doe_b.nii", "scans/source-2.nii"),
        ("Doe_mask.nii", "scans/mask.nii"),
        ("Doe_theirs.npy", "scans/theirs.npy"),
        ("Doe.tfm", "files/1.tfm"),
    ];
    for (original, place) in places {
        assert!(read(&receiver, "README.txt").contains(place), "{place}");
        receiver.write(place, std::fs::read(sender.path(original)).unwrap());
    }
    assert_eq!(scores(&run_again(&receiver).json()), scores(&first));
    write_volume(&receiver, "scans/source-1.nii", |mm| mm.x);
    assert!(run_again(&receiver).success().stderr.contains("the input source 1 has changed"));
}

#[test]
fn a_file_that_a_step_is_given_stays_out_whatever_its_key() {
    let sender = Sandbox::new();
    write_pair(&sender, "Doe_", 0.0);
    let header = "# --- voxfuse ---\n# id = 'keep'\n# kind = 'filter'\n# title = 'Keep'\n\
                  # params.file = { default = '' }\n# params.path = { default = '' }\n# ---\n";
    sender.write("lab/keep.py", format!("{header}def filter(job):\n    return job.input.value\n"));
    sender.write("Doe_1.txt", PATIENT);
    sender.write("Doe_2.txt", PATIENT);
    let line = "--plugins lab compare Doe_a.nii Doe_b.nii -s maximum -m sd --slices 0 -o out \
                --input 1:steps=[{filter='keep',params={file='Doe_1.txt',path='Doe_2.txt'}}] \
                --bundle sent.zip";
    run(&sender, line).success();
    let readme = read(&unpacked(&sender), "README.txt");
    assert!(readme.contains("files/1.txt") && readme.contains("files/2.txt"), "{readme}");
}
