//! An exponential without branches or calls, so that loops over it become vector code.
//!
//! It uses no fused multiply-add, and so gives the same bits on every processor.

use std::f32::consts::{LN_2, LOG2_E};

/// eˣ to about three parts in a million, for x below 80. Anything under −80 counts as −80.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    // Adding 1.5 × 2²³ rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let x = if x < -80.0 { -80.0 } else { x };
    let rounded = x * LOG2_E + ROUNDER;
    let r = x - (rounded - ROUNDER) * LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (0.166_666_1 + r * (0.041_87 + r * 0.008_363))));
    series * f32::from_bits(rounded.to_bits().wrapping_add(127) << 23)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_library() {
        for step in -3000..3000 {
            let x = step as f32 / 100.0;
            assert!((exp(x) / x.exp() - 1.0).abs() < 4e-6, "{x}: {}", exp(x) / x.exp() - 1.0);
        }
        assert!(exp(-1e9) < 1e-30);
    }
}
