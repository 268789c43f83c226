//! Prepares a fusion once, then fuses all of its grid or any part, block by block.
//!
//! No source is ever resampled whole unless the plugin asks for the whole: each block reads just
//! the forms that the plugin wants, and a pointwise scalar result is written straight into place.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use voxfuse_plugin::host::broken_rule;
use voxfuse_plugin::{
    Block, Job, Kind, Neighbourhood, Output, OutputKind, Params, Prepared, Region, Stage,
};
use voxfuse_volume::{Channels, Grid, Interpolation, Meta, Progress, Segment, Volume, Voxels};

use super::geometry::{PIECE_VOXELS, pieces, reversed, share_out};
use super::memory::Load;
use super::session::Session;
use crate::routes::Code;
use crate::source::modality_from_code;
use crate::{Error, Plugin, Result, Source};

/// The block for a worker process or a graphics adapter, where each call has a price.
const LARGE_BLOCK_VOXELS: usize = 1 << 19;
/// The blocks that each lane fuses of one slab.
const SLAB_BLOCKS: usize = 16;

/// How a fusion is run. The default is the voxel stage, with linear interpolation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FusionOptions {
    /// Where in the pipeline it runs.
    pub stage: Stage,
    /// How sources are read between their voxels.
    pub interpolation: Interpolation,
}

impl FusionOptions {
    /// Options for this stage and interpolation.
    pub fn new(stage: Stage, interpolation: Interpolation) -> Self {
        Self { stage, interpolation }
    }
}

/// A fusion whose *prepare* step has run. It holds its sources, and can be shared between threads.
pub struct Fusion {
    session: Session,
    params: Params,
    grid: Grid,
    prepared: Prepared,
}

/// How the grid is cut up and shared out.
struct Schedule {
    /// About how many voxels a block has.
    voxels: usize,
    /// How many blocks are fused at once.
    lanes: usize,
}

fn check_overlap(sources: &[Source], grid: &Grid) -> Result<()> {
    let grids: Vec<&Grid> = sources.iter().map(|source| source.volume().grid()).collect();
    let alone =
        |n: usize| (0..grids.len()).all(|other| other == n || !grids[n].overlaps(grids[other]));
    if let Some(stray) = (0..grids.len()).rev().find(|&n| grids.len() > 1 && alone(n)) {
        let other = usize::from(stray == 0);
        return Err(Error::Sources(format!(
            "`{}` and `{}` do not overlap: their centres are {:.0} mm apart. Scans from different sessions \
             must be aligned first, with `voxfuse register`; `voxfuse info` shows where each lies.",
            sources[other].name(),
            sources[stray].name(),
            grids[stray].centre().distance(grids[other].centre()),
        )));
    }
    match grids.iter().any(|own| own.overlaps(grid)) {
        true => Ok(()),
        false => Err(Error::Sources(
            "the output grid does not overlap any source. Choose another, such as the first source's.".into(),
        )),
    }
}

impl Plugin {
    /// Checks the sources and runs a fusion's *prepare* step on them, as they lie on `grid`.
    pub fn prepare(
        &self,
        params: &Params,
        sources: &[Source],
        grid: &Grid,
        options: FusionOptions,
        progress: &Progress,
    ) -> Result<Fusion> {
        let session = self.fusion_session(params, sources, grid, options)?;
        let fusion = session.into_fusion(params, grid, progress)?;
        if options.stage == Stage::Sample {
            fusion.sample_function()?;
        }
        Ok(fusion)
    }

    fn fusion_code(&self) -> Result<&dyn voxfuse_plugin::Fusion> {
        match self.sdk_code() {
            Some(Code::Fusion(code)) => Ok(code.as_ref()),
            _ => Err(self.not_a(Kind::Fusion)),
        }
    }

    pub(super) fn fusion_session(
        &self,
        params: &Params,
        sources: &[Source],
        grid: &Grid,
        options: FusionOptions,
    ) -> Result<Session> {
        self.fusion_code()?;
        self.check_source_count(sources.len())?;
        check_overlap(sources, grid)?;
        let feeds = self.feeds(sources, grid, options.interpolation)?;
        Ok(Session::new(self, params, grid, feeds).map_setup(|setup| setup.at_stage(options.stage)))
    }
}

