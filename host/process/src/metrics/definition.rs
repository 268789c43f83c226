//! What a metric's file declares.

use super::error::Undefined;
use super::evidence::Evidence;
use super::pass::Need;
use super::variant::Variant;

/// A built-in metric: its names, and how it is computed.
pub(super) struct Definition {
    /// The name in JSON and on the command line.
    pub key: &'static str,
    /// The heading of a table's column.
    pub symbol: &'static str,
    pub title: &'static str,
    pub higher_is_better: bool,
    pub parameters: &'static [Parameter],
    pub textbook: Formula,
    /// The toolkits that compute something else under this name.
    pub departures: &'static [(Variant, Formula)],
}

impl Definition {
    /// A metric with one formula and no parameters, of which a higher value is better.
    pub const fn new(
        key: &'static str,
        symbol: &'static str,
        title: &'static str,
        textbook: Formula,
    ) -> Self {
        Self {
            key,
            symbol,
            title,
            higher_is_better: true,
            parameters: &[],
            textbook,
            departures: &[],
        }
    }

    pub fn formula(&self, variant: Variant) -> &Formula {
        let departure = self.departures.iter().find(|(toolkit, _)| *toolkit == variant);
        departure.map_or(&self.textbook, |(_, formula)| formula)
    }
}

/// One way to compute a metric.
pub(super) struct Formula {
    /// What the pass over the blocks must gather for it.
    pub needs: &'static [Need],
    pub value: fn(&Evidence) -> Result<f64, Undefined>,
}

impl Formula {
    /// One that needs nothing from the pass, since it reads the images whole.
    pub const fn of_rasters(value: fn(&Evidence) -> Result<f64, Undefined>) -> Self {
        Self { needs: &[], value }
    }
}

/// A setting of a built-in metric.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// What users type.
    pub name: &'static str,
    /// What it is for.
    pub help: &'static str,
    /// The values that it may have.
    pub accepts: Accepts,
    /// For a choice, its index.
    pub default: f64,
}

impl Parameter {
    pub(super) fn value(&self, evidence: &Evidence) -> f64 {
        evidence.argument(self.name).unwrap_or(self.default)
    }
}

/// The values that a [`Parameter`] may have.
#[derive(Clone, Copy, Debug)]
pub enum Accepts {
    /// One of these words.
    Choice(&'static [&'static str]),
    /// A whole number from 1 to this.
    CountUpTo(usize),
    /// A length from 0 to this.
    MillimetresUpTo(f64),
}
