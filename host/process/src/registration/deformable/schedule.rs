//! The order of the work, from coarse to fine.

use voxfuse_volume::{Cancelled, Progress, VolumeError};

use super::correlation::{Likeness, Windows};
use super::level::{Level, mean_side};
use super::raster::{Raster, Vectors};
use super::recipe::{OUTLINES_ONLY, Recipe};
use super::relation::{Kinds, stiffening};
use super::{TASK, folds, matching, solver};

/// The coarsest level has at most this many voxels along its mean side.
const COARSEST_SIDE: f64 = 45.0;
/// Steps at each level but the finest of three or more.
const COARSE_STEPS: usize = 14;
/// The share of the last step that is taken again before the next.
const MOMENTUM: f32 = 0.5;

/// A warp at the nodes of the finest level.
pub(super) struct Solution {
    pub warp: Vectors,
    pub recipe: Recipe,
    /// How alike the scans are at the second coarsest level, whose voxels are a like share of any body.
    pub likeness: Likeness,
}

/// `finest`, and then each coarser level.
pub(super) fn pyramid(finest: Level) -> Result<Vec<Level>, VolumeError> {
    let mut levels = vec![finest];
    while let Some(last) = levels.last().filter(|last| mean_side(&last.fixed.grid) > COARSEST_SIDE)
    {
        levels.push(last.coarser()?);
    }
    Ok(levels)
}

pub(super) fn solve(
    levels: &[Level],
    kinds: Kinds,
    smoothness: f32,
    progress: &Progress,
) -> Result<Solution, Cancelled> {
    // The two coarsest levels are cheap enough to be run twice.
    let pilot = levels.len().saturating_sub(2);
    let mut recipe = kinds.flexible_recipe();
    let mut descent = Descent::start(levels, true);
    descent.refine_down_to(pilot, recipe.stiffer(smoothness), progress)?;
    let likeness = descent.likeness();
    let unwarped = Descent::start(&levels[..=pilot], false).likeness();
    let smoothness = smoothness * stiffening(likeness.share_left(&unwarped));

    if !kinds.are_alike(&likeness) {
        descent.expand_down_to(0);
        recipe = kinds.stiff_recipe(&descent.likeness());
        descent = Descent::start(levels, recipe != OUTLINES_ONLY);
        descent.refine_down_to(pilot, recipe.stiffer(smoothness), progress)?;
    }
    if pilot > 0 {
        descent.expand_down_to(pilot - 1);
        descent.refine_down_to(0, recipe.stiffer(smoothness), progress)?;
    }
    Ok(Solution { warp: descent.warp, recipe, likeness })
}

/// A warp on its way through the levels.
pub(super) struct Descent<'a> {
    levels: &'a [Level],
    /// The level that `warp` belongs to; 0 is the finest.
    depth: usize,
    pub warp: Vectors,
}

impl<'a> Descent<'a> {
    /// At the coarsest level: from no motion, or from what a search finds.
    pub fn start(levels: &'a [Level], searches: bool) -> Self {
        let depth = levels.len() - 1;
        let level = &levels[depth];
        let still = [(); 3].map(|()| Raster::zeros(level.nodes.shape()));
        let warp = if searches { matching::search(level, &level.warped(&still)) } else { still };
        Self { levels, depth, warp }
    }

    pub fn expand_down_to(&mut self, depth: usize) {
        while self.depth > depth {
            let halving = self.levels[self.depth].halving;
            self.depth -= 1;
            let shape = self.levels[self.depth].nodes.shape();
            self.warp = self.warp.each_ref().map(|component| component.expanded(shape, halving));
        }
    }

    pub fn likeness(&self) -> Likeness {
        let level = &self.levels[self.depth];
        Windows::new(level, &level.warped(&self.warp)).likeness()
    }

    /// Refines at the present level and at each finer one, ending with `depth`.
    fn refine_down_to(
        &mut self,
        depth: usize,
        recipe: Recipe,
        progress: &Progress,
    ) -> Result<(), Cancelled> {
        loop {
            let steps = if self.depth == 0 && self.levels.len() > 2 {
                recipe.fine_steps
            } else {
                COARSE_STEPS
            };
            self.refine(steps, recipe, progress)?;
            folds::unfold(&self.levels[self.depth].nodes, &mut self.warp);
            if self.depth == depth {
                return Ok(());
            }
            self.expand_down_to(self.depth - 1);
        }
    }

    pub fn refine(
        &mut self,
        steps: usize,
        recipe: Recipe,
        progress: &Progress,
    ) -> Result<(), Cancelled> {
        let level = &self.levels[self.depth];
        let mut previous = self.warp.clone();
        for step in 0..steps {
            // Each level is counted as twice the work of all before it.
            let done = (1.0 + 2.0 * step as f64 / steps as f64) / 3_f64.powi(self.depth as i32 + 1);
            progress.report(TASK, done)?;
            coast(&mut self.warp, &mut previous);
            let warped = level.warped(&self.warp);
            let quadratic = Windows::new(level, &warped).quadratic(level, &warped, recipe);
            solver::step(level, quadratic, recipe, &mut self.warp);
        }
        Ok(())
    }
}

/// Carries `warp` on in the direction that it came from `previous` (Nesterov's momentum).
fn coast(warp: &mut Vectors, previous: &mut Vectors) {
    for (warp, previous) in warp.iter_mut().zip(previous) {
        for (value, previous) in warp.values.iter_mut().zip(&mut previous.values) {
            let last_step = *value - *previous;
            *previous = *value;
            *value += MOMENTUM * last_step;
        }
    }
}
