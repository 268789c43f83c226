//! What it takes to finish work on a real GPU. This is for voxfuse's own crates, and may change.
//!
//! | A GPU may | Answer |
//! |---|---|
//! | kill a draw that runs for a second or two | [`Pace`] keeps each far shorter |
//! | report a killed draw as done, as wgpu does on Metal | every result carries a [`stamp`] |
//! | have less memory than the budget | a [`Workspace`] starts again with less |
//! | be lost, at which wgpu and egui panic | [`contained`] makes that an error |

mod pace;
mod window;
mod workspace;

use std::sync::atomic::{AtomicU32, Ordering};

pub use pace::Pace;
pub use window::open_for_window;
pub use workspace::Workspace;

pub use crate::panics::contained;

/// How often work is submitted before an adapter that drops it each time is given up on.
pub const ATTEMPTS: u32 = 6;

/// Stamps are whole numbers up to this one, all of which an `f32` holds exactly.
const LAST_STAMP: u32 = 1 << 24;

/// A number above zero that no recent draw or dispatch has had. A shader writes it beside each
/// result, so that neither cleared memory nor an earlier result passes for that of this work.
pub fn stamp() -> u32 {
    static ISSUED: AtomicU32 = AtomicU32::new(0);
    ISSUED.fetch_add(1, Ordering::Relaxed) % LAST_STAMP + 1
}
