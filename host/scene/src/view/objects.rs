//! From an item to what the engine draws for it.

use voxfuse_render::{self as render, Content, Object};

use super::cuts;
use crate::Result;
use crate::appearance::{SegmentLook, tone_map};
use crate::document::{self, Stage, rgba};
use crate::graph::explain_in_place;
use crate::pipeline::{FusionItem, Item};

/// Ids up to this pass through `f32` unchanged.
const HIGHEST_DRAWN_ID: u32 = 1 << 24;
/// The colour of a surface that is given none.
const IVORY: [f32; 4] = [0.93, 0.89, 0.8, 1.0];
/// Leaves a mesh's own colours as they are.
const WHITE: [f32; 4] = [1.0; 4];

/// One object, or for a volume one for each group of its segments that the same cuts go through.
pub(super) fn of(item: Item) -> Result<Vec<Object>> {
    let content = if let Some(mesh) = item.as_mesh() {
        Content::Geometry(geometry(mesh.mesh()?, &mesh.node.source))
    } else if item.draws_labels()? {
        Content::Labels(labels(item)?)
    } else if let Some(surface) = &item.look().isosurface {
        Content::Isosurface(isosurface(item, surface)?)
    } else if let Some(fusion) = item.at_stage(Stage::Sample) {
        Content::Fusion(sample_fusion(fusion)?)
    } else {
        return volumes(item);
    };
    let mut object = Object::new(item.name(), content);
    object.cuts = cuts::only_through(item.run, &[item.name()])?;
    Ok(vec![object])
}

fn geometry(
    mesh: std::sync::Arc<voxfuse_volume::Mesh>,
    source: &document::Source,
) -> render::Geometry {
    let usual = if mesh.colours.is_empty() { IVORY } else { WHITE };
    let mut geometry = render::Geometry::new(mesh, rgba(source.colour.as_deref(), usual));
    if let Some(size_mm) = source.point_size_mm {
        geometry.point_size_mm = size_mm as f32;
    }
    geometry
}

fn labels(item: Item) -> Result<render::Labels> {
    let table = item.label_table()?;
    if let Some(id) = table.keys().next_back().filter(|id| **id > HIGHEST_DRAWN_ID) {
        let message = format!(
            "`{}` holds the id {id}, and rays tell ids apart only up to {HIGHEST_DRAWN_ID}; draw slices or meshes of it, or number its structures anew",
            item.name()
        );
        return Err(item.mistake(&["labels"], message));
    }
    let mut labels = render::Labels::new(item.volume()?, table);
    if let Some(voxels) = item.look().labels.as_ref().and_then(|labels| labels.smoothing) {
        labels.smoothing = voxels as f32;
    }
    Ok(labels)
}

fn isosurface(item: Item, surface: &document::Isosurface) -> Result<render::Isosurface> {
    let volume = item.volume()?;
    let stats = volume.stats();
    let value = surface.value;
    if !(stats.min < value && value <= stats.max) {
        let message = format!(
            "`{}` has no surface at {value}: its values run from {} to {}. Choose a value between them.",
            item.name(),
            stats.min,
            stats.max
        );
        return Err(item.mistake(&["isosurface", "value"], message));
    }
    Ok(render::Isosurface::new(
        item.smoothed(&volume)?,
        value,
        rgba(surface.colour.as_deref(), IVORY),
    ))
}

fn volumes(item: Item) -> Result<Vec<Object>> {
    let volume = item.volume_for_rays()?;
    let appearance = item.appearance()?;
    let is_drawn = |look: &&SegmentLook| !look.transfer.layers.is_empty() || volume.is_colour();
    let drawn: Vec<&SegmentLook> = appearance.looks().filter(is_drawn).collect();
    let is_distinct =
        |source: &str| drawn.iter().flat_map(|look| &look.origin).any(|own| own == source);
    cuts::refuse_uncuttable(item, &is_distinct)?;

    let cuts_of = |look: &SegmentLook| cuts::only_through(item.run, &look.origin);
    let mut groups: Vec<Vec<render::Cut>> = Vec::new();
    for look in &drawn {
        let cuts = cuts_of(look)?;
        if !groups.contains(&cuts) {
            groups.push(cuts);
        }
    }
    let mut objects = Vec::new();
    for cuts in groups {
        // The segments of other groups are left empty.
        let group = appearance.map_looks(|look| {
            let mut look = look.clone();
            if !cuts_of(&look).is_ok_and(|own| own == cuts) {
                look.transfer.layers.clear();
            }
            look
        });
        let content = Content::Volume(group.drawn(item.smoothed(&volume)?, &appearance.display)?);
        let mut object = Object::new(item.name(), content);
        object.cuts = cuts;
        objects.push(object);
    }
    Ok(objects)
}

fn sample_fusion(fusion: FusionItem) -> Result<render::SampleFusion> {
    let item = fusion.item;
    cuts::refuse_uncuttable(item, &|name| item.sources().any(|source| source.name() == name))?;
    let prepared = fusion.prepared()?.fusion;
    let function = prepared.sample_function().map_err(|error| {
        explain_in_place(item.run.scene, &["fusions", item.name(), "stage"], error)
    })?;
    let mut sources = item.sources().map(sampled_source).collect::<Result<Vec<_>>>()?;
    // A function that counts voxels must see the scan's own.
    if !function.reads_place() {
        for (source, drawn) in item.sources().zip(&mut sources) {
            drawn.source.volume = source.smoothed(&drawn.source.volume)?;
        }
    }
    let appearance = item.slice_appearance()?;
    let mut fused = render::SampleFusion::new(sources, function);
    fused.follows_sources = prepared.plugin().declaration().transparent_with_sources;
    fused.transfer = appearance.base.for_engine()?;
    fused.segments = appearance.segment_transfers()?;
    fused.tone = Some(tone_map(&appearance.display)?);
    Ok(fused)
}

fn sampled_source(source: Item) -> Result<render::FusionSource> {
    let appearance = source.appearance()?.map_looks(SegmentLook::tinted);
    let mut drawn =
        render::FusionSource::from(appearance.drawn(source.volume_for_rays()?, &appearance.tone)?);
    drawn.cuts = cuts::only_through(source.run, &[source.name()])?;
    Ok(drawn)
}
