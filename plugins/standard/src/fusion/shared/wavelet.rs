//! Fusion in a separable wavelet transform.
//!
//! The transform is linear, so each band can be made, fused and added back by itself. The bands are
//! visited depth first, one axis at a time, and the whole decomposition is never held.

use std::cell::Cell;

use voxfuse_plugin::Result;

use super::published::{self, Pair};
use crate::maths::field::{Field, Taps};

/// The way into one half of the frequencies along an axis, and the way back.
pub struct Channel {
    pub analysis: Vec<Taps>,
    pub synthesis: Vec<Taps>,
}

pub trait Wavelet {
    /// The low and the high channel of a level, counted from 0, along an axis of this length. What
    /// comes back from the two adds up to what went in.
    fn channels(&self, level: usize, length: usize) -> [Channel; 2];

    /// Fuses a band that is high along some axis.
    fn fuse_detail<'a>(&self, pair: &Pair<'a>) -> Field<'a>;
}

/// Fuses the details of so many `levels` by the wavelet's rule, and averages what remains.
pub fn fuse<'a>(wavelet: &impl Wavelet, pair: &Pair<'a>, levels: usize) -> Result<Field<'a>> {
    let bands = (1 << pair[0].dimensions()) as f32;
    let transform = Transform { wavelet, levels, bands, finished: Cell::new(0.0) };
    transform.fuse(pair, Band { level: 0, axes_split: 0, is_detail: false })
}

/// A place in the decomposition.
#[derive(Clone, Copy)]
struct Band {
    level: usize,
    /// Along how many axes this level has been split so far.
    axes_split: usize,
    /// Whether it took the high channel along any of those.
    is_detail: bool,
}

struct Transform<'w, W> {
    wavelet: &'w W,
    levels: usize,
    /// The bands of the finest level, which hold nearly all the work, and how many are finished.
    bands: f32,
    finished: Cell<f32>,
}

impl<W: Wavelet> Transform<'_, W> {
    fn fuse<'a>(&self, pair: &Pair<'a>, band: Band) -> Result<Field<'a>> {
        if band.level == self.levels {
            return Ok(published::mean(pair));
        }
        if let Some(axis) = (band.axes_split..3).find(|&axis| pair[0].shape[axis] > 1) {
            return self.split(pair, band, axis);
        }
        pair[0].job.progress(self.finished.get() / self.bands)?;
        let fused = if band.is_detail {
            self.wavelet.fuse_detail(pair)
        } else {
            self.fuse(pair, Band { level: band.level + 1, axes_split: 0, is_detail: false })?
        };
        self.finished.update(|finished| finished + f32::from(band.level == 0));
        Ok(fused)
    }

    fn split<'a>(&self, pair: &Pair<'a>, band: Band, axis: usize) -> Result<Field<'a>> {
        let through = |channel: &Channel, is_detail: bool| -> Result<Field<'a>> {
            let halves = pair.each_ref().map(|source| source.filter_axis(axis, &channel.analysis));
            let fused = self.fuse(&halves, Band { axes_split: axis + 1, is_detail, ..band })?;
            drop(halves);
            Ok(fused.filter_axis(axis, &channel.synthesis))
        };
        let [low, high] = self.wavelet.channels(band.level, pair[0].shape[axis]);
        let mut sum = through(&low, band.is_detail)?;
        let detail = through(&high, true)?;
        sum.update(|voxel, value| value + detail.values[voxel]);
        Ok(sum)
    }
}
