//! The author's own inputs and expected results, from `ID.cases.toml`: a test in any language.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Map, Value};
use voxfuse_plugin::Kind;
use voxfuse_volume::{Grid, Progress, Volume};

use super::inputs;
use super::outcome::{self, Outcome, Way, show};
use super::report::Failure;
use crate::{Plugin, Source};

const TOLERANCE: f32 = 1e-4;

/// The name of the file with a plugin's cases.
pub(crate) fn cases_file(id: &str) -> String {
    format!("{}.cases.toml", id.replace('-', "_"))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    case: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Case {
    /// Rows of voxels; for a projection, rays; for a metric, the fusion comes last.
    #[serde(default)]
    sources: Vec<Vec<f32>>,
    /// What a reader opens, from the folder of the cases.
    file: Option<PathBuf>,
    #[serde(default)]
    frame: usize,
    /// Numbers that a filter must measure.
    #[serde(default)]
    measurements: BTreeMap<String, f32>,
    #[serde(default)]
    params: Map<String, Value>,
    expect: Vec<Expected>,
    tolerance: Option<f32>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a number, or a colour of four numbers")]
enum Expected {
    Scalar(f32),
    Colour([f32; 4]),
}

pub(super) fn read(path: &Path) -> Result<Vec<Case>, Failure> {
    let unreadable = |error: &dyn std::fmt::Display| {
        Failure::new(format!("cannot read {}: {error}", path.display()))
    };
    let text = std::fs::read_to_string(path).map_err(|error| unreadable(&error))?;
    toml::from_str(&text).map(|file: File| file.case).map_err(|error| unreadable(&error))
}

/// The first file that the cases at `path` give a reader.
pub(super) fn first_file(path: &Path) -> Option<PathBuf> {
    read(path).ok()?.iter().find_map(|case| case.file_beside(path))
}

impl Case {
    /// Says how the plugin's result differs from the one expected. The case is from the file `path`.
    pub fn run(&self, plugin: &Plugin, path: &Path) -> voxfuse_plugin::Result<()> {
        let got = if plugin.kind() == Kind::Reader {
            let file = self.file_beside(path).ok_or("a reader's case must name a `file`")?;
            let decoded = plugin.read(&file, self.frame, &Progress::default())?;
            Outcome::of_volume(&decoded.volume).numbers
        } else {
            self.run_on_rows(plugin)?
        };
        let expected = self.expect.iter().flat_map(|entry| match entry {
            Expected::Scalar(number) => std::slice::from_ref(number),
            Expected::Colour(colour) => colour,
        });
        let expected: Vec<f32> = expected.copied().collect();
        let is_close = |(a, b): (&f32, &f32)| self.is_close(*a, *b);
        match got.len() == expected.len() && got.iter().zip(&expected).all(is_close) {
            true => Ok(()),
            false => Err(format!("it gives {}, not {}", show(&got), show(&expected)).into()),
        }
    }

    fn file_beside(&self, path: &Path) -> Option<PathBuf> {
        Some(path.parent()?.join(self.file.as_ref()?))
    }

    fn is_close(&self, a: f32, b: f32) -> bool {
        (a - b).abs() <= self.tolerance.unwrap_or(TOLERANCE) || a.is_nan() && b.is_nan()
    }

    fn run_on_rows(&self, plugin: &Plugin) -> voxfuse_plugin::Result<Vec<f32>> {
        let length = self.sources.first().map_or(0, Vec::len);
        if length == 0 || self.sources.iter().any(|row| row.len() != length) {
            return Err("`sources` must be rows of one length".into());
        }
        let mut given = self.params.clone();
        inputs::name_volumes(plugin.declaration(), 0, &mut given);
        let params = plugin.params(&given)?;
        if plugin.kind() == Kind::Projection {
            let samples = self.sources.concat();
            return Ok(outcome::project(plugin, &params, &samples, length, Way::Whole)?);
        }
        let grid = Grid::with_spacing([length, 1, 1], [1.0; 3])?;
        let mut sources = Vec::new();
        for row in &self.sources {
            sources.push(Source::new("source", Volume::new(grid, row.clone())?));
        }
        if plugin.kind() != Kind::Filter {
            return Ok(outcome::run(plugin, &params, &sources, Way::Whole)?.numbers);
        }
        let filtered = outcome::filter(plugin, &params, &sources)?;
        for (name, expected) in &self.measurements {
            let measured = filtered.measurements.get(name).and_then(Value::as_f64);
            let measured = measured.unwrap_or(f64::NAN) as f32;
            if !self.is_close(measured, *expected) {
                return Err(format!("it measures `{name}` as {measured}, not {expected}").into());
            }
        }
        Ok(Outcome::of_volume(&filtered.volume).numbers)
    }
}
