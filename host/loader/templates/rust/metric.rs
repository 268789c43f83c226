use voxfuse_plugin::prelude::*;

struct Plugin;

impl Metric for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("my-plugin", "My plugin")
            .summary("Mean difference in tone between the fusion and its sources.")
            .better(Better::Lower)
    }

    fn score(&self, scoring: &Scoring) -> Result<Option<f64>> {
        // Leaves out what is missing or masked.
        let counted = scoring.counted();
        let mut sum = 0.0;
        let mut count = 0.0;
        for source in 0..scoring.source_count() {
            let pairs = Zip::from(scoring.tone(source)).and(scoring.tone(scoring.fused()));
            pairs.and(&counted).for_each(|tone, fused, &counts| {
                if counts {
                    sum += f64::from((tone - fused).abs());
                    count += 1.0;
                }
            });
        }
        Ok((count > 0.0).then_some(sum / count))
    }
}

export!(metric: Plugin);

#[test]
fn a_copy_scores_zero() -> Result<()> {
    let test = voxfuse_plugin::testing::Test::new().source([0.0, 1.0, 4.0]);
    assert_eq!(test.score(&Plugin, [0.0, 1.0, 4.0])?, Some(0.0));
    Ok(())
}
