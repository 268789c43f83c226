//! 3D Slicer's `.seg.nrrd`.
//!
//! Slicer keeps segments that overlap in separate *layers*, along an extra axis, and numbers each
//! layer's segments from 1. All layers are painted into one label volume, as a DICOM SEG is: a segment
//! keeps its number unless an earlier one has it, and then takes one after the highest.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use voxfuse_volume::{Label, LabelTable, Setting, Volume, VoxelType, Voxels, label_id};

use crate::NoticeKind::Selection;
use crate::error::{Parsed, bad_request, damaged};
use crate::reading::Reading;
use crate::text::{self, printable};
use crate::text_header::Entries;

/// Voxels that are painted at a time.
const CHUNK: usize = 1 << 14;

/// The segments that a header lists.
pub(super) struct Segmentation {
    /// The id in the result, by layer and stored value.
    ids: BTreeMap<(usize, u32), u32>,
    labels: LabelTable,
}

impl Segmentation {
    /// None if the header lists no segment.
    pub fn parse(pairs: &Entries, layers: usize) -> Parsed<Option<Self>> {
        let listed: Vec<_> = (0..).map_while(|n| segment(pairs, n)).collect();
        let mut segmentation = Self { ids: BTreeMap::new(), labels: LabelTable::new() };
        let mut highest = listed.iter().map(|segment| segment.value).max().unwrap_or(0);
        for Segment { layer, value, label } in listed {
            if layer >= layers {
                let name = label.name;
                return Err(damaged!(
                    "the segment `{name}` is in layer {layer}, which is not there"
                ));
            }
            let is_taken = segmentation.labels.contains_key(&value);
            let id = if is_taken { next_id(&mut highest)? } else { value };
            segmentation.ids.insert((layer, value), id);
            segmentation.labels.insert(id, label);
        }
        Ok((!segmentation.labels.is_empty()).then_some(segmentation))
    }

    /// Names the segments of the `layers` that were asked for as frames, under their stored values.
    pub fn name_layers(&self, layers: &mut [Volume], reading: &mut Reading) {
        for (layer, volume) in (reading.options.frame.unwrap_or(0)..).zip(layers) {
            let own = self.ids.range((layer, 0)..=(layer, u32::MAX));
            let labels = own.map(|(&(_, value), id)| (value, self.labels[id].clone()));
            volume.meta_mut().is_labels = true;
            volume.meta_mut().labels = Some(Arc::new(labels.collect()));
        }
        if reading.frames > 1 && !reading.all_frames {
            reading.notice(
                Selection,
                format!(
                    "this frame is one of {} layers of segments; without {} all of them are read",
                    reading.frames,
                    Setting::new("frame")
                ),
            );
        }
    }

    /// Paints all `layers`, or the one region that `reading` asks for, into one volume.
    pub fn paint(mut self, layers: &[Volume], reading: &mut Reading) -> Parsed<Volume> {
        self.add_unlisted(layers)?;
        if let Some(asked) = &reading.options.region {
            let only = self.find(asked)?;
            self.ids.retain(|_, id| *id == only);
            self.labels.retain(|id, _| *id == only);
        }
        let highest = self.labels.keys().copied().max().unwrap_or(0);
        let voxel_type = [VoxelType::U8, VoxelType::U16]
            .into_iter()
            .find(|small| f64::from(highest) <= small.full_scale())
            .unwrap_or(VoxelType::U32);
        let grid = *layers[0].grid();
        let mut voxels = Voxels::zeroed(voxel_type, grid.voxel_count())?;
        let mut overlaps = false;
        for (n, out) in voxels.as_bytes_mut().chunks_mut(CHUNK * voxel_type.size()).enumerate() {
            let mut ids = vec![0; out.len() / voxel_type.size()];
            overlaps |= self.paint_chunk(layers, n * CHUNK, &mut ids);
            voxel_type.store(ids.into_iter().map(f64::from), out);
        }
        if overlaps {
            reading.regions_overlap();
        }
        let mut volume = Volume::new(grid, voxels)?.with_meta(layers[0].meta().clone());
        volume.meta_mut().is_labels = true;
        volume.meta_mut().labels = Some(Arc::new(self.labels));
        Ok(volume)
    }

