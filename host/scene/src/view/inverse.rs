//! Tiles in inverse grey on white.
//!
//! The grey follows from the tone alone. So a PET is black on white in one tile and in its own
//! colours in the next, from one look and under one window.

use rayon::prelude::*;
use voxfuse_figure::ColourBar;
use voxfuse_look::ColourTable;
use voxfuse_volume::{Grid, Interpolation, Resampler, Volume};

use super::upright;
use crate::canvas::{Pixel, pixel};
use crate::pipeline::Item;
use crate::{Appearance, Result};

const BAR_STEPS: u8 = u8::MAX;

/// From tone 0 to tone 1.
pub(super) fn colour_table() -> ColourTable {
    ColourTable::new(vec![[1.0; 3], [0.0; 3]])
}

/// The slice of a scalar `volume` on `grid`, clear where it is missing.
pub(super) fn pixels(item: Item, volume: &Volume, grid: &Grid) -> Result<Vec<Pixel>> {
    let appearance = item.slice_appearance()?;
    let tone = appearance.display();
    let shade = |value: f32| {
        let grey = 1.0 - tone.at(value);
        pixel([grey, grey, grey, 1.0])
    };
    if let Some(pixels) = upright::shades(volume, grid, shade) {
        return Ok(pixels);
    }
    let mut values = vec![0.0; grid.voxel_count()];
    let resampler = Resampler::new(volume, grid, Interpolation::Linear);
    let rows = values.par_chunks_mut(grid.shape()[0]).enumerate();
    rows.for_each(|(y, row)| resampler.read_row([0, y, 0], row));
    Ok(values.par_iter().map(|value| if value.is_nan() { [0; 4] } else { shade(*value) }).collect())
}

impl Appearance {
    /// The colour bar of an inverse tile.
    #[doc(hidden)]
    pub fn inverse_bar(&self, title: &str) -> ColourBar {
        let tone = self.display();
        let grey = |step: u8| {
            let share = f32::from(step) / f32::from(BAR_STEPS);
            [1.0 - tone.at(tone.min + share * (tone.max - tone.min)); 3]
        };
        ColourBar {
            title: title.to_owned(),
            range: [tone.min, tone.max].map(f64::from),
            colours: (0..=BAR_STEPS).map(grey).collect(),
        }
    }
}
