//! The values along rulers.

use std::path::Path;

use serde_json::{Map, Value, json};
use voxfuse_figure::{CurvePlot, PlottedLine};
use voxfuse_scene::document::Ruler;
use voxfuse_scene::{Evaluation, Scene};
use voxfuse_volume::{DAffine3, Grid, Interpolation, Resampler};

use super::files::{record, write_curves};
use super::or_usual;
use crate::{Error, Library, Result};

/// The samples across the smallest voxel, and the most steps along a ruler.
const SAMPLES_A_VOXEL: f64 = 2.0;
const MOST_STEPS: f64 = 4096.0;

/// Several sources and fusions along one ruler.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The ruler's name.
    pub ruler: String,
    /// A line for each source or fusion, against the millimetres from the ruler's start.
    pub plot: CurvePlot,
}

/// The profiles of a scene's rulers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profiles {
    /// One for each ruler.
    pub profiles: Vec<Profile>,
}

impl Profiles {
    /// The lines of the CSV file, one for each sample. A missing value is null.
    pub fn records(&self) -> Vec<Map<String, Value>> {
        let mut records = Vec::new();
        for profile in &self.profiles {
            for line in &profile.plot.lines {
                records.extend(line.points.iter().map(|[distance, value]| {
                    record(json!({
                        "ruler": profile.ruler,
                        "of": line.name,
                        "unit": line.unit,
                        "distance_mm": distance,
                        "value": value,
                    }))
                }));
            }
        }
        records
    }

    /// Writes a CSV file, or a plot for each ruler as PDF, SVG or PNG.
    pub fn write(&self, path: &Path) -> Result<()> {
        let plots: Vec<_> = self.profiles.iter().map(|profile| profile.plot.clone()).collect();
        write_curves(path, &self.records(), &plots)
    }
}

impl Library {
    /// The values of the sources and fusions `of` along each of the scene's rulers. They are
    /// interpolated linearly, at the same points for all: from end to end, twice in the smallest voxel.
    pub fn profiles(&self, scene: &Scene, of: &[String]) -> Result<Profiles> {
        if scene.rulers.is_empty() {
            return Err(Error::usage("a profile runs along a ruler; draw one"));
        }
        let run = self.evaluate(scene)?;
        let names = or_usual(&run, of)?;
        let mut profiles = Vec::new();
        for (name, ruler) in &scene.rulers {
            self.progress.check()?;
            let plot = CurvePlot {
                title: format!("{name}, {}", ruler.label()),
                abscissa: "Distance (mm)".into(),
                lines: lines_along(&run, ruler, &names)?,
            };
            profiles.push(Profile { ruler: name.clone(), plot });
        }
        Ok(Profiles { profiles })
    }
}

fn lines_along(run: &Evaluation, ruler: &Ruler, names: &[String]) -> Result<Vec<PlottedLine>> {
    let mut finest_mm = f64::INFINITY;
    for name in names {
        finest_mm = finest_mm.min(run.grid(name)?.finest_spacing());
    }
    let steps = (SAMPLES_A_VOXEL * ruler.length_mm() / finest_mm).ceil().clamp(1.0, MOST_STEPS);
    let step_mm = ruler.length_mm() / steps;
    let [from, to] = ruler.ends();
    let step = (to - from) / steps;
    let (across, up) = step.normalize().any_orthonormal_pair();
    let affine = DAffine3::from_cols(step, across * step_mm, up * step_mm, from);
    let samples = Grid::new([steps as usize + 1, 1, 1], affine)?;

    let mut lines = Vec::new();
    for name in names {
        let volume = run.values_near(name, &samples)?;
        let mut values = vec![f32::NAN; samples.voxel_count()];
        if let Some(volume) = &volume {
            Resampler::new(volume, &samples, Interpolation::Linear).read_row([0; 3], &mut values);
        }
        let point = |(n, value): (usize, f32)| [n as f64 * step_mm, value.into()];
        let points = values.into_iter().enumerate().map(point).collect();
        let unit = volume.and_then(|volume| volume.meta().unit.clone());
        lines.push(PlottedLine::new(name.clone(), unit, points));
    }
    Ok(lines)
}
