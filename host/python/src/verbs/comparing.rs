//! Scores and comparisons.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use serde::Deserialize;
use serde_json::json;
use voxfuse_api::document::{GridChoice, Stage};
use voxfuse_api::{
    BundleScans, CohortPart, Comparing, Comparison, Interpolation, Library, Scoring, Source,
    Strategy,
};

use crate::failure::Result;
use crate::given::{GivenSource, optional_source, sources_of};
use crate::json::{parse, to_json};
use crate::session::Session;

#[pyfunction]
pub fn score(
    session: Session<'_>,
    sources: Vec<GivenSource>,
    fused: GivenSource,
    mask: Option<GivenSource>,
    scoring: &str,
) -> PyResult<String> {
    let scoring: Scoring = parse(scoring)?;
    let mask = optional_source(mask)?;
    session.run(|library| {
        to_json(&library.score(sources_of(sources)?, fused.into_source()?, mask, &scoring)?.scores)
    })
}

/// Whose scans are compared.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Subjects {
    /// One, whose scans are the sources.
    One,
    Saved(PathBuf),
    Cohort {
        file: PathBuf,
        columns: Vec<String>,
    },
    Pairs(Vec<PathBuf>),
    Bids {
        folder: PathBuf,
        suffixes: Vec<String>,
    },
}

/// The arguments of `voxfuse.compare`, but for volumes. What is left out stays as it is.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Arguments {
    subjects: Subjects,
    /// As the command line spells them.
    strategies: Vec<String>,
    stages: Vec<Stage>,
    /// The keys of `Scoring` that were given.
    scoring: serde_json::Map<String, serde_json::Value>,
    grid: Option<GridChoice>,
    interp: Option<Interpolation>,
    slices: Option<usize>,
    figure: Option<voxfuse_api::FigureOptions>,
    ours: Option<String>,
    decimals: Option<u8>,
    references: Option<bool>,
    output: Option<PathBuf>,
    bundle: Option<PathBuf>,
    bundle_scans: Option<bool>,
    subject: Option<String>,
    merge: Option<bool>,
}

impl Arguments {
    /// For a cohort, `sources` only say how each subject's are read.
    fn subjects(&self, sources: Vec<Source>) -> Result<Comparison> {
        let mut cohort = match &self.subjects {
            Subjects::One => return Ok(Comparison::new(sources)),
            Subjects::Saved(file) => return Ok(Comparison::load(file)?),
            Subjects::Cohort { file, columns } => Comparison::of_cohort(file, columns)?,
            Subjects::Pairs(folders) => Comparison::of_pairs(folders)?,
            Subjects::Bids { folder, suffixes } => Comparison::of_bids(folder, suffixes)?,
        };
        cohort.read_like(sources);
        Ok(cohort)
    }

    fn apply(&self, comparison: &mut Comparison, library: &Library) -> Result<()> {
        for text in &self.strategies {
            for strategy in Strategy::parse(text, &self.stages, &library.plugins())? {
                comparison.add(strategy);
            }
        }
        if let Some(grid) = self.grid.clone() {
            comparison.set_grid(grid);
        }
        if let Some(figure) = self.figure.clone() {
            comparison.figure = figure;
        }
        comparison.interp = self.interp.unwrap_or(comparison.interp);
        comparison.slices = self.slices.unwrap_or(comparison.slices);
        comparison.ours = self.ours.clone().or(comparison.ours.take());
        comparison.decimals = self.decimals.or(comparison.decimals);
        comparison.references = self.references.unwrap_or(comparison.references);
        let mut scoring = json!(comparison.scoring);
        for (key, value) in &self.scoring {
            scoring[key] = value.clone();
        }
        comparison.scoring = parse(&scoring.to_string())?;
        Ok(())
    }

    fn how(&self) -> Comparing {
        let mut how = Comparing::in_process();
        how.part = match &self.subject {
            Some(subject) => CohortPart::Subject(subject.clone()),
            None if self.merge == Some(true) => CohortPart::Merge,
            None => CohortPart::Whole,
        };
        how
    }
}

/// The results in each of their forms, as JSON.
#[pyfunction]
pub fn compare(
    session: Session<'_>,
    arguments: &str,
    sources: Vec<GivenSource>,
    fused: Vec<(String, GivenSource)>,
    others: BTreeMap<String, GivenSource>,
) -> PyResult<String> {
    let arguments: Arguments = parse(arguments)?;
    let mut others = others;
    let mask = optional_source(others.remove("mask"))?;
    let grid = optional_source(others.remove("grid"))?;
    session.run(|library| {
        let mut comparison = arguments.subjects(sources_of(sources)?)?;
        arguments.apply(&mut comparison, library)?;
        for (name, source) in fused {
            comparison.add_outside(&name, source.into_source()?)?;
        }
        if let Some(mask) = mask {
            comparison.set_mask(mask)?;
        }
        if let Some(grid) = grid {
            comparison.grid = GridChoice::Like(comparison.scene.add_source(grid));
        }
        let results = match &arguments.output {
            Some(folder) => library.compare(&comparison, folder, &arguments.how())?,
            None => library.compare_scores(&comparison, &arguments.how())?,
        };
        if let Some(archive) = &arguments.bundle {
            let is_with_scans = arguments.bundle_scans.unwrap_or(false);
            let scans = if is_with_scans { BundleScans::Included } else { BundleScans::LeftOut };
            library.bundle(&comparison, &results, archive, scans)?;
        }
        to_json(&json!({
            "records": results.records(),
            "references": results.reference_records(),
            "table": results.table_records(),
            "text": results.to_text(),
            "markdown": results.to_markdown(),
            "latex": results.to_latex(),
            "results": results,
        }))
    })
}
