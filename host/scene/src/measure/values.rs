//! The numbers that are measured in a source or a fusion.

use rayon::prelude::*;
use voxfuse_volume::{DAffine3, DVec3, Grid, Volume, ensure_memory};

use crate::{Evaluation, Result};

/// The shares of red, green and blue in luma, by ITU-R BT.601.
const LUMA: [f32; 3] = [0.299, 0.587, 0.114];

/// Further than the sphere of SUVpeak reaches from its centre.
const PEAK_REACH_MM: f64 = 7.0;

impl Evaluation<'_> {
    /// The values of a source or a fusion. Colours count by their luma, in 0..1.
    pub(super) fn values(&self, name: &str) -> Result<Volume> {
        one_channel(self.volume(name)?)
    }

    /// Enough of the values of a source or a fusion to measure them anywhere on `target`; none if that
    /// lies outside. Colours count by their luma, in 0..1.
    pub fn values_near(&self, name: &str, target: &Grid) -> Result<Option<Volume>> {
        let border = target.spacing().map(|side| (PEAK_REACH_MM / side).ceil());
        let shape = [0, 1, 2].map(|axis| target.shape()[axis] + 2 * border[axis] as usize);
        let shift = DAffine3::from_translation(-DVec3::from(border));
        // Microscopic voxels can make the border more than a grid can count.
        let around = Grid::new(shape, target.affine() * shift).unwrap_or(*target);
        let near = self.volume_near(name, &around)?;
        near.filter(|near| near.grid().overlaps(target)).map(one_channel).transpose()
    }
}

fn one_channel(volume: Volume) -> Result<Volume> {
    if !volume.is_colour() {
        return Ok(volume);
    }
    let grid = *volume.grid();
    let width = grid.shape()[0];
    ensure_memory((grid.voxel_count() * size_of::<f32>()) as u128)?;
    let mut values = vec![0.0_f32; grid.voxel_count()];
    values.par_chunks_mut(width).enumerate().for_each(|(row, out)| {
        let mut colours = vec![[0.0; 4]; width];
        volume.read_rgba(row * width, &mut colours);
        for (out, colour) in out.iter_mut().zip(colours) {
            *out = LUMA.iter().zip(colour).map(|(share, level)| share * level).sum();
        }
    });
    let mut luma = Volume::new(grid, values)?;
    luma.meta_mut().align_with(volume.meta());
    luma.meta_mut().unit = Some("luma".into());
    Ok(luma)
}
