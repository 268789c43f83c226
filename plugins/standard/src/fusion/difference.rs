//! `difference`: the first source less the second.

use voxfuse_plugin::prelude::*;

use super::shared;
use crate::levels;

pub struct Difference;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    let change = select(s[0].tone - s[1].tone, s[0].value - s[1].value, params.domain == 1u);
    return select(missing(), select(change, abs(change), params.absolute), s[0].present && s[1].present);
}";

#[derive(Choice, PartialEq)]
enum Domain {
    Tone,
    Physical,
}

#[derive(Params)]
struct Settings {
    /// What is subtracted.
    domain: Domain,
    /// Drop the sign.
    absolute: bool,
}

impl Fusion for Difference {
    fn declare(&self) -> Declaration {
        crate::declaration("difference", "Difference")
            .summary("Subtracts the second source from the first.")
            .description("The result is missing wherever either source is.")
            .source("first", SourceKind::Scalar)
            .source("second", SourceKind::Scalar)
            .params::<Settings>()
            .wgsl(WGSL)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let Settings { domain, absolute } = job.settings()?;
        let mut prepared = Prepared::new();
        let mut reach = 1.0;
        if domain == Domain::Physical {
            let [first, second] = [0, 1].map(|source| levels::range(job.source(source)));
            reach = (first[1] - second[0]).max(second[1] - first[0]).min(f32::MAX);
            // A difference of Hounsfield units would be taken for a CT and shown as one.
            prepared.unit = shared::common_unit(job).map(|unit| format!("Δ {unit}"));
        }
        Ok(prepared.range(if absolute { 0.0 } else { -reach }, reach))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { domain, absolute } = block.settings()?;
        let inputs = match domain {
            Domain::Physical => [block.value(0), block.value(1)],
            Domain::Tone => [block.tone(0), block.tone(1)],
        };
        out.map(
            inputs,
            |[first, second]| if absolute { (first - second).abs() } else { first - second },
        )
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_close};

    #[test]
    fn tones_or_values_are_subtracted() {
        let pair = || Test::new().source([0.0, 10.0, 40.0, NAN]).source([8.0, 0.0, NAN, 4.0]);
        assert_close(&pair().fuse(&Difference).unwrap().values(), &[-1.0, 0.25, NAN, NAN], 0.0);
        let fused = pair().param("domain", "physical").param("absolute", true).fuse(&Difference);
        assert_close(&fused.unwrap().values(), &[8.0, 10.0, NAN, NAN], 0.0);
    }
}
