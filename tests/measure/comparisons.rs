use serde_json::Value;
use voxfuse_testkit::{Outcome, Sandbox, real_data, workspace_root};

use super::{check_in_browser, check_in_python, read, run_words, write_pair, write_volume};

fn rows(results: &Value) -> &[Value] {
    results["subjects"][0]["rows"].as_array().unwrap()
}

fn scores(results: &Value) -> Vec<&Value> {
    rows(results).iter().map(|row| &row["scores"]).collect()
}

/// Builds a fusion plugin in C, in the folder `lab`, whose fuse step is `body`.
pub(super) fn build_plugin(sandbox: &Sandbox, id: &str, body: &str) {
    let source = format!(
        "#include <signal.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <unistd.h>\n#include \"voxfuse_plugin.h\"\n\
         static int fuse(const vf_call *call) {{ {body} return 0; }}\n\
         VOXFUSE_EXPORT(\"id = '{id}'\\nkind = 'fusion'\\ntitle = '<script>'\\ncitation = '<img src=x>'\\nsources = ['a', 'b']\", NULL, fuse)\n"
    );
    let source = sandbox.write(&format!("lab/{id}.c"), source);
    let mut compiler = std::process::Command::new("cc");
    compiler
        .args(["-shared", "-fPIC", "-I"])
        .arg(workspace_root().join("plugin-api/c"))
        .arg(&source);
    Outcome::of(compiler.arg("-o").arg(source.with_extension(std::env::consts::DLL_EXTENSION)))
        .success();
}

#[test]
fn a_comparison_gives_what_fuse_and_metrics_give_and_runs_again_to_the_same_numbers() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    write_volume(&sandbox, "mask.nii", |mm| f64::from(mm.length() < 7.0));
    sandbox.run("fuse a.nii b.nii -s weighted-average -p weight=0.25 -o theirs.nii").success();
    let alone = sandbox.run("metrics a.nii b.nii --fused theirs.nii --mask mask.nii --json").json();
    let line = "compare a.nii b.nii -s weighted-average:weight=0:1:0.25 -s maximum --fused theirs.nii --mask mask.nii --slices 0 -o out --json";
    let first = sandbox.run(line).json();
    let names: Vec<_> = rows(&first).iter().map(|row| row["strategy"].as_str().unwrap()).collect();
    assert_eq!((names.len(), names[1], names[6]), (7, "weighted-average weight=0.25", "fused"));
    for key in ["entropy", "mi", "sd", "sf", "ag", "qabf", "ssim", "psnr", "rmse", "voxels"] {
        assert!(
            alone[key].is_number()
                && alone[key] == scores(&first)[1][key]
                && alone[key] == scores(&first)[6][key],
            "{key}"
        );
    }
    assert_eq!(first["subjects"][0]["inputs"][0], alone["inputs"][0]);
    assert_eq!(
        (&first["plugins"][1]["params"]["weight"], &first["plugins"][1]["plugin"]),
        (&0.25.into(), &"fusion/weighted-average".into())
    );
    assert_eq!(first, serde_json::from_str::<Value>(&read(&sandbox, "out/results.json")).unwrap());

    assert!(read(&sandbox, "out/table.tex").contains("within the mask"));

    let mut again = sandbox.command();
    again
        .current_dir(sandbox.path("out"))
        .env("RAYON_NUM_THREADS", "3")
        .args("compare comparison.toml -o ../again --json".split(' '));
    assert_eq!(scores(&Outcome::of(&mut again).json()), scores(&first));
    write_pair(&sandbox, "", 1.0);
    let changed = sandbox.run("compare again/comparison.toml -o again").success().stderr;
    assert!(
        changed.contains("the input source 1 has changed") && !changed.contains("mask has"),
        "{changed}"
    );
}

