//! Each region's values in every frame of a series.

use std::path::Path;

use serde_json::{Map, Value, json};
use voxfuse_figure::{CurvePlot, PlottedLine};
use voxfuse_scene::Scene;

use super::files::{record, write_curves};
use super::{Measurement, or_usual};
use crate::{Error, Library, Result};

/// One source or fusion in one frame.
#[derive(Clone, Debug, PartialEq)]
struct Moment {
    frame: usize,
    time_s: Option<f64>,
    rows: Vec<Measurement>,
}

/// The measurements of regions and labels over time.
#[derive(Clone, Debug, PartialEq)]
pub struct TimeCurves {
    /// For each measured series in turn, its frames.
    moments: Vec<Moment>,
}

impl TimeCurves {
    /// The lines of the CSV file: the frame and its time, and then those of the table at that time.
    pub fn records(&self) -> Vec<Map<String, Value>> {
        let mut records = Vec::new();
        for moment in &self.moments {
            for row in &moment.rows {
                let mut fields = record(json!({ "frame": moment.frame, "time_s": moment.time_s }));
                fields.extend(row.record());
                records.push(fields);
            }
        }
        records
    }

    /// Each region's mean against time; against the frame's number if a series has no times.
    pub fn plot(&self) -> CurvePlot {
        let has_times = self.moments.iter().all(|moment| moment.time_s.is_some());
        let rows = || self.moments.iter().flat_map(|moment| &moment.rows);
        let has_one_series =
            rows().all(|row| rows().next().is_some_and(|first| first.of == row.of));
        let mut lines = Vec::<PlottedLine>::new();
        // Two labels may share a name, so each line is found by what it is of.
        let mut subjects = Vec::new();
        for moment in &self.moments {
            let position = moment.time_s.filter(|_| has_times).unwrap_or(moment.frame as f64);
            for row in &moment.rows {
                let subject = (&row.of, &row.labels, &row.region, row.stats.label);
                let place = subjects.iter().position(|known| *known == subject);
                let place = place.unwrap_or_else(|| {
                    let name = match has_one_series {
                        true => row.region.clone(),
                        false => format!("{} in {}", row.of, row.region),
                    };
                    subjects.push(subject);
                    lines.push(PlottedLine::new(name, row.unit.clone(), Vec::new()).of(&row.of));
                    lines.len() - 1
                });
                lines[place].points.push([position, row.stats.mean]);
            }
        }
        let abscissa = if has_times { "Time (s)" } else { "Frame" };
        CurvePlot { title: "Mean".into(), abscissa: abscissa.into(), lines }
    }

    /// Writes a CSV file, or the plot as PDF, SVG or PNG.
    pub fn write(&self, path: &Path) -> Result<()> {
        write_curves(path, &self.records(), &[self.plot()])
    }
}

impl Library {
    /// As [`Library::measure`], in every frame of those that change with time.
    pub fn time_curves(&self, scene: &Scene, of: &[String]) -> Result<TimeCurves> {
        let run = self.evaluate(scene)?;
        let mut moments = Vec::new();
        for name in or_usual(&run, of)? {
            let timeline = run.timeline_of(&name)?;
            let frames = timeline.frames();
            for frame in (0..frames).filter(|_| frames > 1) {
                self.progress.report("Measuring", frame as f64 / frames as f64)?;
                let rows = self.measure_one(&run.at_frame(frame)?, &name)?;
                if frame == 0 {
                    self.warn_of_strangers(&run, &rows)?;
                }
                let time_s = timeline.times_s().and_then(|times| times.get(frame).copied());
                moments.push(Moment { frame, time_s, rows });
            }
        }
        match moments.first() {
            None => Err(Error::usage("nothing here changes with time; measure a 4D series")),
            Some(first) if first.rows.is_empty() => {
                Err(Error::usage("a time curve is of a region; draw one, or add a label volume"))
            }
            Some(_) => Ok(TimeCurves { moments }),
        }
    }
}
