//! Edge preservation, Q^AB/F (Xydeas and Petrović 2000), from Sobel gradients in 2D or 3D.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use multiversion::multiversion;

use crate::metrics::block::Block;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::gradient::{Border, GradientRow, Operator};
use crate::metrics::pass::{Need, Tally};
use crate::metrics::sum::Sum;
use crate::metrics::variant::Variant;
use crate::vector_math::exp;

pub(super) static QABF: Definition = Definition {
    departures: &[
        (Variant::Vifb, Formula::of_rasters(with_unwrapped_angles)),
        (Variant::Cddfuse, Formula::of_rasters(with_unwrapped_angles)),
    ],
    ..Definition::new(
        "qabf",
        "Qabf",
        "Edge preservation (Xydeas and Petrović)",
        Formula {
            needs: &[Need::Sums(&EDGES)],
            value: |evidence| evidence.of_sums(&EDGES, preserved_share),
        },
    )
};

/// A logistic curve from a likeness in 0..1 to the share of an edge that is seen to survive.
pub(super) struct Sigmoid {
    pub top: f32,
    pub steepness: f32,
    pub midpoint: f32,
}

const BY_STRENGTH: Sigmoid = Sigmoid { top: 0.9994, steepness: 15.0, midpoint: 0.5 };
const BY_DIRECTION: Sigmoid = Sigmoid { top: 0.9879, steepness: 22.0, midpoint: 0.8 };

impl Sigmoid {
    /// The product of two curves, each at its own likeness, in one division.
    #[inline(always)]
    pub fn product([a, b]: [&Self; 2], [at_a, at_b]: [f32; 2]) -> f32 {
        a.top * b.top / (a.divisor(at_a) * b.divisor(at_b))
    }

    #[inline(always)]
    fn divisor(&self, likeness: f32) -> f32 {
        1.0 + exp(-self.steepness * (likeness - self.midpoint))
    }
}

/// How well an edge survives, from its relative strength and its agreement in direction.
#[inline(always)]
fn preservation(strength: f32, direction: f32) -> f32 {
    Sigmoid::product([&BY_STRENGTH, &BY_DIRECTION], [strength, direction])
}

/// Over all sources: the sum of their edges' strengths, and of those times their preservation.
static EDGES: Tally = Tally(edges);

fn preserved_share(sums: &[Sum]) -> Result<f64, Undefined> {
    Ok(sums[1].mean()? / sums[0].mean()?)
}

fn edges(block: &Block, channel: usize) -> Vec<Sum> {
    let mut sums = vec![Sum::default(); 2];
    let mut strengths = block.terms();
    let mut preserved = block.terms();
    let mut of_fused = SliceGradient::default();
    let mut of_source = SliceGradient::default();
    for slice in &block.slices {
        let gate = &block.gate[slice.clone()];
        of_fused.find(block.fused(channel), &block.strides, slice);
        for source in block.sources(channel) {
            of_source.find(source, &block.strides, slice);
            compare(&of_source.components, &of_fused.components, &mut strengths, &mut preserved);
            sums[0].add(&strengths, gate);
            sums[1].add(&preserved, gate);
        }
    }
    sums
}

/// The Sobel gradient over one slice of a block.
#[derive(Default)]
struct SliceGradient {
    components: [Vec<f32>; 3],
    /// The slice, smoothed through the depth.
    smoothed: Vec<f32>,
    /// The slice, differenced through the depth.
    differenced: Vec<f32>,
}

