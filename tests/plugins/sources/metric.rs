// Appended to `first_kinds.rs` for the SDKs that have metrics.
impl Metric for Old {
    fn declare(&self) -> Declaration {
        Declaration::new("old", "Old")
    }

    fn score(&self, scoring: &Scoring) -> Result<Option<f64>> {
        Ok(Some(scoring.counted().iter().filter(|counts| **counts).count() as f64))
    }
}
