//! Filters.

use std::ops::Deref;

use ndarray::ArrayView3;

use crate::host::Channel;
use crate::{Block, Declaration, Grid, Image, Job, Result};

/// Makes one volume from another, whole: a step in a scene, and what `voxfuse filter` runs.
///
/// It may change the grid, take further volumes as [parameters](crate::Param::volume), and give
/// labels, measurements and doubts. A slow one can ask to be [cached](Declaration::cached).
pub trait Filter: Send + Sync + 'static {
    /// Says what the plugin is and what it takes. It declares no sources.
    fn declare(&self) -> Declaration;

    /// The result.
    fn filter(&self, input: &Filtering) -> Result<Image>;
}

/// The field of a [`ParamSet`](crate::ParamSet) that names another volume; see [`Filtering::volume`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VolumeParam(pub(crate) String);

impl AsRef<str> for VolumeParam {
    /// The parameter's name.
    fn as_ref(&self) -> &str {
        &self.0
    }
}

/// What a filter is given: a [`Block`] that covers the input's grid.
///
/// The input is source 0. Each volume that a parameter names is a further source, resampled onto
/// that grid; labels take the nearest voxel.
pub struct Filtering<'a>(Block<'a>);

impl<'a> Deref for Filtering<'a> {
    type Target = Block<'a>;

    fn deref(&self) -> &Block<'a> {
        &self.0
    }
}

impl<'a> Filtering<'a> {
    /// For hosts: a job whose sources after the first are named after their parameters.
    pub fn new(job: Job<'a>) -> Self {
        Self(job.whole())
    }

    /// The index of the source that a parameter names: `input.value(input.volume(&settings.mask)?)`.
    /// It fails if the parameter is unset.
    pub fn volume(&self, param: impl AsRef<str>) -> Result<usize> {
        let param = param.as_ref();
        let source = self.sources().skip(1).find(|source| source.name() == param);
        let absent = || format!("it reads a volume `{param}` that it was not given").into();
        source.map(|source| source.index()).ok_or_else(absent)
    }

    /// The grid that a source had before it was resampled.
    #[track_caller]
    pub fn own_grid(&self, source: usize) -> Grid {
        self.own_grid_of(self.source(source).index())
    }

    /// A source's physical values on [its own grid](Self::own_grid).
    #[track_caller]
    pub fn own_value(&self, source: usize) -> ArrayView3<'_, f32> {
        let values = self.channel(source, Channel::OwnValue);
        ArrayView3::from_shape(self.own_grid(source).shape, values).expect("one value a voxel")
    }
}
