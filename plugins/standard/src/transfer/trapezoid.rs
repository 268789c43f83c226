//! `trapezoid`: named bands of value, each with a colour and cubic ramps of opacity.

use voxfuse_plugin::prelude::*;

use super::bands;

pub struct Trapezoid;

const COLUMNS: usize = 2048;

#[derive(Params)]
struct Settings {
    /// Scales every band's opacity.
    #[param(default = 1.0, min = 0, max = 100)]
    density: f32,
}

impl Transfer for Trapezoid {
    fn declare(&self) -> Declaration {
        bands::declare(crate::declaration("trapezoid", "Trapezoid bands"))
            .summary("Shows bands of value as named layers, with presets for CT, MRI and PET.")
            .description(
                "A band's opacity rises and falls by t²(3 − 2t). Where bands overlap their \
                 opacities add, and their colours mix by opacity.",
            )
            .citation(crate::HE)
            .params::<Settings>()
            .default_for(Purpose::Display)
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let Settings { density } = job.settings()?;
        let bands = bands::chosen(job)?;
        let mut layers = bands::table(&bands, COLUMNS);
        for mut band in bands {
            band.opacity = (band.opacity * density).min(1.0);
            layers = layers.layer(&band.name, |value| band.at(value)).hidden(band.hidden);
        }
        Ok(layers)
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::{Test, TestSource};

    use super::*;
    use crate::reference::{NAN, assert_close};

    fn design(source: impl Into<TestSource>) -> Layers {
        Test::new().source(source).transfer(&Trapezoid).unwrap()
    }

    fn names(layers: &Layers) -> Vec<&str> {
        layers.layers.iter().map(|layer| layer.name.as_str()).collect()
    }

    /// Noisy air, and then some noisy tissue.
    fn scan(air: f32, tissue: f32, tissue_voxels: usize) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(5);
        let mut noisy = |level: f32, noise: f32| level + noise * (tissue - air) * random.f32();
        (0..20_000)
            .map(|voxel| if voxel < tissue_voxels { noisy(tissue, 0.3) } else { noisy(air, 0.05) })
            .collect()
    }

    #[test]
    fn ramps_are_cubic_and_overlapping_bands_add() {
        let bands = json!([
            {"name": "a", "corners": [0, 100, 200, 300], "colour": [1, 0, 0], "opacity": 0.4},
            {"name": "b", "corners": [200, 300], "colour": [0, 0, 1], "opacity": 0.8},
        ]);
        let layers = Test::new().source([0.0]).param("bands", bands).transfer(&Trapezoid).unwrap();
        let opacities =
            [-50.0, 25.0, 100.0, 200.0, 250.0, 1e6].map(|value| layers.at(value, 0.0)[3]);
        assert_close(&opacities, &[0.0, 0.4 * 0.15625, 0.4, 0.4, 0.6, 0.8], 1e-4);
        assert_close(&layers.at(250.0, 0.0)[..3], &[1.0 / 3.0, 0.0, 2.0 / 3.0], 1e-4);
    }

    #[test]
    fn a_band_with_upright_sides_ends() {
        let bands = json!([{"name": "box", "corners": [10, 10, 20, 20]}]);
        let layers = Test::new().source([0.0]).param("bands", bands).transfer(&Trapezoid).unwrap();
        assert_close(
            &[9.99, 10.01, 19.99, 20.01].map(|value| layers.at(value, 0.0)[3]),
            &[0.0, 0.5, 0.5, 0.0],
            1e-3,
        );
    }

    #[test]
    fn a_bands_colour_can_follow_the_value() {
        let bands = json!([
            {"name": "a", "corners": [0, 0, 100, 100], "shades": [[80, 0, 0, 1], [40, 1, 0, 0]]},
            {"name": "b", "corners": [200, 200, 300, 300], "colour_table": "green"},
        ]);
        let layers = Test::new().source([0.0]).param("bands", bands).transfer(&Trapezoid).unwrap();
        assert_close(&layers.at(50.0, 0.0), &[0.75, 0.0, 0.25, 0.5], 1e-4);
        assert_close(&layers.at(275.0, 0.0), &[0.0, 0.75, 0.0, 0.5], 1e-4);
    }

    #[test]
    fn a_band_replaces_the_presets_of_its_name() {
        let bands = json!([{"name": "skin", "corners": [-900, -800], "hidden": true}]);
        let test = Test::new().source([0.0]).param("preset", "ct").param("bands", bands);
        let layers = test.transfer(&Trapezoid).unwrap();
        assert_eq!(names(&layers), ["muscle", "bone", "skin"]);
        assert_eq!(layers.at(-200.0, 0.0)[3], 0.0);
    }

    #[test]
    fn the_preset_follows_modality_unit_segments_and_histogram() {
        let plain = || TestSource::new(scan(0.0, 300.0, 4000));
        assert_eq!(names(&design(plain().modality("MR"))), ["tissue"]);
        assert_eq!(names(&design(plain().unit("SUV"))), ["uptake"]);
        assert_eq!(names(&design(plain())), ["foreground"]);
        assert_eq!(names(&design(scan(-1024.0, -100.0, 4000))), ["skin", "muscle", "bone"]);
        assert_eq!(
            names(&design([-1000.0, -5.0, 0.0, 0.0, 4.0, 900.0].map(|v| v / 1e3))),
            ["negative", "positive"]
        );
        let csf = Segment::new(0, 1.0, 1000.0).name("csf");
        let tissues = design(
            plain().segment(csf).segment(Segment::new(0, 1001.0, 2000.0).name("grey-matter")),
        );
        assert_eq!(names(&tissues), ["csf", "grey-matter"]);
        assert!(tissues.min > 0.0 && tissues.at(0.0, 0.0)[3] == 0.0);
    }

    #[test]
    fn fat_is_clear_in_a_ct_that_has_much_of_it() {
        let fat = |values: [f32; 6]| design(TestSource::new(values).unit("HU")).at(-100.0, 0.0)[3];
        assert!(fat([-100.0, 40.0, 40.0, 40.0, 40.0, 40.0]) > 0.0);
        assert_eq!(fat([-100.0, -100.0, 40.0, 40.0, 40.0, 40.0]), 0.0);
    }

    #[test]
    fn air_is_clear_and_tissue_is_not_at_any_scale_share_or_offset() {
        for (air, tissue) in [(0.0, 1e-6), (0.0, 0.5), (0.0, 3e5), (-1.0, 2.0), (1000.0, 1300.0)] {
            for tissue_voxels in [200, 4000, 14_000] {
                let mut values = scan(air, tissue, tissue_voxels);
                values.extend([NAN, 1e6 * tissue]);
                let layers = design(values);
                let opacity = |share: f32| layers.at(air + share * (tissue - air), 0.0)[3];
                assert!(
                    opacity(0.05) == 0.0 && opacity(1.15) > 0.3,
                    "{air} {tissue} {tissue_voxels}"
                );
            }
        }
    }

    #[test]
    fn a_mask_and_a_constant_volume_show_and_an_empty_one_does_not() {
        assert!(design([0.0, 0.0, 1.0]).at(1.0, 0.0)[3] > 0.3);
        assert!(design([7.0; 3]).at(7.0, 0.0)[3] > 0.3);
        assert!(design([0.0; 3]).at(0.0, 0.0)[3] < 1e-9);
        assert!(design([NAN; 3]).at(0.0, 0.0)[3] < 1e-9);
    }
}
