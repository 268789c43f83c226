//! How large a draft may be, and whether to try one at all, from how long the last ones took.

use std::time::Duration;

use super::casting::Rendering;

/// The time that a draft should take, which decides its resolution.
const DRAFT_SECONDS: f64 = 0.024;
const FIRST_DRAFT_PIXELS: f64 = 200.0 * 200.0;
const LEAST_DRAFT_PIXELS: f64 = 96.0 * 96.0;
const MOST_DRAFT_PIXELS: f64 = 1e8;

/// Content that takes longer than this to show is not drafted during a drag.
const SLOW_STAGING: Duration = Duration::from_millis(400);

pub struct Pacing {
    pub draft_pixels: f64,
    /// Whether new content means fusing a volume, and so should wait for the user to pause.
    pub stages_slowly: bool,
}

impl Default for Pacing {
    fn default() -> Self {
        Self { draft_pixels: FIRST_DRAFT_PIXELS, stages_slowly: false }
    }
}

impl Pacing {
    pub fn learn_from(&mut self, rendering: &Rendering, is_draft: bool, is_first: bool) {
        if let Some(staging) = rendering.staging {
            // The first picture also pays for the upload and the shader.
            self.stages_slowly = !is_first && staging + rendering.casting > SLOW_STAGING;
        } else if is_draft {
            let seconds = rendering.casting.as_secs_f64().max(1e-4);
            let [width, height] = rendering.drawn.size();
            let ideal = (width * height) as f64 * DRAFT_SECONDS / seconds;
            // Only half way there, so that one slow draft does not make the next a blur.
            let pixels = (self.draft_pixels * ideal).sqrt();
            self.draft_pixels = pixels.clamp(LEAST_DRAFT_PIXELS, MOST_DRAFT_PIXELS);
        }
    }
}
