//! Measurements as CSV and as figures.

use std::path::Path;

use serde_json::{Map, Value};
use voxfuse_figure::CurvePlot;
use voxfuse_formats::OutputSet;

use crate::outputs::check_output;
use crate::{Error, ErrorKind, FigureFormat, FigureStyle, Result};

/// What profiles and time curves can be written as.
pub const CURVE_ENDINGS: [&str; 4] = ["csv", "pdf", "svg", "png"];

/// One line of a CSV file, by column.
pub(super) type Record = Map<String, Value>;

/// The fields of a JSON object.
pub(super) fn record(object: Value) -> Record {
    if let Value::Object(fields) = object { fields } else { Record::new() }
}

/// Writes the `records` or the `plots`, as the ending of `path` asks.
pub(super) fn write_curves(path: &Path, records: &[Record], plots: &[CurvePlot]) -> Result<()> {
    check_output(path, &CURVE_ENDINGS)?;
    let Some(format) = FigureFormat::of(path) else { return write_csv(path, records) };
    let figure = CurvePlot::figure(plots, &FigureStyle::default());
    let bytes = figure.and_then(|figure| figure.encode(format));
    write(path, &bytes.map_err(|error| Error::new(ErrorKind::Data, error))?)
}

pub(super) fn write_csv(path: &Path, records: &[Record]) -> Result<()> {
    check_output(path, &["csv"])?;
    let bytes = voxfuse_compare::encode_csv(records).ok_or_else(|| {
        Error::usage("there is nothing to write: measure a scan with a region or a label volume")
    })?;
    write(path, &bytes)
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut outputs = OutputSet::new();
    outputs.add(path, |out| out.write_all(bytes))?;
    Ok(outputs.commit()?)
}
