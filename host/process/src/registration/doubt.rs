//! The reasons not to trust a registration.

use voxfuse_volume::Setting;

/// With less of the smaller body in the other scan, the overlap is [small](Doubt::SmallOverlap).
pub(super) const LEAST_OVERLAP: f64 = 0.25;

/// A reason not to trust a registration. It prints as a sentence for the user.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Doubt {
    /// The edges inside the two bodies do not run alike, and no position stands out.
    Unrelated,
    /// One position stands out, but the edges inside the two bodies do not run alike there.
    Unconfirmed,
    /// Little of the smaller body lies in the other scan.
    SmallOverlap {
        /// The share that does, in 0..1.
        overlap: f64,
    },
    /// Another pose fits about as well.
    Rival {
        /// How far away it is.
        distance_mm: f64,
    },
    /// The moving scan can slide or turn at almost no cost.
    Loose,
    /// The affine changes lengths more than bodies differ.
    Distorted {
        /// The largest change of length, as a factor above 1.
        stretch: f64,
    },
    /// The body has another shape in each scan, so that no rigid or affine motion aligns it.
    Deformed {
        /// About how far apart the tenth of it that fits worst is left.
        distance_mm: f64,
    },
    /// Even after a warp, the details of the scans do not match.
    Mismatched,
    /// A warp turns part of the body inside out.
    Folded {
        /// The share of the body, in 0..1.
        share: f64,
    },
}

impl Doubt {
    /// Whether this doubt of a rigid or affine result lapses once a warp has followed it, which has
    /// doubts of its own. The others still hold.
    pub fn is_settled_by_a_warp(&self) -> bool {
        matches!(self, Self::Deformed { .. } | Self::Rival { .. } | Self::SmallOverlap { .. })
    }
}

impl std::fmt::Display for Doubt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Unrelated => f.write_str(
                "nothing inside the scans lines up, so they may show different body parts",
            ),
            Self::Unconfirmed => f.write_str(
                "the outlines fit, but the scans share too little detail inside to confirm it",
            ),
            Self::SmallOverlap { overlap } => {
                write!(f, "only {:.0}% of the smaller body lies in the other scan", overlap * 100.0)
            }
            Self::Rival { distance_mm } => {
                write!(f, "another position, {distance_mm:.0} mm away, fits about as well")
            }
            Self::Loose => write!(f, "the moving scan can slide or turn and fit about as well"),
            Self::Distorted { stretch } => {
                write!(f, "the affine changes lengths by a factor of {stretch:.2}")
            }
            Self::Deformed { distance_mm } => write!(
                f,
                "the body differs in shape between the scans, and parts of it are left \
                 {distance_mm:.0} mm or more apart; that needs {}",
                Setting::new("deformable")
            ),
            Self::Mismatched => f.write_str(
                "even after the warp the details of the scans do not match, so they may show \
                 different body parts or have started too far apart",
            ),
            Self::Folded { share } => write!(f, "the warp folds {:.2}% of the body", share * 100.0),
        }
    }
}
