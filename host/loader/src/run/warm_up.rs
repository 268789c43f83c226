//! Gets a plugin's start-up out of the way, so that a timed run measures its work alone.

use voxfuse_plugin::Params;
use voxfuse_volume::{Grid, Progress};

use super::fusion::FusionOptions;
use crate::{Place, Plugin, Source};

/// The side of the box that is fused: large enough for a network's poolings, and quick.
const REHEARSAL_SIDE: usize = 32;

impl Plugin {
    /// Starts a Python fusion's process, compiles a WGSL fusion or loads a network, by fusing a
    /// small box from the middle of `grid`. What it says meanwhile is dropped, and so is a failure,
    /// which the real run will meet again. A library is ready once it is loaded.
    pub fn warm_up(&self, params: &Params, sources: &[Source], grid: &Grid, progress: &Progress) {
        // A registered function is ready already, and its breakpoints must not fire on a rehearsal.
        if !self.origin().language.takes_turns() || self.origin().place == Place::Registered {
            return;
        }
        // The first key retires the workers that are older than it, so it must come first.
        self.content_key(params);
        let shape = grid.shape().map(|side| side.min(REHEARSAL_SIDE));
        let start = [0, 1, 2].map(|axis| (grid.shape()[axis] - shape[axis]) / 2);
        let Ok(middle) = grid.region(start, shape) else { return };
        let session = self.fusion_session(params, sources, &middle, FusionOptions::default());
        let _ = session
            .and_then(|session| session.muted().into_fusion(params, &middle, progress))
            .and_then(|fusion| fusion.fuse(progress));
    }
}
