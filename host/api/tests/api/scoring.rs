//! Scores and comparisons of volumes in memory.

use std::process::Command;

use voxfuse_api::{Comparing, Comparison, Fusion, Library, Scoring, Source, Strategy};
use voxfuse_plugin::prelude::{Block, Declaration, Output, Param, SourceKind};

use super::ramp;

#[test]
fn a_strategy_on_volumes_in_memory_ties_with_the_score_of_its_result() {
    // This test is also the comparison's child process.
    const IS_WORKER: &str = "VOXFUSE_TEST_WORKER";
    let library = Library::new();
    if std::env::var_os(IS_WORKER).is_some() {
        return voxfuse_api::serve_comparison(library.plugins()).unwrap();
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
    let in_child = Comparing::in_child(|| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.arg("a_strategy_on_volumes_in_memory").env(IS_WORKER, "yes");
        command
    });
    for how in [in_child, Comparing::in_process()] {
        let folder = voxfuse_testkit::tempdir().unwrap();
        let results = library.compare(&comparison, folder.path(), &how).unwrap();
        let (subject, row) = results.rows().next().unwrap();
        assert_eq!(row.scores.as_ref().unwrap().value("rmse"), alone.value("rmse"));
        assert_eq!(subject.inputs[0].name, "across");
        assert_eq!(results.reference_records()[0]["strategy"], "across alone");
    }
}

/// A strategy that no other process could load. It fails on request.
struct FirstSource;

impl voxfuse_plugin::Fusion for FirstSource {
    fn declare(&self) -> Declaration {
        Declaration::new("first", "The first source")
            .source("a", SourceKind::Scalar)
            .source("b", SourceKind::Scalar)
            .param(Param::flag("fail", false))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> voxfuse_plugin::Result<()> {
        if block.params().flag("fail")? {
            return Err("it was asked to".into());
        }
        out.scalar_slice()?.copy_from_slice(block.tone_slice(0));
        Ok(())
    }
}

#[test]
fn a_plugin_of_the_calling_program_is_compared_in_process_and_its_failure_is_a_row() {
    let plugin =
        voxfuse_loader::Plugin::direct(voxfuse_plugin::Plugin::Fusion(Box::new(FirstSource)))
            .unwrap();
    let plugins = std::sync::Arc::new(voxfuse_scene::load_plugins(&[]).with([plugin]));
    let library = Library::from(voxfuse_scene::Pipeline::new(plugins.clone()));
    let mut comparison = Comparison::new([ramp(5, 0).into(), ramp(5, 1).into()]);
    for strategy in Strategy::parse("first:fail=yes|no", &[], &plugins).unwrap() {
        comparison.add(strategy);
    }
    let results = library.compare_scores(&comparison, &Comparing::in_process()).unwrap();
    let records = results.records();
    assert!(records[0]["error"].as_str().unwrap().contains("it was asked to"));
    assert_eq!(records[1]["mi"], results.reference_records()[0]["mi"]);
    assert!(records[1]["mi"].is_number());

    let progress = voxfuse_api::Progress::default();
    progress.cancel();
    let stopped =
        library.reporting_to(&progress).compare_scores(&comparison, &Comparing::in_process());
    assert_eq!(stopped.unwrap_err().kind(), voxfuse_api::ErrorKind::Cancelled);
}
