//! Checks of a finished registration, since an optimiser returns a peak whether or not it is right.

use glam::Vec3A;
use voxfuse_volume::{DAffine3, DVec3};

use super::Model;
use super::deformable::TrialWarp;
use super::doubt::{Doubt, LEAST_OVERLAP};
use super::optimise::motion;
use super::search::{Pair, Peaks};

/// In nats. Even the heads of two people share twice as much.
const LEAST_INFORMATION: f64 = 0.15;
/// Different body parts stay under 0.2, and CT and MRI of like anatomy reach 0.3 or more.
const LEAST_EDGE_AGREEMENT: f64 = 0.25;
/// A rival with this share of the best score is as good as it.
const CLOSE_SCORE: f64 = 0.95;
/// The most that an affine may stretch or shrink any direction by.
const MOST_STRETCH: f64 = 1.4;
/// After a trial warp, the local correlation (ρ²) of two people's brains is 0.8, of two CTs of one
/// chest 0.9 or more, and of PET and CT under 0.7.
const CONFIRMING_LIKENESS: f32 = 0.7;
const ONE_BODY_LIKENESS: f32 = 0.88;
/// Distances as shares of the body's size. Quiet breathing is 0.02, and two heads differ by 0.04.
const EVIDENT_MOTION: f64 = 0.015;
const TWO_PEOPLE_DIFFER_BY: f64 = 0.06;
/// The level at which poses are compared and edges are measured.
pub(super) const LEVEL: usize = 1;

/// How distinct the peak must be.
struct Peak {
    /// The least share of the information that a small motion in any direction must cost.
    least_sharpness: f64,
    /// The share of the body's size beyond which another pose is a rival.
    width: f64,
}

/// Two scans of one head have a sharpness of 0.15.
const RIGID_PEAK: Peak = Peak { least_sharpness: 0.05, width: 0.1 };
/// Two people never match closely, so less is asked of an affine.
const AFFINE_PEAK: Peak = Peak { least_sharpness: 0.02, width: 0.2 };

/// Every reason to doubt what was found.
pub(super) fn doubts(
    pair: &Pair,
    found: &Peaks,
    model: Model,
    edge_agreement: f64,
    trial: &TrialWarp,
) -> Vec<Doubt> {
    let best = found.best;
    let leader = found.finalists[0];
    let peak = if model == Model::Rigid { RIGID_PEAK } else { AFFINE_PEAK };
    let stretch = largest_stretch(best.pose);
    let rival = (found.finalists.iter())
        .filter(|other| other.score() > CLOSE_SCORE * leader.score())
        .map(|other| pair.distance(other.pose, leader.pose))
        .find(|distance| *distance > peak.width * pair.size);
    let sharpness = sharpness(pair, leader.pose);

    let edges_agree = edge_agreement >= LEAST_EDGE_AGREEMENT;
    if best.information < LEAST_INFORMATION
        || !edges_agree && sharpness < RIGID_PEAK.least_sharpness
    {
        return vec![Doubt::Unrelated];
    }
    // The edges of two people, or of a body that has moved, agree only once they are warped.
    let is_confirmed = edges_agree || trial.explained >= CONFIRMING_LIKENESS;
    [
        (!is_confirmed).then_some(Doubt::Unconfirmed),
        has_deformed(trial, model, pair.size)
            .then_some(Doubt::Deformed { distance_mm: trial.distance_mm }),
        (best.overlap < LEAST_OVERLAP).then_some(Doubt::SmallOverlap { overlap: best.overlap }),
        rival.map(|distance_mm| Doubt::Rival { distance_mm }),
        (sharpness < peak.least_sharpness).then_some(Doubt::Loose),
        (stretch > MOST_STRETCH).then_some(Doubt::Distorted { stretch }),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Whether a warp both moves the body far and makes it fit much better.
fn has_deformed(trial: &TrialWarp, model: Model, size_mm: f64) -> bool {
    // An affine is what two people are registered by, and nobody expects their details to meet.
    let may_be_two_people = model == Model::Affine && trial.explained < ONE_BODY_LIKENESS;
    let least_share = if may_be_two_people { TWO_PEOPLE_DIFFER_BY } else { EVIDENT_MOTION };
    trial.helps && trial.distance_mm > least_share * size_mm
}

/// How alike the directions of the two scans' edges are inside the body, stronger edges counting
/// more: 0 for unrelated directions, 1 for parallel ones. The search never looks at this, and the
/// outline, which any two bodies can share, is left out.
pub(super) fn edge_agreement(pair: &Pair, pose: DAffine3) -> f64 {
    let coarse = &pair.source[0];
    let source = &pair.source[LEVEL];
    let target = &pair.target[LEVEL];
    let to_source = source.to_index(DAffine3::from_translation(pair.centre));
    let to_target = target.to_index(pose);
    // Unrelated directions have a mean squared cosine of a half in a plane, and a third in space.
    let gain = if pair.is_picture { 2.0 } else { 1.5 };
    let mut agreement = 0.0;
    let mut total = 0.0;
    for probe in source.probes(coarse, &coarse.inside_body(), pair.centre, 20_000) {
        let edges = [(source, to_source), (target, to_target)].map(|(level, to_index)| {
            let index = to_index.transform_point3a(probe.offset);
            let slope =
                level.nearest_value(index).map_or(Vec3A::ZERO, |_| level.field.sample(index).1);
            (to_index.matrix3.transpose() * slope).as_dvec3()
        });
        let strength = edges[0].length() * edges[1].length();
        if strength > 0.0 {
            let cosine = edges[0].dot(edges[1]) / strength;
            agreement += strength.sqrt() * (gain * cosine * cosine - (gain - 1.0));
            total += strength.sqrt();
        }
    }
    if total > 0.0 { agreement / total } else { 0.0 }
}

/// The least share of the information that is lost by a shift or turn of a twentieth of the body.
fn sharpness(pair: &Pair, pose: DAffine3) -> f64 {
    let information = pair.information(LEVEL, pose);
    let peak = information.value(pose).max(f64::MIN_POSITIVE);
    let loss = |direction: DVec3, first: usize| {
        let nearby = [-1.0, 1.0].map(|sign| {
            let mut parameters = [0.0; 12];
            (direction * sign * pair.size / 20.0).write_to_slice(&mut parameters[first..]);
            information.value(pose * motion(&parameters, pair.radius()))
        });
        1.0 - (nearby[0] + nearby[1]) / (2.0 * peak)
    };
    let shifts = directions().filter(|direction| !pair.is_picture || direction.z == 0.0);
    let turns = directions().filter(|axis| !pair.is_picture || axis.z.abs() == 1.0);
    let losses = shifts.map(|direction| loss(direction, 0)).chain(turns.map(|axis| loss(axis, 3)));
    losses.fold(f64::INFINITY, f64::min)
}

fn largest_stretch(pose: DAffine3) -> f64 {
    let lengths = directions().map(|direction| (pose.matrix3 * direction).length());
    lengths.map(|length| length.max(1.0 / length)).fold(1.0, f64::max)
}

/// The thirteen axes through a cube's faces, edges and corners.
fn directions() -> impl Iterator<Item = DVec3> {
    super::search::cube_points().take(13).map(DVec3::normalize)
}
