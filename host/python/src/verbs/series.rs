//! 4D series, which cross as one volume that holds all frames.

use pyo3::prelude::*;
use voxfuse_api::document::InMemory;
use voxfuse_api::{FuseOptions, Timeline, WriteOptions};

use crate::failure::{Failure, Result};
use crate::given::{GivenSource, optional_source, sources_of};
use crate::json::parse;
use crate::session::Session;
use crate::volume::Volume;

/// Whether to write each frame, whether as displayed, and the study to join.
#[derive(FromPyObject)]
pub struct GivenWriting(bool, bool, Option<GivenSource>);

impl GivenWriting {
    pub fn into_options(self) -> Result<WriteOptions> {
        let Self(each_frame, as_displayed, dicom) = self;
        let mut options = WriteOptions::default();
        options.each_frame = each_frame;
        options.as_displayed = as_displayed;
        options.dicom = optional_source(dicom)?;
        Ok(options)
    }
}

#[pyfunction]
pub fn read_series(session: Session<'_>, source: GivenSource) -> PyResult<Volume> {
    session.run(|library| Ok(Volume(library.open_series(source.into_source()?)?)))
}

#[pyfunction]
pub fn fuse_series(
    session: Session<'_>,
    sources: Vec<GivenSource>,
    strategy: &str,
    options: &str,
) -> PyResult<Volume> {
    let options: FuseOptions = parse(options)?;
    session.run(|library| {
        Ok(Volume(library.fuse_series(sources_of(sources)?, parse(strategy)?, &options)?))
    })
}

#[pyfunction]
pub fn join_frames(frames: Vec<Volume>, times: Option<Vec<f64>>) -> PyResult<Volume> {
    let timeline = match times {
        Some(times) => Timeline::timed(&times)
            .ok_or_else(|| Failure::usage("`times` must be finite seconds that increase"))?,
        None => Timeline::untimed(frames.len()),
    };
    let frames = frames.into_iter().map(|frame| frame.0).collect();
    Ok(Volume(InMemory::series(frames, timeline).map_err(Failure::usage)?))
}

#[pyfunction]
pub fn split_frames(series: Volume) -> (Vec<Volume>, Option<Vec<f64>>) {
    let frames = series.0.frames().into_iter().map(Volume).collect();
    (frames, series.0.timeline().times_s().map(<[f64]>::to_vec))
}
