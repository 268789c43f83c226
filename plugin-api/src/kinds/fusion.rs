//! Fusion strategies.

use serde::{Deserialize, Serialize};

use super::axis::check_range;
use crate::{Block, Declaration, Job, Neighbourhood, Output, OutputKind, Result};

/// Makes one volume from one or more. The same code serves volumes, slices and finished pictures.
pub trait Fusion: Send + Sync + 'static {
    /// Says what the plugin is and what it takes.
    fn declare(&self) -> Declaration;

    /// Looks at the whole sources, once, before any block is fused or any ray is cast.
    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let _ = job;
        Ok(Prepared::new())
    }

    /// Fills `out`, which has the block's shape. The result must not depend on how the host cuts
    /// the grid into blocks.
    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()>;
}

/// An interval of a scalar result whose values are those of one source plus an offset.
///
/// It is shown with that source's transfer function, moved by the offset, and no value is ever
/// interpolated between two segments.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Segment {
    /// Its name. When empty, it takes the source's.
    pub name: String,
    /// Its least value, in the result.
    pub min: f32,
    /// Its greatest value, in the result.
    pub max: f32,
    /// The position of the source that it shows. Always 0 in a source's own segments.
    pub source: usize,
    /// What was added to the source's values.
    pub offset: f32,
}

impl Segment {
    /// The result's values `min..=max`, which are those of `source`.
    pub fn new(source: usize, min: f32, max: f32) -> Self {
        Self { source, min, max, ..Self::default() }
    }

    /// Says what was added to the source's values.
    pub fn offset(self, offset: f32) -> Self {
        Self { offset, ..self }
    }

    /// Names it.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }
}

/// What [`Fusion::prepare`] found: numbers for the fuse step, and facts about the result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Prepared {
    /// What [`Block::prepared`] gives, and `prepared(i)` in WGSL.
    #[serde(skip)]
    pub numbers: Vec<f32>,
    /// The segments of a scalar result, in rising order.
    pub segments: Vec<Segment>,
    /// The least and greatest value that a scalar result can have.
    pub range: Option<[f32; 2]>,
    /// The unit of a scalar result.
    pub unit: Option<String>,
    /// The DICOM modality code of a scalar result.
    pub modality: Option<String>,
    /// Replaces the declared output.
    pub output: Option<OutputKind>,
    /// Replaces the declared neighbourhood.
    pub neighbourhood: Option<Neighbourhood>,
}

impl Prepared {
    /// Nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends numbers for the fuse step.
    pub fn numbers(mut self, numbers: impl IntoIterator<Item = f32>) -> Self {
        self.numbers.extend(numbers);
        self
    }

    /// Appends a segment.
    pub fn segment(mut self, segment: Segment) -> Self {
        self.segments.push(segment);
        self
    }

    /// Bounds the result. At the sample stage, where it is never stored, this sets its display.
    pub fn range(self, min: f32, max: f32) -> Self {
        Self { range: Some([min, max]), ..self }
    }

    /// Gives the result a unit.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// Gives the result a modality, so that it is shown like other scans of that kind.
    pub fn modality(self, modality: impl Into<String>) -> Self {
        Self { modality: Some(modality.into()), ..self }
    }

    /// Chooses the output, where that depends on the sources.
    pub fn output(self, output: OutputKind) -> Self {
        Self { output: Some(output), ..self }
    }

    /// Chooses the neighbourhood, where that depends on parameters or spacing.
    pub fn neighbourhood(self, neighbourhood: Neighbourhood) -> Self {
        Self { neighbourhood: Some(neighbourhood), ..self }
    }

    /// Says what makes it unusable with this many sources, if anything.
    pub fn check(&self, sources: usize) -> Result<(), String> {
        if let Some([min, max]) = self.range {
            check_range("the result's range", min, max)?;
        }
        for segment in &self.segments {
            check_range("a segment", segment.min, segment.max)?;
            if segment.source >= sources || !segment.offset.is_finite() {
                let Segment { source, offset, .. } = segment;
                return Err(format!(
                    "a segment has offset {offset} and source {source}, of {sources} counted from 0"
                ));
            }
        }
        match self.segments.windows(2).any(|pair| pair[1].min < pair[0].max) {
            true => Err("its segments overlap or are not in rising order".into()),
            false => Ok(()),
        }
    }
}
