//! A source made from an array.

use ndarray::{Array1, Array3, Axis, Slice};

use crate::host::{Channel, SourceInfo, question};
use crate::{Curve, Region, Rgba, Segment, SourceKind};

/// The part of an array that a region covers, along one axis; further axes are kept whole.
pub(super) fn part(region: Region) -> impl Fn(ndarray::AxisDescription) -> Slice {
    move |axis| match region.offset.get(axis.axis.index()) {
        Some(&start) => Slice::from(start..start + region.shape[axis.axis.index()]),
        None => Slice::from(..),
    }
}

/// A source for a [`Test`](super::Test).
///
/// Unless told otherwise, its tone runs from its least value to its greatest, and its colour is
/// the grey of its tone, with that opacity.
#[derive(Clone, Debug)]
pub struct TestSource {
    values: Array3<f32>,
    colours: Option<Array3<Rgba>>,
    curve: Curve,
    info: SourceInfo,
}

impl From<Array3<f32>> for TestSource {
    fn from(values: Array3<f32>) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let [min, max] = [f32::min, f32::max].map(|pick| finite().reduce(pick).unwrap_or(0.0));
        Self { values, colours: None, curve: Curve::linear(min, max), info: SourceInfo::default() }
    }
}

impl From<Vec<f32>> for TestSource {
    fn from(row: Vec<f32>) -> Self {
        Array1::from(row).insert_axis(Axis(0)).insert_axis(Axis(0)).into()
    }
}

impl<const N: usize> From<[f32; N]> for TestSource {
    fn from(row: [f32; N]) -> Self {
        row.to_vec().into()
    }
}

impl TestSource {
    /// A scalar source from a row of numbers or an array.
    pub fn new(values: impl Into<Self>) -> Self {
        values.into()
    }

    /// A colour volume, whose value and tone are its luminance.
    pub fn from_colours(colours: Array3<Rgba>) -> Self {
        let values =
            colours.mapv(|[red, green, blue, _]| 0.299 * red + 0.587 * green + 0.114 * blue);
        Self::from(values).tone_range(0.0, 1.0).colours(colours).kind(SourceKind::Colour)
    }

    /// Sets the values whose tones are 0 and 1.
    pub fn tone_range(self, min: f32, max: f32) -> Self {
        Self { curve: Curve::linear(min, max), ..self }
    }

    /// Sets the colour of every voxel. [`Source::colour_at`](crate::Source::colour_at) stays grey.
    pub fn colours(self, colours: Array3<Rgba>) -> Self {
        Self { colours: Some(colours), ..self }
    }

    /// Sets the colour of every voxel from its value.
    pub fn coloured_by(self, colour: impl FnMut(f32) -> Rgba) -> Self {
        let colours = self.values.mapv(colour);
        self.colours(colours)
    }

    /// Sets its name.
    pub fn name(mut self, name: &str) -> Self {
        self.info.name = name.into();
        self
    }

    /// Sets what it says it holds.
    pub fn kind(mut self, kind: SourceKind) -> Self {
        self.info.kind = kind;
        self
    }

    /// Sets its DICOM modality code.
    pub fn modality(mut self, modality: &str) -> Self {
        self.info.modality = modality.into();
        self
    }

    /// Sets the unit of its values.
    pub fn unit(mut self, unit: &str) -> Self {
        self.info.unit = unit.into();
        self
    }

    /// Adds a segment.
    pub fn segment(mut self, segment: Segment) -> Self {
        self.info.segments.push(segment);
        self
    }

    pub(super) fn shape(&self) -> [usize; 3] {
        self.values.dim().into()
    }

    pub(super) fn info(&self, spacing: [f64; 3]) -> SourceInfo {
        SourceInfo { spacing, ..self.info.clone() }
    }

    pub(super) fn read(&self, channel: Channel, region: Region, out: &mut [f32]) {
        let values = self.values.slice_each_axis(part(region));
        let colours = self.colours.as_ref().map(|colours| colours.slice_each_axis(part(region)));
        for ((index, &value), out) in values.indexed_iter().zip(out.chunks_mut(channel.width())) {
            match (channel, &colours) {
                (Channel::Value | Channel::OwnValue, _) => out.fill(value),
                (Channel::Colour, _) if value.is_nan() => out.fill(0.0),
                (Channel::Colour, Some(colours)) => out.copy_from_slice(&colours[index]),
                (Channel::Tone | Channel::Colour, _) => out.fill(self.curve.at(value)),
            }
        }
    }

    pub(super) fn answer(&self, asked: &str, arguments: &[f64]) -> Vec<f64> {
        let values =
            || self.values.iter().map(|&value| f64::from(value)).filter(|value| value.is_finite());
        let tones = arguments.iter().map(|&value| f64::from(self.curve.at(value as f32)));
        match (asked, arguments) {
            (question::STATS, _) => {
                let count = values().count() as f64;
                let mean = values().sum::<f64>() / count;
                let variance = values().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
                let [min, max] = [f64::min, f64::max].map(|pick| values().fold(f64::NAN, pick));
                vec![min, max, mean, variance.sqrt(), count]
            }
            (question::HISTOGRAM, &[bins, min, max]) if bins >= 1.0 => {
                let mut counts = vec![0.0; bins as usize];
                for value in values().filter(|value| (min..=max).contains(value)) {
                    let bin = ((value - min) / (max - min) * bins) as usize;
                    counts[bin.min(bins as usize - 1)] += 1.0;
                }
                counts
            }
            (question::TONE, _) => tones.collect(),
            (question::COLOUR, _) => tones.flat_map(|tone| [tone; 4]).collect(),
            _ => Vec::new(),
        }
    }
}
