//! `levoy`: opacity weighted by the gradient, so that boundaries show and uniform regions do not.

use voxfuse_plugin::prelude::*;

use super::bands;
use crate::levels::{self, Levels};
use crate::maths::colour::with_opacity;
use crate::maths::derivatives::{gradient_percentile, survey};

pub struct Levoy;

const COLUMNS: usize = 1024;
const ROWS: usize = 64;

#[derive(Params)]
struct Settings {
    /// The gradient that counts in full; by default one that 3% of the foreground exceeds.
    #[param(min = 0, unit = "per mm")]
    gradient: Option<f32>,
    /// Show this value's surface instead of bands.
    iso: Option<f32>,
    /// Either side of `iso`.
    #[param(default = 1.5, min = 0.01, max = 100, unit = "mm")]
    thickness: f32,
    /// Of the surface at `iso`.
    #[param(colour, default = [0.95, 0.9, 0.8])]
    colour: [f32; 3],
    /// Of the surface at `iso`.
    #[param(default = 0.9, min = 0, max = 1)]
    opacity: f32,
}

impl Transfer for Levoy {
    fn declare(&self) -> Declaration {
        bands::declare(crate::declaration("levoy", "Gradient-weighted opacity"))
            .summary("Shows the boundaries of bands, or one isovalue as a shell of even thickness.")
            .description(
                "A band's opacity is multiplied by min(|∇f| / gradient, 1). With `iso` it is \
                 instead opacity · (1 − |f − iso| / (thickness · |∇f|)), where that is positive.",
            )
            .citation("Levoy, Display of Surfaces from Volume Data, IEEE CG&A 8(3), 1988")
            .params::<Settings>()
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let Settings { gradient, iso, thickness, colour, opacity } = job.settings()?;
        let steep = gradient.unwrap_or_else(|| {
            let percent = if iso.is_some() { 99.9 } else { 97.0 };
            gradient_percentile(&survey(job), Levels::of(job.source(0)).threshold, percent)
        });
        let Some(iso) = iso else { return weighted_bands(job, steep) };

        let [min, max] = levels::range(job.source(0));
        if !(min..=max).contains(&iso) {
            return Err(format!(
                "`iso` is {iso}, outside the data: choose a value from {min} to {max}"
            )
            .into());
        }
        let reach = (thickness * steep).min(f32::MAX / 4.0);
        let table = bands::table_around([iso - reach, iso, iso + reach].into_iter(), COLUMNS + 1);
        Ok(table.gradient(steep, ROWS).layer_2d("surface", |value, gradient| {
            // Without a gradient this is NaN or −∞, and `max` makes 0 of both.
            let nearness = 1.0 - (value - iso).abs() / (thickness * gradient);
            with_opacity(colour, opacity * nearness.max(0.0))
        }))
    }
}

/// The chosen bands, with opacities that grow with the gradient until it is `steep`.
fn weighted_bands(job: &Job, steep: f32) -> Result<Layers> {
    let bands = bands::chosen(job)?;
    // The weight is a straight line, which two rows hold exactly.
    let mut layers = bands::table(&bands, COLUMNS).gradient(steep, 2);
    for band in &bands {
        let entry = |value, gradient: f32| {
            let [colour @ .., opacity] = band.at(value);
            let weighted = if gradient < steep { opacity * gradient / steep } else { opacity };
            with_opacity(colour, weighted)
        };
        layers = layers.layer_2d(&band.name, entry).hidden(band.hidden);
    }
    Ok(layers)
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::assert_close;

    /// Rises by 100 a voxel, which is 50 a millimetre.
    fn slope() -> Test {
        Test::new()
            .source((0..20).map(|voxel| voxel as f32 * 100.0).collect::<Vec<_>>())
            .spacing([2.0; 3])
    }

    #[test]
    fn a_bands_opacity_grows_with_the_gradient_per_millimetre() {
        let layers = slope().param("preset", "ct-bone").transfer(&Levoy).unwrap();
        let opacities = [0.0, 10.0, 50.0, 500.0].map(|gradient| layers.at(900.0, gradient)[3]);
        assert_close(&opacities, &[0.0, 0.18, 0.9, 0.9], 1e-5);
    }

    #[test]
    fn a_shell_is_equally_thick_at_any_gradient() {
        let layers = slope().param("iso", 300).param("thickness", 2).transfer(&Levoy).unwrap();
        for gradient in [10.0, 25.0, 50.0] {
            let opacities =
                [-3.0, -1.0, 0.0, 0.5, 2.5].map(|mm| layers.at(300.0 + mm * gradient, gradient)[3]);
            assert_close(&opacities, &[0.0, 0.45, 0.9, 0.675, 0.0], 3e-3);
        }
        let error = slope().param("iso", 5000).transfer(&Levoy).unwrap_err();
        assert!(error.to_string().contains("from 0 to 1900"));
    }
}
