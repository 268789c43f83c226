//! Where a source has been put by hand, and the landmarks that it was fitted to.

use serde::{Deserialize, Serialize};
use voxfuse_volume::{DAffine3, DVec3};

use super::Source;
use crate::tiles::{Turn, tidy};

/// One point of the body, in RAS millimetres, as two scans have it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LandmarkPair {
    /// Where it belongs in the scene.
    pub fixed_mm: [f64; 3],
    /// Where this source has it, before `rotate_deg` and `translate_mm`.
    pub moving_mm: [f64; 3],
}

impl LandmarkPair {
    /// The pair of these points.
    pub fn new(fixed: DVec3, moving: DVec3) -> Self {
        Self { fixed_mm: tidy(fixed.into()), moving_mm: tidy(moving.into()) }
    }
}

impl Source {
    /// The motion that `rotate_deg` and `translate_mm` stand for, if its middle was at `centre`.
    pub fn placement(&self, centre: DVec3) -> DAffine3 {
        let by_hand = self.move_by_hand(centre);
        by_hand.and_then(|transform| transform.as_affine()).unwrap_or(DAffine3::IDENTITY)
    }

    /// Sets those two keys to stand for a rigid `motion`.
    pub fn set_placement(&mut self, centre: DVec3, motion: DAffine3) {
        self.rotate_deg = Turn::from(motion.matrix3).degrees();
        let shift = tidy((motion.transform_point3(centre) - centre).into());
        self.translate_mm = (shift != [0.0; 3]).then_some(shift);
    }
}
