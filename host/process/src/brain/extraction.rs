//! Brain extraction: a sphere inside the brain grows until it meets the dark band of fluid and
//! skull, and is kept smooth on the way (Smith 2002).
//!
//! 1. The scan is smoothed and rid of its broadest bias ([`evened`]).
//! 2. The head above the neck gives a centre, a radius and the brain's brightness ([`HeadEstimate`]).
//! 3. Values become shares of that brightness, with fat, and a CT's bone, as dark as air
//!    ([`BrainLikeness`]).
//! 4. A sphere of half the radius grows ([`grow`]). In each round, every vertex moves towards the
//!    middle of its neighbours, and outwards or inwards by what lies just below it ([`motion`]).
//! 5. The voxels inside the surface are the mask.
//!
//! A closed surface cannot leak through the orbits or the skull base as a flood fill does, and it
//! needs no atlas. The price is that it follows no sulcus and expects a human head.

use glam::{Affine3A, Vec3A};
use voxfuse_volume::{
    Cancelled, DVec3, Interpolation, Progress, Volume, Voxel, Voxels, resample, with_voxels,
};

use super::sphere::Surface;
use super::{BiasOptions, BrainError, correct_bias, is_ct, require, survey_mri};
use crate::field::{Field, index_of, reduce};
use crate::filters::gaussian;
use crate::survey::{Survey, quantile, sorted};

const TASK: &str = "finding the brain";
/// The rounds of the first phase of growth, and of both.
const CAUTIOUS_ROUNDS: usize = 1000;
const ROUNDS: usize = 1100;
/// The second phase's threshold, as a share of the first's.
const BOLD_THRESHOLD: f32 = 0.7;
/// How often the icosahedron's triangles are split: 2562 vertices, about 5 mm apart.
const SPHERE_SPLITS: usize = 4;
/// The share of the way to the middle of its neighbours that a vertex slides in a round.
const SPACING_RATE: f32 = 0.5;
/// How far a push of 1 moves a vertex in a round, in edge lengths.
const GROWTH_RATE: f32 = 0.05;
/// How abruptly smoothing sets in between the two radii of [`BEND_RADII_MM`].
const SMOOTHING_STEEPNESS: f32 = 12.0;
/// How far the second phase of growth may go beyond the first.
const LEASH_MM: f32 = 3.0;
/// Bends tighter than the first radius are smoothed fully, and wider than the second hardly at all.
const BEND_RADII_MM: [f32; 2] = [3.33, 10.0];
/// How far below the surface the darkest and the brightest value are looked for.
const DARK_DEPTH_MM: usize = 7;
const BRIGHT_DEPTH_MM: usize = 3;
/// Between these multiples of the brain's brightest tissue, a value fades to background. Fat and
/// marrow then stop the surface as bone does.
const FAT: [f32; 2] = [1.15, 1.5];
const BONE_HU: f32 = 200.0;
/// The brain lies within this distance of the top of the head; the neck would drag the start down.
const HEAD_HEIGHT_MM: f64 = 140.0;
/// From an infant's head to a head with shoulders.
const HEAD_ML: std::ops::Range<f64> = 150.0..40_000.0;
/// Brains with their fluid, from a small child's to the largest.
const BRAIN_ML: std::ops::Range<f64> = 700.0..2300.0;

/// How to extract the brain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StripOptions {
    /// How early the surface stops as brightness falls: lower values give a larger brain. Between
    /// 0 and 1; 0.5 by default.
    pub fraction: f64,
    /// How far the surface is then moved outwards, to take in the fluid on the
    /// cortex. From −5 to 10; 1 by default.
    pub margin_mm: f64,
    /// A CT that the scan is registered to. The surface then also stops at its bone, which thick
    /// MRI slices blur.
    pub ct: Option<Volume>,
}

impl Default for StripOptions {
    fn default() -> Self {
        Self { fraction: 0.5, margin_mm: 1.0, ct: None }
    }
}

/// The voxels of a head MRI that are brain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BrainMask {
    /// Labels on the scan's grid: 1 for the brain with its fluid, 0 for the rest.
    pub mask: Volume,
    /// The volume of the mask.
    pub millilitres: f64,
    /// A reason to look at the result before using it.
    pub warning: Option<String>,
}

