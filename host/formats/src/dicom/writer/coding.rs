//! Fitting values into the 16 bits of a classic image.
//!
//! One slope serves all slices and frames, since some readers take the first image's for all. Values
//! that 16 bits held before, and whole numbers that fit, come back exactly. A missing voxel gets the
//! stored value just below the lowest: a reader that ignores padding then shows it as background.

use dicom_core::VR;
use dicom_dictionary_std::tags;
use voxfuse_volume::{Scale, Volume};

use super::elements::{Elements, decimal};

/// The stored values to either side of zero, with one left over for padding.
const SIGNED_STEPS: f64 = 32_766.0;
const UNSIGNED_STEPS: f64 = 65_534.0;
/// How far from a whole step a value may be for rounding in `f32`.
const EXACT: f64 = 0.01;

pub(super) struct Coding {
    pub scale: Scale,
    is_signed: bool,
    padding: Option<f64>,
    /// The lowest and the highest value.
    pub range: [f64; 2],
    pub is_exact: bool,
}

impl Coding {
    /// With `through_zero` the intercept is 0, as PET must have it.
    pub fn of(frames: &[Volume], through_zero: bool) -> Self {
        let min = frames.iter().map(|frame| frame.stats().min).fold(f64::NAN, f64::min);
        let max = frames.iter().map(|frame| frame.stats().max).fold(f64::NAN, f64::max);
        let range = if min.is_nan() { [0.0; 2] } else { [min, max] };
        let is_whole = |frame: &Volume| frame.stats().count as u64 == frame.voxels().len() as u64;
        let has_missing = !frames.iter().all(is_whole);

        let lowest = if through_zero { 0.0 } else { range[0] };
        let from_lowest = Scale { slope: 1.0, intercept: lowest };
        let own = frames[0].scale();
        let exact_scales = [own, Scale::IDENTITY, from_lowest].into_iter();
        let exact = exact_scales
            .filter(|scale| scale.slope > 0.0 && (scale.intercept == 0.0 || !through_zero))
            .filter_map(|scale| Self::with(scale, range, has_missing))
            .find(|coding| frames.iter().all(|frame| coding.holds_exactly(frame)));
        exact.map_or_else(
            || Self::spread(range, has_missing, through_zero),
            |coding| Self { is_exact: true, ..coding },
        )
    }

    /// None if the range does not fit.
    fn with(scale: Scale, range: [f64; 2], has_missing: bool) -> Option<Self> {
        let as_written = |number: f64| decimal(number).parse().unwrap_or(number);
        let scale =
            Scale { slope: as_written(scale.slope), intercept: as_written(scale.intercept) };
        let [lowest, highest] = range.map(|end| ((end - scale.intercept) / scale.slope).round());
        let padding = has_missing.then_some(lowest - 1.0);
        let lowest = padding.unwrap_or(lowest);
        let is_signed = lowest < 0.0;
        let most: f64 = if is_signed { i16::MAX.into() } else { u16::MAX.into() };
        let fits = lowest >= i16::MIN.into() && highest <= most;
        fits.then_some(Self { scale, is_signed, padding, range, is_exact: false })
    }

    /// The finest steps that cover the range. Zero stays exact if it lies in it.
    fn spread(range: [f64; 2], has_missing: bool, through_zero: bool) -> Self {
        let [min, max] = range;
        let intercept = if through_zero || (min..=max).contains(&0.0) { 0.0 } else { min };
        let intercept = decimal(intercept).parse().unwrap_or(intercept);
        let is_signed = has_missing || min < intercept;
        let steps = if is_signed { SIGNED_STEPS } else { UNSIGNED_STEPS };
        let reach = (max - intercept).max(intercept - min);
        let slope = Some(reach / steps).filter(|slope| slope.is_normal()).unwrap_or(1.0);
        let scale = Scale { slope, intercept };
        let padding = has_missing.then_some(i16::MIN.into());
        let plain = Self { scale, is_signed, padding, range, is_exact: false };
        Self::with(scale, range, has_missing).unwrap_or(plain)
    }

