//! A cohort's pages, as a reader of a paper meets them in a browser.

use voxfuse_testkit::{Outcome, Sandbox};

use super::{check_in_browser, read, run_words, write_pair};

const LONG_NAME: &str = "a strategy whose name goes on and on and differs only at the end";

/// Enough subjects for a corrected signed-rank test to tell, and one whose file is missing.
fn cohort() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut lines = vec!["subject,a,b".to_owned(), "lost,0a.nii,absent.nii".to_owned()];
    for n in 0..8 {
        write_pair(&sandbox, &n.to_string(), f64::from(n) / 4.0);
        let name = if n == 3 { "\"#3 & <b>50%\"".to_owned() } else { format!("s{n}") };
        lines.push(format!("{name},{n}a.nii,{n}b.nii"));
    }
    sandbox.write("cohort.csv", lines.join("\n"));
    sandbox
}

#[test]
fn a_cohorts_page_is_marked_linked_and_printed_whole_and_a_subjects_command_runs() {
    let sandbox = cohort();
    let line = "compare --cohort cohort.csv -s maximum -s weighted-average:weight=0.1|0.5|0.9 \
                --ours maximum -o out";
    let first = format!("pca:name={LONG_NAME} first");
    let second = format!("difference:name={LONG_NAME} second");
    run_words(&sandbox, line, &["-s", &first, "-s", &second]).success();
    check_in_browser(&sandbox, "paper", "out/report.html");

    let page = read(&sandbox, "out/subjects/s1/report.html");
    let (_, rest) = page.split_once("<code id=command>voxfuse ").unwrap();
    let (arguments, _) = rest.split_once("</code>").unwrap();
    let arguments = arguments.replace("&#39;", "");
    let mut again = sandbox.command();
    again.current_dir(sandbox.path("out/subjects/s1")).args(arguments.split(' '));
    Outcome::of(&mut again).success();
}
