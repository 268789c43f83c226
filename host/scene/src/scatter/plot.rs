//! Drawing a scatter plot, with its axes.

use voxfuse_plugin::Layers;

use super::Scatter;
use crate::canvas::{Anchor, LIGHT_INK, Picture, pixel, text_width};

impl Scatter {
    /// The plot with its axes. Brightness is the logarithm of the count, and `transfer` tints the
    /// plane by its opacity.
    pub fn picture(&self, size: [usize; 2], transfer: Option<&Layers>) -> Picture {
        let mut picture = Picture::filled(size, [18, 19, 23, 255]);
        let line = picture.text_height() * 1.15;
        let gradients = ticks([0.0, self.max_gradient]);
        let widest = gradients.iter().map(|(_, label)| text_width(label, line)).fold(0.0, f32::max);
        let (left, top) = ((widest + 1.2 * line).round(), (2.0 * line).round());
        let width = (size[0] as f32 - left - 1.5 * line).floor().max(1.0);
        let height = (size[1] as f32 - top - 3.0 * line).floor().max(1.0);
        picture.paste(
            [left as usize, top as usize],
            &self.plane([width as usize, height as usize], transfer),
        );

        for (share, label) in ticks(self.values) {
            let x = left + share * width;
            picture.fill([x, top + height], [1.0, 0.3 * line], LIGHT_INK);
            picture.text(&label, [x, top + height + 0.9 * line], Anchor::Centre, line, LIGHT_INK);
        }
        for (share, label) in gradients {
            let y = top + (1.0 - share) * height;
            picture.fill([left - 0.3 * line, y - 1.0], [0.3 * line, 1.0], LIGHT_INK);
            picture.text(&label, [left - 0.6 * line, y], Anchor::Right, line, LIGHT_INK);
        }
        let (across, up) = match &self.unit {
            Some(unit) => {
                (format!("Value ({unit})"), format!("Gradient magnitude ({unit} per mm)"))
            }
            None => ("Value".into(), "Gradient magnitude (per mm)".into()),
        };
        picture.text(
            &across,
            [left + width / 2.0, top + height + 2.1 * line],
            Anchor::Centre,
            line,
            LIGHT_INK,
        );
        picture.text(&up, [0.6 * line, line], Anchor::Left, line, LIGHT_INK);
        picture
    }

    fn plane(&self, [width, height]: [usize; 2], transfer: Option<&Layers>) -> Picture {
        // Air would otherwise take the whole upper half of the scale.
        let mut counts: Vec<u64> = self.counts.iter().copied().filter(|count| *count > 0).collect();
        counts.sort_unstable();
        let full =
            counts.get(counts.len() * 995 / 1000).map_or(1.0, |count| (*count as f32).ln_1p());
        let tables = transfer.iter().flat_map(|transfer| &transfer.layers);
        let densest = tables
            .flat_map(|layer| &layer.table)
            .fold(f32::MIN_POSITIVE, |most, entry| most.max(entry[3]));
        let heat = voxfuse_standard::colour_tables::find("inferno").filter(|_| transfer.is_none());
        let pixels = (0..width * height).map(|index| {
            let value = self.values[0]
                + (self.values[1] - self.values[0]) * ((index % width) as f64 + 0.5) / width as f64;
            let gradient =
                self.max_gradient * (1.0 - ((index / width) as f64 + 0.5) / height as f64);
            let tone = ((self.count_at(value, gradient) as f32).ln_1p() / full).min(1.0);
            let entry =
                transfer.map_or([0.0; 4], |transfer| transfer.at(value as f32, gradient as f32));
            let cover = (entry[3] / densest).min(1.0).sqrt();
            let plain = heat.map_or([0.6 * tone; 3], |heat| heat.at(tone));
            let tinted = |part: usize| {
                plain[part] + cover * (entry[part] * (0.3 + 0.7 * tone) - plain[part])
            };
            pixel([tinted(0), tinted(1), tinted(2), 1.0])
        });
        Picture::from_pixels([width, height], pixels.collect())
    }
}

/// Round numbers within a range, each as its share of the way along and its label.
fn ticks([low, high]: [f64; 2]) -> Vec<(f32, String)> {
    let least = (high - low) / 8.0;
    let decade = 10_f64.powf(least.log10().floor());
    let step =
        decade * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= least).unwrap_or(10.0);
    let decimals = (-step.log10().floor()).clamp(0.0, 12.0) as usize;
    let values = (0..=8)
        .map(|tick| ((low / step).ceil() + f64::from(tick)) * step)
        .filter(|value| *value <= high);
    values
        .map(|value| (((value - low) / (high - low)) as f32, format!("{value:.decimals$}")))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round() {
        let labels = |range| ticks(range).into_iter().map(|(_, label)| label).collect::<Vec<_>>();
        assert_eq!(labels([-1024.0, 1700.0]), ["-1000", "-500", "0", "500", "1000", "1500"]);
        assert_eq!(labels([0.0, 0.9]), ["0.0", "0.2", "0.4", "0.6", "0.8"]);
    }
}
