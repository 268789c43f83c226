//! `equalise`: histogram equalisation, which makes every tone equally common.

use voxfuse_plugin::prelude::*;

use super::shared::{self, ENTRIES};
use crate::levels::{self, Levels};

pub struct Equalise;

#[derive(Params)]
struct Settings {
    /// Count the air too, which then takes most tones.
    background: bool,
}

impl ToneMap for Equalise {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("equalise", "Histogram equalisation")
            .summary("Gives each value the share of the voxels that are no brighter.")
            .description("The share is counted from the darkest value up, so that one is black.")
            .citation(crate::BAUM)
            .params::<Settings>();
        shared::declare_finish(declaration)
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        let source = job.source(0);
        let [mut min, max] = levels::range(source);
        if !job.settings::<Settings>()?.background {
            min = Levels::of(source).threshold.clamp(min, max);
        }
        // Each entry's bin starts at the entry's own value.
        let step = (max - min) / (ENTRIES - 1) as f32;
        let mut counts = source.histogram(ENTRIES, min, (max + step).min(f32::MAX));
        counts[0] = 0;
        let total = counts.iter().sum::<u64>().max(1) as f64;
        let tones = counts.iter().scan(0, |sum, count| {
            *sum += count;
            Some((*sum as f64 / total) as f32)
        });
        shared::finish(job, Curve::from_table(min, max, tones.collect()))
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::assert_close;

    #[test]
    fn it_gives_the_textbooks_cumulative_shares() {
        let test =
            Test::new().source([0.0, 0.0, 0.0, 1.0, 1.0, 7.0, 100.0]).param("background", true);
        let curve = test.tone_map(&Equalise).unwrap();
        assert_close(
            &[0.0, 1.0, 7.0, 50.0, 100.0].map(|value| curve.at(value)),
            &[0.0, 0.5, 0.75, 0.75, 1.0],
            1e-6,
        );
    }

    #[test]
    fn the_foreground_comes_out_even_whatever_the_air() {
        let tissue = |share: f32| 400.0 + 600.0 * share * share;
        let air = (0..50_000).map(|voxel| (voxel % 20) as f32);
        let values: Vec<f32> =
            (0..=1000).map(|voxel| tissue(voxel as f32 / 1000.0)).chain(air).collect();
        let curve = Test::new().source(values).tone_map(&Equalise).unwrap();
        let shares = [0.1, 0.5, 0.9, 1.0];
        assert_close(&shares.map(|share| curve.at(tissue(share))), &shares, 3e-3);
        assert_eq!(curve.at(19.0), 0.0);
    }
}
