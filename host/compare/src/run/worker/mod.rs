//! The worker, which reads one subject's sources and tries the strategies on them in turn.
//!
//! It reports after every step, so that what was done before a crash is not lost.

mod context;
mod prepared;
mod references;
mod trial;

use std::path::Path;

use voxfuse_loader::child;
use voxfuse_scene::Pipeline;
use voxfuse_volume::Progress;

use self::context::Context;
use self::prepared::PreparedSources;
use super::messages::{Assignment, Report};
use crate::error::{Result, at};
use crate::results::Subject;

/// Does the work of a [`Runner`](crate::Runner)'s child process, which then should end.
///
/// It takes over standard input and output, and ends the process if the runner goes first.
pub fn serve(pipeline: Pipeline) -> Result<()> {
    let mut assignment: Assignment =
        child::take_request().map_err(at(Path::new("standard input")))?;
    assignment.comparison.scene.folder.clone_from(&assignment.folder);
    run(&assignment, pipeline, &Progress::default(), &mut |report| child::report(&report))
}

/// Fails only if it is cancelled. Any other failure is part of the result.
pub(super) fn run(
    assignment: &Assignment,
    pipeline: Pipeline,
    progress: &Progress,
    send: &mut dyn FnMut(Report),
) -> Result<()> {
    let context = Context::new(assignment, pipeline, progress, send);
    match PreparedSources::read(&context) {
        Ok(sources) => {
            for index in assignment.first_strategy..assignment.trial_count() {
                progress.check()?;
                if index < assignment.comparison.strategies.len() {
                    trial::run(&context, &sources, index);
                } else {
                    references::run(&context, &sources, index);
                }
            }
        }
        Err(error) => context.send(Report::Prepared(Box::new(Subject::failed(error)), None)),
    }
    progress.check()?;
    context.send(Report::Finished);
    Ok(())
}

#[cfg(test)]
mod tests {
    use voxfuse_scene::document::Source;
    use voxfuse_volume::{Grid, Volume};

    use super::*;
    use crate::Comparison;

    #[test]
    fn a_readers_warning_stays_a_warning() {
        let folder = voxfuse_testkit::tempdir().unwrap();
        let progress = Progress::default();
        let mut source = Source::new(folder.path().join("pet.nii"));
        source.suv = Some(true);
        let grid = Grid::centred([4; 3], [1.0; 3]).unwrap();
        let volume = Volume::from_fn(grid, |[i, ..], _| i as f32);
        voxfuse_formats::write(&source.path, &volume, &progress).unwrap();
        let mut comparison = Comparison::new([source]);
        comparison.slices = 0;
        comparison.references = false;
        let assignment = Assignment {
            source_titles: comparison.source_titles(),
            comparison,
            folder: Default::default(),
            fused_stems: Vec::new(),
            cuts_tiles: false,
            first_strategy: 0,
        };

        let pipeline = Pipeline::new(voxfuse_scene::load_plugins(&[]).into());
        let mut reports = Vec::new();
        run(&assignment, pipeline, &progress, &mut |report| reports.push(report)).unwrap();
        let [Report::Doing(first), .., Report::Prepared(subject, _), Report::Finished] =
            &reports[..]
        else {
            panic!("the reports are out of order");
        };
        assert_eq!(first.doing, "reading the sources");
        assert!(subject.warnings[0].contains("no SUV") && subject.notes.is_empty());
    }
}
