//! `auto`: a window that suits the scan.

use voxfuse_plugin::prelude::*;

use super::shared;
use crate::levels;

pub struct Auto;

impl ToneMap for Auto {
    fn declare(&self) -> Declaration {
        shared::declare_finish(crate::declaration("auto", "Automatic window"))
            .summary("A straight line over the values that matter in this kind of scan.")
            .description(
                "CT runs from fat to bone, PET from 0 to near its hottest value, signed data \
                 evenly about 0, and anything else from the background to its brightest tissue.",
            )
            .default_for(Purpose::Display)
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        let [black, white] = levels::window(job.source(0));
        shared::finish(job, Curve::linear(black, white))
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::{Test, TestSource};

    use super::*;

    fn window(source: TestSource) -> [f32; 2] {
        let curve = Test::new().source(source).tone_map(&Auto).unwrap();
        [curve.min, curve.max]
    }

    #[test]
    fn the_window_ignores_how_much_air_there_is_and_one_wild_voxel() {
        for air in [0, 1000, 200_000] {
            let mut values: Vec<f32> =
                (0..20_000).map(|voxel| 200.0 + voxel as f32 / 100.0).collect();
            values.extend(std::iter::repeat_n(0.0, air).chain([1e9]));
            let [black, white] = window(TestSource::new(values).modality("MR"));
            assert!(black == 0.0 && (white - 394.0).abs() < 2.0, "{black} to {white} with {air}");
        }
    }

    #[test]
    fn ct_is_in_hounsfield_units_and_pet_starts_at_zero() {
        assert_eq!(window(TestSource::new([30.0, 40.0]).modality("CT")), [-300.0, 500.0]);
        assert_eq!(window(TestSource::new([-0.1, 1.0, 8.0]).modality("PT")), [0.0, 8.0]);
    }
}
