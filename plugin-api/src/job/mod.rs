//! What a plugin is handed: parameters, sources, and the host's services.

mod block;
mod buffer;
mod geometry;
mod source;

use std::fmt;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

pub use block::Block;
pub use geometry::{Grid, Region};
pub use source::{Source, Stats};

use crate::host::{Host, Setup};
use crate::{ParamSet, Params, Result};

/// About how many voxels a slab holds. Fixed, so that sums do not depend on the machine.
const SLAB_VOXELS: usize = 1 << 19;

/// Where in the pipeline a fusion is running.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stage {
    /// On volumes, on a common grid.
    #[default]
    Voxel,
    /// On the samples along each ray, by the plugin's WGSL.
    Sample,
    /// On finished renderings or projections.
    Image,
}

/// The user asked to stop. Pass it up with `?`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

impl fmt::Display for Cancelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cancelled")
    }
}

impl std::error::Error for Cancelled {}

/// One use of a plugin: its parameters, its whole sources, and the host's services.
///
/// Nothing is read or computed until it is asked for. A fusion's grid is the common one; a transfer
/// function or tone map has one source, on that source's own grid.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    setup: &'a Setup,
    host: &'a dyn Host,
}

impl<'a> Job<'a> {
    /// For hosts: a job served by `host`.
    pub fn new(setup: &'a Setup, host: &'a dyn Host) -> Self {
        Self { setup, host }
    }

    /// For hosts: what the job was made from.
    pub fn parts(&self) -> (&'a Setup, &'a dyn Host) {
        (self.setup, self.host)
    }

    /// The values of the declared parameters.
    pub fn params(&self) -> &'a Params {
        &self.setup.params
    }

    /// Those values, in the struct that [declared](crate::Declaration::params) them.
    pub fn settings<P: ParamSet>(&self) -> Result<P> {
        P::read(self.params())
    }

    /// The grid that sources are read on.
    pub fn grid(&self) -> &'a Grid {
        &self.setup.grid
    }

    /// Where in the pipeline a fusion is running.
    pub fn stage(&self) -> Stage {
        self.setup.stage
    }

    /// The folder of the plugin's file, where its data files lie. A built-in plugin has none.
    pub fn plugin_folder(&self) -> Option<&'a Path> {
        self.setup.folder.as_deref().map(Path::new)
    }

    /// How many sources the user gave.
    pub fn source_count(&self) -> usize {
        self.setup.sources.len().saturating_sub(self.setup.extras)
    }

    /// One source, whole.
    ///
    /// # Panics
    /// If there is no such source.
    #[track_caller]
    pub fn source(&self, index: usize) -> Source<'a> {
        let count = self.source_count();
        assert!(
            index < self.setup.readable(),
            "it reads source {index}, but there are {count}, counted from 0"
        );
        Source { index, info: &self.setup.sources[index], host: self.host }
    }

    /// Every source, in order.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = Source<'a>> + use<'a> {
        let job = *self;
        (0..self.source_count()).map(move |index| job.source(index))
    }

    /// Any box of the grid, such as one slice.
    ///
    /// # Panics
    /// If it reaches outside the grid.
    #[track_caller]
    pub fn block(&self, region: Region) -> Block<'a> {
        Block::new(*self, region, &[])
    }

    /// The whole grid as one block. Each form read of each source then takes a whole array.
    pub fn whole(&self) -> Block<'a> {
        self.block(self.grid().region())
    }

    /// The whole grid, some slices at a time, so that memory stays small.
    pub fn slabs(&self) -> impl ExactSizeIterator<Item = Block<'a>> + use<'a> {
        let job = *self;
        self.slab_regions().into_iter().map(move |region| job.block(region))
    }

    /// At most `count` slices, evenly spread: a cheap sample of the whole.
    pub fn spread_slices(
        &self,
        count: usize,
    ) -> impl ExactSizeIterator<Item = Block<'a>> + use<'a> {
        let job = *self;
        let [slices, rows, columns] = self.grid().shape;
        let count = count.min(slices);
        (0..count).map(move |n| {
            let offset = [(2 * n + 1) * slices / (2 * count), 0, 0];
            job.block(Region { offset, shape: [1, rows, columns] })
        })
    }

    /// Calls `read` on every slab, on all cores, with progress and cancellation. The results are in
    /// the order of the slabs.
    pub fn map_slabs<R: Send>(&self, read: impl Fn(&Block) -> R + Sync) -> Result<Vec<R>> {
        let regions = self.slab_regions();
        let started = AtomicUsize::new(0);
        let results = self.parallel_map(regions.len(), |n| {
            self.progress(started.fetch_add(1, Ordering::Relaxed) as f32 / regions.len() as f32)?;
            Ok(read(&self.block(regions[n])))
        });
        results.into_iter().collect()
    }

    fn slab_regions(&self) -> Vec<Region> {
        let [_, rows, columns] = self.grid().shape;
        self.grid().region().tiles([SLAB_VOXELS / (rows * columns).max(1), rows, columns])
    }

    /// Calls `task` with each number below `count`, on the host's threads, and collects the results.
    pub fn parallel_map<R: Send>(&self, count: usize, task: impl Fn(usize) -> R + Sync) -> Vec<R> {
        let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
        self.parallel_chunks(&mut results, 1, |n, slot| slot[0] = Some(task(n)));
        results.into_iter().flatten().collect()
    }

    /// Cuts `data` into chunks of `length` and calls `task` with the number of each and the chunk
    /// itself, on the host's threads.
    pub fn parallel_chunks<T: Send>(
        &self,
        data: &mut [T],
        length: usize,
        task: impl Fn(usize, &mut [T]) + Sync,
    ) {
        let chunks: Vec<_> = data.chunks_mut(length.max(1)).map(Mutex::new).collect();
        self.host.parallel(chunks.len(), &|n| {
            task(n, &mut chunks[n].lock().unwrap_or_else(PoisonError::into_inner));
        });
    }

    /// Tells the user something.
    pub fn log(&self, message: impl AsRef<str>) {
        self.host.log(false, message.as_ref());
    }

    /// Warns the user of something.
    pub fn warn(&self, message: impl AsRef<str>) {
        self.host.log(true, message.as_ref());
    }

    /// Reports the share of this call that is done, in 0..1, and fails if the user has cancelled.
    /// The host does this between blocks, so only long calls need to.
    pub fn progress(&self, done: f32) -> Result<(), Cancelled> {
        self.host.progress(Some(done)).then_some(()).ok_or(Cancelled)
    }

    /// Whether the user has asked to stop.
    pub fn is_cancelled(&self) -> bool {
        !self.host.progress(None)
    }
}