    /// Fills `ids` from voxel `start` on, later layers over earlier ones, and tells whether any overlap.
    fn paint_chunk(&self, layers: &[Volume], start: usize, ids: &mut [u32]) -> bool {
        let mut values = vec![0.0; ids.len()];
        let mut overlaps = false;
        for (layer, volume) in layers.iter().enumerate() {
            volume.read_f64(start, &mut values);
            for (out, &value) in ids.iter_mut().zip(&values).filter(|(_, value)| **value != 0.0) {
                if let Some(&id) = label_id(value).and_then(|value| self.ids.get(&(layer, value))) {
                    overlaps |= *out != 0;
                    *out = id;
                }
            }
        }
        overlaps
    }

    /// Gives an id to each stored value that the header does not list, so that none is lost.
    fn add_unlisted(&mut self, layers: &[Volume]) -> Parsed<()> {
        let mut highest = self.labels.keys().copied().max().unwrap_or(0);
        for (layer, volume) in layers.iter().enumerate() {
            for value in stored_ids(volume)? {
                if value != 0 && !self.ids.contains_key(&(layer, value)) {
                    let is_taken = self.labels.contains_key(&value);
                    let id = if is_taken { next_id(&mut highest)? } else { value };
                    highest = highest.max(id);
                    self.ids.insert((layer, value), id);
                    self.labels.insert(id, Label { name: format!("label {id}"), colour: [1.0; 4] });
                }
            }
        }
        Ok(())
    }

    /// The id of the region that has the number or the name `asked`.
    fn find(&self, asked: &str) -> Parsed<u32> {
        let by_number = asked.parse().ok().filter(|id| self.labels.contains_key(id));
        let is_named = |label: &Label| label.name.to_lowercase() == asked.to_lowercase();
        let by_name = || self.labels.iter().find(|(_, label)| is_named(label)).map(|(id, _)| *id);
        by_number.or_else(by_name).ok_or_else(|| {
            let names: Vec<_> =
                self.labels.iter().map(|(id, label)| format!("{id} ({})", label.name)).collect();
            bad_request!("there is no region `{asked}`; choose among {}", names.join(", "))
        })
    }
}

fn next_id(highest: &mut u32) -> Parsed<u32> {
    *highest = highest.checked_add(1).ok_or_else(|| damaged!("no id is left for a segment"))?;
    Ok(*highest)
}

fn stored_ids(layer: &Volume) -> Parsed<BTreeSet<u32>> {
    let layer = layer.to_labels()?;
    let mut row = vec![0.0; layer.shape()[0]];
    let mut ids = BTreeSet::new();
    for start in (0..layer.voxels().len()).step_by(row.len()) {
        layer.read_f64(start, &mut row);
        ids.extend(row.chunk_by(|a, b| a == b).filter_map(|run| label_id(run[0])));
    }
    Ok(ids)
}

struct Segment {
    layer: usize,
    value: u32,
    label: Label,
}

fn segment(pairs: &Entries, n: usize) -> Option<Segment> {
    let field = |name| pairs.get(&format!("Segment{n}_{name}"));
    let name = printable(field("Name").or(field("ID"))?);
    let colour = match text::numbers(field("Color").unwrap_or_default(), "a colour").as_deref() {
        Ok(&[red, green, blue]) => [red, green, blue, 1.0],
        _ => [1.0; 4],
    };
    let value = field("LabelValue").and_then(|value| value.parse().ok());
    // Before version 4.11 Slicer gave each segment a layer, and wrote neither field.
    let usual_layer = if value.is_some() { 0 } else { n };
    let layer = field("Layer").and_then(|layer| layer.parse().ok()).unwrap_or(usual_layer);
    Some(Segment { layer, value: value.unwrap_or(1), label: Label { name, colour } })
}
