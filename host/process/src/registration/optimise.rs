//! Climbing from a pose to the nearest peak of the mutual information.

use glam::DQuat;
use voxfuse_volume::{DAffine3, DMat3, DVec3};

use super::Model;
use super::information::Information;

const MOST_STEPS: usize = 60;
/// A step is taken if it gains this share of what the gradient promised (Armijo's rule).
const SUFFICIENT_GAIN: f64 = 1e-4;
/// What a refused step is shortened by.
const BACKTRACK: f64 = 0.35;
/// Shift, turn, stretch and shear, three of each; a rigid fit leaves the last six at zero.
type Parameters = [f64; 12];

/// Which of the [`Parameters`] a climb may change.
#[derive(Clone, Copy)]
pub(super) struct Freedoms(&'static [usize]);

impl Freedoms {
    /// A picture lies in the plane z = 0 and stays there.
    pub fn new(model: Model, is_picture: bool) -> Self {
        Self(match model {
            Model::Rigid if is_picture => &[0, 1, 5],
            Model::Affine if is_picture => &[0, 1, 5, 6, 7, 11],
            Model::Rigid => &[0, 1, 2, 3, 4, 5],
            Model::Affine => &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
        })
    }
}

/// The distances that a climb works in, in millimetres.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// The probes' typical distance from their centre. Parameters are scaled by it, so that one
    /// unit of any of them moves the probes by about a millimetre.
    pub radius: f64,
    /// The longest step.
    pub stride: f64,
    /// The climb ends when steps get shorter than this.
    pub tolerance: f64,
}

/// The pose at the peak next to `start`, by the BFGS method.
pub(super) fn climb(
    information: &Information,
    start: DAffine3,
    freedoms: Freedoms,
    reach: Reach,
) -> DAffine3 {
    let pose = |parameters: &Parameters| start * motion(parameters, reach.radius);
    let evaluate = |parameters: &Parameters| {
        let (value, by_entry) = information.with_gradient(pose(parameters));
        (value, chain(by_entry, parameters, freedoms, pose))
    };
    let mut at = [0.0; 12];
    let (mut value, mut gradient) = evaluate(&at);
    let mut curvature = InverseHessian::default();
    let mut short_steps = 0;
    for _ in 0..MOST_STEPS {
        let direction = curvature.direction(&gradient, reach.stride / 2.0);
        let mut length = (reach.stride / norm(&direction)).min(1.0);
        let accepted = loop {
            let step = direction.map(|d| d * length);
            let next = add(&at, 1.0, &step);
            let (next_value, next_gradient) = evaluate(&next);
            if next_value > value + SUFFICIENT_GAIN * dot(&gradient, &step) {
                break Some((step, next_value, next_gradient));
            }
            length *= BACKTRACK;
            if norm(&step) < reach.tolerance / 4.0 || !norm(&step).is_finite() {
                break None;
            }
        };
        let Some((step, next_value, next_gradient)) = accepted else { break };
        curvature.learn(step, add(&gradient, -1.0, &next_gradient));
        at = add(&at, 1.0, &step);
        value = next_value;
        gradient = next_gradient;
        // One short step may only have crossed a narrow ridge that still rises along its length.
        short_steps = if norm(&step) < reach.tolerance { short_steps + 1 } else { 0 };
        if short_steps == 2 {
            break;
        }
    }
    pose(&at)
}

/// The motion of the probes about their centre.
pub(super) fn motion(parameters: &Parameters, radius: f64) -> DAffine3 {
    let [shift, turn, stretch, shear] = [0, 3, 6, 9].map(|n| DVec3::from_slice(&parameters[n..]));
    let stretch = (stretch / radius).exp();
    let shear = shear / radius;
    let strain = DMat3::from_cols(
        DVec3::new(stretch.x, shear.z, shear.y),
        DVec3::new(shear.z, stretch.y, shear.x),
        DVec3::new(shear.y, shear.x, stretch.z),
    );
    let rotation = DMat3::from_quat(DQuat::from_scaled_axis(turn / radius));
    DAffine3::from_mat3_translation(rotation * strain, shift)
}

/// Turns a derivative by the pose's entries into one by the parameters that are free.
fn chain(
    by_entry: DAffine3,
    at: &Parameters,
    freedoms: Freedoms,
    pose: impl Fn(&Parameters) -> DAffine3,
) -> Parameters {
    const NUDGE: f64 = 1e-4;
    let here = pose(at).to_cols_array();
    let by_entry = by_entry.to_cols_array();
    let mut gradient = [0.0; 12];
    for &n in freedoms.0 {
        let mut nudged = *at;
        nudged[n] += NUDGE;
        gradient[n] = dot(&by_entry, &add(&pose(&nudged).to_cols_array(), -1.0, &here)) / NUDGE;
    }
    gradient
}

/// What the steps so far say about the peak's shape: each step, with the gradient's fall over it.
#[derive(Default)]
struct InverseHessian(Vec<(Parameters, Parameters)>);

impl InverseHessian {
    fn learn(&mut self, step: Parameters, fall: Parameters) {
        if dot(&step, &fall) > 1e-3 * norm(&step) * norm(&fall) {
            self.0.push((step, fall));
        }
    }

    /// The step to the predicted peak; with nothing learnt, one of `first_length` straight uphill.
    fn direction(&self, gradient: &Parameters, first_length: f64) -> Parameters {
        let mut direction = *gradient;
        let mut shares = Vec::new();
        for (step, fall) in self.0.iter().rev() {
            let share = dot(step, &direction) / dot(step, fall);
            direction = add(&direction, -share, fall);
            shares.push(share);
        }
        let scale = match self.0.last() {
            Some((step, fall)) => dot(step, fall) / dot(fall, fall),
            None => first_length / norm(gradient).max(f64::MIN_POSITIVE.sqrt()),
        };
        direction = direction.map(|d| d * scale);
        for ((step, fall), share) in self.0.iter().zip(shares.iter().rev()) {
            direction = add(&direction, share - dot(fall, &direction) / dot(step, fall), step);
        }
        direction
    }
}

fn dot(a: &Parameters, b: &Parameters) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn norm(a: &Parameters) -> f64 {
    dot(a, a).sqrt()
}

/// `a + factor × b`.
fn add(a: &Parameters, factor: f64, b: &Parameters) -> Parameters {
    std::array::from_fn(|n| a[n] + factor * b[n])
}
