//! Edge preservation, Q^AB/F (Xydeas and Petrović 2000), from Sobel gradients in 2D or 3D.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use multiversion::multiversion;

use crate::vector_math::exp;

/// How well an edge survives, from its relative strength and its agreement in direction, in 0..1.
#[inline(always)]
pub(super) fn preservation(strength: f32, direction: f32) -> f32 {
    0.9994 * 0.9879
        / ((1.0 + exp(-15.0 * (strength - 0.5))) * (1.0 + exp(-22.0 * (direction - 0.8))))
}

/// The Sobel gradient over one slice of a block.
#[derive(Default)]
pub(super) struct Gradient {
    components: [Vec<f32>; 3],
    /// The slice smoothed, and differenced, through the depth.
    layers: [Vec<f32>; 2],
}

impl Gradient {
    pub fn find(&mut self, image: &[f32], strides: &[usize], slice: &Range<usize>) {
        let row = strides[1];
        let layer = |start: usize| &image[start - row - 1..][..slice.len() + 2 * (row + 1)];
        let [smooth, change] = &mut self.layers;
        smooth.clear();
        change.clear();
        if let Some(&stride) = strides.get(2) {
            let sides = layer(slice.start - stride).iter().zip(layer(slice.start + stride));
            change.extend(sides.clone().map(|(below, above)| above - below));
            smooth.extend(
                sides
                    .zip(layer(slice.start))
                    .map(|((below, above), here)| below + above + 2.0 * here),
            );
        } else {
            smooth.extend_from_slice(layer(slice.start));
            change.resize(smooth.len(), 0.0);
        }
        const SMOOTH: [f32; 3] = [1.0, 2.0, 1.0];
        const CHANGE: [f32; 3] = [-1.0, 0.0, 1.0];
        let passes = [
            (&*smooth, [CHANGE, SMOOTH]),
            (&*smooth, [SMOOTH, CHANGE]),
            (&*change, [SMOOTH, SMOOTH]),
        ];
        for (out, (values, kernels)) in self.components.iter_mut().zip(passes) {
            out.resize(slice.len(), 0.0);
            three_by_three(values, row, kernels, out);
        }
    }

    /// Gives the strength of each of this source's edges, and that times its preservation.
    pub fn compare(&self, fused: &Self, strengths: &mut [f64], preserved: &mut [f64]) {
        compare(&self.components, &fused.components, strengths, preserved);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn three_by_three(values: &[f32], row: usize, [across, down]: [[f32; 3]; 2], out: &mut [f32]) {
    let length = out.len();
    let mut taps = [&values[..length]; 9];
    for (tap, shifted) in taps.iter_mut().enumerate() {
        *shifted = &values[tap / 3 * row + tap % 3..][..length];
    }
    for at in 0..length {
        let mut sum = 0.0;
        for j in 0..3 {
            // Opposite sides meet first, so that a flat region gives exactly zero.
            let sides = across[0] * taps[3 * j][at] + across[2] * taps[3 * j + 2][at];
            sum += down[j] * (sides + across[1] * taps[3 * j + 1][at]);
        }
        out[at] = sum;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn compare(
    source: &[Vec<f32>; 3],
    fused: &[Vec<f32>; 3],
    strengths: &mut [f64],
    preserved: &mut [f64],
) {
    let n = strengths.len();
    let (ax, ay, az) = (&source[0][..n], &source[1][..n], &source[2][..n]);
    let (fx, fy, fz, preserved) =
        (&fused[0][..n], &fused[1][..n], &fused[2][..n], &mut preserved[..n]);
    for at in 0..n {
        let (a, f) = (glam::vec3(ax[at], ay[at], az[at]), glam::vec3(fx[at], fy[at], fz[at]));
        let (ours, theirs) = (a.length(), f.length());
        let strength = if ours > theirs { theirs / ours } else { ours / theirs };
        let direction = 1.0 - acute_angle(a.cross(f).length(), a.dot(f).abs()) / FRAC_PI_2;
        let kept = if ours * theirs > 1e-12 { preservation(strength, direction) } else { 0.0 };
        strengths[at] = ours.into();
        preserved[at] = (kept * ours).into();
    }
}

/// The angle in 0..=π/2 whose tangent is `opposite / adjacent`, both non-negative and not both 0.
#[inline(always)]
fn acute_angle(opposite: f32, adjacent: f32) -> f32 {
    // Abramowitz and Stegun, formula 4.4.49.
    const TERMS: [f32; 8] = [
        0.002_866_225_7,
        -0.016_165_737,
        0.042_909_615,
        -0.075_289_64,
        0.106_562_64,
        -0.142_089,
        0.199_935_51,
        -0.333_331_45,
    ];
    let steep = opposite > adjacent;
    let tangent = if steep { adjacent } else { opposite } / if steep { opposite } else { adjacent };
    let square = tangent * tangent;
    let mut series = 0.0;
    for term in TERMS {
        series = (series + term) * square;
    }
    let angle = tangent * (1.0 + series);
    if steep { FRAC_PI_2 - angle } else { angle }
}
