//! Transfer functions and tone maps, resampled over codes for `tables.wgsl`.
//!
//! The shader never sees a value, only its code (see `coding`), and looks that up. A table has a row
//! for each class, or [`GRADIENT_ROWS`] of them if the look depends on the gradient. A table of
//! integrals gives the mean over the codes between two samples by one subtraction, so a thin shell
//! is not missed between them.

use glam::DVec4;
use rayon::prelude::*;
use voxfuse_gpu::Gpu;

use crate::coding::Coding;
use crate::skip::Visibility;
use crate::{CutFace, RenderError, SegmentTransfer, Table, ToneMap, Transfer, cache, texture};

/// Rows over gradient magnitude in a two-dimensional table.
pub const GRADIENT_ROWS: usize = 128;
/// Entries in a row of a one-dimensional table, and of a two-dimensional one.
const FINE_WIDTH: usize = 8192;
const COARSE_WIDTH: usize = 2048;
/// A [`Visibility`] has two counts for each code.
const VISIBILITY_BYTES: u64 = (2 * size_of::<u32>() as u64) << u16::BITS;
/// The opacity of a 1 mm slab from which a solid cut face is fully opaque.
pub const SOLID_FROM: f32 = 0.01;
/// The extinction of an opacity of 1, in halvings per millimetre.
const OPAQUE: f64 = 64.0;

/// What a table gives for a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    Colours,
    Integrals,
    Faces,
    Tones,
}

/// How the codes of a volume or of a fusion's result look.
#[derive(Clone, Debug)]
pub struct Palette<'a> {
    pub coding: Coding,
    /// One for each class; none for the missing.
    transfers: Vec<Option<&'a Transfer>>,
    tone: ToneMap,
    /// The gradient magnitude of the last row, if the tables have rows for it.
    pub max_gradient: Option<f64>,
}

/// A table on the adapter.
pub struct Lookup {
    pub texture: wgpu::TextureView,
    /// The extinction that one count of an integral stands for.
    pub integral_unit: f32,
    /// For each entry of each class, the most opacity that it has at any gradient.
    pub opacities: Vec<f32>,
    pub visibility: Visibility,
}

/// Every table of the transfer functions of a volume and its segments.
fn tables<'a>(transfers: impl Iterator<Item = &'a Transfer>) -> impl Iterator<Item = &'a Table> {
    transfers.flat_map(|transfer| {
        let slice = if let CutFace::Slice(table) = &transfer.cut_face { Some(table) } else { None };
        transfer.layers.iter().map(|layer| &layer.table).chain(slice)
    })
}

