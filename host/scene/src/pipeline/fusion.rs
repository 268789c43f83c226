//! Fusing on a grid: all of it, the part that one slice crosses, or a coarse preview.

use std::sync::Arc;

use voxfuse_loader::{Fusion, FusionOptions, Neighbourhood, OutputKind, Source};
use voxfuse_volume::{Bounds, DVec3, Grid, Meta, Volume};

use super::evaluation::Evaluation;
use super::item::Item;
use crate::appearance::SegmentLook;
use crate::document::Stage;
use crate::graph::{FusionNode, GridSource, NodeKind};
use crate::store::{Buffer, Product, Stored};
use crate::{Appearance, Result};

/// Voxels in a preview: enough for a histogram, and few enough to redo as a slider moves.
const PREVIEW_VOXELS: f64 = 150_000.0;
/// How far, in voxels, rounding may put a slice off the voxel centres that it runs through.
const ROUNDING: f64 = 1e-6;

/// A fusion whose *prepare* step has run.
#[derive(Clone)]
pub(crate) struct Prepared {
    pub fusion: Arc<Fusion>,
    /// Of the volume whose grid it has. A result lies in that one's space, and is of its patient.
    reference: Meta,
    /// Of the sources that it holds on to.
    buffers: Vec<Buffer>,
}

impl Stored for Prepared {
    fn buffers(&self) -> Vec<Buffer> {
        self.buffers.clone()
    }
}

impl Prepared {
    /// Marks a result, or a part of one, as lying where its sources do.
    pub fn located(&self, mut volume: Volume) -> Volume {
        volume.meta_mut().align_with(&self.reference);
        volume.meta_mut().patient = self.reference.patient;
        volume
    }
}

/// An [`Item`] that is a fusion.
#[derive(Clone, Copy)]
pub(crate) struct FusionItem<'e> {
    pub item: Item<'e>,
    pub node: &'e FusionNode,
}

impl Evaluation<'_> {
    /// A source or a fusion as plugins see it: its volume, tone map and colours. Labels are marked as
    /// such, also where only their values tell, so that they are never interpolated.
    pub fn plugin_source(&self, name: &str) -> Result<Source> {
        let item = self.item(name)?;
        Ok(item.appearance()?.fusible(name, item.volume_to_resample()?))
    }

    /// Enough of a source or a fusion to read it anywhere on `target`; none if that lies outside it.
    pub fn volume_near(&self, name: &str, target: &Grid) -> Result<Option<Volume>> {
        let item = self.item(name)?;
        match item.as_fusion() {
            Some(fusion) => fusion.part_near(&fusion.prepared()?, target, || item.volume()),
            None => item.volume().map(Some),
        }
    }
}

impl<'e> Item<'e> {
    pub fn as_fusion(self) -> Option<FusionItem<'e>> {
        match &self.node.kind {
            NodeKind::Fusion(node) => Some(FusionItem { item: self, node }),
            _ => None,
        }
    }

    /// The fusion that it is, if that is at `stage`.
    pub fn at_stage(self, stage: Stage) -> Option<FusionItem<'e>> {
        self.as_fusion().filter(|fusion| fusion.node.stage == stage)
    }

    /// As [`Evaluation::volume_near`], in the colours of slices.
    pub fn volume_to_slice(self, target: &Grid) -> Result<Option<Volume>> {
        let Some(fusion) = self.as_fusion() else { return self.volume().map(Some) };
        let Some(prepared) = fusion.prepared_for_slices()? else {
            return fusion.part_near(&fusion.prepared()?, target, || self.volume());
        };
        let fuse = || Ok(prepared.fusion.fuse(self.run.progress)?);
        fusion.part_near(&prepared, target, || {
            self.kept(Product::FusedForSlices, self.node.key, fuse)
        })
    }
}

