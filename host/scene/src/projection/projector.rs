//! What to project with, and how much of the scene.

use voxfuse_loader::{Curve, Params, Plugin};
use voxfuse_volume::{Bounds, DVec3};

use super::caster::Caster;
use super::orbit::Orbit;
use super::stack::Stack;
use crate::view::cast_for;
use crate::{Evaluation, Result};

/// The border around the anatomy in a cropped view, as a share of its size.
const MARGIN: f64 = 0.02;
/// The displayed tone above which a voxel counts as anatomy.
const FAINT: f32 = 0.03;

/// How a scene is projected.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projector {
    /// What reduces each ray to a number.
    pub plugin: Plugin,
    /// Its parameters.
    pub params: Params,
    /// The views.
    pub orbit: Orbit,
    /// Whether the plugin is given physical values instead of tones.
    pub physical: bool,
    /// Whether the views leave out the empty space around the anatomy.
    pub crop: bool,
}

impl Projector {
    /// One view of the whole grid from the front, made from tones.
    pub fn new(plugin: Plugin, params: Params) -> Self {
        Self { plugin, params, orbit: Orbit::default(), physical: false, crop: false }
    }

    /// The projections of the source or fusion `name`.
    pub fn project(&self, run: &Evaluation, name: &str) -> Result<Stack> {
        let mut corners = Vec::new();
        let mut finest_mm = f64::INFINITY;
        for item in cast_for(run.item(name)?) {
            corners.extend(self.corners(run, item.name())?);
            finest_mm = finest_mm.min(item.volume()?.grid().finest_spacing());
        }
        let views = self.orbit.views(&corners, finest_mm)?;
        let Self { plugin, params, physical, .. } = self;
        Caster { plugin, params, physical: *physical, run, views: &views }.stack(name)
    }

    fn corners(&self, run: &Evaluation, name: &str) -> Result<[DVec3; 8]> {
        let volume = run.volume(name)?;
        if !self.crop {
            return Ok(volume.grid().corners());
        }
        let appearance = run.appearance(name)?;
        let bytes = Curve::linear(0.0, 255.0);
        let tone = if volume.is_colour() { &bytes } else { appearance.display() };
        let anatomy = volume.bounds_where(|value| tone.at(value as f32) > FAINT);
        Ok(anatomy.map_or(volume.grid().corners(), |Bounds { min, max }| {
            let margin = MARGIN * (max - min);
            Bounds { min: min - margin, max: max + margin }.corners()
        }))
    }
}
