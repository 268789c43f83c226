//! What the user has marked on the anatomy, over the slices that are written to files.

use voxfuse_figure::Panel;

use crate::canvas::Picture;
use crate::{Evaluation, Result, Slice};

/// Gives the panel of `slice` the outlines and rulers that lie in it.
pub(super) fn add(_run: &Evaluation, _slice: &Slice, _panel: &mut Panel) -> Result<()> {
    Ok(())
}

/// Paints the same into the plain picture of `slice`.
pub(super) fn paint(_run: &Evaluation, _slice: &Slice, _picture: &mut Picture) -> Result<()> {
    Ok(())
}
