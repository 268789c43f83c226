//! What can be known of a whole source without walking its voxels.

use crate::host::{Host, SourceInfo, question};
use crate::{Grid, Rgba, Segment, SourceKind};

/// Bins behind [`Source::percentile`].
const FINE_BINS: usize = 1 << 14;

/// Figures over the finite values of a source, on its own grid. With none, all but `count` are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The least value.
    pub min: f32,
    /// The greatest value.
    pub max: f32,
    /// The mean.
    pub mean: f32,
    /// The population standard deviation.
    pub sd: f32,
    /// How many voxels have a value.
    pub count: u64,
}

/// One whole source of a [`Job`](crate::Job).
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub(super) index: usize,
    pub(super) info: &'a SourceInfo,
    pub(super) host: &'a dyn Host,
}

impl<'a> Source<'a> {
    /// Its position among the sources, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The user's name for it.
    pub fn name(&self) -> &'a str {
        &self.info.name
    }

    /// What it holds.
    pub fn kind(&self) -> SourceKind {
        self.info.kind
    }

    /// Its DICOM modality code, such as `CT`, `MR` or `PT`; empty if unknown.
    pub fn modality(&self) -> &'a str {
        &self.info.modality
    }

    /// The unit of its values, such as `HU`; empty if unknown.
    pub fn unit(&self) -> &'a str {
        &self.info.unit
    }

    /// The spacing of its own grid along `[k, j, i]`, in millimetres.
    pub fn spacing(&self) -> [f64; 3] {
        self.info.spacing
    }

    /// Its own grid, which says where its field of view ends; none in a host that does not tell.
    pub fn grid(&self) -> Option<Grid> {
        Grid::from_numbers(&self.host.ask(self.index, question::GRID, &[]))
    }

    /// The intervals that its own values fall into, if it is made of parts.
    pub fn segments(&self) -> &'a [Segment] {
        &self.info.segments
    }

    /// Its range, mean and spread. The host computes them once.
    pub fn stats(&self) -> Stats {
        let answer = self.host.ask(self.index, question::STATS, &[]);
        let [min, max, mean, sd, count] = answer.first_chunk().copied().unwrap_or([f64::NAN; 5]);
        Stats {
            min: min as f32,
            max: max as f32,
            mean: mean as f32,
            sd: sd as f32,
            count: count as u64,
        }
    }

    /// How many voxels of its own grid fall in each of `bins` equal parts of `min..=max`. Values
    /// outside that range are left out.
    pub fn histogram(&self, bins: usize, min: f32, max: f32) -> Vec<u64> {
        let counts =
            self.host.ask(self.index, question::HISTOGRAM, &[bins as f64, min.into(), max.into()]);
        counts.into_iter().map(|count| count as u64).collect()
    }

    /// The value below which `percent` of its voxels lie, to within 1/16384 of its range.
    pub fn percentile(&self, percent: f32) -> f32 {
        let Stats { min, max, count, .. } = self.stats();
        let mut wanted = f64::from(percent) / 100.0 * count as f64;
        for (bin, held) in self.histogram(FINE_BINS, min, max).into_iter().enumerate() {
            if held > 0 && wanted <= held as f64 {
                let share = (bin as f64 + wanted.max(0.0) / held as f64) / FINE_BINS as f64;
                return (f64::from(min) + share * (f64::from(max) - f64::from(min))) as f32;
            }
            wanted -= held as f64;
        }
        max
    }

    /// What its tone map makes of a value.
    pub fn tone_at(&self, value: f32) -> f32 {
        let answer = self.host.ask(self.index, question::TONE, &[value.into()]);
        answer.first().map_or(f32::NAN, |&tone| tone as f32)
    }

    /// The colour and opacity that it shows a value with.
    pub fn colour_at(&self, value: f32) -> Rgba {
        let answer = self.host.ask(self.index, question::COLOUR, &[value.into()]);
        answer.first_chunk().map_or([0.0; 4], |colour| colour.map(|part| part as f32))
    }
}