impl Session {
    /// Runs the *prepare* step.
    pub(super) fn into_fusion(
        self,
        params: &Params,
        grid: &Grid,
        progress: &Progress,
    ) -> Result<Fusion> {
        let code = self.plugin.fusion_code()?;
        let prepared = self.call(progress, Some("Preparing the fusion"), |job| {
            let prepared = code.prepare(&job)?;
            prepared.check(job.source_count()).map_err(broken_rule)?;
            Ok(prepared)
        })?;
        Ok(Fusion { session: self, params: params.clone(), grid: *grid, prepared })
    }
}

impl Fusion {
    /// The plugin.
    pub fn plugin(&self) -> &Plugin {
        &self.session.plugin
    }

    /// Its parameters.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// How many sources it has.
    pub(crate) fn source_count(&self) -> usize {
        self.session.source_count()
    }

    /// The grid of the result.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// What *prepare* returned. Its segments are those of [`meta`](Self::meta), in the same order,
    /// with the source and offset of each.
    pub fn prepared(&self) -> &Prepared {
        &self.prepared
    }

    /// Whether the result is scalar or colour.
    pub fn output(&self) -> OutputKind {
        self.prepared.output.unwrap_or(self.plugin().declaration().output_with(&self.params))
    }

    /// How far the plugin looks. With [`Neighbourhood::Whole`], a part costs as much as all.
    pub fn neighbourhood(&self) -> Neighbourhood {
        self.prepared.neighbourhood.unwrap_or(self.plugin().declaration().neighbourhood)
    }

    /// The plugin's `fuse` function for the sample stage, if it has one for this output.
    pub(crate) fn wgsl(&self) -> Option<&str> {
        self.plugin().declaration().wgsl_for(self.output())
    }

    /// What the values of the result mean.
    pub fn meta(&self) -> Meta {
        let mut meta = Meta::default();
        if self.output() == OutputKind::Scalar {
            meta.unit = self.prepared.unit.clone().filter(|unit| !unit.is_empty());
            meta.modality =
                self.prepared.modality.as_deref().map(modality_from_code).unwrap_or_default();
            let segments = self.prepared.segments.iter().map(|segment| {
                let source = self.session.source(segment.source).name();
                let name = if segment.name.is_empty() { source } else { &segment.name };
                Segment { name: name.into(), min: segment.min.into(), max: segment.max.into() }
            });
            meta.segments = segments.collect();
        }
        meta
    }

    /// The whole result: `f32` with NaN where missing, or RGBA in `u8`.
    pub fn fuse(&self, progress: &Progress) -> Result<Volume> {
        self.fuse_region([0; 3], self.grid.shape(), progress)
    }

    /// The `shape` voxels from `start` on, such as one slice, equal to that part of the whole.
    pub fn fuse_region(
        &self,
        start: [usize; 3],
        shape: [usize; 3],
        progress: &Progress,
    ) -> Result<Volume> {
        let region = Region { offset: reversed(start), shape: reversed(shape) };
        if !self.whole().contains(&region) {
            let whole = self.grid.shape();
            return Err(self
                .plugin()
                .misuse(format!("{shape:?} voxels from {start:?} leave a grid of {whole:?}")));
        }
        self.fuse_part(region, region, progress)
    }

    /// The whole result, some slices at a time and in order, so that little of it is ever in memory.
    /// While `take` has one slab, the next is fused. With [`Neighbourhood::Whole`] there is only one.
    pub fn fuse_in_slabs<E: From<Error> + Send>(
        &self,
        progress: &Progress,
        mut take: impl FnMut(Volume) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let whole = self.whole();
        let [_, rows, columns] = whole.shape;
        let Schedule { voxels, lanes } = self.schedule();
        // Enough blocks that the lanes seldom wait for each other at the end of a slab.
        let thickness = pieces(whole, voxels, self.margin())[0].shape[0];
        let slices = (SLAB_BLOCKS * lanes * voxels).div_ceil(rows * columns);
        let slices = slices.max(2 * lanes * thickness).next_multiple_of(thickness);
        let slabs = whole.tiles([slices, rows, columns]);
        // On this thread, whose stack is the larger, since a plugin that reads the whole may recurse.
        let mut waiting = self.fuse_part(slabs[0], whole, progress)?;
        for &slab in &slabs[1..] {
            let (fused, taken) =
                rayon::join(|| self.fuse_part(slab, whole, progress), || take(waiting));
            taken?;
            waiting = fused?;
        }
        take(waiting)
    }

