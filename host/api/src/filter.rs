//! Running one step on a volume.

use std::path::Path;

use voxfuse_loader::Params;
use voxfuse_scene::document::{Source, Step};
use voxfuse_scene::steps::{Filter, Outcome, StepError};
use voxfuse_scene::{Notice, Scene};

use crate::{Error, ErrorKind, Library, Result};

impl Library {
    /// Runs a built-in step or a filter plugin. A parameter that takes another volume names a path.
    ///
    /// Look at the result's [`doubts`](Outcome::doubts): they are not among the notices.
    pub fn filter(&self, source: impl Into<Source>, step: &Step) -> Result<Outcome> {
        self.filter_with(source, step, &[])
    }

    /// As [`Library::filter`], where a parameter may also name one of `volumes`.
    pub fn filter_with(
        &self,
        source: impl Into<Source>,
        step: &Step,
        volumes: &[(&str, Source)],
    ) -> Result<Outcome> {
        let (filter, params) = self.find_step(step)?;
        self.run_step(source.into(), &filter, &params, volumes)
    }

    /// As [`Library::filter`], and writes the result to `path`, whatever doubts there are.
    pub fn filter_to_file(
        &self,
        source: impl Into<Source>,
        step: &Step,
        path: &Path,
    ) -> Result<Outcome> {
        let source = source.into();
        let original = source.path.clone();
        let (filter, params) = self.find_step(step)?;
        let others = filter.references(&params).into_iter().map(Path::new);
        voxfuse_formats::check_volume_output(path)?;
        voxfuse_formats::ensure_not_input(path, others)?;
        voxfuse_formats::ensure_not_input(path, Scene::of([source.clone()], None).inputs())?;

        let outcome = self.run_step(source, &filter, &params, &[])?;
        let notices =
            voxfuse_scene::write_derived_volume(path, &outcome.volume, &original, &self.progress)?;
        self.tell_of_file(path, &notices);
        Ok(outcome)
    }

    fn find_step(&self, step: &Step) -> Result<(Filter, Params)> {
        let wrong = |error| Error::new(ErrorKind::Usage, error);
        let filter = Filter::find(&step.filter, &self.plugins()).map_err(wrong)?;
        let params = filter.params(&step.params).map_err(wrong)?;
        Ok((filter, params))
    }

    fn run_step(
        &self,
        source: Source,
        filter: &Filter,
        params: &Params,
        volumes: &[(&str, Source)],
    ) -> Result<Outcome> {
        let subject = match source.memory {
            Some(_) => "the volume".to_owned(),
            None => source.path.display().to_string(),
        };
        let input = self.open(source)?;
        let mut open_other = |name: &str| {
            let given = volumes.iter().find(|(given, _)| *given == name);
            let mut source = given.map_or_else(|| Source::new(name), |(_, source)| source.clone());
            if filter.reads_as_labels(params, name) {
                source.look.labels.get_or_insert_default();
            }
            self.open(source).map_err(Failure::Opening)
        };
        let outcome =
            filter.run(&input, params, &mut open_other, self.pipeline.cache(), &self.progress);
        let outcome = outcome.map_err(|failure| match failure {
            Failure::Opening(error) => error,
            Failure::Step(error) => step_error(error, filter, &subject),
        })?;
        outcome.notices.iter().for_each(|notice| self.tell(&Notice::note(notice.clone())));
        outcome.warnings.iter().for_each(|warning| self.tell(&Notice::warning(warning.clone())));
        Ok(outcome)
    }
}

/// Tells a step's own error, which does not name its input, from that of reading another volume.
enum Failure {
    Opening(Error),
    Step(StepError),
}

impl From<StepError> for Failure {
    fn from(error: StepError) -> Self {
        Self::Step(error)
    }
}

fn step_error(error: StepError, filter: &Filter, subject: &str) -> Error {
    if error.is_usage() {
        return Error::new(ErrorKind::Usage, error);
    }
    let message = format!("{} cannot process {subject}: {error}", filter.name());
    let kind = match error {
        _ if error.is_cancelled() => ErrorKind::Cancelled,
        StepError::Plugin(error) => Error::from(error).kind(),
        StepError::Volume(error) => Error::from(error).kind(),
        _ => ErrorKind::Data,
    };
    Error::new(kind, message)
}
