//! Reading, describing and writing volumes.

use std::path::PathBuf;

use pyo3::prelude::*;
use voxfuse_api::{Conversion, Regions};

use super::series::GivenWriting;
use crate::given::{GivenSource, optional_source};
use crate::json::{parse, to_json};
use crate::session::Session;
use crate::volume::Volume;

#[pyfunction]
pub fn read(session: Session<'_>, source: GivenSource) -> PyResult<Volume> {
    session.run(|library| Volume::opened(library, source.into_source()?))
}

#[pyfunction]
pub fn write(session: Session<'_>, path: PathBuf, volume: Volume) -> PyResult<()> {
    session.run(|library| Ok(library.write_in_memory(&path, &volume.0)?))
}

#[pyfunction]
pub fn convert(
    session: Session<'_>,
    source: GivenSource,
    path: PathBuf,
    like: Option<GivenSource>,
    interp: &str,
    writing: GivenWriting,
) -> PyResult<()> {
    let mut conversion = Conversion::default();
    conversion.like = optional_source(like)?;
    conversion.interpolation = parse(interp)?;
    conversion.writing = writing.into_options()?;
    session.run(|library| Ok(library.convert(source.into_source()?, &path, &conversion)?))
}

#[pyfunction]
pub fn describe(
    session: Session<'_>,
    source: GivenSource,
    mask: Option<GivenSource>,
    table: Option<PathBuf>,
) -> PyResult<String> {
    let mut regions = optional_source(mask)?.map(Regions::of);
    if let Some(regions) = &mut regions {
        regions.table = table;
    }
    session.run(|library| to_json(&library.describe(source.into_source()?, regions.as_ref())?))
}

#[pyfunction]
pub fn list_series(session: Session<'_>, path: PathBuf) -> PyResult<String> {
    session.run(|library| to_json(&library.list_series(&path)?))
}

#[pyfunction]
pub fn phantom(session: Session<'_>) -> PyResult<[Volume; 3]> {
    session.run(|library| Ok(library.phantom()?.map(Volume::from)))
}
