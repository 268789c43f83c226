//! The weights that a warp is fitted with, for each way in which two scans can be related.

/// The weights of a warp's costs, beside that of local correlation, which is 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Recipe {
    /// The weight of mutual information over the whole body.
    pub information: f32,
    /// The stiffness of the springs between nodes.
    pub stiffness: f32,
    /// The strain beyond which a spring yields.
    pub yield_strain: f32,
    /// Whether the springs resist only what is uneven in the strain. Stiff ones would otherwise
    /// flatten a smooth warp too.
    pub bends: bool,
    /// The pull of every node back to where it started, for a displacement of the body's length.
    pub tether: f32,
    /// How far a window's weight grows as it fits better: the lower this is, the further.
    pub tolerance: f32,
    /// A warp has failed if it leaves the mean ρ² below this. The freer it is, the more it finds by chance.
    pub least_explained: f32,
    /// Steps at the finest level, which costs most.
    pub fine_steps: usize,
}

impl Recipe {
    pub fn stiffer(self, factor: f32) -> Self {
        Self { stiffness: factor * self.stiffness, ..self }
    }
}

/// Follows every detail, and slides.
pub(super) const ONE_CONTRAST: Recipe = Recipe {
    information: 0.2,
    stiffness: 3.2,
    yield_strain: 0.04,
    bends: false,
    tether: 0.0,
    tolerance: 0.3,
    least_explained: 0.6,
    fine_steps: 8,
};
/// A lung grows denser as it empties, so no one table relates the values. Its fine vessels repay
/// more steps.
pub(super) const TWO_CTS: Recipe = Recipe { information: 0.0, fine_steps: 14, ..ONE_CONTRAST };
/// Smooth, and led by the windows that fit best.
pub(super) const TWO_CONTRASTS: Recipe = Recipe {
    information: 0.0,
    stiffness: 6.0,
    yield_strain: 1.0,
    bends: true,
    tether: 0.0,
    tolerance: 0.05,
    least_explained: 0.55,
    fine_steps: 8,
};

/// Leaves the start only for a broad and clear mismatch.
pub(super) const OUTLINES_ONLY: Recipe = Recipe {
    information: 0.0,
    stiffness: 30.0,
    yield_strain: 1.0,
    bends: false,
    tether: 600.0,
    tolerance: 0.3,
    least_explained: 0.45,
    fine_steps: 8,
};
