//! The values of sources and fusions inside each region and label.

use std::collections::BTreeSet;
use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value, json};
use voxfuse_formats::{ReadOptions, RegionStats};
use voxfuse_scene::{Evaluation, Scene};
use voxfuse_volume::{Label, Volume};

use super::files::{record, write_csv};
use super::saving::scan_behind;
use super::{is_pet, or_usual};
use crate::{Error, ErrorKind, Library, Notice, Result, Setting, Source};

/// One source or fusion inside one region or label.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// The name of the region or the label.
    pub region: String,
    /// The label volume that it is in; none for a region of the scene.
    pub labels: Option<String>,
    /// The source or fusion whose values these are.
    pub of: String,
    /// Their unit.
    pub unit: Option<String>,
    /// The numbers.
    pub stats: RegionStats,
    /// The lowest value that the region's threshold lets in, if that is of the same volume.
    pub threshold: Option<f64>,
    /// The colour that the region is drawn in, as sRGB.
    pub colour: [f64; 3],
    /// Where to look for it: at the hottest voxel of PET, and else in its middle.
    pub focus_ras_mm: Option<[f64; 3]>,
}

impl Measurement {
    /// Its line of the CSV file.
    pub fn record(&self) -> Map<String, Value> {
        let stats = &self.stats;
        let hottest = |axis: usize| stats.max_ras_mm.map(|point| point[axis]);
        record(json!({
            "region": self.region,
            "labels": self.labels,
            "label": self.labels.as_ref().map(|_| stats.label),
            "of": self.of,
            "unit": self.unit,
            "voxels": stats.voxels,
            "volume_ml": stats.volume_ml,
            "mean": stats.mean,
            "sd": stats.sd,
            "min": stats.min,
            "median": stats.median,
            "max": stats.max,
            "peak": stats.peak,
            "tlg": stats.tlg,
            "threshold": self.threshold,
            "max_r_mm": hottest(0),
            "max_a_mm": hottest(1),
            "max_s_mm": hottest(2),
        }))
    }

    /// Of `scan`, which is none if it does not reach the region. The caller names the region.
    fn new(of: &str, scan: Option<&Volume>, stats: RegionStats) -> Self {
        let unit = scan.and_then(|scan| scan.meta().unit.clone());
        let hottest = stats.max_ras_mm.filter(|_| scan.is_some_and(is_pet));
        Self {
            region: String::new(),
            labels: None,
            of: of.to_owned(),
            unit,
            focus_ras_mm: hottest.or(stats.centre_ras_mm),
            stats,
            threshold: None,
            colour: [0.0; 3],
        }
    }
}

/// A table of measurements.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measurements {
    /// For each measured volume in turn: the scene's regions, and then its labels.
    pub rows: Vec<Measurement>,
}

impl Measurements {
    /// The lines of the CSV file. What is undefined is null.
    pub fn records(&self) -> Vec<Map<String, Value>> {
        self.rows.iter().map(Measurement::record).collect()
    }

    /// Writes a CSV file, with every digit. No name in it can be taken for a formula.
    pub fn write(&self, path: &Path) -> Result<()> {
        write_csv(path, &self.records())
    }
}

impl Library {
    /// Measures the sources and fusions `of` in each of the scene's regions and labels.
    pub fn measure(&self, scene: &Scene, of: &[String]) -> Result<Measurements> {
        let run = self.evaluate(scene)?;
        let mut rows = Vec::new();
        for name in or_usual(&run, of)? {
            rows.extend(self.measure_one(&run, &name)?);
            let frames = run.timeline_of(&name)?.frames();
            if frames > 1 {
                let frame = scene.view.frame.unwrap_or(0);
                self.tell(&Notice::note(format!(
                    "`{name}` has {frames} frames, and the table is of frame {frame}; its time curve has them all"
                )));
            }
        }
        self.tell_of_gaps(&rows);
        self.warn_of_strangers(&run, &rows)?;
        Ok(Measurements { rows })
    }

    /// Warns where a scan is measured with what was drawn on another patient, or in another frame
    /// of reference.
    pub(super) fn warn_of_strangers(&self, run: &Evaluation, rows: &[Measurement]) -> Result<()> {
        let scene = run.scene();
        let mut pairs = BTreeSet::new();
        for row in rows {
            let drawn_on = row.labels.as_ref().unwrap_or_else(|| &scene.regions[&row.region].on);
            pairs.extend(scan_behind(scene, drawn_on).zip(scan_behind(scene, &row.of)));
        }
        for (drawn_on, of) in pairs {
            if let Some(mismatch) = run.volume(drawn_on)?.meta().mismatch(run.volume(of)?.meta()) {
                self.tell(&Notice::warning(format!("`{drawn_on}` and `{of}` {mismatch}")));
            }
        }
        Ok(())
    }

