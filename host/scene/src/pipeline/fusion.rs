//! Fusing on a grid: all of it, the part that one slice crosses, or a coarse preview.

use std::sync::Arc;

use voxfuse_loader::{Fusion, FusionOptions, Kind, Neighbourhood, OutputKind, Source, Stage};
use voxfuse_volume::{Bounds, DVec3, Grid, Interpolation, Volume};

use super::memo::{Made, Memo};
use super::{Call, Evaluation};
use crate::Result;
use crate::appearance::Part;
use crate::file::{self, GridChoice};

/// Voxels in a preview: enough for a histogram, and few enough to redo as a slider moves.
const PREVIEW_VOXELS: f64 = 150_000.0;

impl Evaluation<'_> {
    pub(super) fn strategy(&self, name: &str, fusion: &file::Fusion) -> Result<Call> {
        self.call(&["fusions", name], Kind::Fusion, Some(&fusion.plugin), &fusion.params)
    }

    /// The grid that `fusion` is computed on. It need not be in the scene, but its sources must.
    pub fn common_grid(&self, fusion: &file::Fusion) -> Result<Grid> {
        if fusion.sources.is_empty() {
            return Err(crate::SceneError::Invalid(format!(
                "{} has no sources; give it some",
                fusion.plugin
            )));
        }
        let grids =
            fusion.sources.iter().map(|source| self.grid(source)).collect::<Result<Vec<_>>>()?;
        Ok(match fusion.grid.as_ref().unwrap_or(&GridChoice::Finest) {
            GridChoice::First => grids[0],
            GridChoice::Finest => Grid::finest(&grids).unwrap_or(grids[0]),
            GridChoice::Union => Grid::union(&grids)?,
            GridChoice::Like(other) => *self.named_volume(other)?.value.grid(),
        })
    }

    /// A source or a fusion as plugins see it: its volume, tone map and colours.
    pub fn plugin_source(&self, name: &str) -> Result<Source> {
        Ok(self.appearance(name)?.fusible(name, self.volume(name)?))
    }

    /// A source or a fusion resampled whole on `grid`. The latest is kept for each name.
    pub fn volume_on(
        &self,
        name: &str,
        grid: &Grid,
        interpolation: Interpolation,
    ) -> Result<Volume> {
        let volume = self.made_volume(name)?;
        let resample =
            || Ok(voxfuse_volume::resample(&volume.value, grid, interpolation, self.progress)?);
        Ok(self.pipeline.resampled.get(name, (volume.id, grid, interpolation), resample)?.value)
    }

    /// The fusion `name`, once its *prepare* step has run on its grid.
    pub(super) fn prepared(&self, name: &str) -> Result<Made<Arc<Fusion>>> {
        let fusion = &self.scene.fusions[name];
        let (call, grid) = (self.strategy(name, fusion)?, self.grid(name)?);
        let inputs = fusion.sources.iter().map(|source| Ok(self.made_appearance(source)?.id));
        let key = (&call, grid, fusion.interp, inputs.collect::<Result<Vec<_>>>()?);
        let prepare =
            || self.prepare_on(name, &grid, |name| self.plugin_source(name)).map(Arc::new);
        self.pipeline.prepared.get(name, key, prepare)
    }

    /// A colour fusion as slices show it, if that differs: where a source's transfer function gives
    /// its colours, what is transparent has a colour too, which a slice would show.
    fn prepared_for_slices(&self, name: &str) -> Result<Option<Made<Arc<Fusion>>>> {
        let usual = self.prepared(name)?;
        if usual.value.output() == OutputKind::Scalar {
            return Ok(None);
        }
        let sources = self.scene.fusions[name].sources.iter();
        let looks = sources.map(|source| self.appearance(source)).collect::<Result<Vec<_>>>()?;
        if looks.iter().flat_map(|look| look.parts()).all(|part| part.tint.is_some()) {
            return Ok(None);
        }
        let source = |name: &str| {
            let look = self.appearance(name)?.map_parts(Part::tinted_for_slices);
            Ok(look.fusible(name, self.volume(name)?))
        };
        let prepare = || self.prepare_on(name, usual.value.grid(), source).map(Arc::new);
        self.pipeline.prepared_for_slices.get(name, usual.id, prepare).map(Some)
    }

    fn prepare_on(
        &self,
        name: &str,
        grid: &Grid,
        source: impl Fn(&str) -> Result<Source>,
    ) -> Result<Fusion> {
        let fusion = &self.scene.fusions[name];
        let call = self.strategy(name, fusion)?;
        let options = FusionOptions::new(Stage::Voxel, fusion.interp.unwrap_or_default());
        let shared = self.pipeline.shares_resampled && *grid == self.grid(name)?;
        let sources = fusion.sources.iter().map(|name| match source(name)? {
            source
                if shared && !source.volume().is_colour() && !source.volume().meta().is_labels =>
            {
                Ok(source.with_resampled(self.volume_on(name, grid, options.interpolation)?))
            }
            source => Ok(source),
        });
        let sources = sources.collect::<Result<Vec<_>>>()?;
        Ok(call.plugin.prepare(&call.params, &sources, grid, options, self.progress)?)
    }

    pub(super) fn fused(&self, name: &str) -> Result<Made<Volume>> {
        let fusion = self.prepared(name)?;
        self.pipeline.fused.get(name, fusion.id, || Ok(fusion.value.fuse(self.progress)?))
    }

    /// A stand-in for a fusion's volume, to choose tone maps and transfer functions from.
    pub(super) fn preview(&self, name: &str) -> Result<Made<Volume>> {
        let fusion = self.prepared(name)?;
        if fusion.value.neighbourhood() == Neighbourhood::Whole {
            return self.fused(name);
        }
        self.pipeline.previews.get(name, fusion.id, || {
            let grid = fusion.value.grid();
            let thick_axes = grid.shape().iter().filter(|side| **side > 1).count().max(1);
            let factor = (grid.voxel_count() as f64 / PREVIEW_VOXELS)
                .powf(1.0 / thick_axes as f64)
                .floor()
                .max(1.0);
            let spacing =
                std::array::from_fn(|n| grid.spacing()[n] * factor.min(grid.shape()[n] as f64));
            let coarse = grid.covering(&[*grid], spacing)?;
            Ok(self
                .prepare_on(name, &coarse, |name| self.plugin_source(name))?
                .fuse(self.progress)?)
        })
    }

    /// Enough of a source or a fusion to read it anywhere on `target`; none if that lies outside it.
    pub fn volume_near(&self, name: &str, target: &Grid) -> Result<Option<Volume>> {
        if !self.scene.fusions.contains_key(name) {
            return self.volume(name).map(Some);
        }
        self.fused_near(&self.prepared(name)?, &self.pipeline.fused, name, target)
    }

    /// As [`Evaluation::volume_near`], in the colours of slices.
    pub(super) fn volume_to_slice(&self, name: &str, target: &Grid) -> Result<Option<Volume>> {
        if self.scene.fusions.contains_key(name)
            && let Some(fusion) = self.prepared_for_slices(name)?
        {
            return self.fused_near(&fusion, &self.pipeline.fused_for_slices, name, target);
        }
        self.volume_near(name, target)
    }

    /// If the whole is fused after all, it is kept in `wholes`.
    fn fused_near(
        &self,
        Made { id, value: fusion }: &Made<Arc<Fusion>>,
        wholes: &Memo<Volume>,
        name: &str,
        target: &Grid,
    ) -> Result<Option<Volume>> {
        let grid = fusion.grid();
        let last = |grid: &Grid| DVec3::from(grid.shape().map(|side| side as f64 - 1.0));
        let centres = Bounds { min: DVec3::ZERO, max: last(target) }.corners();
        let reach = Bounds::around(centres.map(|corner| grid.to_index(target.to_world(corner))));
        // A slice through voxel centres needs one plane of them, whichever way it was rounded.
        let (low, high) = ((reach.min + 1e-6).floor(), (reach.max - 1e-6).ceil());
        let (first, end) = (low.max(DVec3::ZERO), high.min(last(grid)) + 1.0);
        if first.cmpge(end).any() {
            return Ok(None);
        }
        let [start, shape] =
            [first, end - first].map(|corner| corner.to_array().map(|n| n as usize));
        // An oblique slice crosses much of the grid: fusing it all then serves the next slice too.
        let is_much = shape.iter().product::<usize>() > grid.voxel_count() / 4;
        if is_much || fusion.neighbourhood() == Neighbourhood::Whole {
            return Ok(Some(wholes.get(name, id, || Ok(fusion.fuse(self.progress)?))?.value));
        }
        Ok(Some(fusion.fuse_region(start, shape, self.progress)?))
    }
}
