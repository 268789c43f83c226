use voxfuse_plugin::prelude::*;

#[derive(Params)]
struct Settings {
    /// What the mean becomes.
    #[param(default = 1.0)]
    target: f64,
    /// Take the mean where this is above 0.
    region: Option<VolumeParam>,
}

struct Plugin;

impl Filter for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("my-plugin", "My plugin")
            .summary(
                "Scales a scan so that its mean, in a region if one is given, has a chosen value.",
            )
            .params::<Settings>()
    }

    // The input is source 0. With an `affine`, the result may have any shape.
    fn filter(&self, input: &Filtering) -> Result<Image> {
        let Settings { target, region } = input.settings()?;
        let mut counted = input.present(0).to_owned();
        if let Some(region) = region {
            counted
                .zip_mut_with(&input.value(input.volume(region)?), |counts, x| *counts &= *x > 0.0);
        }
        let mut sum = 0.0;
        let mut count = 0.0;
        for (value, _) in input.value(0).iter().zip(&counted).filter(|(_, counts)| **counts) {
            sum += f64::from(*value);
            count += 1.0;
        }
        if sum <= 0.0 {
            return Ok(Image::unchanged().doubt("there is no mean above 0, so nothing was scaled"));
        }
        let mean = sum / count;
        let scaled = input.value(0).mapv(|value| value * (target / mean) as f32);
        Ok(Image::values(scaled).unit("").measurement("mean", mean))
    }
}

export!(filter: Plugin);

#[test]
fn the_regions_mean_becomes_one() -> Result<()> {
    let test = voxfuse_plugin::testing::Test::new().source([2.0, 4.0]).volume("region", [1.0, 0.0]);
    assert_eq!(test.filter(&Plugin)?.numbers, [1.0, 2.0]);
    Ok(())
}
