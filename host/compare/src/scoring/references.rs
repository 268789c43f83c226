//! Reference scores: what each source gets when nothing is fused, and what their plain mean gets.

use rayon::prelude::*;
use voxfuse_process::metrics::Image;
use voxfuse_volume::{Channels, Grid, Interpolation, Volume};

use crate::error::Result;
use crate::pictures::{Levels, WHITE};

/// The mean of `images` on `grid`, with each on 0..255. It has colours if any of them has.
///
/// Where some are missing it is the mean of the rest, as a strategy's is. Such voxels are not scored,
/// but they may set the range that it is stretched from.
pub(super) fn mean_of(
    images: &[Image],
    grid: &Grid,
    interpolation: Interpolation,
) -> Result<Image> {
    let is_colour = images.iter().any(|image| image.volume.is_colour());
    let channels = if is_colour { Channels::Rgb } else { Channels::Scalar };
    let mut sums = vec![0.0_f32; grid.voxel_count() * channels.count()];
    let mut counts = vec![0.0_f32; grid.voxel_count()];
    for image in images {
        let levels = Levels::of(image, grid, interpolation)?;
        let voxels = sums.par_chunks_mut(channels.count()).zip(counts.par_iter_mut());
        voxels.zip(levels.colours()).for_each(|((sums, count), colour)| {
            if !colour[0].is_nan() {
                sums.iter_mut().zip(colour).for_each(|(sum, level)| *sum += level);
                *count += 1.0;
            }
        });
    }
    // Where all are missing, 0 / 0 leaves the mean missing too.
    sums.par_chunks_mut(channels.count()).zip(counts.par_iter()).for_each(|(sums, count)| {
        sums.iter_mut().for_each(|sum| *sum /= *count);
    });
    Ok(Image { volume: Volume::with_channels(*grid, sums, channels)?, ends: [0.0, WHITE] })
}
