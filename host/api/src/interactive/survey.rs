//! Where a scene's sources lie.

use std::collections::BTreeMap;

use voxfuse_scene::document::Plane;
use voxfuse_scene::{Evaluation, StepReport};
use voxfuse_volume::{Bounds, DVec3, Grid};

use crate::{Alignment, Result, Timeline};

/// How far a scene of meshes alone is taken to reach from its focus.
const MESH_REACH_MM: f64 = 100.0;

/// The least cosine between a grid's axis and the patient's at which they count as parallel.
pub(super) const PARALLEL: f64 = 1.0 - 1e-9;

/// Where the sources are. Making it reads them and runs their steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Survey {
    /// The box around the anatomy.
    pub anatomy: Bounds,
    /// The box around every field of view.
    pub extent: Bounds,
    /// The point most worth looking at.
    pub focus: DVec3,
    /// The finest grid, whose voxels a crosshair steps through; none if there are only meshes.
    pub finest_grid: Option<Grid>,
    /// How many frames each source's file has.
    pub frames: BTreeMap<String, usize>,
    /// The frames of the sources that name none; one, if those cannot run together.
    pub timeline: Timeline,
    /// What each source's steps doubted and measured, in their order.
    pub step_reports: BTreeMap<String, Vec<StepReport>>,
    /// The means to move each source by hand.
    pub alignments: BTreeMap<String, Alignment>,
}

impl Survey {
    /// Surveys all sources, shown or not.
    pub fn of(run: &Evaluation) -> Result<Self> {
        let mut names = Vec::new();
        let mut grids = Vec::new();
        let mut frames = BTreeMap::new();
        let mut step_reports = BTreeMap::new();
        let mut alignments = BTreeMap::new();
        for (name, source) in &run.scene().sources {
            if !source.is_mesh() {
                names.push(name.as_str());
                grids.push(run.grid(name)?);
                alignments.insert(name.clone(), Alignment::of(run, name)?);
                frames.insert(name.clone(), run.frames(name)?);
                step_reports.insert(name.clone(), run.step_reports(name)?);
            }
        }
        let focus = run.focus()?;
        let around_focus = Bounds { min: focus - MESH_REACH_MM, max: focus + MESH_REACH_MM };
        let extent = grids.iter().map(Grid::bounds).reduce(Bounds::union).unwrap_or(around_focus);
        let anatomy = if names.is_empty() { extent } else { run.anatomy_bounds(&names)? };
        let timeline = run.timeline().unwrap_or_default();
        Ok(Self {
            anatomy,
            extent,
            focus,
            finest_grid: Grid::finest(&grids),
            frames,
            alignments,
            timeline,
            step_reports,
        })
    }

    /// The distance from one slice to the next.
    pub fn step_mm(&self, plane: Plane) -> f64 {
        self.finest_grid.map_or(1.0, |grid| plane.step_mm(&grid))
    }

    /// The nearest point within the fields of view; a voxel's centre, unless the grid is oblique.
    pub fn snapped(&self, point: DVec3) -> DVec3 {
        let steps =
            [Plane::Sagittal, Plane::Coronal, Plane::Axial].map(|plane| self.step_mm(plane));
        let margin = DVec3::from(steps).min(self.extent.size()) / 2.0;
        let inside = point.max(self.extent.min + margin).min(self.extent.max - margin);
        match self.finest_grid.filter(is_upright) {
            Some(grid) => grid.to_world(grid.to_index(inside).round()),
            None => inside,
        }
    }
}

fn is_upright(grid: &Grid) -> bool {
    grid.directions().iter().all(|axis| axis.abs().max_element() > PARALLEL)
}