#[test]
fn strategies_that_crash_hang_quit_or_fail_are_marked_rows_and_the_rest_finish() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    build_plugin(&sandbox, "segfault", "*(volatile int *)8 = 1;");
    build_plugin(&sandbox, "hang", "for (;;) sleep(1);");
    build_plugin(&sandbox, "quit", "puts(\"{not json\"); exit(0);");
    build_plugin(&sandbox, "refuse", "return 1;");
    let line = "--plugins lab compare a.nii b.nii -s maximum -s segfault -s hang -s quit -s refuse -s maximum --fused absent.nii --timeout 3 --slices 0 -o out --json";
    let results = sandbox.run(line).json();
    let errors: Vec<_> =
        rows(&results).iter().map(|row| row["error"].as_str().unwrap_or_default()).collect();
    for (error, words) in errors.iter().zip([
        "",
        "SIGSEGV",
        "stopped after 3 s while fusing",
        "exit code 0",
        "refuse",
        "",
        "<fused>",
    ]) {
        assert!(error.contains(words) && error.is_empty() == words.is_empty(), "{errors:?}");
    }
    assert!(
        errors.len() == 7
            && scores(&results)[0]["ssim"].is_number()
            && scores(&results)[0] == scores(&results)[5]
    );
    assert_eq!(read(&sandbox, "out/report.html").matches("<tr class=failed>").count(), 5);
    sandbox
        .run("--plugins lab compare a.nii b.nii -s segfault --slices 0 -o out")
        .failure(1, &["nothing could be scored"]);
}

#[test]
fn the_report_works_in_a_browser_and_hostile_names_stay_text_everywhere() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    build_plugin(&sandbox, "segfault", "*(volatile int *)8 = 1;");
    let line = "--plugins lab compare a.nii b.nii -s weighted-average:weight=0.2|0.8 -s segfault -s weighted-average:stage=sample|image --slices 5 -o out --json";
    let names = [
        "-s",
        "maximum:name=</script><script>alert(1)</script>",
        "-s",
        "difference:name==1+1",
        "--fused",
        "a_b & 50%=b.nii",
    ];
    let results = run_words(&sandbox, line, &names).json();
    let scored = |basis: &str| {
        rows(&results)
            .iter()
            .filter(|row| row["scored_on"] == basis && row["scores"]["ssim"].is_number())
            .count()
    };
    assert_eq!((scored("volume"), scored("view")), (5, 7), "{results}");
    check_in_browser(&sandbox, "subject", "out/report.html");
    let latex = read(&sandbox, "out/table.tex");
    assert!(
        latex.contains("a\\_b \\& 50\\% & ")
            && latex.contains("\\textless{}script")
            && latex.contains("\\emph{failed}"),
        "{latex}"
    );
    check_in_python(
        &sandbox,
        "
import csv, json
from PIL import Image
rows = list(csv.DictReader(open('out/results.csv')))
assert {\"'=1+1\", 'a_b & 50%', '</script><script>alert(1)</script>'} < {row['strategy'] for row in rows}
assert float(rows[0]['ssim']) == json.load(open('out/results.json'))['subjects'][0]['rows'][0]['scores']['ssim']
for name in 'figure', 'views':
    assert len(set(Image.open(f'out/{name}.png').convert('L').tobytes())) > 100
",
    );
}

#[test]
fn mistakes_are_found_before_any_work() {
    let sandbox = Sandbox::new();
    write_pair(&sandbox, "", 0.0);
    sandbox.run("compare a.nii b.nii -o out").failure(2, &["-s"]);
    sandbox.run("compare a.nii b.nii -s maximun -o out").failure(2, &["`maximum`"]);
    sandbox
        .run("compare a.nii b.nii -s weighted-average:weight=0:2:1 -o out")
        .failure(2, &["weight"]);
    sandbox
        .run("compare a.nii b.nii -s weighted-average:weight=0:1 -o out")
        .failure(2, &["FROM:TO:STEP"]);
    sandbox.run("compare a.nii b.nii -s maximum --merge -o out").failure(2, &["--cohort"]);
    sandbox.run("compare a.nii b.nii -s maximum -o a.nii").failure(1, &["folder"]);
    sandbox.write("results.csv", "subject,a,b\none,a.nii,b.nii\n");
    sandbox
        .run("compare --cohort results.csv -s maximum -o .")
        .failure(1, &["overwrite the input"]);
    assert_eq!(sandbox.files(), ["a.nii", "b.nii", "results.csv"]);
}

#[test]
fn pictures_are_compared_by_the_vifb_definitions() {
    let Some(folder) = real_data("vifb") else { return };
    let [a, b, theirs] = ["VI", "IR", "GFF"].map(|name| folder.join(format!("walking_{name}.png")));
    let sandbox = Sandbox::new();
    let results = sandbox
        .run_with("compare {} {} --fused {} --variant vifb -o out --json", &[&a, &b, &theirs])
        .json();
    assert!((scores(&results)[0]["qcb"].as_f64().unwrap() - 0.53946).abs() < 1e-4);
    assert!(
        read(&sandbox, "out/report.html").contains("<b>vifb</b>")
            && sandbox.path("out/figure.png").exists()
    );
}
