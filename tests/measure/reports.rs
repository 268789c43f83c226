//! A report's folder: what may be in it, and how it changes.

use std::collections::BTreeMap;
use std::path::Path;
#[cfg(unix)]
use std::process::Command;
use std::process::Stdio;
#[cfg(unix)]
use std::time::{Duration, Instant};

#[cfg(unix)]
use voxfuse_testkit::Outcome;
use voxfuse_testkit::Sandbox;

#[cfg(unix)]
use super::{comparisons::build_plugin, program};
use super::{read, run_words, write_pair};

/// Every file under `folder`, by its path from there.
fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            let inside = contents(&entry.path()).into_iter();
            files.extend(inside.map(|(path, bytes)| (format!("{name}/{path}"), bytes)));
        } else {
            files.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    files
}

fn files_with(sandbox: &Sandbox, folder: &str, text: &str) -> Vec<String> {
    let mut files = contents(&sandbox.path(folder));
    files.retain(|name, bytes| {
        // Compressed streams hold every byte, so a PDF counts by the text that it shows.
        if name.ends_with(".pdf") {
            let path = sandbox.path(folder).join(name);
            let mut command = std::process::Command::new("pdftotext");
            return Outcome::of(command.arg(path).arg("-")).success().stdout.contains(text);
        }
        !name.ends_with(".png") && String::from_utf8_lossy(bytes).contains(text)
    });
    files.into_keys().collect()
}

fn two_subjects() -> Sandbox {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "1", 1.0);
    write_pair(&sandbox, "2", 2.0);
    sandbox.write("both.csv", "subject,a,b\none,1a.nii,1b.nii\ntwo,2a.nii,2b.nii\n");
    sandbox
}

#[test]
fn only_the_saved_comparison_holds_paths_and_names_keep_their_case_but_no_control_character() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("Doe_Jane")).unwrap();
    write_pair(&sandbox, "Doe_Jane/Doe_", 0.0);
    let [a, b, gone] = ["a", "b", "gone"].map(|name| format!("Doe_Jane/Doe_{name}.nii"));
    sandbox.write(&format!("{b}.voxfuse.json"), "damaged");

    let line =
        format!("compare {a} {b} --suv --fused {b} --fused {gone} --mask {a} --slices 1 -o one");
    let outcome = run_words(&sandbox, &line, &["-s", "maximum:name=\x1b[31mRed"]).success();
    assert!(outcome.stderr.contains(&gone) && !outcome.stdout.contains('\x1b'));
    assert_eq!(files_with(&sandbox, "one", "Doe_"), ["comparison.toml"]);
    assert_eq!(files_with(&sandbox, "one", "\x1b"), [""; 0]);
    assert!(read(&sandbox, "one/results.json").contains("<source 2> is not used"));
    assert!(
        !sandbox.run(&format!("metrics {a} --fused {b} --json")).success().stdout.contains("Doe_")
    );

    let cohort = format!("Subject,CT,T1w,Fused:ASFE\ns1,{a},{gone},{b}\ns2,{a},{b},{b}\n");
    sandbox.write("cohort.csv", cohort);
    let outcome = sandbox.run("compare --cohort cohort.csv -s maximum -m sd -o study").success();
    assert!(outcome.stderr.contains(&gone));
    assert_eq!(files_with(&sandbox, "study", "Doe_"), [""; 0]);
    assert!(read(&sandbox, "study/results.csv").contains("<T1w>"));
    assert!(read(&sandbox, "study/table.tex").contains("ASFE (n = 1)"));
}

#[test]
#[cfg(unix)]
fn a_full_disk_leaves_the_earlier_report_whole() {
    let sandbox = two_subjects();
    for inputs in ["1a.nii 1b.nii", "--cohort both.csv"] {
        let line = |strategy| format!("compare {inputs} -s {strategy} -m sd --slices 0 -o out");
        sandbox.run(&line("maximum")).success();
        let report = || {
            let mut files = contents(&sandbox.path("out"));
            files.retain(|name, _| !name.starts_with("subjects"));
            files
        };
        let before = report();
        // Sixteen blocks hold the tables, but not the page.
        let mut limited = program(&sandbox, "sh");
        limited
            .args(["-c", "trap '' XFSZ; ulimit -f 16; exec \"$@\"", "sh"])
            .arg(Sandbox::binary());
        Outcome::of(limited.args(line("pca").split(' '))).failure(1, &["report.html"]);
        assert!(report() == before, "{inputs}");
    }
}

#[test]
fn two_runs_at_once_do_not_mix_and_nothing_of_an_earlier_report_stays() {
    let sandbox = two_subjects();
    let start = |strategy| {
        let line = format!("compare --cohort both.csv -s {strategy} -m sd -o out");
        sandbox.command().args(line.split(' ')).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
    };
    for mut run in ["maximum", "pca"].map(|strategy| start(strategy).unwrap()) {
        assert!(run.wait().unwrap().success());
    }
    let mut counts = ["\"maximum\"", "\"pca\""].map(|id| files_with(&sandbox, "out", id).len());
    counts.sort();
    // The comparison, the results and both subjects.
    assert_eq!(counts, [0, 4]);

    sandbox.write("out/notes.txt", "mine");
    sandbox.write("both.csv", "subject,a,b\ntwo,2a.nii,2b.nii\n");
    sandbox.run("compare --cohort both.csv -s pca -m sd -o out").success();
    assert!(
        !sandbox.path("out/subjects/one").exists() && sandbox.path("out/subjects/two").exists()
    );
    sandbox.run("compare 1a.nii 1b.nii -s pca -m sd --slices 0 -o out").success();
    let left: Vec<String> = contents(&sandbox.path("out")).into_keys().collect();
    assert_eq!(
        left.join(" "),
        "comparison.toml notes.txt references.csv report.html results.csv results.json table.csv table.md table.tex"
    );
}

#[test]
#[cfg(unix)]
fn a_signal_leaves_no_worker_and_no_scratch_folder() {
    let sandbox = two_subjects();
    build_plugin(&sandbox, "hang", "fclose(fopen(\"started\", \"w\")); for (;;) sleep(1);");
    std::fs::create_dir(sandbox.path("scratch")).unwrap();
    for signal in ["-INT", "-TERM"] {
        let mut command = sandbox.interruptible_command();
        command.args("--plugins lab compare 1a.nii 1b.nii -s hang --slices 0 -o out".split(' '));
        let run =
            command.env("TMPDIR", sandbox.path("scratch")).stderr(Stdio::piped()).spawn().unwrap();
        let start = Instant::now();
        while std::fs::remove_file(sandbox.path("started")).is_err() {
            assert!(start.elapsed() < Duration::from_secs(120), "the plugin never ran");
            std::thread::sleep(Duration::from_millis(20));
        }
        let kill = format!("kill {signal} {}", run.id());
        Outcome::of(Command::new("sh").args(["-c", &kill])).success();
        // The worker holds the same pipe, so this returns only once it has gone too.
        assert!(!run.wait_with_output().unwrap().status.success());
        assert_eq!(sandbox.path("scratch").read_dir().unwrap().count(), 0);
        assert!(!sandbox.path("out").exists());
    }
}
