//! Scores and comparisons of volumes in memory.

use std::process::Command;

use voxfuse_api::{Comparing, Comparison, Fusion, Library, Scoring, Source, Strategy};

use super::ramp;

#[test]
fn a_strategy_on_volumes_in_memory_ties_with_the_score_of_its_result() {
    // This test is also the comparison's child process.
    const JOB: &str = "VOXFUSE_TEST_JOB";
    let library = Library::new();
    if let Some(job) = std::env::var_os(JOB) {
        return voxfuse_api::compare_in_child(job.as_ref(), library.plugins()).unwrap();
    }
    let sources =
        || [Source::in_memory("across", ramp(5, 0)), Source::in_memory("down", ramp(5, 1))];
    let fused = library.fuse(sources(), Fusion::new("weighted-average")).unwrap();
    let alone = library.score(sources(), fused, None, &Scoring::default()).unwrap().scores;
    // Each ramp has the variance 1/8, and their mean differs from either by half their difference.
    assert!((alone.value("rmse").unwrap() - 255.0 / 4.0).abs() < 1e-4);

    let mut comparison = Comparison::new(sources());
    comparison.slices = 0;
    comparison.add(Strategy::parse("weighted-average", &[], &library.plugins()).unwrap().remove(0));
    let how = Comparing::new(|job| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.arg("a_strategy_on_volumes_in_memory").env(JOB, job);
        command
    });
    let folder = voxfuse_testkit::tempdir().unwrap();
    let results = library.compare(&comparison, folder.path(), &how).unwrap();
    let (subject, row) = results.rows().next().unwrap();
    assert_eq!(row.scores.as_ref().unwrap().value("rmse"), alone.value("rmse"));
    assert_eq!(subject.inputs[0].name, "across");
}