impl FusionItem<'_> {
    pub fn prepared(self) -> Result<Prepared> {
        self.item.kept(Product::Prepared, self.item.node.key, || {
            let grid = self.item.grid()?;
            self.item.check_grid_size(&grid)?;
            self.item.make_inputs()?;
            let prepared = self.prepare_on(&grid, Appearance::clone)?;
            self.item.warn_of_odd_sources(&grid, self.node.interpolation.is_none())?;
            if prepared.fusion.output() == OutputKind::Scalar {
                self.item.tell_of_dropped_colour()?;
            }
            Ok(prepared)
        })
    }

    pub(super) fn fuse(self) -> Result<Volume> {
        let prepared = self.prepared()?;
        let fused = prepared.located(prepared.fusion.fuse(self.item.run.progress)?);
        if fused.is_all_missing() {
            self.item.warn_of_empty_result();
        }
        Ok(fused)
    }

    /// A stand-in for the volume, to choose tone maps and transfer functions from.
    pub fn preview(self) -> Result<Volume> {
        let fusion = self.prepared()?.fusion;
        if fusion.neighbourhood() == Neighbourhood::Whole {
            return self.item.volume();
        }
        self.item.kept(Product::Preview, self.item.node.key, || {
            let coarse = self.prepare_on(&coarsened(fusion.grid())?, Appearance::clone)?;
            Ok(coarse.fusion.fuse(self.item.run.progress)?)
        })
    }

    /// A colour fusion as slices show it, if that differs: where a source's transfer function gives
    /// its colours, what is transparent has a colour too, which a slice would show.
    fn prepared_for_slices(self) -> Result<Option<Prepared>> {
        let usual = self.prepared()?.fusion;
        if usual.output() == OutputKind::Scalar {
            return Ok(None);
        }
        let looks = self.item.sources().map(Item::appearance).collect::<Result<Vec<_>>>()?;
        if looks.iter().flat_map(|look| look.looks()).all(|part| part.tint.is_some()) {
            return Ok(None);
        }
        let tinted = |look: &Appearance| look.map_looks(SegmentLook::tinted_for_slices);
        let prepare = || self.prepare_on(usual.grid(), tinted);
        self.item.kept(Product::PreparedForSlices, self.item.node.key, prepare).map(Some)
    }

    /// Runs the strategy's *prepare* step on `grid`, with each source's look as `adjust` makes it.
    fn prepare_on(
        self,
        grid: &Grid,
        adjust: impl Fn(&Appearance) -> Appearance,
    ) -> Result<Prepared> {
        let run = self.item.run;
        let call = &self.node.strategy;
        let interpolation = self.node.interpolation.unwrap_or_default();
        let shares_resampled = run.pipeline.shares_resampled && *grid == self.item.grid()?;
        let mut sources = Vec::new();
        for item in self.item.sources() {
            let volume = self.volume_to_read(item, grid)?;
            let is_continuous = !volume.is_colour() && !volume.meta().is_labels;
            let mut source = match call.plugin.may_read_colours() {
                true => adjust(&*item.appearance()?).fusible(item.name(), volume),
                false => Source::new(item.name(), volume).with_tone(item.tone()?),
            };
            if shares_resampled && is_continuous {
                source = source.with_resampled(item.volume_on(grid, interpolation)?);
            }
            sources.push(source);
        }
        let options = FusionOptions::new(voxfuse_loader::Stage::Voxel, interpolation);
        let fusion = call.plugin.prepare(&call.params, &sources, grid, options, run.progress)?;
        Ok(Prepared {
            fusion: Arc::new(fusion),
            reference: self.reference(&sources, grid)?,
            buffers: sources.iter().map(|source| Buffer::of_volume(source.volume())).collect(),
        })
    }

    /// A source's volume, marked as labels if it looks like them and would otherwise be interpolated.
    fn volume_to_read(self, source: Item, grid: &Grid) -> Result<Volume> {
        let volume = source.volume()?;
        if self.node.interpolation.is_some() || volume.grid().coincides_with(grid) {
            return Ok(volume);
        }
        source.volume_to_resample()
    }

    fn reference(self, sources: &[Source], grid: &Grid) -> Result<Meta> {
        if let GridSource::Like(like) = self.node.grid {
            return Ok(self.item.run.item_at(like).volume()?.meta().clone());
        }
        let mut volumes = sources.iter().map(Source::volume);
        let owner = volumes.clone().find(|volume| volume.grid().coincides_with(grid));
        Ok(owner.or(volumes.next()).map(Volume::meta).cloned().unwrap_or_default())
    }

    /// The voxels that `target` crosses, or the `whole` where that is no dearer.
    fn part_near(
        self,
        prepared: &Prepared,
        target: &Grid,
        whole: impl FnOnce() -> Result<Volume>,
    ) -> Result<Option<Volume>> {
        let fusion = &prepared.fusion;
        let Some([start, shape]) = crossed_box(fusion.grid(), target) else { return Ok(None) };
        // An oblique slice crosses much of the grid: fusing it all then serves the next slice too.
        let is_much = shape.iter().product::<usize>() > fusion.grid().voxel_count() / 4;
        if is_much || fusion.neighbourhood() == Neighbourhood::Whole {
            return whole().map(Some);
        }
        let part = fusion.fuse_region(start, shape, self.item.run.progress)?;
        Ok(Some(prepared.located(part)))
    }
}

/// The same field of view in about [`PREVIEW_VOXELS`].
fn coarsened(grid: &Grid) -> Result<Grid> {
    let thick_axes = grid.shape().iter().filter(|side| **side > 1).count().max(1);
    let excess = grid.voxel_count() as f64 / PREVIEW_VOXELS;
    let factor = excess.powf(1.0 / thick_axes as f64).floor().max(1.0);
    let spacing = std::array::from_fn(|n| grid.spacing()[n] * factor.min(grid.shape()[n] as f64));
    Ok(grid.covering(&[*grid], spacing)?)
}

/// The start and shape of the box of `grid`'s voxels that reading it on `target` takes, if any.
fn crossed_box(grid: &Grid, target: &Grid) -> Option<[[usize; 3]; 2]> {
    let last_index = |grid: &Grid| DVec3::from(grid.shape().map(|side| side as f64 - 1.0));
    let centres = Bounds { min: DVec3::ZERO, max: last_index(target) }.corners();
    let reach = Bounds::around(centres.map(|corner| grid.to_index(target.to_world(corner))));
    let first = (reach.min + ROUNDING).floor().max(DVec3::ZERO);
    let end = (reach.max - ROUNDING).ceil().min(last_index(grid)) + 1.0;
    let whole = |corner: DVec3| corner.to_array().map(|n| n as usize);
    first.cmplt(end).all().then(|| [whole(first), whole(end - first)])
}