/// Finds the brain in a head MRI.
pub fn brain_mask(
    head: &Volume,
    options: &StripOptions,
    progress: &Progress,
) -> Result<BrainMask, BrainError> {
    require(options.fraction > 0.0 && options.fraction < 1.0, "fraction", "between 0 and 1")?;
    require((-5.0..=10.0).contains(&options.margin_mm), "margin_mm", "from -5 to 10")?;
    let survey = survey_mri(head)?;
    if !HEAD_ML.contains(&(survey.body_mm3 / 1000.0)) {
        return Err(BrainError::NotAHead { millilitres: survey.body_mm3 / 1000.0 });
    }
    let even = evened(head, progress)?;
    let start = HeadEstimate::find(&even, &survey)?;
    let mut image = BrainLikeness::new(&even, &survey, &start);
    if let Some(ct) = &options.ct {
        image.darken_bone(ct, progress)?;
    }
    let surface = grow(&start, &image, options, progress)?;

    let inside = surface.enclosed(head.grid());
    let count = inside.iter().filter(|inside| **inside != 0).count();
    let millilitres = count as f64 * head.grid().voxel_volume() / 1000.0;
    let warning = (!BRAIN_ML.contains(&millilitres)).then(|| {
        format!(
            "the extracted brain measures {millilitres:.0} ml, outside the usual {} to {}: \
             check that the scan shows a whole head",
            BRAIN_ML.start, BRAIN_ML.end
        )
    });
    let mut mask = Volume::new(*head.grid(), inside)?;
    mask.meta_mut().is_labels = true;
    Ok(BrainMask { mask, millilitres, warning })
}

/// The brain of a head MRI with zero outside it, and the mask that was used.
pub fn skull_strip(
    head: &Volume,
    options: &StripOptions,
    progress: &Progress,
) -> Result<(Volume, BrainMask), BrainError> {
    let found = brain_mask(head, options, progress)?;
    let inside = found.mask.voxels().as_bytes();
    // A stored zero is a physical zero only without an intercept or a padding value.
    let brain = if head.scale().intercept == 0.0 && head.padding().is_none() {
        let voxels: Voxels =
            with_voxels!(&**head.voxels(), values => zero_outside(values, inside).into());
        Volume::new(*head.grid(), voxels)?.with_scale(head.scale())
    } else {
        Volume::new(*head.grid(), zero_outside(&head.to_f32(), inside))?
    };
    Ok((brain.with_meta(head.meta().clone()), found))
}

fn zero_outside<T: Voxel>(values: &[T], inside: &[u8]) -> Vec<T> {
    let zero = T::from_f64(0.0);
    values
        .iter()
        .zip(inside)
        .map(|(value, inside)| if *inside != 0 { *value } else { zero })
        .collect()
}

/// The scan in voxels of a millimetre or more, with less noise and without the broadest of its bias,
/// either of which would pass for the brain's edge.
fn evened(head: &Volume, progress: &Progress) -> Result<Volume, BrainError> {
    let smooth = gaussian(&reduce(head, 1.0)?, [0.7; 3], progress)?;
    match correct_bias(&smooth, &BiasOptions { degree: 2 }, progress) {
        Err(BrainError::TooLittle) => Ok(smooth),
        corrected => corrected,
    }
}

/// A sphere as large as the head above the neck, and the brain's usual brightness.
struct HeadEstimate {
    centre: DVec3,
    radius: f64,
    median: f32,
    /// What the brightest of the brain's own tissue reaches.
    brightest: f32,
}

impl HeadEstimate {
    fn find(head: &Volume, survey: &Survey) -> Result<Self, BrainError> {
        let coarse = reduce(head, 3.0)?;
        let grid = coarse.grid();
        let values = coarse.to_f32();
        let body = (0..values.len()).filter(|n| survey.is_body(values[*n]));
        let mut points: Vec<(DVec3, f32)> =
            body.map(|n| (grid.voxel_centre(index_of(n, grid.shape())), values[n])).collect();
        if points.is_empty() {
            return Err(BrainError::Empty);
        }
        let top = quantile(&sorted(points.iter().map(|(point, _)| point.z as f32)), 0.998);
        points.retain(|(point, _)| point.z > f64::from(top) - HEAD_HEIGHT_MM);
        let centre = points.iter().map(|(point, _)| *point).sum::<DVec3>() / points.len() as f64;
        let head_mm3 = points.len() as f64 * grid.voxel_volume();
        let radius = (head_mm3 * 0.75 / std::f64::consts::PI).cbrt();
        let within = |reach: f64| {
            let near = points.iter().filter(|(point, _)| point.distance(centre) < reach);
            sorted(near.map(|(_, value)| *value))
        };
        // So far inside there is no scalp, whose fat is brighter than any brain.
        let core = within(0.6 * radius);
        if core.is_empty() {
            return Err(BrainError::NotAHead { millilitres: survey.body_mm3 / 1000.0 });
        }
        Ok(Self {
            centre,
            radius,
            median: quantile(&within(radius), 0.5),
            brightest: quantile(&core, 0.98),
        })
    }
}

/// The scan, with the background at 0 and the brain's usual brightness at 1.
struct BrainLikeness {
    field: Field,
    to_index: Affine3A,
}

impl BrainLikeness {
    fn new(fine: &Volume, survey: &Survey, start: &HeadEstimate) -> Self {
        let low = survey.range[0];
        let relative = |value: &f32| {
            let share = (value - low) / (start.median - low);
            let excess = (value - low) / (start.brightest - low);
            let not_fat = (FAT[1] - excess) / (FAT[1] - FAT[0]);
            if share.is_nan() { 0.0 } else { share.min(not_fat).clamp(0.0, 1.0) }
        };
        Self {
            field: Field::new(*fine.grid(), fine.to_f32().iter().map(relative).collect()),
            to_index: fine.grid().affine().inverse().as_affine3a(),
        }
    }

