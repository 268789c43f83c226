//! Scores of a scene's fusions, quickly on one slice or on their whole volumes.

use voxfuse_compare::{Assessment, Candidate, Column, Region, Scorer, Scoring};
use voxfuse_plugin::Better;
use voxfuse_scene::{Evaluation, Scene, Slice};
use voxfuse_volume::Grid;

use super::survey::PARALLEL;
use crate::{Library, Result};

/// The most pixels along a side of a slice through an oblique grid.
const MAX_SLICE_SIDE: f64 = 2048.0;

/// The default metrics of several fusions.
#[non_exhaustive]
pub struct ScoreTable {
    /// The metrics.
    pub columns: Vec<Column>,
    /// The fusions, in the order given.
    pub rows: Vec<ScoreRow>,
}

/// The scores of one fusion.
#[non_exhaustive]
pub struct ScoreRow {
    /// Its name in the scene.
    pub name: String,
    /// A fusion that fails costs only its own row.
    pub assessment: Result<Assessment>,
}

impl ScoreTable {
    /// Whether there are rivals, and none of them beats `value` in `column`.
    pub fn is_best(&self, column: &Column, value: f64) -> bool {
        let scored = self.rows.iter().filter_map(|row| row.assessment.as_ref().ok());
        let mut rivals = scored.filter_map(|assessment| assessment.scores.value(&column.key));
        let is_unbeaten = match column.better {
            Some(Better::Higher) => rivals.all(|rival| value >= rival),
            Some(Better::Lower) => rivals.all(|rival| value <= rival),
            None => false,
        };
        is_unbeaten && self.rows.len() > 1
    }
}

impl Library {
    /// Scores the `fusions` of `scene`: in the plane of a slice, or else whole; and only
    /// `within` a region, if one is named.
    pub fn score_fusions(
        &self,
        scene: &Scene,
        fusions: &[String],
        slice: Option<Slice>,
        within: Option<String>,
    ) -> Result<ScoreTable> {
        let mask = within.map(|region| self.regions_as_mask(scene, &[region])).transpose()?;
        let mut masked = scene.clone();
        let mask = mask.map(|mask| masked.add_source(mask));
        let run = self.evaluate_as_read(&masked)?;
        let scorer = Scorer::new(&Scoring::default(), &self.plugins())?;
        let row = |name: &String| ScoreRow {
            name: name.clone(),
            assessment: self.assess(&run, &scorer, name, slice, mask.clone()),
        };
        let rows =
            fusions.iter().filter(|name| scene.fusions.contains_key(*name)).map(row).collect();
        self.progress.check()?;
        Ok(ScoreTable { columns: scorer.columns().to_vec(), rows })
    }

    fn assess(
        &self,
        run: &Evaluation,
        scorer: &Scorer,
        name: &str,
        slice: Option<Slice>,
        mask: Option<String>,
    ) -> Result<Assessment> {
        let mut candidate = Candidate::new(&run.scene().fusions[name].sources, name);
        candidate.mask = mask;
        if let Some(slice) = slice {
            candidate.region = Region::Slice(plane_through(&run.grid(name)?, slice)?);
        }
        Ok(scorer.assess(run, &candidate, &self.progress)?)
    }
}

/// The part of `grid` in a plane: its own voxels if they lie that way, or else square ones.
fn plane_through(grid: &Grid, slice: Slice) -> Result<Grid> {
    let whole = Slice::fitting(slice.plane, grid.bounds(), [1, 1])
        .facing(slice.normal())
        .at(slice.position_mm());
    let directions = grid.directions();
    let normal_axis = directions.iter().position(|axis| axis.dot(whole.normal()).abs() > PARALLEL);
    let Some(axis) = normal_axis else {
        let pixels = |mm: f64| (mm / grid.finest_spacing()).ceil().clamp(1.0, MAX_SLICE_SIDE);
        let [width, height] = whole.extent_of(grid.bounds());
        let mut square = whole;
        square.size = [width, height].map(|mm| pixels(mm) as usize);
        square.pixel_mm = (width / pixels(width)).max(height / pixels(height));
        return Ok(square.grid()?);
    };
    let nearest = grid.to_index(whole.centre)[axis].round() as usize;
    let mut start = [0; 3];
    let mut shape = grid.shape();
    start[axis] = nearest.min(shape[axis] - 1);
    shape[axis] = 1;
    Ok(grid.region(start, shape)?)
}