    fn steps(&self, value: f64) -> f64 {
        (value - self.scale.intercept) / self.scale.slope
    }

    fn holds_exactly(&self, frame: &Volume) -> bool {
        let mut row = vec![0.0; frame.shape()[0]];
        let is_off = |value: &f64| (self.steps(*value) - self.steps(*value).round()).abs() > EXACT;
        // A map of tiny values is all near the step 0.
        let is_lost =
            |value: &f64| *value != self.scale.intercept && self.steps(*value).abs() < 0.5;
        (0..frame.voxels().len()).step_by(row.len()).all(|start| {
            frame.read_f64(start, &mut row);
            !row.iter().any(|value| is_off(value) || is_lost(value))
        })
    }

    pub fn put(&self, set: &mut Elements) {
        set.shorts(tags::PIXEL_REPRESENTATION, &[self.is_signed.into()]);
        set.decimals(tags::RESCALE_SLOPE, &[self.scale.slope]);
        set.decimals(tags::RESCALE_INTERCEPT, &[self.scale.intercept]);
        if let Some(padding) = self.padding {
            let vr = if self.is_signed { VR::SS } else { VR::US };
            set.put(tags::PIXEL_PADDING_VALUE, vr, word(padding).into());
        }
    }

    /// The pixels of `count` voxels from the flat position `start` on.
    pub fn pixels(&self, frame: &Volume, start: usize, count: usize) -> Vec<u8> {
        let mut values = vec![0.0; count];
        frame.read_f64(start, &mut values);
        let stored = |value: f64| match self.padding {
            Some(padding) if !value.is_finite() => padding,
            _ => self.steps(value).round(),
        };
        values.into_iter().flat_map(|value| word(stored(value))).collect()
    }
}

/// A stored value, signed or not, as its two bytes.
fn word(stored: f64) -> [u8; 2] {
    (stored as i32 as u16).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Grid;

    use super::*;

    /// The values as a reader gets them, and whether they were said to be exact.
    fn read_back(values: &[f64], through_zero: bool) -> (Vec<f64>, Coding) {
        let grid = Grid::centred([values.len(), 1, 1], [1.0; 3]).unwrap();
        let frame = Volume::new(grid, values.to_vec()).unwrap();
        let coding = Coding::of(std::slice::from_ref(&frame), through_zero);
        let pixels = coding.pixels(&frame, 0, values.len());
        let value = |bytes: &[u8; 2]| {
            let word = u16::from_le_bytes(*bytes);
            let stored = if coding.is_signed { f64::from(word as i16) } else { word.into() };
            if Some(stored) == coding.padding { f64::NAN } else { coding.scale.apply(stored) }
        };
        (pixels.as_chunks().0.iter().map(value).collect(), coding)
    }

    #[test]
    fn whole_numbers_that_fit_come_back_exactly() {
        for values in [[-32768.0, 32767.0], [0.0, 65535.0], [1e6, 1e6 + 65535.0], [7.0, 7.0]] {
            let (back, coding) = read_back(&values, false);
            assert!(back == values && coding.is_exact, "{values:?} {back:?}");
        }
    }

    #[test]
    fn any_values_come_back_within_half_a_step_of_a_15_bit_scale_and_missing_ones_missing() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..300 {
            let size = 10_f64.powi(random.i32(-12..12));
            let offset = [0.0, -0.5, 30.0, -30.0][random.usize(..4)];
            let mut values: Vec<f64> = (0..9).map(|_| size * (random.f64() + offset)).collect();
            if random.bool() {
                values[4] = [f64::NAN, f64::INFINITY][random.usize(..2)];
            }
            let through_zero = random.bool();
            let (back, coding) = read_back(&values, through_zero);
            assert!(!through_zero || coding.scale.intercept == 0.0);
            let reach = if through_zero { size * (offset.abs() + 1.0) } else { size };
            for (value, back) in values.iter().zip(back) {
                let is_near = (value - back).abs() <= reach / 65_000.0;
                assert!(if value.is_finite() { is_near } else { back.is_nan() }, "{value} {back}");
            }
        }
    }
}
