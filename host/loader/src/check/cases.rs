//! The author's own inputs and expected results, from `ID.cases.toml`: a test in any language.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};
use voxfuse_plugin::Kind;
use voxfuse_volume::{Grid, Volume};

use super::outcome::{self, Way, show};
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
    sources: Vec<Vec<f32>>,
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

pub(super) fn read(path: &Path) -> Result<Vec<Case>, String> {
    let unreadable =
        |error: &dyn std::fmt::Display| format!("cannot read {}: {error}", path.display());
    let text = std::fs::read_to_string(path).map_err(|error| unreadable(&error))?;
    toml::from_str(&text).map(|file: File| file.case).map_err(|error| unreadable(&error))
}

impl Case {
    /// Says how the plugin's result differs from the one expected.
    pub fn run(&self, plugin: &Plugin) -> voxfuse_plugin::Result<()> {
        let length = self.sources.first().map_or(0, Vec::len);
        if length == 0 || self.sources.iter().any(|row| row.len() != length) {
            return Err("`sources` must be rows of one length".into());
        }
        let (params, grid) =
            (plugin.params(&self.params)?, Grid::with_spacing([length, 1, 1], [1.0; 3])?);
        let got = if plugin.kind() == Kind::Projection {
            outcome::project(plugin, &params, &self.sources.concat(), length, Way::Whole)?
        } else {
            let source = |row: &Vec<f32>| {
                Volume::new(grid, row.clone()).map(|volume| Source::new("source", volume))
            };
            let sources = self.sources.iter().map(source).collect::<Result<Vec<_>, _>>()?;
            outcome::run(plugin, &params, &sources, Way::Whole)?.numbers
        };
        let expected = self.expect.iter().flat_map(|entry| match entry {
            Expected::Scalar(number) => std::slice::from_ref(number),
            Expected::Colour(colour) => colour,
        });
        let expected: Vec<f32> = expected.copied().collect();
        let tolerance = self.tolerance.unwrap_or(TOLERANCE);
        let close = |(a, b): (&f32, &f32)| (a - b).abs() <= tolerance || a.is_nan() && b.is_nan();
        match got.len() == expected.len() && got.iter().zip(&expected).all(close) {
            true => Ok(()),
            false => Err(format!("it gives {}, not {}", show(&got), show(&expected)).into()),
        }
    }
}