    /// Fuses `region`, whose progress counts as that of the slices around it in `task`.
    fn fuse_part(&self, region: Region, task: Region, progress: &Progress) -> Result<Volume> {
        let grid = self.grid.region(reversed(region.offset), reversed(region.shape))?;
        self.plugin().ensure_memory(&self.load(region))?;
        let first = region.offset[0] - task.offset[0];
        let span = [first, first + region.shape[0]].map(|k| k as f64 / task.shape[0] as f64);
        let volume = if self.output() == OutputKind::Scalar {
            let mut values = Voxels::zeroed_vec(region.voxels())?;
            self.each_block(region, &mut values, span, progress, |tile, block, out, scratch| {
                self.fuse_into(tile, block, out, scratch, progress)
            })?;
            Volume::new(grid, values)?
        } else {
            let mut bytes: Vec<u8> = Voxels::zeroed_vec(region.voxels() * 4)?;
            self.each_block(region, &mut bytes, span, progress, |tile, block, out, scratch| {
                self.fuse_rows(tile, block, scratch, progress, |at, row| {
                    quantise(row, &mut out[at..])
                })
            })?;
            Volume::with_channels(grid, bytes, Channels::Rgba)?
        };
        Ok(volume.with_meta(self.meta()))
    }

    /// What is in memory at once while `region` is fused.
    fn load(&self, region: Region) -> Load {
        const BYTES_PER_RESULT_VOXEL: u128 = 4;
        let Schedule { voxels, lanes } = self.schedule();
        let tiles = pieces(region, voxels, self.margin());
        let blocks =
            tiles.iter().map(|tile| tile.grown(self.margin(), reversed(self.grid.shape())));
        let largest = blocks.map(|block| block.voxels()).max().unwrap_or(0);
        let voxels = largest * lanes.min(tiles.len());
        let channels = self.output().channels();
        // Otherwise a block is fused into scratch memory, and then copied.
        let is_in_place = channels == 1 && largest <= tiles.first().map_or(0, Region::voxels);
        let scratch_bytes = if is_in_place { 0 } else { voxels * channels * size_of::<f32>() };
        let host_bytes = region.voxels() as u128 * BYTES_PER_RESULT_VOXEL + scratch_bytes as u128;
        Load { voxels, sources: self.source_count(), channels, host_bytes }
    }

    /// All of the result as plain numbers, written by `fuse` in place of the plugin's own code.
    pub(crate) fn fuse_by(
        &self,
        fuse: impl FnOnce(&Block, &mut Output) -> voxfuse_plugin::Result<()>,
    ) -> Result<Vec<f32>> {
        let mut numbers = vec![0.0; self.grid.voxel_count() * self.output().channels()];
        self.session.call(&Progress::default(), None, |job| {
            let block = Block::new(job, job.grid().region(), &self.prepared.numbers);
            fuse(&block, &mut Output::new(self.output(), block.shape(), &mut numbers))
        })?;
        Ok(numbers)
    }

    pub(crate) fn margin(&self) -> [usize; 3] {
        match self.neighbourhood() {
            Neighbourhood::None => [0; 3],
            Neighbourhood::Radius(radius) => radius,
            _ => [usize::MAX; 3],
        }
    }

    fn whole(&self) -> Region {
        Region { offset: [0; 3], shape: reversed(self.grid.shape()) }
    }

    fn schedule(&self) -> Schedule {
        if self.plugin().origin().language.takes_turns() {
            Schedule { voxels: LARGE_BLOCK_VOXELS, lanes: 1 }
        } else {
            Schedule { voxels: PIECE_VOXELS, lanes: rayon::current_num_threads() }
        }
    }

