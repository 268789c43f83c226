//! `nsst-papcnn`: in a non-subsampled shearlet transform, each detail is taken from the source in
//! which a pulse-coupled network fires more often.
//!
//! ```text
//! picture -+- high -- 16 directions -- the one that fired more --+
//!          +- low -+- high -- 16 directions ...                  +-- fused
//!                  +- low ... after four levels: the more active -+
//! ```
//!
//! The transform is one of pictures, so a volume is fused slice by slice. Its filters are derived in
//! `pyramid` and `shears`, since the authors' tables are for research only.

mod fourier;
mod pcnn;
mod pyramid;
mod shears;

use std::f32::consts::FRAC_1_SQRT_2;

use voxfuse_plugin::prelude::*;

use super::shared::published::{Pair, mirrored, within_margin};
use super::shared::{self, Gaps};
use crate::maths::field::{Field, convolution};
use fourier::{Complex, Fourier};

pub struct NsstPapcnn;

/// The directions of each level, finest first.
const DIRECTIONS: [usize; 4] = [16, 16, 8, 8];

/// Mostly the spectra of one level's shears.
const MEMORY: Memory = Memory::new(220, 0);

#[derive(Params)]
struct Settings {
    /// How many steps the network runs for.
    #[param(default = 110, min = 1, max = 500)]
    iterations: usize,
}

impl Fusion for NsstPapcnn {
    fn declare(&self) -> Declaration {
        crate::declaration("nsst-papcnn", "Shearlets with a pulse-coupled network")
            .summary("Takes each shearlet detail from the source that makes a neuron fire more.")
            .description("A volume is fused slice by slice.")
            .citation(
                "Yin, Liu, Liu and Chen, Medical Image Fusion with Parameter-adaptive Pulse Coupled \
                 Neural Network in Nonsubsampled Shearlet Transform Domain, 2019",
            )
            .source("first", SourceKind::Scalar)
            .source("second", SourceKind::Scalar)
            .params::<Settings>()
            .neighbourhood(Neighbourhood::Whole)
            .memory(MEMORY)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let [_, rows, columns] = job.grid().shape;
        if rows == 1 || columns == 1 {
            return Ok(shared::toned());
        }
        Ok(shared::toned().neighbourhood(Neighbourhood::Radius([0, rows, columns])))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { iterations } = block.settings()?;
        let [rows, columns] = match block.shape() {
            // One picture that stands on its edge, such as a coronal slice.
            [slices, 1, width] | [slices, width, 1] => [slices, width],
            [_, rows, columns] => [rows, columns],
        };
        let fuser = PictureFuser { fourier: Fourier::new(rows, columns), iterations };
        let mut gaps = Gaps::of(block);
        let sources = [0, 1].map(|source| gaps.filled(source));
        let out = out.scalar_slice()?;
        for (slice, out) in out.chunks_mut(rows * columns).enumerate() {
            let pair = sources.each_ref().map(|source| Field {
                job: **block,
                shape: [1, rows, columns],
                values: source.values[slice * out.len()..][..out.len()].to_vec(),
            });
            out.copy_from_slice(&fuser.fuse(pair)?.values);
        }
        gaps.restore(out);
        Ok(())
    }
}

struct PictureFuser {
    fourier: Fourier,
    iterations: usize,
}

impl PictureFuser {
    fn fuse<'a>(&self, mut lows: Pair<'a>) -> Result<Field<'a>> {
        let mut details = Vec::new();
        for (level, directions) in DIRECTIONS.into_iter().enumerate() {
            lows[0].job.progress(level as f32 / DIRECTIONS.len() as f32)?;
            let [[first_low, first_high], [second_low, second_high]] =
                lows.map(|low| pyramid::split(&low, level));
            details.push(self.fuse_high([first_high, second_high], directions));
            lows = [first_low, second_low];
        }
        let mut fused = fuse_low(&lows);
        for (level, high) in details.into_iter().enumerate().rev() {
            fused = pyramid::merge([fused, high], level);
        }
        Ok(fused)
    }

    fn fuse_high<'a>(&self, [first, second]: Pair<'a>, directions: usize) -> Field<'a> {
        let job = first.job;
        // The shears are real, so the two sources can share transforms as one complex picture.
        let both = first.values.iter().zip(&second.values).map(|(&a, &b)| Complex::new(a, b));
        let spectrum = self.fourier.forward(both.collect());
        let mut bands = shears::spectra(&job, &self.fourier, directions);
        // Each shear's spectrum makes way for what its band adds to the result.
        job.parallel_chunks(&mut bands, 1, |_, band| self.fuse_direction(&spectrum, &mut band[0]));
        let mut sum = vec![Complex::ZERO; spectrum.len()];
        for band in bands {
            sum.iter_mut().zip(band).for_each(|(sum, term)| *sum += term);
        }
        Field { values: self.fourier.inverse(sum).iter().map(|value| value.re).collect(), ..first }
    }

    fn fuse_direction(&self, spectrum: &[Complex], shear: &mut [Complex]) {
        let filtered = spectrum.iter().zip(&*shear).map(|(value, gain)| value * gain);
        let mut band = self.fourier.inverse(filtered.collect());
        let firings = |source: fn(&Complex) -> f32| {
            let stimulus: Vec<f32> = band.iter().map(|both| source(both).abs()).collect();
            pcnn::firings(&stimulus, self.fourier.columns, self.iterations)
        };
        let first = firings(|both| both.re);
        let second = firings(|both| both.im);
        for (pixel, both) in band.iter_mut().enumerate() {
            *both = if first[pixel] >= second[pixel] { both.re } else { both.im }.into();
        }
        for (gain, value) in shear.iter_mut().zip(self.fourier.forward(band)) {
            *gain = gain.conj() * value;
        }
    }
}

