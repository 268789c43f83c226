//! The colours of a scatter plot.

use voxfuse_figure::{Axis, DensityPlot, pixel};
use voxfuse_look::{lerp, rgb, rgba};
use voxfuse_plugin::Layers;
use voxfuse_standard::colour_tables;

use super::Scatter;
use crate::canvas::Picture;

/// The thousandths of the occupied bins that stay below full brightness. Air would otherwise take the
/// whole upper half of the scale.
const BELOW_FULL: usize = 995;
/// Under a transfer function the fullest bins are this grey, which leaves its colours room.
const PLAIN_BRIGHTNESS: f32 = 0.6;
/// How bright its colours are over an empty bin.
const EMPTY_BRIGHTNESS: f32 = 0.3;

impl Scatter {
    /// The plot with its axes. Brightness is the logarithm of the count, and `transfer` tints the
    /// plane by its opacity.
    pub fn picture(&self, size: [usize; 2], transfer: Option<&Layers>) -> Picture {
        let full = self.full_brightness();
        let heat = colour_tables::find("inferno").filter(|_| transfer.is_none());
        let layers = transfer.iter().flat_map(|transfer| &transfer.layers);
        let opacities = layers.flat_map(|layer| &layer.table).map(|[.., opacity]| *opacity);
        let peak_opacity = opacities.fold(f32::MIN_POSITIVE, f32::max);

        let plot = self.axes().draw(size, |[value, gradient]| {
            let tone = ((self.count_at(value, gradient) as f32).ln_1p() / full).min(1.0);
            let mut colour = heat.map_or([PLAIN_BRIGHTNESS * tone; 3], |heat| heat.at(tone));
            if let Some(transfer) = transfer {
                let entry = transfer.at(value as f32, gradient as f32);
                let brightness = EMPTY_BRIGHTNESS + (1.0 - EMPTY_BRIGHTNESS) * tone;
                let cover = (entry[3] / peak_opacity).min(1.0).sqrt();
                colour = lerp(colour, rgb(entry).map(|channel| channel * brightness), cover);
            }
            pixel(rgba(colour, 1.0))
        });
        plot.into()
    }

    fn axes(&self) -> DensityPlot {
        let [across, up] = match &self.unit {
            Some(unit) => {
                [format!("Value ({unit})"), format!("Gradient magnitude ({unit} per mm)")]
            }
            None => ["Value".into(), "Gradient magnitude (per mm)".into()],
        };
        DensityPlot {
            across: Axis { title: across, range: self.values },
            up: Axis { title: up, range: [0.0, self.max_gradient] },
        }
    }

    /// The logarithm of the count that is drawn brightest.
    fn full_brightness(&self) -> f32 {
        let mut counts: Vec<u64> = self.counts.iter().copied().filter(|count| *count > 0).collect();
        counts.sort_unstable();
        counts.get(counts.len() * BELOW_FULL / 1000).map_or(1.0, |count| (*count as f32).ln_1p())
    }
}