    /// Calls `work` with each tile of `region`, the block around it, its part of `out`, and memory
    /// to reuse. Progress runs over `span`.
    fn each_block<T: Send>(
        &self,
        region: Region,
        out: &mut [T],
        [from, to]: [f64; 2],
        progress: &Progress,
        work: impl Fn(Region, &Block, &mut [T], &mut Vec<f32>) -> Result<()> + Sync,
    ) -> Result<()> {
        const TASK: &str = "Fusing";
        let takes_turns = self.plugin().origin().language.takes_turns();
        let Schedule { voxels, lanes } = self.schedule();
        let tiles = share_out(pieces(region, voxels, self.margin()), out, self.output().channels());
        let count = tiles.len();
        let done = AtomicUsize::new(0);
        let tick = || {
            let share = (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / count as f64;
            progress.report(TASK, from + (to - from) * share)
        };
        // The plugin's own progress means something only if there is one block.
        let host = self.session.host(progress, (count == 1 && to - from == 1.0).then_some(TASK));
        // A fixed number of lanes bounds the blocks in memory, which work stealing alone does not.
        let queue = Mutex::new(tiles.into_iter());
        let queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || queue().next().map(|(tile, out)| (tile, self.block(host.job(), tile), out));
        // While a worker process or an adapter is busy with one block, the next is resampled.
        let read_ahead = || {
            let (tile, block, out) = next()?;
            for source in 0..block.source_count() {
                block.value_slice(source);
            }
            Some((tile, block, out))
        };
        (0..lanes.min(count)).into_par_iter().with_max_len(1).try_for_each(|_| {
            let mut scratch = Vec::new();
            let mut waiting = next();
            while let Some((tile, block, out)) = waiting {
                let mut fuse = || work(tile, &block, out, &mut scratch);
                let (fused, following) =
                    if takes_turns { rayon::join(fuse, read_ahead) } else { (fuse(), next()) };
                waiting = following;
                if let Err(error) = fused.and_then(|()| Ok(tick()?)) {
                    // With the queue empty, the other lanes stop after the block that they have.
                    queue().by_ref().for_each(drop);
                    return Err(error);
                }
            }
            Ok(())
        })
    }

    /// A tile with its margin.
    fn block<'a>(&'a self, job: Job<'a>, tile: Region) -> Block<'a> {
        Block::new(job, tile.grown(self.margin(), job.grid().shape), &self.prepared.numbers)
    }

    /// The numbers of any one tile.
    pub(crate) fn fuse_tile(&self, tile: Region, progress: &Progress) -> Result<Vec<f32>> {
        let host = self.session.host(progress, None);
        let mut out = vec![0.0; tile.voxels() * self.output().channels()];
        self.fuse_into(tile, &self.block(host.job(), tile), &mut out, &mut Vec::new(), progress)?;
        Ok(out)
    }

    fn fuse_into(
        &self,
        tile: Region,
        block: &Block,
        out: &mut [f32],
        scratch: &mut Vec<f32>,
        progress: &Progress,
    ) -> Result<()> {
        if block.region() == tile {
            return self.fuse_block(block, out, progress);
        }
        self.fuse_rows(tile, block, scratch, progress, |at, row| {
            out[at..at + row.len()].copy_from_slice(row)
        })
    }

    /// Fuses a block, and hands over each row of the tile within it, with its place in the tile.
    fn fuse_rows(
        &self,
        tile: Region,
        block: &Block,
        scratch: &mut Vec<f32>,
        progress: &Progress,
        mut take: impl FnMut(usize, &[f32]),
    ) -> Result<()> {
        let around = block.region();
        let channels = self.output().channels();
        if scratch.len() < around.voxels() * channels {
            *scratch = Voxels::zeroed_vec(around.voxels() * channels)?;
        }
        self.fuse_block(block, &mut scratch[..around.voxels() * channels], progress)?;
        let [k, j, i] = [0, 1, 2].map(|axis| tile.offset[axis] - around.offset[axis]);
        let [slices, rows, columns] = tile.shape;
        for row in 0..slices * rows {
            let first = ((k + row / rows) * around.shape[1] + j + row % rows) * around.shape[2] + i;
            take(row * columns * channels, &scratch[first * channels..][..columns * channels]);
        }
        Ok(())
    }

    fn fuse_block(&self, block: &Block, out: &mut [f32], progress: &Progress) -> Result<()> {
        let code = self.plugin().fusion_code()?;
        let mut out = Output::new(self.output(), block.shape(), out);
        out.clear();
        self.session.guard(progress, || code.fuse(block, &mut out))
    }
}

/// Rounds 0..1 to bytes; NaN becomes 0.
pub(super) fn quantise(numbers: &[f32], bytes: &mut [u8]) {
    // Adding 2^23 leaves the rounded number in the low bits, which vectorises where a cast does not.
    const ROUNDER: f32 = (1 << 23) as f32;
    for (byte, &number) in bytes.iter_mut().zip(numbers) {
        let number = if number > 0.0 { number } else { 0.0 };
        let number = if number < 1.0 { number } else { 1.0 };
        *byte = (number * 255.0 + ROUNDER).to_bits() as u8;
    }
}
