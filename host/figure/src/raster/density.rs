//! A plane of pixels between two numbered axes, such as a histogram in two dimensions.

use super::LIGHT_INK;
use super::text::{Anchor, text_width};
use crate::numbers::ticks;
use crate::{Pixel, Raster};

const GROUND: Pixel = [18, 19, 23, 255];
const TICK_INTERVALS: u32 = 8;

/// What one direction of a plot measures.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    /// The quantity, with its unit.
    pub title: String,
    /// The values at its start and its end.
    pub range: [f64; 2],
}

/// A plot whose every pixel stands for a pair of values.
#[derive(Clone, Debug, PartialEq)]
pub struct DensityPlot {
    /// Rises to the right.
    pub across: Axis,
    /// Rises upwards.
    pub up: Axis,
}

impl DensityPlot {
    /// The plot on a dark ground, with `colour` asked for the pair of values at each pixel.
    pub fn draw(&self, size: [usize; 2], colour: impl Fn([f64; 2]) -> Pixel) -> Raster {
        let mut plot = Raster::filled(size, GROUND);
        let line = plot.text_height() * 1.15;
        let up_ticks = ticks(self.up.range, TICK_INTERVALS);
        let widest = up_ticks.iter().map(|tick| text_width(&tick.label, line)).fold(0.0, f32::max);
        let left = (widest + 1.2 * line).round();
        let top = (2.0 * line).round();
        let width = (size[0] as f32 - left - 1.5 * line).floor().max(1.0);
        let height = (size[1] as f32 - top - 3.0 * line).floor().max(1.0);
        let bottom = top + height;
        let plane = self.plane([width as usize, height as usize], colour);
        plot.paste([left as usize, top as usize], &plane);

        let tick_length = 0.3 * line;
        for tick in ticks(self.across.range, TICK_INTERVALS) {
            let x = left + tick.share * width;
            plot.fill([x, bottom], [1.0, tick_length], LIGHT_INK);
            plot.text(&tick.label, [x, bottom + 0.9 * line], Anchor::Centre, line, LIGHT_INK);
        }
        for tick in up_ticks {
            let y = top + (1.0 - tick.share) * height;
            plot.fill([left - tick_length, y - 1.0], [tick_length, 1.0], LIGHT_INK);
            plot.text(&tick.label, [left - 0.6 * line, y], Anchor::Right, line, LIGHT_INK);
        }
        let beneath = [left + width / 2.0, bottom + 2.1 * line];
        plot.text(&self.across.title, beneath, Anchor::Centre, line, LIGHT_INK);
        plot.text(&self.up.title, [0.6 * line, line], Anchor::Left, line, LIGHT_INK);
        plot
    }

    fn plane(&self, [width, height]: [usize; 2], colour: impl Fn([f64; 2]) -> Pixel) -> Raster {
        let value = |[low, high]: [f64; 2], share: f64| low + (high - low) * share;
        let mut pixels = Vec::with_capacity(width * height);
        for row in 0..height {
            let up = value(self.up.range, 1.0 - (row as f64 + 0.5) / height as f64);
            for column in 0..width {
                let across = value(self.across.range, (column as f64 + 0.5) / width as f64);
                pixels.push(colour([across, up]));
            }
        }
        Raster::from_pixels([width, height], pixels)
    }
}