    fn darken_bone(&mut self, ct: &Volume, progress: &Progress) -> Result<(), BrainError> {
        let grid = &self.field.grid;
        require(
            is_ct(ct) && ct.grid().overlaps(grid),
            "ct",
            "a CT that the scan is registered to",
        )?;
        let on_grid = resample(ct, grid, Interpolation::Linear, progress)?;
        for (value, hounsfield) in self.field.values.iter_mut().zip(on_grid.to_f32().iter()) {
            if *hounsfield > BONE_HU {
                *value = 0.0;
            }
        }
        Ok(())
    }

    /// Positive where all is still brain below `point`, and negative once a dark band lies there.
    fn push(&self, point: Vec3A, normal: Vec3A, threshold: f32) -> f32 {
        /// Keeps the threshold above the noise where nothing bright is near.
        const LEAST_BRIGHT: f32 = 0.25;
        /// The push through plain brain.
        const FULL_PUSH: f32 = 0.35;
        /// A retreat is at most this many times as fast as growth.
        const FASTEST_RETREAT: f32 = 5.0;
        let index = self.to_index.transform_point3a(point);
        let inwards = -self.to_index.transform_vector3a(normal);
        let mut darkest = 1.0_f32;
        let mut brightest = LEAST_BRIGHT;
        for depth in 1..=DARK_DEPTH_MM {
            let index = index + inwards * depth as f32;
            let value = self.field.nearest(index).map_or(0.0, |_| self.field.sample(index).0);
            darkest = darkest.min(value);
            if depth <= BRIGHT_DEPTH_MM {
                brightest = brightest.max(value);
            }
        }
        // Growth through plain brain is equally fast for any threshold.
        let excess = (darkest / brightest - threshold) / (1.0 - threshold);
        FULL_PUSH * excess.max(-FASTEST_RETREAT)
    }
}

/// Grows the surface in two phases. The first stops at the slightest dimming, so that it does not
/// slip through where thick slices blur the skull. The second takes in the darker cortex that the
/// first left out, on a leash.
fn grow(
    start: &HeadEstimate,
    image: &BrainLikeness,
    options: &StripOptions,
    progress: &Progress,
) -> Result<Surface, Cancelled> {
    let mut surface =
        Surface::sphere(start.centre.as_vec3a(), start.radius as f32 / 2.0, SPHERE_SPLITS);
    // The usual fraction of a half becomes a threshold at 87% of the local brightness.
    let cautious = options.fraction.powf(0.2) as f32;
    let phases = [
        (0..CAUTIOUS_ROUNDS, cautious, f32::INFINITY),
        (CAUTIOUS_ROUNDS..ROUNDS, BOLD_THRESHOLD * cautious, LEASH_MM),
    ];
    for (rounds, threshold, leash) in phases {
        let anchors = surface.vertices.clone();
        for round in rounds {
            progress.report(TASK, (round + 1) as f64 / ROUNDS as f64)?;
            let edge = surface.mean_edge();
            let moved = |(vertex, anchor): (usize, &Vec3A)| {
                let free =
                    surface.vertices[vertex] + motion(&surface, vertex, edge, image, threshold);
                *anchor + (free - *anchor).clamp_length_max(leash)
            };
            surface.vertices = anchors.iter().enumerate().map(moved).collect();
        }
    }
    let widened = |n| surface.vertices[n] + surface.normal(n) * options.margin_mm as f32;
    surface.vertices = (0..surface.vertices.len()).map(widened).collect();
    Ok(surface)
}

/// One round's motion of a vertex: to even spacing, to a smooth surface, and to the brain's edge.
fn motion(
    surface: &Surface,
    vertex: usize,
    edge: f32,
    image: &BrainLikeness,
    threshold: f32,
) -> Vec3A {
    let point = surface.vertices[vertex];
    let normal = surface.normal(vertex);
    let ring = &surface.rings[vertex];
    let middle = ring.iter().map(|n| surface.vertices[*n]).sum::<Vec3A>() / ring.len() as f32;
    let to_middle = middle - point;
    let across = normal * to_middle.dot(normal);
    let along = to_middle - across;

    let curvature = 2.0 * across.length() / (edge * edge);
    let [tight, wide] = BEND_RADII_MM.map(f32::recip);
    let exponent = -SMOOTHING_STEEPNESS * (curvature - (tight + wide) / 2.0) / (tight - wide);
    let smoothing = 1.0 / (1.0 + exponent.exp());

    let growth = GROWTH_RATE * edge * image.push(point, normal, threshold);
    SPACING_RATE * along + smoothing * across + growth * normal
}
