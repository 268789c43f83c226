//! The mistakes in a comparison that show without a plugin or a scan.

use voxfuse_plugin::host::did_you_mean;
use voxfuse_volume::Setting;

use super::Comparison;
use crate::error::{CompareError, Result};

const MOST_SLICES: usize = 512;
/// Double precision holds no more.
const MOST_DECIMALS: u8 = 15;

impl Comparison {
    pub(crate) fn check(&self) -> Result<()> {
        match self.first_mistake() {
            Some(message) => Err(CompareError::Usage(message)),
            None => Ok(self.scene.check()?),
        }
    }

    fn first_mistake(&self) -> Option<String> {
        if self.sources.is_empty() || self.strategies.is_empty() {
            return Some(format!(
                "a comparison needs sources, and a strategy ({}) or a fused volume ({})",
                Setting::new("strategy"),
                Setting::new("fused")
            ));
        }
        if self.slices > MOST_SLICES {
            return Some(format!("a report has at most {MOST_SLICES} slices in each plane"));
        }
        if self.decimals.is_some_and(|decimals| decimals > MOST_DECIMALS) {
            return Some(format!("a table has at most {MOST_DECIMALS} decimals"));
        }
        let kinds_of_cohort = [self.cohort.is_some(), self.bids.is_some(), self.pairs];
        if kinds_of_cohort.into_iter().filter(|&is_given| is_given).count() > 1 {
            return Some("only one of `cohort`, `bids` and `pairs` can give the subjects".into());
        }
        let mut volumes = self.sources.iter().chain(&self.mask).chain(self.outside());
        if let Some(name) = volumes.find(|name| !self.scene.sources.contains_key(*name)) {
            return Some(format!("`{name}` is not among the scene's sources"));
        }
        let names: Vec<&str> = self.strategies.iter().map(|strategy| &*strategy.name).collect();
        if let Some(index) = (0..names.len()).find(|&index| names[..index].contains(&names[index]))
        {
            return Some(format!("two strategies are called `{}`; rename one", names[index]));
        }
        let unknown = self.ours.as_deref().filter(|ours| !names.contains(ours))?;
        Some(format!(
            "{} names `{unknown}`, which is not compared.{} The strategies are: {}",
            Setting::new("ours"),
            did_you_mean(unknown, names.iter().copied()),
            names.join(", ")
        ))
    }
}
