//! `levoy`: opacity weighted by the gradient, so that boundaries show and uniform regions do not.

use voxfuse_plugin::prelude::*;

use super::bands;
use crate::levels::{self, Levels};
use crate::maths::colour::with_opacity;
use crate::maths::derivatives::{gradient_percentile, survey};

pub struct Levoy;

const COLUMNS: usize = 1024;
const ROWS: usize = 64;

impl Transfer for Levoy {
    fn declare(&self) -> Declaration {
        bands::declare(crate::declaration("levoy", "Gradient-weighted opacity"))
            .summary("Shows the boundaries of bands, or one isovalue as a shell of even thickness.")
            .description(
                "A band's opacity is multiplied by min(|∇f| / gradient, 1). With `iso` it is \
                 instead opacity · (1 − |f − iso| / (thickness · |∇f|)), where that is positive.",
            )
            .citation("Levoy, Display of Surfaces from Volume Data, IEEE CG&A 8(3), 1988")
            .param(Param::optional_number("gradient").at_least(0.0).unit("per mm").help(
                "The gradient that counts in full; by default one that 3% of the foreground exceeds",
            ))
            .param(Param::optional_number("iso").help("Show this value's surface instead of bands"))
            .param(Param::number("thickness", 1.5).range(0.01, 100.0).unit("mm").help("Either side of `iso`"))
            .param(Param::colour("colour", [0.95, 0.9, 0.8]).help("Of the surface at `iso`"))
            .param(Param::number("opacity", 0.9).range(0.0, 1.0).help("Of the surface at `iso`"))
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let params = job.params();
        let iso = params.optional_number("iso")?;
        let steep = params.optional_number("gradient")?.unwrap_or_else(|| {
            let percent = if iso.is_some() { 99.9 } else { 97.0 };
            gradient_percentile(&survey(job), Levels::of(job.source(0)).threshold, percent)
        });
        let Some(iso) = iso else {
            let bands = bands::chosen(job)?;
            let weighted = |layers: Layers, band: &bands::Band| {
                let entry = |value, gradient: f32| {
                    let [colour @ .., opacity] = band.at(value);
                    with_opacity(
                        colour,
                        if gradient < steep { opacity * gradient / steep } else { opacity },
                    )
                };
                layers.layer_2d(&band.name, entry).hidden(band.hidden)
            };
            // The weight is a straight line, which two rows hold exactly.
            return Ok(bands
                .iter()
                .fold(bands::table(&bands, COLUMNS).gradient(steep, 2), weighted));
        };

        let [min, max] = levels::range(job.source(0));
        if !(min..=max).contains(&iso) {
            return Err(format!(
                "`iso` is {iso}, outside the data: choose a value from {min} to {max}"
            )
            .into());
        }
        let (colour, opacity) = (params.colour("colour")?, params.number("opacity")?);
        let thickness = params.number("thickness")?;
        let reach = (thickness * steep).min(f32::MAX / 4.0);
        let table = bands::table_around([iso - reach, iso, iso + reach].into_iter(), COLUMNS + 1);
        Ok(table.gradient(steep, ROWS).layer_2d("surface", |value, gradient| {
            // Without a gradient this is NaN or −∞, and `max` makes 0 of both.
            let nearness = 1.0 - (value - iso).abs() / (thickness * gradient);
            with_opacity(colour, opacity * nearness.max(0.0))
        }))
    }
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
