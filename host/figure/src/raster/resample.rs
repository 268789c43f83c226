//! Enlarging and reducing pixels.

use super::Raster;

/// The source pixels that make one new pixel along an axis.
struct Taps {
    first: usize,
    /// They add up to 1.
    weights: Vec<f32>,
}

/// For `count` pixels that span `length` source pixels from `start`, of `available` in all.
///
/// The filter is a tent, a source pixel wide when enlarging and a new pixel wide when reducing. So it
/// interpolates linearly, and it averages where that would skip pixels.
fn taps(start: f64, length: f64, available: usize, count: usize) -> Vec<Taps> {
    let step = length / count as f64;
    let reach = step.max(1.0);
    let last_pixel = (available - 1) as f64;
    let taps_of = |pixel: usize| {
        let centre = (start + (pixel as f64 + 0.5) * step - 0.5).clamp(0.0, last_pixel);
        let first = (centre - reach).ceil().max(0.0) as usize;
        let last = (centre + reach).floor().min(last_pixel) as usize;
        let tent = |source: usize| (1.0 - (source as f64 - centre).abs() / reach) as f32;
        let total: f32 = (first..=last).map(tent).sum();
        Taps { first, weights: (first..=last).map(|source| tent(source) / total).collect() }
    };
    (0..count).map(taps_of).collect()
}

impl Raster {
    /// A part of it at another `size`. The part is its left, top, width and height as shares of the
    /// whole.
    #[must_use]
    pub fn resampled(&self, part: [f64; 4], size: [usize; 2]) -> Self {
        if self.pixels.is_empty() {
            return Self::filled(size, [0; 4]);
        }
        let [columns, rows] = [0, 1].map(|axis| {
            let side = self.size[axis] as f64;
            taps(part[axis] * side, part[axis + 2] * side, self.size[axis], size[axis])
        });
        let mut pixels = Vec::with_capacity(size[0] * size[1]);
        // Colours count by their opacity, so that those of clear pixels do not bleed.
        let mut line = vec![glam::Vec4::ZERO; self.size[0]];
        for row in &rows {
            line.fill(glam::Vec4::ZERO);
            let source_rows = self.pixels.chunks(self.size[0]).skip(row.first);
            for (source_row, weight) in source_rows.zip(&row.weights) {
                for (sum, pixel) in line.iter_mut().zip(source_row) {
                    let colour = glam::Vec4::from(pixel.map(f32::from));
                    *sum += colour.with_w(1.0) * (colour.w * weight);
                }
            }
            for column in &columns {
                let weighted = line[column.first..].iter().zip(&column.weights);
                let sum: glam::Vec4 = weighted.map(|(colour, weight)| colour * *weight).sum();
                let colour = (sum / sum.w.max(f32::MIN_POSITIVE)).with_w(sum.w);
                pixels.push(colour.to_array().map(|level| (level + 0.5) as u8));
            }
        }
        Self::from_pixels(size, pixels)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn greys(levels: &[u8]) -> Raster {
        Raster::from_pixels([levels.len(), 1], levels.iter().map(|&n| [n, n, n, 255]).collect())
    }

    #[test]
    fn it_interpolates_linearly_and_at_the_same_size_changes_nothing() {
        let ramp = greys(&[0, 40, 80, 200]);
        assert_eq!(ramp.resampled([0.0, 0.0, 1.0, 1.0], [4, 1]), ramp);
        assert_eq!(ramp.resampled([0.25, 0.0, 0.5, 1.0], [4, 1]), greys(&[30, 50, 70, 110]));
    }

    #[test]
    fn fine_stripes_are_reduced_to_their_mean() {
        let stripes = greys(&[0, 200].repeat(32)).resampled([0.0, 0.0, 1.0, 1.0], [8, 1]);
        assert!(stripes.pixels()[1..7].iter().all(|pixel| pixel[0] == 100));
    }
}
