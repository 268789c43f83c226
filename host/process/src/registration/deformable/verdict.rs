//! Whether a warp can be trusted, and whether a rigid or affine result needs one.

use voxfuse_volume::{DAffine3, Progress};

use super::folds::{Lattice, vector_at};
use super::frame::Frame;
use super::level::{Image, Level};
use super::recipe::Recipe;
use super::relation::Kinds;
use super::schedule::{Descent, Solution};
use crate::registration::doubt::LEAST_OVERLAP;
use crate::registration::{Doubt, RegistrationError};
use crate::survey::{quantile, sorted};

const MOST_FOLDED: f64 = 1e-4;

/// A trial warp leaves four fifths of the mismatch between scans that were aligned already, and under
/// a half where the body had moved.
const MOST_LEFT: f32 = 0.65;
/// Steps of a trial warp at its coarse and its fine level.
const TRIAL_STEPS: [usize; 2] = [8, 4];

pub(super) struct Verdict {
    /// The share of the body that folds.
    pub folded: f64,
    pub doubts: Vec<Doubt>,
}

/// Judges a solution at the finest `level`.
pub(super) fn judge(level: &Level, solution: &Solution) -> Verdict {
    let body = level.body_nodes();
    let lattice = Lattice::new(&level.nodes);
    let folds = body.iter().filter(|node| lattice.least_jacobian(&solution.warp, **node) <= 0.0);
    let folded = folds.count() as f64 / body.len().max(1) as f64;
    let mut doubts = Vec::new();
    let least_explained = solution.recipe.least_explained;
    let overlap = level.overlap(&solution.warp);
    if overlap < LEAST_OVERLAP {
        doubts.push(Doubt::SmallOverlap { overlap });
    } else if solution.likeness.explained < least_explained {
        doubts.push(Doubt::Mismatched);
    }
    if folded > MOST_FOLDED {
        doubts.push(Doubt::Folded { share: folded });
    }
    Verdict { folded, doubts }
}

/// What a quick and coarse warp makes of two scans that have been aligned by a rigid or affine motion.
pub(in crate::registration) struct TrialWarp {
    /// How far it moves the tenth of the body that moves most.
    pub distance_mm: f64,
    /// The mean ρ² of the windows after it.
    pub explained: f32,
    /// Whether that is far more than before.
    pub helps: bool,
}

impl TrialWarp {
    /// Warps `target`, which `source_to_target` aligns with `source`.
    pub fn new(
        source: Image,
        target: Image,
        source_to_target: DAffine3,
        kinds: Kinds,
        progress: &Progress,
    ) -> Result<Self, RegistrationError> {
        let (_, source) = Frame::around_body(source)?;
        let fine = Level::new(source, target.moved(source_to_target.inverse())?)?;
        let coarse = fine.coarser()?;
        let levels = [fine, coarse];
        let before = Descent::start(&levels[..1], false).likeness();

        let recipe = Recipe { information: 0.0, ..kinds.flexible_recipe() };
        let silent = progress.unreported();
        let mut descent = Descent::start(&levels, false);
        descent.refine(TRIAL_STEPS[0], recipe, &silent)?;
        descent.expand_down_to(0);
        descent.refine(TRIAL_STEPS[1], recipe, &silent)?;
        let after = descent.likeness();

        let body = levels[0].body_nodes();
        let distances = sorted(body.iter().map(|node| vector_at(&descent.warp, *node).length()));
        let distance = if distances.is_empty() { 0.0 } else { quantile(&distances, 0.9) };
        Ok(Self {
            distance_mm: f64::from(distance),
            explained: after.explained,
            helps: after.share_left(&before) < MOST_LEFT,
        })
    }
}
