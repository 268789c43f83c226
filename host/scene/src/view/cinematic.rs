//! Views that cinematic quality leaves as they are.

use crate::document::Quality;
use crate::{Evaluation, Notice};

/// Says so if the view asks for traced light, and has none to trace.
pub(super) fn tell_if_untraced(run: &Evaluation) {
    let view = &run.scene.view;
    if view.quality != Some(Quality::Cinematic) {
        return;
    }
    let unlit = if view.slices.is_some() {
        "slices have"
    } else if view.projection.is_some() {
        "a projection has"
    } else if view.shading == Some(false) {
        "a view without shading has"
    } else {
        return;
    };
    run.tell(Notice::note(format!(
        "{unlit} no light to trace, so cinematic quality draws the same picture as `best`"
    )));
}
