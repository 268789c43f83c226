//! The names and colours of what a view shows.

use voxfuse_look::{rgb, rgba};

use crate::canvas::{Pixel, pixel};
use crate::pipeline::Item;
use crate::{Evaluation, Result};

/// Each visible label and layer.
pub(super) fn entries(run: &Evaluation) -> Result<Vec<(String, Pixel)>> {
    let mut entries = Vec::new();
    for item in run.shown() {
        if item.draws_labels()? {
            entries.extend(labels_of(item)?);
        } else if item.look().isosurface.is_none() && !item.is_mesh() {
            entries.extend(item.slice_appearance()?.legend());
        }
    }
    Ok(entries)
}

/// Each visible label. Slices show those, but no layers.
pub(super) fn label_entries(run: &Evaluation) -> Result<Vec<(String, Pixel)>> {
    let mut entries = Vec::new();
    for item in run.shown() {
        if item.draws_labels()? {
            entries.extend(labels_of(item)?);
        }
    }
    Ok(entries)
}

fn labels_of(item: Item) -> Result<impl Iterator<Item = (String, Pixel)>> {
    let visible = item.label_table()?.into_values().filter(|label| label.colour[3] > 0.0);
    Ok(visible.map(|label| (label.name, pixel(rgba(rgb(label.colour), 1.0)))))
}
