//! What a source is a scan of, and which of its values are background, tissue and highlights.
//! Every automatic setting comes from here, so that they agree with one another.

use voxfuse_plugin::prelude::*;

const BINS: usize = 4096;

/// The kind of scan, as far as it decides the defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    Ct,
    Mri,
    Pet,
    Other,
}

impl Scan {
    /// Goes by the modality, then the unit; a file that states neither can still be seen to be CT.
    pub fn of(source: Source) -> Self {
        let unit = source.unit().to_lowercase();
        match source.modality() {
            "CT" => Self::Ct,
            "MR" => Self::Mri,
            "PT" | "NM" => Self::Pet,
            _ if unit.starts_with('δ') => Self::Other,
            _ if unit.starts_with("suv") || unit.contains("bq") => Self::Pet,
            _ if unit == "hu" || has_air_and_water(source) => Self::Ct,
            _ => Self::Other,
        }
    }
}

/// Whether there is a peak at −1000 and another about 0, with a trough between them.
fn has_air_and_water(source: Source) -> bool {
    let stats = source.stats();
    if !(-4000.0..=-900.0).contains(&stats.min) || stats.max < 0.0 {
        return false;
    }
    let [air, _, trough, _, water] = source.histogram(5, -1125.0, 125.0)[..] else { return false };
    air > trough && water > trough
}

/// A source's least and greatest value; 0 and 1 if it has none.
pub fn range(source: Source) -> [f32; 2] {
    let stats = source.stats();
    if stats.count == 0 { [0.0, 1.0] } else { [stats.min, stats.max] }
}

/// Landmarks of a source's histogram.
pub struct Levels {
    /// The value of empty space.
    pub floor: f32,
    /// The value above which a voxel is foreground.
    pub threshold: f32,
    /// The value and the count of each bin that holds anything, in rising order.
    bins: Vec<(f32, f64)>,
    bin_width: f32,
}

impl Levels {
    pub fn of(source: Source) -> Self {
        let [min, max] = range(source);
        let mut levels = Self::over(source, min, max);
        // A few wild values would leave all the others in one bin.
        for _ in 0..3 {
            let [low, high] = [0.01, 99.99].map(|percent| levels.percentile(percent));
            let margin = levels.bin_width;
            if high - low > 16.0 * margin {
                break;
            }
            let closer = Self::over(source, (low - margin).max(min), (high + margin).min(max));
            if closer.bins.len() <= 1 {
                break;
            }
            levels = closer;
        }
        levels.floor = levels.find_floor(min);
        levels.threshold = levels.find_threshold();
        levels
    }

    fn over(source: Source, min: f32, max: f32) -> Self {
        let bin_width = max / BINS as f32 - min / BINS as f32;
        let counts = source.histogram(BINS, min, max);
        let centre = |bin: usize| match bin {
            // The ends are often exact values that many voxels share.
            0 => min,
            _ if bin == BINS - 1 => max,
            _ => (f64::from(min) + (bin as f64 + 0.5) * f64::from(bin_width)) as f32,
        };
        let filled = counts.into_iter().enumerate().filter(|&(_, count)| count > 0);
        let bins = filled.map(|(bin, count)| (centre(bin), count as f64)).collect();
        Self { floor: min, threshold: min, bins, bin_width }
    }

    /// Empty space is 0, unless the data runs below that or piles up at its own low end.
    fn find_floor(&self, min: f32) -> f32 {
        let [low, common, high] = [1.0, 15.0, 99.9].map(|percent| self.percentile(percent));
        let piled_up = common - low < 0.03 * (high - low);
        if low < 0.0 || piled_up { low.max(min) } else { 0.0 }
    }

    /// The fixed point of "a fifth of the way from the floor to the foreground's mean". Otsu's
    /// threshold would split muscle from fat in a scan that holds little air.
    fn find_threshold(&self) -> f32 {
        // From below, the noise around a small object would be a fixed point too.
        let start = 0.8 * self.floor + 0.2 * self.percentile(99.9);
        (0..16).fold(start, |threshold, _| {
            let (sum, count) = self
                .above(threshold)
                .iter()
                .fold((0.0, 0.0), |(sum, all), bin| (sum + f64::from(bin.0) * bin.1, all + bin.1));
            if count > 0.0 { 0.8 * self.floor + (0.2 * sum / count) as f32 } else { threshold }
        })
    }

    fn above(&self, value: f32) -> &[(f32, f64)] {
        &self.bins[self.bins.partition_point(|bin| bin.0 <= value)..]
    }

    /// A percentile of all the values.
    pub fn percentile(&self, percent: f32) -> f32 {
        percentile(&self.bins, percent).unwrap_or(self.floor)
    }

    /// A percentile of the foreground; just over the floor if there is none.
    pub fn foreground(&self, percent: f32) -> f32 {
        let just_over = self.floor + self.floor.abs().max(1.0);
        percentile(self.above(self.threshold), percent).unwrap_or(just_over.min(f32::MAX))
    }

    /// The brightest tissue, leaving out vessels and the brightest fat.
    pub fn bright(&self) -> f32 {
        self.foreground(97.0)
    }

    /// Near the hottest value of an emission scan, in which the specks are what matters.
    pub fn hot(&self) -> f32 {
        self.foreground(99.5)
    }

    /// How far the values reach either side of 0, if that is their middle, as in a difference.
    pub fn signed_reach(&self) -> Option<f32> {
        let [low, middle, high] = [0.1, 50.0, 99.9].map(|percent| self.percentile(percent));
        let reach = high.max(-low);
        (-low > 0.15 * reach && middle.abs() < 0.3 * -low).then_some(reach)
    }
}

fn percentile(bins: &[(f32, f64)], percent: f32) -> Option<f32> {
    let mut wanted = f64::from(percent) / 100.0 * bins.iter().map(|bin| bin.1).sum::<f64>();
    let reached = bins.iter().find(|bin| {
        wanted -= bin.1;
        wanted <= 0.0
    });
    reached.or(bins.last()).map(|bin| bin.0)
}

/// The values that a picture shows as black and white unless told otherwise.
pub fn window(source: Source) -> [f32; 2] {
    if source.segments().len() > 1 || source.kind() != SourceKind::Scalar {
        return range(source);
    }
    let scan = Scan::of(source);
    if scan == Scan::Ct {
        return [-300.0, 500.0];
    }
    let levels = Levels::of(source);
    match (scan, levels.signed_reach()) {
        (Scan::Pet, _) => [0.0, levels.hot().max(f32::MIN_POSITIVE)],
        (_, Some(reach)) => [-reach, reach],
        _ => [levels.floor, levels.bright()],
    }
}
