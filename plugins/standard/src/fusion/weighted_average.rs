//! `weighted-average`: the mean of tones, physical values or colours.

use voxfuse_plugin::prelude::*;

use super::shared;

pub struct WeightedAverage;

const SCALAR_WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    return weighted_mean(s, params.domain == 1u);
}";

const COLOUR_WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    var sum = vec4f();
    var total = 0.0;
    for (var i = 0; i < SOURCES; i++) {
        let weight = select(0.0, prepared(i), s[i].present);
        sum += weight * s[i].colour;
        total += weight;
    }
    return sum / max(total, 1e-30);
}";

#[derive(Choice)]
enum Domain {
    Tone,
    Physical,
    Colour,
}

#[derive(Params)]
struct Settings {
    /// The second of two sources' share.
    #[param(default = 0.5, min = 0, max = 1)]
    weight: f32,
    /// One for each source; equal by default.
    #[param(min = 0)]
    weights: Vec<f32>,
    /// What is averaged.
    domain: Domain,
}

impl Fusion for WeightedAverage {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("weighted-average", "Weighted average")
            .summary("Averages the sources' tones, physical values or colours.")
            .description("f = Σ wᵢ·sᵢ / Σ wᵢ, over the sources that are present.")
            .citation(crate::BAUM)
            .params::<Settings>()
            .colour_when("domain", "colour")
            .default_for(Purpose::Display)
            .wgsl(shared::wgsl(SCALAR_WGSL))
            .colour_wgsl(COLOUR_WGSL)
            .transparent_with_sources();
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let prepared = match job.settings::<Settings>()?.domain {
            Domain::Physical => shared::physical(job),
            Domain::Tone | Domain::Colour => shared::toned(),
        };
        Ok(prepared.numbers(shares(job)?))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let shares = block.prepared();
        match block.settings::<Settings>()?.domain {
            Domain::Tone => {
                shared::weighted_mean(&shared::tones(block), shares, out.scalar_slice()?)
            }
            Domain::Physical => {
                shared::weighted_mean(&shared::values(block), shares, out.scalar_slice()?)
            }
            Domain::Colour => average_colours(block, out.colour_slice()?),
        }
        Ok(())
    }
}

/// Each source's weight, scaled so that they add up to 1.
fn shares(job: &Job) -> Result<Vec<f32>> {
    let Settings { weight, mut weights, .. } = job.settings()?;
    let count = job.source_count();
    if weight != 0.5 && (count > 2 || !weights.is_empty()) {
        return Err("`weight` is for two sources without `weights`: give only `weights`".into());
    }
    if weights.is_empty() {
        weights = if count == 2 { vec![1.0 - weight, weight] } else { vec![1.0; count] };
    }
    let total: f64 = weights.iter().copied().map(f64::from).sum();
    if weights.len() != count || total == 0.0 {
        return Err(
            format!("`weights` must be {count} numbers, one for each source, not all 0").into()
        );
    }
    Ok(weights.into_iter().map(|weight| (f64::from(weight) / total) as f32).collect())
}

fn average_colours(block: &Block, out: &mut [Rgba]) {
    let mut totals = vec![0.0; out.len()];
    for (source, share) in block.prepared().iter().enumerate() {
        let inputs = block.colour_slice(source).iter().zip(block.value_slice(source));
        for ((sum, total), (colour, value)) in out.iter_mut().zip(&mut totals).zip(inputs) {
            *sum = std::array::from_fn(|part| sum[part] + share * colour[part]);
            *total += if value.is_nan() { 0.0 } else { *share };
        }
    }
    for (sum, total) in out.iter_mut().zip(totals) {
        *sum = sum.map(|part| (part / total.max(f32::MIN_POSITIVE)).min(1.0));
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_close, assert_colours, colours};

    fn pair() -> Test {
        Test::new().source([0.0, 50.0, 100.0, NAN, NAN]).source([10.0, 30.0, NAN, 20.0, NAN])
    }

    #[test]
    fn weights_are_renormalised_over_the_sources_present() {
        let tones = pair().param("weight", 0.25).fuse(&WeightedAverage).unwrap();
        assert_close(&tones.values(), &[0.0, 0.625, 1.0, 0.5, NAN], 1e-6);
        let three = pair().source([4.0; 5]).param("weights", json!([1, 1, 2]));
        let values = three.param("domain", "physical").fuse(&WeightedAverage).unwrap().values();
        assert_close(&values, &[4.5, 22.0, 36.0, 28.0 / 3.0, 4.0], 1e-5);
    }

    #[test]
    fn colours_and_opacities_are_averaged() {
        let test = Test::new()
            .source(colours(&[[1.0, 0.0, 0.0, 0.8], [0.2, 0.4, 0.6, 1.0]]))
            .source(colours(&[[0.0, 0.0, 1.0, 0.0], [NAN; 4]]));
        let fused = test.param("domain", "colour").param("weight", 0.75).fuse(&WeightedAverage);
        let expected = [[0.25, 0.0, 0.75, 0.2], [0.2, 0.4, 0.6, 1.0]];
        assert_colours(&fused.unwrap().colours(), &expected, 1e-6);
    }

    #[test]
    fn weights_that_do_not_fit_the_sources_are_refused() {
        let tests = [
            pair().param("weights", json!([1, 2, 3])),
            pair().param("weights", json!([0, 0])),
            pair().source([0.0; 5]).param("weight", 0.2),
        ];
        for test in tests {
            assert!(test.fuse(&WeightedAverage).unwrap_err().to_string().contains("`weights`"));
        }
    }
}
