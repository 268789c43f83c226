//! From the image that a filter or a reader returns to a volume.

use std::sync::Arc;

use voxfuse_plugin::host::broken_rule;
use voxfuse_plugin::{Image, SourceKind};
use voxfuse_volume::{
    Channels, DAffine3, DVec3, Grid, Label, LabelTable, Meta, Volume, VoxelType, Voxels,
    label_colour,
};

use super::fusion::quantise;
use super::geometry::reversed;
use crate::source::modality_from_code;
use crate::text::{NOTICE_LENGTH, shortened};
use crate::{Plugin, Result};

fn affine_of(rows: [[f64; 4]; 3]) -> DAffine3 {
    let column = |column: usize| DVec3::from(rows.map(|row| row[column]));
    DAffine3::from_cols(column(0), column(1), column(2), column(3))
}

fn shown(text: &str) -> String {
    shortened(text, NOTICE_LENGTH)
}

/// The doubts of an image, fit to show.
pub(super) fn doubts_of(image: &Image) -> Vec<String> {
    const MOST_DOUBTS: usize = 20;
    image.doubts.iter().take(MOST_DOUBTS).map(|doubt| shown(doubt)).collect()
}

/// Ids in the smallest type that holds them. A missing voxel is background.
fn compact_ids(ids: &[f32]) -> Result<Voxels> {
    let greatest = f64::from(ids.iter().copied().fold(0.0, f32::max));
    let mut small_types = [VoxelType::U8, VoxelType::U16].into_iter();
    let fitting = small_types.find(|candidate| greatest <= candidate.full_scale());
    let voxel_type = fitting.unwrap_or(VoxelType::U32);
    let mut voxels = Voxels::zeroed(voxel_type, ids.len())?;
    voxel_type.store(ids.iter().map(|id| f64::from(id.max(0.0))), voxels.as_bytes_mut());
    Ok(voxels)
}

fn meta_of(image: &Image, input: Option<&Meta>) -> Meta {
    let mut meta = Meta::default();
    match (image.shape, image.kind, input) {
        (None, _, Some(input)) => meta = input.clone(),
        (_, SourceKind::Label, _) => {
            meta.is_labels = true;
            // Labels that were made from labels keep their names, unless they are given new ones.
            meta.labels = input.and_then(|input| input.labels.clone());
        }
        (_, SourceKind::Scalar, Some(input)) if !input.is_labels => {
            meta.modality = input.modality;
            meta.unit.clone_from(&input.unit);
            meta.inverted = input.inverted;
        }
        _ => {}
    }
    if let Some(code) = &image.modality {
        meta.modality = modality_from_code(code);
    }
    if let Some(unit) = &image.unit {
        meta.unit = (!unit.is_empty()).then(|| shown(unit));
    }
    if !image.labels.is_empty() {
        let mut table = LabelTable::new();
        for label in &image.labels {
            let colour = label.colour.unwrap_or_else(|| label_colour(label.id));
            let colour = colour.map(|part| part.clamp(0.0, 1.0));
            table.insert(label.id, Label { name: shown(&label.name), colour });
        }
        meta.labels = Some(Arc::new(table));
    }
    meta
}

impl Plugin {
    /// The volume of an image that this plugin made, from `input` if it is a filter.
    pub(super) fn volume_of(&self, image: Image, input: Option<&Volume>) -> Result<Volume> {
        let broken = |why: &dyn std::fmt::Display| self.failed(broken_rule(why));
        let input_shape = input.map(|input| reversed(input.shape()));
        image.check(input_shape).map_err(|why| broken(&why))?;
        let shape = reversed(image.shape.or(input_shape).unwrap_or_default());
        let inherited = input.map_or(DAffine3::IDENTITY, |input| input.grid().affine());
        let affine = image.affine.map_or(inherited, affine_of);
        let grid = Grid::new(shape, affine).map_err(|error| broken(&error))?;
        let meta = meta_of(&image, input.map(Volume::meta));
        let volume = match (image.shape, image.kind, input) {
            (None, _, Some(input)) => input.clone().with_affine(affine)?,
            (_, SourceKind::Label, _) => Volume::new(grid, compact_ids(&image.numbers)?)?,
            (_, SourceKind::Colour, _) => {
                let mut bytes: Vec<u8> = Voxels::zeroed_vec(image.numbers.len())?;
                quantise(&image.numbers, &mut bytes);
                Volume::with_channels(grid, bytes, Channels::Rgba)?
            }
            _ => Volume::new(grid, image.numbers)?,
        };
        Ok(volume.with_meta(meta))
    }
}
