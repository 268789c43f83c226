//! Steps that several strategies have in common. `shared.wgsl` holds their WGSL twins.

pub mod channels;
mod gaps;
mod pointwise;
pub mod published;
pub mod wavelet;

use voxfuse_plugin::prelude::*;

pub use gaps::Gaps;
pub use pointwise::{greatest, or_zero, paint, take_turn, tones, values, weighted_mean};

use crate::levels;

/// A plugin's WGSL, followed by the shared functions.
pub fn wgsl(own: &str) -> String {
    [own, include_str!("shared.wgsl")].join("\n")
}

/// Declares two sources and any number more.
pub fn two_or_more(declaration: Declaration, kind: SourceKind) -> Declaration {
    declaration.source("first", kind).source("second", kind).more_sources("further", kind)
}

/// What *prepare* returns for a result that is a tone.
pub fn toned() -> Prepared {
    Prepared::new().range(0.0, 1.0)
}

/// What *prepare* returns for a result that lies between its sources' physical values.
pub fn physical(job: &Job) -> Prepared {
    let ranges = job.sources().map(levels::range);
    let [min, max] = ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
    let mut prepared = Prepared::new().range(min, max);
    prepared.unit = common_unit(job);
    prepared.modality = agreed(job.sources().map(|source| source.modality()));
    prepared
}

/// The unit of all the sources. Warns if they state different ones.
pub fn common_unit(job: &Job) -> Option<String> {
    let mut stated: Vec<_> = job.sources().map(|source| source.unit()).collect();
    stated.retain(|unit| !unit.is_empty());
    stated.dedup();
    if stated.len() > 1 {
        job.warn(format!("the sources' values are in different units: {}", stated.join(", ")));
    }
    agreed(job.sources().map(|source| source.unit()))
}

fn agreed<'a>(mut words: impl Iterator<Item = &'a str>) -> Option<String> {
    let first = words.next().filter(|word| !word.is_empty())?;
    words.all(|word| word == first).then(|| first.into())
}

/// Whether a scalar source is shown without colour.
pub fn is_grey(source: Source) -> bool {
    let [min, max] = levels::window(source);
    source.kind() == SourceKind::Scalar
        && (0..=8).all(|step| {
            let [red, green, blue, _] = source.colour_at(min + (max - min) * step as f32 / 8.0);
            (red - green).abs().max((green - blue).abs()) < 0.02
        })
}