fn fuse_low<'a>([first, second]: &Pair<'a>) -> Field<'a> {
    let [first_activity, second_activity] = [first, second].map(|low| activity(low).values);
    let chosen = |pixel: usize| {
        if first_activity[pixel] >= second_activity[pixel] { first } else { second }
    };
    first.like(|pixel| chosen(pixel).values[pixel])
}

/// The paper's WLE times its WSEML: the energy around a pixel, times how much the picture varies there.
fn activity<'a>(low: &Field<'a>) -> Field<'a> {
    const WEIGHTS: [f32; 3] = [0.25, 0.5, 0.25];
    let squares = mirrored(&low.like(|pixel| low.values[pixel].powi(2)), 1);
    let energy = squares.filter(|axis| within_margin(squares.shape[axis], &WEIGHTS));

    let mut variation =
        neighbour_differences(low).filter(|axis| convolution(low.shape[axis], &[1.0 / 3.0; 3]));
    variation.update(|_, mean| mean.sqrt());
    let variation = variation.filter(|axis| convolution(low.shape[axis], &WEIGHTS));
    energy.like(|pixel| energy.values[pixel] * variation.values[pixel])
}

/// The sum of each pixel's absolute differences to its eight neighbours, over their distances.
fn neighbour_differences<'a>(picture: &Field<'a>) -> Field<'a> {
    const NEARNESS: [[f32; 3]; 3] =
        [[FRAC_1_SQRT_2, 1.0, FRAC_1_SQRT_2], [1.0, 0.0, 1.0], [FRAC_1_SQRT_2, 1.0, FRAC_1_SQRT_2]];
    let [_, rows, columns] = picture.shape;
    let around = |at: usize, length: usize| [at.saturating_sub(1), at, (at + 1).min(length - 1)];
    let mut sums = Field::zeros(picture.job, picture.shape);
    sums.update_rows(|[_, j], sums| {
        let own = picture.row([0, j]);
        for (beside, nearness) in around(j, rows).into_iter().zip(NEARNESS) {
            let row = picture.row([0, beside]);
            for (i, sum) in sums.iter_mut().enumerate() {
                for (column, nearness) in around(i, columns).into_iter().zip(nearness) {
                    *sum += nearness * (own[i] - row[column]).abs();
                }
            }
        }
    });
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{numpy, test_of, volumes};

    #[test]
    fn a_volume_fused_with_itself_comes_back() {
        shared::published::check_reconstruction(&NsstPapcnn);
    }

    /// One firing more or less picks the other source, so single precision changes a few pixels.
    #[test]
    fn each_slice_matches_the_plain_scipy_version() {
        let sources = volumes(2, [2, 24, 30]);
        let script = include_str!("../../../../../benches/peer_nsst.py").to_owned()
            + "result = [fuse(a, b).clip(0, 1) for a, b in zip(*s)]";
        let script = script.replace("from __future__ import annotations", "");
        let fused = test_of(&sources).in_blocks([1, 24, 16]).fuse(&NsstPapcnn).unwrap().values();
        let errors = fused.iter().zip(numpy(&script, &sources)).map(|(a, b)| (a - b).abs());
        let mean_error = errors.sum::<f32>() / fused.len() as f32;
        assert!(mean_error < 1e-4, "{mean_error}");
    }
}