    /// Says why numbers are missing.
    fn tell_of_gaps(&self, rows: &[Measurement]) {
        for row in rows.iter().filter(|row| row.labels.is_none() && row.stats.voxels == 0) {
            let Measurement { region, of, .. } = row;
            self.tell(&Notice::note(format!("the region `{region}` holds no voxel of `{of}`")));
        }
        for row in rows.chunk_by(|a, b| a.of == b.of).map(|alike| &alike[0]) {
            if row.unit.as_deref() == Some("Bq/ml") {
                let suv = Setting::new("suv");
                let of = &row.of;
                self.tell(&Notice::note(format!(
                    "`{of}` is in Bq/ml; its peak and TLG need {suv}"
                )));
            }
        }
    }

    pub(super) fn measure_one(&self, run: &Evaluation, of: &str) -> Result<Vec<Measurement>> {
        let scene = run.scene();
        let mut rows = Vec::new();
        for name in scene.regions.keys() {
            self.progress.check()?;
            rows.push(measure_region(run, name, of)?);
        }
        for (name, source) in &scene.sources {
            self.progress.check()?;
            if !source.is_mesh() && run.draws_labels(name)? {
                rows.extend(self.measure_label_volume(run, name, of)?);
            }
        }
        Ok(rows)
    }

    fn measure_label_volume(
        &self,
        run: &Evaluation,
        name: &str,
        of: &str,
    ) -> Result<Vec<Measurement>> {
        let labels = run.volume(name)?;
        let scan = run.values_near(of, labels.grid())?;
        let source = &run.scene().sources[name];
        // Only its reader can keep regions apart that overlap, as those of a file that names them may.
        let is_read_anew = labels.meta().labels.is_some()
            && self.is_as_in_its_file(source)
            && run.frames(name)? == 1;
        let found = match &scan {
            Some(scan) if is_read_anew => {
                let scene = run.scene();
                let mut options = ReadOptions::default();
                let like = source.like.as_ref().and_then(|like| scene.sources.get(like));
                let reference = scene.sources.get(of).or(like).filter(|it| it.memory.is_none());
                options.reference_path = reference.map(|reference| scene.locate(&reference.path));
                let path = scene.locate(&source.path);
                // Its notices were given when the scene read it.
                voxfuse_formats::measure_regions(scan, path, &options, &self.progress)?.0
            }
            Some(scan) => statistics(scan, &labels, name)?,
            None => Vec::new(),
        };
        let row = |(id, label): (u32, Label)| {
            let stats = found.iter().find(|stats| stats.label == id).cloned();
            let stats = stats.unwrap_or_else(|| RegionStats::empty(id, None));
            Measurement {
                region: label.name,
                labels: Some(name.to_owned()),
                colour: [0, 1, 2].map(|channel| label.colour[channel].into()),
                ..Measurement::new(of, scan.as_ref(), stats)
            }
        };
        Ok(run.label_table(name)?.into_iter().filter(|(id, _)| *id > 0).map(row).collect())
    }

    /// Whether nothing but its look and its reference grid sets a source apart from its file.
    fn is_as_in_its_file(&self, source: &Source) -> bool {
        let mut plain = Source::new(&source.path);
        plain.look.clone_from(&source.look);
        plain.like.clone_from(&source.like);
        // An option for all inputs at once, which means nothing to labels.
        plain.suv = source.suv;
        *source == plain && self.plugins().reader_for(&source.path).is_none()
    }
}

fn measure_region(run: &Evaluation, name: &str, of: &str) -> Result<Measurement> {
    let mask = run.region(name)?;
    let scan = run.values_near(of, mask.volume.grid())?;
    let found = scan.as_ref().map(|scan| statistics(scan, &mask.volume, name)).transpose()?;
    let stats = found.into_iter().flatten().next().unwrap_or_else(|| RegionStats::empty(1, None));
    let scene = run.scene();
    Ok(Measurement {
        region: name.to_owned(),
        threshold: mask.threshold.filter(|_| scene.regions[name].on == of),
        colour: scene.region_colour(name),
        ..Measurement::new(of, scan.as_ref(), stats)
    })
}

fn statistics(scan: &Volume, mask: &Volume, name: &str) -> Result<Vec<RegionStats>> {
    voxfuse_formats::measure_labels(scan, mask).map_err(|problem| {
        let is_too_large = matches!(problem, voxfuse_formats::Problem::TooLarge(_));
        let kind = if is_too_large { ErrorKind::TooLarge } else { ErrorKind::Data };
        Error::new(kind, format!("`{name}` cannot be measured: {problem}"))
    })
}
