//! Voxels, where they lie and what they mean.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use crate::tally::Tally;
use crate::{DAffine3, DVec3, Grid, Meta, Stats, VolumeError, Voxel, Voxels, with_voxels};

/// The values in each voxel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channels {
    /// One number.
    Scalar,
    /// sRGB.
    Rgb,
    /// sRGB, not premultiplied, and the opacity of a 1 mm slab.
    Rgba,
}

impl Channels {
    /// 1, 3 or 4.
    pub fn count(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Rgb => 3,
            Self::Rgba => 4,
        }
    }
}

/// From stored to physical values: `stored × slope + intercept`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    /// The factor.
    pub slope: f64,
    /// The physical value of a stored zero.
    pub intercept: f64,
}

impl Scale {
    /// Stored values are physical.
    pub const IDENTITY: Self = Self { slope: 1.0, intercept: 0.0 };

    /// The physical value of `stored`.
    #[inline]
    pub fn apply(self, stored: f64) -> f64 {
        stored * self.slope + self.intercept
    }
}

/// Voxels, where they lie and what they mean. Clones share the voxels.
#[derive(Clone, Debug)]
pub struct Volume {
    grid: Grid,
    voxels: Arc<Voxels>,
    channels: Channels,
    scale: Scale,
    padding: Option<f64>,
    meta: Meta,
    stats: Arc<OnceLock<Stats>>,
    tally: Arc<OnceLock<Option<Tally>>>,
}

impl Volume {
    /// A scalar volume, with i running fastest.
    pub fn new(grid: Grid, voxels: impl Into<Voxels>) -> Result<Self, VolumeError> {
        Self::with_channels(grid, voxels, Channels::Scalar)
    }

    /// A volume whose voxels each hold `channels` neighbouring values.
    pub fn with_channels(
        grid: Grid,
        voxels: impl Into<Voxels>,
        channels: Channels,
    ) -> Result<Self, VolumeError> {
        let voxels = Arc::new(voxels.into());
        let expected = grid.voxel_count().saturating_mul(channels.count());
        if voxels.len() != expected {
            return Err(VolumeError::Length { expected, found: voxels.len() });
        }
        Ok(Self::assemble(grid, voxels, channels))
    }

    /// An `f32` volume of `value(index, world)` at each voxel centre, computed on all cores.
    pub fn from_fn(grid: Grid, value: impl Fn([usize; 3], DVec3) -> f32 + Sync) -> Self {
        let [nx, ny, _] = grid.shape();
        let mut values = vec![0.0; grid.voxel_count()];
        values.par_chunks_mut(nx).enumerate().for_each(|(row, out)| {
            for (i, out) in out.iter_mut().enumerate() {
                let index = [i, row % ny, row / ny];
                *out = value(index, grid.voxel_centre(index));
            }
        });
        Self::assemble(grid, Arc::new(values.into()), Channels::Scalar)
    }

    fn assemble(grid: Grid, voxels: Arc<Voxels>, channels: Channels) -> Self {
        let (meta, stats, tally) = Default::default();
        Self { grid, voxels, channels, scale: Scale::IDENTITY, padding: None, meta, stats, tally }
    }

    /// The same stored values under another scale.
    #[must_use]
    pub fn with_scale(self, scale: Scale) -> Self {
        Self { scale, stats: Arc::default(), ..self }
    }

    /// The same volume, in which voxels of the *stored* value `padding` are missing.
    #[must_use]
    pub fn with_padding(self, padding: Option<f64>) -> Self {
        Self { padding, stats: Arc::default(), ..self }
    }

    /// The same voxels with another meaning.
    #[must_use]
    pub fn with_meta(self, meta: Meta) -> Self {
        Self { meta, ..self }
    }

    /// The same voxels placed by another voxel-to-world affine.
    pub fn with_affine(self, affine: DAffine3) -> Result<Self, VolumeError> {
        Ok(Self { grid: Grid::new(self.grid.shape(), affine)?, ..self })
    }

    /// Where the voxels lie.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Voxels along i, j and k.
    pub fn shape(&self) -> [usize; 3] {
        self.grid.shape()
    }

    /// The stored values. Clones of a volume return the same `Arc`, which can key a cache.
    pub fn voxels(&self) -> &Arc<Voxels> {
        &self.voxels
    }

    /// The values in each voxel.
    pub fn channels(&self) -> Channels {
        self.channels
    }

    /// Whether the voxels are colours.
    pub fn is_colour(&self) -> bool {
        self.channels != Channels::Scalar
    }

    /// From stored to physical values.
    pub fn scale(&self) -> Scale {
        self.scale
    }

    /// The stored value that marks a missing voxel, if any does.
    pub fn padding(&self) -> Option<f64> {
        self.padding
    }