/// The values beyond which no table of a volume or its segments changes.
pub fn range_of(rest: &Transfer, segments: &[SegmentTransfer]) -> Option<[f64; 2]> {
    let ranges = tables(segments.iter().map(|s| &s.transfer).chain([rest])).map(Table::range);
    ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

impl<'a> Palette<'a> {
    pub fn new(
        coding: Coding,
        rest: &'a Transfer,
        segments: &'a [SegmentTransfer],
        tone: ToneMap,
    ) -> Self {
        let missing = coding.is_classed().then_some(None);
        let own = [rest].into_iter().chain(segments.iter().map(|segment| &segment.transfer));
        let max_gradient = tables(own.clone()).filter_map(Table::max_gradient).reduce(f64::max);
        let transfers = missing.into_iter().chain(own.map(Some)).collect();
        Self { coding, transfers, tone, max_gradient }
    }

    pub fn has_faces(&self) -> bool {
        self.transfers.iter().flatten().any(|transfer| !matches!(transfer.cut_face, CutFace::Open))
    }

    /// Entries in a row, and rows for each class.
    fn shape(&self) -> (usize, usize) {
        if self.max_gradient.is_some() { (COARSE_WIDTH, GRADIENT_ROWS) } else { (FINE_WIDTH, 1) }
    }

    pub fn entries_per_code(&self) -> f32 {
        self.shape().0 as f32 / (1 << self.coding.code_bits()) as f32
    }

    pub fn bytes(&self) -> u64 {
        let (width, rows) = self.shape();
        (size_of::<[f32; 4]>() * width * rows * self.transfers.len()) as u64 + VISIBILITY_BYTES
    }

    pub fn key(&self, purpose: Purpose) -> u64 {
        let tone = (purpose == Purpose::Tones).then_some(&self.tone);
        cache::key((purpose, &self.coding, &self.transfers, tone))
    }

    fn entry(&self, purpose: Purpose, transfer: &Transfer, value: f64, gradient: f64) -> [f32; 4] {
        match (purpose, &transfer.cut_face) {
            (Purpose::Tones, _) => self.tone.0.at(value, 0.0),
            (Purpose::Colours | Purpose::Integrals, _) => transfer.at(value, gradient),
            (Purpose::Faces, CutFace::Open) => [0.0; 4],
            (Purpose::Faces, CutFace::Slice(table)) => table.at(value, gradient),
            (Purpose::Faces, CutFace::Solid) => {
                let [red, green, blue, opacity] = transfer.at(value, gradient);
                [red, green, blue, crate::smoothstep(0.0, SOLID_FROM, opacity)]
            }
        }
    }

    pub fn upload(&self, gpu: &Gpu, purpose: Purpose) -> Result<Lookup, RenderError> {
        let (width, rows) = self.shape();
        let per_code = self.entries_per_code();
        let mut entries = vec![[0.0; 4]; width * rows * self.transfers.len()];
        entries.par_chunks_mut(width).enumerate().for_each(|(row, entries)| {
            let Some(transfer) = self.transfers[row / rows] else { return };
            let class = self.coding.classes[row / rows];
            let gradient =
                self.max_gradient.unwrap_or(0.0) * (row % rows) as f64 / (GRADIENT_ROWS - 1) as f64;
            for (column, entry) in entries.iter_mut().enumerate() {
                let code = column as f64 / f64::from(per_code);
                let value = f64::from(class.intercept) + code * f64::from(class.slope);
                *entry = self.entry(purpose, transfer, value, gradient);
            }
        });

        let mut opacities = vec![0.0_f32; width * self.transfers.len()];
        for (at, entry) in entries.iter().enumerate() {
            let most = &mut opacities[at / (width * rows) * width + at % width];
            *most = most.max(entry[3]);
        }
        let visibility = self.codes_above(&opacities, 0.0);

        let (texture, integral_unit) = match purpose {
            Purpose::Integrals => {
                let (sums, unit) = integrate(&entries, width);
                (texture::table(gpu, width, &sums)?, unit)
            }
            Purpose::Colours => {
                let words: Vec<_> = entries.into_iter().map(packed).collect();
                (texture::table(gpu, width, &words)?, 0.0)
            }
            _ => (texture::table::<4>(gpu, width, bytemuck::cast_slice(&entries))?, 0.0),
        };
        Ok(Lookup { texture, integral_unit, opacities, visibility })
    }

    /// The codes whose [`Lookup::opacities`] are above `least`.
    pub fn codes_above(&self, opacities: &[f32], least: f32) -> Visibility {
        let per_code = self.entries_per_code();
        let is_above: Vec<_> = opacities.iter().map(|&opacity| opacity > least).collect();
        Visibility::new(&is_above, |code| (f32::from(code) * per_code + 0.5) as usize)
    }
}

/// Ten bits for each colour, and the opacity whole: a software adapter pays for every word that it
/// loads. `colour_of` in `tables.wgsl` reads it.
fn packed([red, green, blue, opacity]: [f32; 4]) -> [u32; 2] {
    let [red, green, blue] = [red, green, blue].map(|channel| (channel * 1023.0 + 0.5) as u32);
    [red | green << 10 | blue << 20, opacity.to_bits()]
}

/// For each entry, the sums of colour and extinction over the entries before it in its row; and
/// the extinction of one count.
fn integrate(entries: &[[f32; 4]], width: usize) -> (Vec<[u32; 4]>, f32) {
    let mut sums = Vec::with_capacity(entries.len());
    for row in entries.chunks(width) {
        let mut sum = DVec4::ZERO;
        for entry in row {
            sums.push(sum);
            let entry = DVec4::from(entry.map(f64::from));
            let extinction = (-(1.0 - entry.w).log2()).min(OPAQUE);
            sum += entry.with_w(1.0) * extinction;
        }
    }
    // Whole numbers, since the difference of two large floats would lose a faint entry.
    let unit = sums.iter().map(|sum| sum.w).fold(1e-6, f64::max) / f64::from(i32::MAX - 1);
    (sums.into_iter().map(|sum| (sum / unit).round().as_uvec4().into()).collect(), unit as f32)
}
