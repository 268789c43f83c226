use std::process::Stdio;
use std::time::{Duration, Instant};

use serde_json::Value;
use voxfuse_testkit::{Outcome, Sandbox, python, workspace_root};

use super::comparisons::build_plugin;
use super::{check_in_browser, check_in_python, program, read, run_words, write_pair};

const NAMES: [&str; 6] = ["plain", "<script>", "=1+1", "a_b & 50%", "../up $(touch x)", "-5"];
const COMPARE: &str = "compare --cohort cohort.csv -s maximum -s weighted-average:weight=0.3|0.6";

/// Six subjects with awkward names, and among them one whose file is missing.
fn cohort() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut lines = vec!["subject,a,age,b".to_owned()];
    for (n, name) in NAMES.iter().enumerate() {
        write_pair(&sandbox, &n.to_string(), n as f64);
        lines.push(format!("{name},{n}a.nii,6{n},{n}b.nii"));
    }
    lines.insert(3, "bad,0a.nii,70,absent.nii".into());
    sandbox.write("cohort.csv", lines.join("\n"));
    sandbox
}

fn statistics(sandbox: &Sandbox, folder: &str) -> [String; 2] {
    ["summary.csv", "tests.csv"].map(|name| read(sandbox, &format!("{folder}/{name}")))
}

#[test]
fn a_cohort_is_summarised_and_tested_as_scipy_does_and_a_bad_subject_is_marked() {
    let sandbox = cohort();
    let outcome = sandbox.run(&format!("{COMPARE} -o out")).success();
    assert!(
        outcome.stderr.contains("subject bad: ") && outcome.stderr.contains("absent.nii"),
        "{}",
        outcome.stderr
    );
    check_in_python(
        &sandbox,
        "
import csv, numpy as np
from scipy import stats
read = lambda name: list(csv.DictReader(open(f'out/{name}.csv')))
rows = read('results')
assert len(rows) == 6 * 3 + 1 and {'<script>', \"'=1+1\", 'a_b & 50%', \"'-5\"} < {row['subject'] for row in rows}
values = lambda strategy, metric: np.array([float(row[metric]) for row in rows if row['strategy'] == strategy])
for line in read('summary'):
    x = values(line['strategy'], line['metric'])
    assert np.allclose([float(line[key]) for key in 'n mean sd q1 median q3'.split()], [6, x.mean(), x.std(ddof=1), *np.percentile(x, [25, 50, 75])], 1e-9, 0)
tests = read('tests')
assert len(tests) == 9 * 3
for start in range(0, 27, 3):
    family = tests[start:start + 3]
    for name, test in ('t', stats.ttest_rel), ('wilcoxon', stats.wilcoxon):
        found = [test(values(line['a'], line['metric']), values(line['b'], line['metric'])) for line in family]
        p = np.array([one.pvalue for one in found])
        holm = np.minimum(1, np.maximum.accumulate(np.sort(p) * [3, 2, 1]))[p.argsort().argsort()]
        ours = [[float(line[name + end]) for line in family] for end in ('', '_p', '_p_holm')]
        assert np.allclose(ours, [[one.statistic for one in found], p, holm], 1e-8, 0), family
",
    );
    check_in_browser(&sandbox, "cohort", "out/report.html");

    let saved = format!(
        "\u{feff}My study;;;\r\n;;;\r\n{}\r\n\r\n",
        read(&sandbox, "cohort.csv")
            .replace(',', ";")
            .replace("subject;a;age;b", "Subject;A;Age;B")
    );
    sandbox
        .write("cohort.csv", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.run(&format!("{COMPARE} -o saved")).success();
    assert_eq!(statistics(&sandbox, "saved"), statistics(&sandbox, "out"));
}

#[test]
fn a_killed_run_leaves_no_process_and_resumes_and_only_what_changed_runs_again() {
    let sandbox = cohort();
    // It lets the first subject pass, and then waits for as long as the file `hold` exists.
    let wait = "while (!access(\"hold\", F_OK) && !access(\"out/subjects/plain/subject.json\", F_OK)) \
                { FILE *beat = fopen(\"beat\", \"w\"); fclose(beat); usleep(20000); } \
                const float *a = vf_tone(call, 0); for (size_t n = 0; n < call->voxels; n++) call->out[n] = a[n];";
    build_plugin(&sandbox, "slow", wait);
    sandbox.write("hold", "");
    let line = format!("--plugins lab {COMPARE} -s slow -o out");
    let mut run = sandbox.command().args(line.split(' ')).stderr(Stdio::piped()).spawn().unwrap();
    let start = Instant::now();
    while !sandbox.path("beat").exists() && start.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(20));
    }
    run.kill().unwrap();
    // The worker holds the same pipe, so this returns only once it has gone too.
    run.wait_with_output().unwrap();
    assert!(sandbox.path("beat").exists() && !sandbox.path("out/report.html").exists());
    std::fs::remove_file(sandbox.path("hold")).unwrap();

    let kept = |line: &str| sandbox.run(line).success().stderr.matches("done already").count();
    assert_eq!(kept(&line), 1);
    assert_eq!(kept("--plugins lab compare out/comparison.toml -o out"), 6);
    write_pair(&sandbox, "2", 9.0);
    assert_eq!(kept(&line), 5);
    assert_eq!(kept(&format!("{line} --range 0,100")), 0);
}

#[test]
fn subjects_run_alone_or_by_snakemake_merge_to_the_same_statistics() {
    let sandbox = cohort();
    sandbox.run(&format!("{COMPARE} -o whole")).success();
    run_words(&sandbox, COMPARE, &["-o", "parts", "--subject", NAMES[3], "--slices", "1"])
        .success();
    let early = sandbox.run("compare parts/comparison.toml --merge -o parts --json").json();
    let waiting = |subject: &&Value| subject["error"] == "it has not been run";
    assert_eq!(early["subjects"].as_array().unwrap().iter().filter(waiting).count(), 6);
    let own_folder =
        sandbox.path("parts/subjects").read_dir().unwrap().next().unwrap().unwrap().path();
    assert!(own_folder.join("figure.png").exists());
    sandbox.run(&format!("{COMPARE} --merge -o parts")).failure(1, &["other settings"]);
    sandbox.run(&format!("{COMPARE} --subject plane -o parts")).failure(2, &["`plain`"]);

    let config = serde_json::json!({
        "cohort": "cohort.csv",
        "strategies": ["maximum", "weighted-average:weight=0.3|0.6"],
        "output": "spread out",
        "voxfuse": Sandbox::binary(),
        "threads": 1,
    });
    let mut snakemake = program(&sandbox, python());
    snakemake
        .args(["-m", "snakemake", "--cores", "2", "--scheduler", "greedy", "--snakefile"])
        .arg(workspace_root().join("workflow/Snakefile"));
    snakemake.arg("--configfile").arg(sandbox.write("config.json", config.to_string()));

    Outcome::of(snakemake.env("XDG_CACHE_HOME", sandbox.path("cache"))).success();
    assert_eq!(statistics(&sandbox, "spread out"), statistics(&sandbox, "whole"));
    assert!(!sandbox.path("x").exists());

    sandbox.write("0b.nii.voxfuse.json", "{}");
    let again = Outcome::of(&mut snakemake).success().stderr;
    assert_eq!(again.matches("rule subject:").count(), 1, "{again}");
}