    /// What the values mean.
    pub fn meta(&self) -> &Meta {
        &self.meta
    }

    /// What the values mean, to change it.
    pub fn meta_mut(&mut self) -> &mut Meta {
        &mut self.meta
    }

    /// Range, mean and spread of the finite values, computed once. Colour channels are pooled.
    pub fn stats(&self) -> Stats {
        *cached(&self.stats, || Stats::of(self))
    }

    /// The physical values that occur and the count of each, where the stored type has few.
    pub(crate) fn tally(&self) -> Option<(Vec<f32>, &[u64])> {
        let tally = cached(&self.tally, || Tally::of(&self.voxels)).as_ref()?;
        let mut values = vec![0.0; tally.counts.len()];
        with_voxels!(&tally.values, v => decode_f32(v, self.scale, self.padding, &mut values));
        Some((values, &tally.counts))
    }

    /// The physical value of a voxel (its first channel), NaN where missing or out of range.
    pub fn value(&self, index: [usize; 3]) -> f64 {
        if (0..3).any(|axis| index[axis] >= self.shape()[axis]) {
            return f64::NAN;
        }
        let mut value = [0.0];
        self.read_f64(self.grid.offset(index) * self.channels.count(), &mut value);
        value[0]
    }

    /// Fills `out` with physical values from the flat position `start` on, NaN where missing.
    ///
    /// # Panics
    /// If the range runs past the last value.
    pub fn read_f32(&self, start: usize, out: &mut [f32]) {
        let end = start + out.len();
        with_voxels!(&*self.voxels, v => decode_f32(&v[start..end], self.scale, self.padding, out));
    }

    /// As [`Volume::read_f32`], without losing precision.
    pub fn read_f64(&self, start: usize, out: &mut [f64]) {
        let padding = self.padding.unwrap_or(f64::NAN);
        with_voxels!(&*self.voxels, values => {
            let values = &values[start..start + out.len()];
            for (out, stored) in out.iter_mut().zip(values) {
                let stored = stored.to_f64();
                *out = if stored == padding { f64::NAN } else { self.scale.apply(stored) };
            }
        });
    }

    /// Fills `out` with a colour volume's RGBA in 0..1, from the voxel at flat position `start` on.
    /// RGB is opaque, and a scalar is grey.
    pub fn read_rgba(&self, start: usize, out: &mut [[f32; 4]]) {
        let count = self.channels.count();
        let values = out.len() * count;
        self.read_f32(start * count, &mut out.as_flattened_mut()[..values]);
        self.spread_to_rgba(out);
    }

    /// Turns physical values, packed at the front of `out`, into one RGBA in each of its entries.
    pub(crate) fn spread_to_rgba(&self, out: &mut [[f32; 4]]) {
        let unit = (1.0 / self.scale.apply(self.voxels.voxel_type().full_scale())) as f32;
        let count = self.channels.count();
        for voxel in (0..out.len()).rev() {
            let packed = &out.as_flattened()[voxel * count..];
            out[voxel] = match self.channels {
                Channels::Scalar => [packed[0] * unit, packed[0] * unit, packed[0] * unit, 1.0],
                Channels::Rgb => [packed[0] * unit, packed[1] * unit, packed[2] * unit, 1.0],
                Channels::Rgba => [0, 1, 2, 3].map(|channel| packed[channel] * unit),
            };
        }
    }

    /// All physical values, NaN where missing; borrowed when they are stored that way.
    pub fn to_f32(&self) -> std::borrow::Cow<'_, [f32]> {
        if let (Some(values), Scale::IDENTITY, None) =
            (self.voxels.as_slice(), self.scale, self.padding)
        {
            return values.into();
        }
        const CHUNK: usize = 1 << 16;
        let mut values = vec![0.0; self.voxels.len()];
        values.par_chunks_mut(CHUNK).enumerate().for_each(|(n, out)| self.read_f32(n * CHUNK, out));
        values.into()
    }
}

/// Not `get_or_init`: a worker that waits there can steal a task that waits there too.
fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> T) -> &T {
    if cell.get().is_none() {
        let _ = cell.set(compute());
    }
    cell.wait()
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn decode_f32<T: Voxel>(stored: &[T], scale: Scale, padding: Option<f64>, out: &mut [f32]) {
    if scale == Scale::IDENTITY {
        for (out, stored) in out.iter_mut().zip(stored) {
            *out = stored.to_f32();
        }
    } else {
        for (out, stored) in out.iter_mut().zip(stored) {
            *out = scale.apply(stored.to_f64()) as f32;
        }
    }
    if let Some(padding) = padding {
        for (out, stored) in out.iter_mut().zip(stored) {
            *out = if stored.to_f64() == padding { f32::NAN } else { *out };
        }
    }
}
