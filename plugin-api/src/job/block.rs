//! A box of the grid, with every source on it.

use std::ops::Deref;
use std::sync::OnceLock;

use ndarray::ArrayView3;

use super::buffer::Buffer;
use super::{Grid, Job, Region};
use crate::Rgba;
use crate::host::{Channel, question};

#[derive(Default)]
struct Forms {
    channels: [OnceLock<Buffer>; 4],
    present: OnceLock<Vec<bool>>,
}

/// A box of the common grid, with every source resampled onto it. It is a [`Job`] too.
///
/// Each form of each source is computed when first asked for, then kept. All are contiguous, with
/// `i` changing fastest. Asking for a source that is not there panics.
pub struct Block<'a> {
    job: Job<'a>,
    region: Region,
    prepared: &'a [f32],
    forms: Vec<Forms>,
}

impl<'a> Deref for Block<'a> {
    type Target = Job<'a>;

    fn deref(&self) -> &Job<'a> {
        &self.job
    }
}

/// Computes outside the cell's lock: while the host reads in parallel, this very thread may take
/// up another task that asks for the same cell.
fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = compute();
        cell.get_or_init(|| value)
    })
}

impl<'a> Block<'a> {
    /// For hosts: a region of a job, with what *prepare* returned.
    ///
    /// # Panics
    /// If the region reaches outside the grid.
    #[track_caller]
    pub fn new(job: Job<'a>, region: Region, prepared: &'a [f32]) -> Self {
        let shape = job.grid().shape;
        assert!(
            job.grid().region().contains(&region),
            "{region:?} reaches outside a grid of {shape:?}"
        );
        let forms = (0..job.setup.readable()).map(|_| Forms::default()).collect();
        Self { job, region, prepared, forms }
    }

    /// Where it lies in the whole grid.
    pub fn region(&self) -> Region {
        self.region
    }

    /// Its voxels along `[k, j, i]`. The whole has [`Job::grid`]'s shape.
    pub fn shape(&self) -> [usize; 3] {
        self.region.shape
    }

    /// The index of its first voxel in the whole grid.
    pub fn offset(&self) -> [usize; 3] {
        self.region.offset
    }

    /// Millimetres between voxels along `[k, j, i]`.
    pub fn spacing(&self) -> [f64; 3] {
        self.grid().spacing()
    }

    /// Where a voxel of this block lies, in RAS millimetres.
    pub fn position(&self, index: [usize; 3]) -> [f64; 3] {
        self.grid().position([0, 1, 2].map(|axis| self.region.offset[axis] + index[axis]))
    }

    /// The numbers that [`Fusion::prepare`](crate::Fusion::prepare) returned.
    pub fn prepared(&self) -> &'a [f32] {
        self.prepared
    }

    /// A source's physical values; NaN where it is missing.
    #[track_caller]
    pub fn value(&self, source: usize) -> ArrayView3<'_, f32> {
        self.view(self.value_slice(source))
    }

    /// A source's values after its tone map, in 0..1; NaN where it is missing.
    #[track_caller]
    pub fn tone(&self, source: usize) -> ArrayView3<'_, f32> {
        self.view(self.tone_slice(source))
    }

    /// The colours and opacities that a source is shown with; all 0 where it is missing.
    #[track_caller]
    pub fn colour(&self, source: usize) -> ArrayView3<'_, Rgba> {
        self.view(self.colour_slice(source))
    }

    /// Where a source has a value.
    #[track_caller]
    pub fn present(&self, source: usize) -> ArrayView3<'_, bool> {
        self.view(self.present_slice(source))
    }

    /// [`value`](Self::value), flat.
    #[track_caller]
    pub fn value_slice(&self, source: usize) -> &[f32] {
        self.channel(source, Channel::Value)
    }

    /// [`tone`](Self::tone), flat.
    #[track_caller]
    pub fn tone_slice(&self, source: usize) -> &[f32] {
        self.channel(source, Channel::Tone)
    }

    /// [`colour`](Self::colour), flat.
    #[track_caller]
    pub fn colour_slice(&self, source: usize) -> &[Rgba] {
        self.channel(source, Channel::Colour).as_chunks().0
    }

    /// [`present`](Self::present), flat.
    #[track_caller]
    pub fn present_slice(&self, source: usize) -> &[bool] {
        let values = self.value_slice(source);
        cached(&self.forms[source].present, || values.iter().map(|value| !value.is_nan()).collect())
            .as_slice()
    }

    /// For hosts: any channel of a source, as plain numbers.
    #[track_caller]
    pub fn channel(&self, source: usize, channel: Channel) -> &[f32] {
        let source = self.source(source).index;
        let buffer = cached(&self.forms[source].channels[channel as usize], || {
            if channel == Channel::OwnValue {
                let region = self.own_grid_of(source).region();
                let mut buffer = Buffer::new(region.voxels());
                self.job.host.read(source, channel, region, &[], &mut buffer.0);
                return buffer;
            }
            let values = if channel == Channel::Value { &[] } else { self.value_slice(source) };
            let mut buffer = Buffer::new(self.region.voxels() * channel.width());
            self.job.host.read(source, channel, self.region, values, &mut buffer.0);
            buffer
        });
        &buffer.0
    }

    pub(crate) fn own_grid_of(&self, source: usize) -> Grid {
        Grid::from_numbers(&self.job.host.ask(source, question::GRID, &[])).unwrap_or(*self.grid())
    }

    fn view<'b, T>(&self, voxels: &'b [T]) -> ArrayView3<'b, T> {
        ArrayView3::from_shape(self.region.shape, voxels).expect("a form has one entry a voxel")
    }
}
