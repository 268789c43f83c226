//! How two scans are related, and what that asks of the warp between them.
//!
//! The less two scans have in common, the more of what differs is not motion, and the stiffer the
//! warp must be not to chase it. Files seldom say what weighting an MRI has, or that they hold PET,
//! so the relation is measured.

use voxfuse_volume::Modality;

use super::correlation::Likeness;
use super::recipe::{ONE_CONTRAST, OUTLINES_ONLY, Recipe, TWO_CONTRASTS, TWO_CTS};
use crate::registration::Scan;

/// Scans of one contrast stay under 0.25, and T1 against FLAIR reaches 0.5.
const MOST_CONTRAST_SPREAD: f32 = 0.35;
/// Scans of one contrast stay under 0.002.
const MOST_INVERTED: f32 = 0.02;
/// At the finest level, two kinds of MRI or an MRI and a CT reach 0.35 or more, and PET stays near 0.2.
const LEAST_SHARED_DETAIL: f32 = 0.3;

/// The share of the mismatch that a flexible warp leaves, if the body had moved by a
/// few voxels. If it had not, that is 0.6 or more.
const LEFT_AFTER_MOTION: f32 = 0.42;
const MOST_STIFFENING: f32 = 7.0;

/// What the headers, or Hounsfield units, say about two scans.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::registration) enum Kinds {
    BothCt,
    OneCt,
    /// At least one is PET, whose hot spots change with the disease and must keep their size.
    Emission,
    Unknown,
}

impl Kinds {
    pub fn of(fixed: &Scan, moving: &Scan) -> Self {
        if [fixed, moving].iter().any(|scan| scan.volume.meta().modality == Modality::Pet) {
            return Self::Emission;
        }
        match [fixed.survey.is_ct, moving.survey.is_ct] {
            [true, true] => Self::BothCt,
            [false, false] => Self::Unknown,
            _ => Self::OneCt,
        }
    }

    /// Whether the scans have one contrast, given their `likeness` once they are roughly aligned.
    pub(super) fn are_alike(self, likeness: &Likeness) -> bool {
        match self {
            Self::BothCt => true,
            Self::OneCt | Self::Emission => false,
            Self::Unknown => {
                likeness.contrast_spread < MOST_CONTRAST_SPREAD && likeness.inverted < MOST_INVERTED
            }
        }
    }

    /// The recipe if the scans are alike.
    pub(super) fn flexible_recipe(self) -> Recipe {
        if self == Self::BothCt { TWO_CTS } else { ONE_CONTRAST }
    }

    /// The recipe if they are not, given their likeness at the finest level.
    pub(super) fn stiff_recipe(self, finest: &Likeness) -> Recipe {
        let shares_detail = self != Self::Emission && finest.explained >= LEAST_SHARED_DETAIL;
        if shares_detail { TWO_CONTRASTS } else { OUTLINES_ONLY }
    }
}

/// What a recipe's stiffness is multiplied by, given the share of the mismatch that a flexible warp
/// left. The less a warp helps, the more of what it finds is noise or a change in contrast.
pub(super) fn stiffening(share_left: f32) -> f32 {
    (share_left / LEFT_AFTER_MOTION).powi(4).clamp(1.0, MOST_STIFFENING)
}