impl SliceGradient {
    fn find(&mut self, image: &[f32], strides: &[usize], slice: &Range<usize>) {
        const SMOOTH: [f32; 3] = [1.0, 2.0, 1.0];
        const DIFFERENCE: [f32; 3] = [-1.0, 0.0, 1.0];
        let row = strides[1];
        let with_rim = |start: usize| &image[start - row - 1..][..slice.len() + 2 * (row + 1)];
        let here = with_rim(slice.start);
        self.smoothed.clear();
        self.differenced.clear();
        if let Some(&stride) = strides.get(2) {
            let sides = with_rim(slice.start - stride).iter().zip(with_rim(slice.start + stride));
            self.differenced.extend(sides.clone().map(|(below, above)| above - below));
            let taps = sides.zip(here);
            self.smoothed.extend(taps.map(|((below, above), here)| below + above + 2.0 * here));
        } else {
            self.smoothed.extend_from_slice(here);
            self.differenced.resize(here.len(), 0.0);
        }
        let passes = [
            (&self.smoothed, [DIFFERENCE, SMOOTH]),
            (&self.smoothed, [SMOOTH, DIFFERENCE]),
            (&self.differenced, [SMOOTH, SMOOTH]),
        ];
        for (component, (values, kernels)) in self.components.iter_mut().zip(passes) {
            component.resize(slice.len(), 0.0);
            three_by_three(values, row, kernels, component);
        }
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

/// Gives the strength of each of a source's edges, and that times its preservation.
#[multiversion(targets("x86_64+avx2"))]
fn compare(
    source: &[Vec<f32>; 3],
    fused: &[Vec<f32>; 3],
    strengths: &mut [f64],
    preserved: &mut [f64],
) {
    /// Below this product of strengths there is no angle between two edges.
    const FAINTEST: f32 = 1e-12;
    // Slices of one known length let the loop become vector code.
    let length = strengths.len();
    let source = [&source[0][..length], &source[1][..length], &source[2][..length]];
    let fused = [&fused[0][..length], &fused[1][..length], &fused[2][..length]];
    let preserved = &mut preserved[..length];
    for at in 0..length {
        let edge = glam::vec3(source[0][at], source[1][at], source[2][at]);
        let fused_edge = glam::vec3(fused[0][at], fused[1][at], fused[2][at]);
        let strength = edge.length();
        let fused_strength = fused_edge.length();
        let angle = acute_angle(edge.cross(fused_edge).length(), edge.dot(fused_edge).abs());
        let kept = preservation(lesser_share(strength, fused_strength), 1.0 - angle / FRAC_PI_2);
        let kept = if strength * fused_strength > FAINTEST { kept } else { 0.0 };
        strengths[at] = strength.into();
        preserved[at] = (kept * strength).into();
    }
}

/// Zeros lie beyond the border, angles do not wrap, and equal strengths count as the strength itself.
fn with_unwrapped_angles(evidence: &Evidence) -> Result<f64, Undefined> {
    const SOBEL: Operator = Operator::sobel(Border::Zero);
    evidence.of_rasters(|rasters| {
        let sums = rasters.sum_bands(rasters.shape(), 2, |band, sums| {
            let mut strengths = vec![0.0; rasters.shape()[0]];
            let mut preserved = strengths.clone();
            for j in band.rows {
                let gate = rasters.gate.row(j, band.k);
                let of_fused = polar(SOBEL.row(rasters.fused(), j, band.k));
                for source in rasters.sources() {
                    let of_source = polar(SOBEL.row(source, j, band.k));
                    compare_unwrapped(&of_source, &of_fused, &mut strengths, &mut preserved);
                    sums[0].add(&strengths, gate);
                    sums[1].add(&preserved, gate);
                }
            }
        });
        preserved_share(&sums)
    })
}

/// The gradients of a picture's row.
struct PolarRow {
    /// Squared, in which form those of an 8-bit picture are exact, and so can be equal.
    squared_strengths: Vec<f32>,
    /// In −π/2..=π/2, with y upwards.
    angles: Vec<f32>,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn polar(gradients: GradientRow) -> PolarRow {
    let GradientRow([mut across, mut down, _]) = gradients;
    for (first, second) in across.iter_mut().zip(&mut down) {
        let x = *first;
        let y = -*second;
        let size = acute_angle(y.abs(), x.abs());
        let angle = if x * y < 0.0 { -size } else { size };
        *first = x * x + y * y;
        *second = if x == 0.0 { FRAC_PI_2 } else { angle };
    }
    PolarRow { squared_strengths: across, angles: down }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn compare_unwrapped(
    source: &PolarRow,
    fused: &PolarRow,
    strengths: &mut [f64],
    preserved: &mut [f64],
) {
    let squares = source.squared_strengths.iter().zip(&fused.squared_strengths);
    let angles = source.angles.iter().zip(&fused.angles);
    let outputs = strengths.iter_mut().zip(preserved);
    for (((&square, &fused_square), (angle, fused_angle)), (weight, preserved)) in
        squares.zip(angles).zip(outputs)
    {
        let strength = square.sqrt();
        let share = lesser_share(square, fused_square).sqrt();
        let share = if square == fused_square { strength } else { share };
        let direction = 1.0 - (angle - fused_angle).abs() / FRAC_PI_2;
        *weight = strength.into();
        *preserved = (strength * preservation(share, direction)).into();
    }
}

/// The lesser of two as a share of the greater.
#[inline(always)]
fn lesser_share(a: f32, b: f32) -> f32 {
    (if a > b { b } else { a }) / (if a > b { a } else { b })
}

/// The angle in 0..=π/2 whose tangent is `opposite / adjacent`, both non-negative and not both 0.
#[inline(always)]
pub(super) fn acute_angle(opposite: f32, adjacent: f32) -> f32 {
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
    let tangent = lesser_share(opposite, adjacent);
    let square = tangent * tangent;
    let mut series = 0.0;
    for term in TERMS {
        series = (series + term) * square;
    }
    let angle = tangent * (1.0 + series);
    if opposite > adjacent { FRAC_PI_2 - angle } else { angle }
}
