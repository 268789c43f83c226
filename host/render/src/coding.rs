//! Scalar values as 16-bit codes.
//!
//! A volume with segments or missing voxels is *classed*: the top bits of a code say which segment
//! the voxel is in, so that the shader can refuse to interpolate between two. Class 0 is missing,
//! class 1 is outside every segment, and the segments follow.

use std::hash::{Hash, Hasher};

use voxfuse_volume::Volume;

use crate::estimates;

/// Five bits of class, less the two classes that are not segments.
pub const MAX_SEGMENTS: usize = 30;
/// A range this many times that of interest leaves it too few codes.
const DWARFING: f64 = 256.0;
/// A clamped range ends at multiples of this many widths of interest.
const WIDTHS_A_GRAIN: f64 = 4.0;

/// The values of one class. Twin of `Class` in `scene.wgsl`.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Class {
    pub slope: f32,
    pub intercept: f32,
    /// The interval that belongs to a segment.
    pub low: f32,
    pub high: f32,
}

#[derive(Clone, Debug)]
pub struct Coding {
    pub classes: Vec<Class>,
}

impl Coding {
    /// Codes for values within `range`, or within each segment. Values that are whole multiples of
    /// `unit` apart get exact codes where there are enough.
    pub fn new(range: [f64; 2], segments: &[[f64; 2]], missing: bool, unit: Option<f64>) -> Self {
        let all = [f64::NEG_INFINITY, f64::INFINITY];
        let mut intervals = vec![all; if missing || !segments.is_empty() { 2 } else { 1 }];
        intervals.extend(segments);
        let mut coding = Self { classes: vec![Class::default(); intervals.len()] };
        let codes = f64::from(coding.max_code());
        for (class, interval) in coding.classes.iter_mut().zip(intervals) {
            let [mut low, high] = interval.map(|end| end.max(range[0]).min(range[1]));
            let mut slope = if high > low { (high - low) / codes } else { 1.0 };
            if let Some(unit) = unit {
                // Start on a value that can occur, and step by a power-of-two part of the unit.
                low = range[0] + ((low - range[0]) / unit - 1e-6).ceil() * unit;
                if high > low && slope <= unit {
                    slope = unit / (unit / slope).log2().floor().exp2();
                }
            }
            let [from, to] = interval.map(|end| (end as f32).clamp(f32::MIN, f32::MAX));
            let slope = (slope as f32).max(f32::MIN_POSITIVE);
            *class = Class { slope, intercept: low as f32, low: from, high: to };
        }
        coding
    }

    /// Codes for a volume's values. If only those in `of_interest` look different from each other,
    /// far outliers are clamped rather than left to take all the codes.
    pub fn of(volume: &Volume, segments: &[[f64; 2]], of_interest: Option<[f64; 2]>) -> Self {
        let stats = volume.stats();
        let mut range = if stats.count > 0 { [stats.min, stats.max] } else { [0.0; 2] };
        let is_float = volume.voxels().voxel_type().is_float();
        let unit = Some(volume.scale().slope.abs()).filter(|&slope| !is_float && slope > 0.0);
        let dwarfs =
            |[low, high]: &[f64; 2]| high > low && range[1] - range[0] > DWARFING * (high - low);
        if let Some([low, high]) = of_interest.filter(dwarfs) {
            let [first, third] = estimates::quartiles(volume).unwrap_or([low, high]);
            if let Some([low, high]) = Some([low.min(first), high.max(third)]).filter(dwarfs) {
                // Snapped, so that a small change of transfer function needs no new upload.
                let grain = (high - low).log2().ceil().exp2() * WIDTHS_A_GRAIN;
                let wide = [(low / grain).floor() - 1.0, (high / grain).ceil() + 1.0];
                range = wide.map(|end| (end * grain).clamp(range[0], range[1]));
            }
        }
        Self::new(range, segments, stats.missing > 0, unit)
    }

    pub fn is_classed(&self) -> bool {
        self.classes.len() > 1
    }

    /// The bits below the class.
    pub fn code_bits(&self) -> u32 {
        u16::BITS - self.classes.len().next_power_of_two().trailing_zeros()
    }

    /// The highest code within a class, which leaves the last entries of a table spare.
    pub fn max_code(&self) -> u32 {
        const ENTRY_BITS: u32 = 13;
        const LAST_ENTRY: u32 = (1 << ENTRY_BITS) - 2;
        (LAST_ENTRY << self.code_bits()) >> ENTRY_BITS
    }

    /// The class of the values that lie in no segment.
    pub fn rest(&self) -> &Class {
        &self.classes[usize::from(self.is_classed())]
    }

    /// Writes the code of each value.
    pub fn encode(&self, values: &[f32], codes: &mut [u16]) {
        codes.fill(0);
        for (kind, class) in self.classes.iter().enumerate().skip(self.is_classed().into()) {
            let base = (kind << self.code_bits()) as u32;
            encode_class(class, base, self.max_code() as f32, values, codes);
        }
    }
}

#[multiversion::multiversion(targets = "simd")]
fn encode_class(class: &Class, base: u32, max_code: f32, values: &[f32], codes: &mut [u16]) {
    let per_value = class.slope.recip();
    for (code, &value) in codes.iter_mut().zip(values) {
        let exact = (value - class.intercept) * per_value;
        let exact = if exact > 0.0 { exact } else { 0.0 };
        let exact = if exact < max_code { exact } else { max_code };
        // Adding 2²³ leaves the rounded number in the low bits, without a saturating cast.
        let own = ((exact + 8_388_608.0).to_bits() | base) as u16;
        *code = if (value >= class.low) & (value <= class.high) { own } else { *code };
    }
}

impl Hash for Coding {
    fn hash<H: Hasher>(&self, state: &mut H) {
        bytemuck::cast_slice::<Class, u8>(&self.classes).hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(coding: &Coding, code: u16) -> (usize, f32) {
        let kind = usize::from(code) >> coding.code_bits();
        let within = u32::from(code) & ((1 << coding.code_bits()) - 1);
        (kind, within as f32 * coding.classes[kind].slope + coding.classes[kind].intercept)
    }

    #[test]
    fn whole_numbers_keep_their_value_and_their_segment() {
        let coding =
            Coding::new([-1024.0, 6000.0], &[[3071.5, 4000.0], [4001.0, 1e30]], true, Some(1.0));
        let values: Vec<f32> = (-1024..=6000).map(|v| v as f32).chain([f32::NAN]).collect();
        let mut codes = vec![9; values.len()];
        coding.encode(&values, &mut codes);
        assert_eq!(codes.pop(), Some(0));
        for (code, value) in codes.into_iter().zip(values) {
            let kind = 1 + usize::from(value > 3071.5) + usize::from(value > 4000.0);
            assert_eq!(decode(&coding, code), (kind, value));
        }
    }
}
