//! Filtering, resampling and fusing.

use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::json;
use voxfuse_api::FuseOptions;

use super::series::GivenWriting;
use crate::given::{GivenSource, sources_of};
use crate::json::{parse, to_json};
use crate::session::Session;
use crate::volume::Volume;

/// The result, and its `measurements` and `doubts`. Parameters may name any of `others`.
#[pyfunction]
pub fn filter(
    session: Session<'_>,
    source: GivenSource,
    step: &str,
    others: Vec<(String, Volume)>,
) -> PyResult<(Volume, String)> {
    let as_source = |name: &str, volume: &Volume| {
        voxfuse_api::Source::in_memory(name, volume.0.volume().clone())
    };
    let others: Vec<_> =
        others.iter().map(|(name, volume)| (name.as_str(), as_source(name, volume))).collect();
    session.run(|library| {
        let filtered = library.filter_with(source.into_source()?, &parse(step)?, &others)?;
        let report = json!({ "measurements": filtered.report, "doubts": filtered.doubts });
        Ok((filtered.volume.into(), to_json(&report)?))
    })
}

#[pyfunction]
pub fn resample(
    session: Session<'_>,
    source: GivenSource,
    like: GivenSource,
    interp: &str,
) -> PyResult<Volume> {
    session.run(|library| {
        Ok(library.resample(source.into_source()?, like.into_source()?, parse(interp)?)?.into())
    })
}

#[pyfunction]
pub fn fuse(
    session: Session<'_>,
    sources: Vec<GivenSource>,
    strategy: &str,
    options: &str,
) -> PyResult<Volume> {
    let options: FuseOptions = parse(options)?;
    session.run(|library| {
        Ok(Volume(library.fuse_in_memory(sources_of(sources)?, parse(strategy)?, &options)?))
    })
}

#[pyfunction]
pub fn fuse_to_file(
    session: Session<'_>,
    sources: Vec<GivenSource>,
    strategy: &str,
    options: &str,
    writing: GivenWriting,
    path: PathBuf,
) -> PyResult<()> {
    let options: FuseOptions = parse(options)?;
    session.run(|library| {
        let how = writing.into_options()?;
        Ok(library.fuse_to_file_as(
            sources_of(sources)?,
            parse(strategy)?,
            &options,
            &how,
            &path,
        )?)
    })
}
