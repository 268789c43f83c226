//! Thick slices, filled in for rays.

use std::sync::Arc;

use voxfuse_process::filters::between_slices;
use voxfuse_volume::Volume;

use super::Item;
use crate::Result;
use crate::key::Key;
use crate::store::{Buffer, Product, Stored};

#[derive(Clone)]
struct FilledIn {
    /// Where it stood then. Holding it also keeps its address, which is the key, from being reused.
    original: Volume,
    filled: Option<Volume>,
}

impl Stored for FilledIn {
    fn buffers(&self) -> Vec<Buffer> {
        [self.original.buffers(), self.filled.buffers()].concat()
    }
}

impl Item<'_> {
    /// A volume of this item with more slices, if its slices are thick and the view is `smooth`.
    pub(crate) fn smoothed(self, volume: &Volume) -> Result<Volume> {
        let view = &self.run.scene.view;
        // A projection's values are measurements.
        if view.smooth != Some(true) || view.projection.is_some() {
            return Ok(volume.clone());
        }
        // By its voxels and not its place, so that moving a scan fills nothing in again.
        let meta = volume.meta();
        let address = Arc::as_ptr(volume.voxels()).addr();
        let spacing = volume.grid().spacing().map(|mm| mm as f32);
        let values = (volume.scale().slope, volume.scale().intercept, volume.padding());
        let key = Key::of(&(address, spacing, values, meta.is_labels, meta.segments.len()));
        let kept = self.kept(Product::FilledIn, key, || {
            let filled = between_slices(volume, self.run.progress);
            self.run.progress.check()?;
            // Without the memory for it, the picture only has terraces.
            Ok(FilledIn { original: volume.clone(), filled: filled.unwrap_or_default() })
        })?;
        let Some(filled) = kept.filled else { return Ok(volume.clone()) };
        let moved = volume.grid().affine() * kept.original.grid().affine().inverse();
        let affine = moved * filled.grid().affine();
        Ok(filled.with_affine(affine)?.with_meta(meta.clone()))
    }
}
