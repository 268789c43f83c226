//! Puts together the ray caster for one plan, with only the code that it needs.
//!
//! Each region, layer and slot is a copy of some WGSL files under a prefix of its own, and `ray.wgsl`
//! calls them through lists of those prefixes. The flags and numbers that are set here are the
//! `#if`s and constants there; `voxfuse_shaders::engine` explains the notation.

use std::ops::Range;

use voxfuse_shaders::engine::{self, Assembly, Choices};

use crate::plan::{BOX_SIDES, Plan};
use crate::slot::{Role, Slot};
use crate::tables::{GRADIENT_ROWS, Purpose, SOLID_FROM};
use crate::targets::CUT_SHORT;
use crate::voxels::{Texels, relief};
use crate::{Cut, CutFace, Sampling};

pub fn slot_name(index: usize) -> String {
    format!("slot{index}_")
}

pub fn region_name(index: usize) -> String {
    format!("region{index}_")
}

/// The names of the slots among `indices` that have voxels, those with the fewest first.
///
/// A small volume is the cheapest to search and to light, so the others are asked only when it
/// leaves the question open. Ordering by what is visible would compile anew for a new table.
fn smallest_first(plan: &Plan, indices: Range<usize>) -> Vec<String> {
    let count = |index: usize| Some((plan.slots[index].field.as_ref()?.extent.count(), index));
    let mut counts: Vec<_> = indices.filter_map(count).collect();
    counts.sort_unstable();
    counts.into_iter().map(|(_, index)| slot_name(index)).collect()
}

/// What a shader depends on besides its plan.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variant {
    /// Rasterised layers.
    pub layers: usize,
    /// Each ray is shared among several draws.
    pub divided: bool,
    /// A [`Coverage`](crate::coverage::Coverage) limits the rays.
    pub covered: bool,
    /// A [`RayList`](crate::adaptive::RayList) says which rays to cast.
    pub listed: bool,
    /// Several steps through haze are taken as one. The plan must [allow](Plan::can_stride) it.
    pub strides: bool,
    /// The path tracer's parts follow, and its numbers end the uniform `Scene`.
    pub traces: bool,
    pub storage_textures: u32,
}

/// The ray caster for `plan`. Regions are numbered as in the plan, and the brick comes last.
pub fn assemble(plan: &Plan, variant: Variant) -> Assembly {
    let Variant { layers, divided, covered, listed, strides, traces, storage_textures } = variant;
    let mut assembly = Assembly { storage_left: storage_textures, ..Assembly::default() };
    let frame = plan.frame;
    let slots = |wanted: fn(&Slot) -> bool| -> Vec<String> {
        (0..plan.slots.len()).filter(|&index| wanted(&plan.slots[index])).map(slot_name).collect()
    };
    let surfaces = slots(|slot| matches!(slot.role, Role::Isosurface(_) | Role::Labels(_)));
    let fusions = slots(|slot| matches!(slot.role, Role::Fusion(_)));
    let integrates_voxels =
        |slot: &Slot| slot.field.is_some() && slot.tables.contains(&Purpose::Integrals);
    let choices = Choices::default()
        .number("REGIONS", plan.regions.len() + 1)
        .number("SLOTS", plan.slots.len().max(1))
        .number("FIELDS", plan.fields().count())
        .number("GRADIENT_ROWS", GRADIENT_ROWS as f32)
        .number("SOLID_FROM", SOLID_FROM)
        .number("CUT_SHORT", CUT_SHORT)
        .number("PATCH", crate::coverage::PATCH as f32)
        .flag("COVERED", covered)
        .flag("SMOOTH_FACES", frame.smooth && plan.slots.iter().any(|slot| slot.faces))
        .flag("LISTED", listed)
        .flag("STRIDES", strides)
        .flag("DIVIDED", divided)
        .flag("TRACES", traces)
        .flag("PROJECTS", frame.projection.is_some())
        .flag("SKIPS", plan.fields().any(|field| field.skips))
        .flag("ONLY_SURFACES", surfaces.len() == plan.slots.len())
        .flag("SURFACES", !surfaces.is_empty())
        .flag("STEPWISE", !surfaces.is_empty() || plan.slots.iter().any(integrates_voxels))
        .flag("DEFERS", frame.lighting.is_some() && !fusions.is_empty())
        .list("fusions", fusions)
        .list("searched", smallest_first(plan, 0..plan.slots.len()))
        .list("surfaces", surfaces)
        .list("matter", slots(|slot| matches!(slot.role, Role::Volume | Role::Fusion(_))))
        .list("objects", slots(|slot| !matches!(slot.role, Role::Source(_))))
        .list("fields", slots(|slot| slot.field.is_some()))
        .list("regions", (0..plan.regions.len()).map(region_name))
        .list("boxes", plan.fields().map(|field| region_name(field.regions[0])))
        .list("layers", (0..layers).map(|layer| format!("layer{layer}_")));
    assembly.add(
        "",
        0,
        &[voxfuse_shaders::CONTRACT, engine::VIEW, engine::SCENE, engine::CANARY, engine::RAY],
        &choices,
    );

    for (index, region) in plan.regions.iter().enumerate() {
        add_region(&mut assembly, &region_name(index), index, region.planes.len(), region.cut);
    }
    add_region(&mut assembly, "brick_", plan.regions.len(), BOX_SIDES, None);
    for layer in 0..layers {
        assembly.add(&format!("layer{layer}_"), layer, &[engine::LAYER], &Choices::default());
    }
    for index in 0..plan.slots.len() {
        add_slot(&mut assembly, plan, index);
    }
    if let Some(projection) = &frame.projection {
        assembly.add_plugin("projection_", plan.slots.len(), &projection.function);
    }
    assembly
}

fn add_region(assembly: &mut Assembly, name: &str, index: usize, sides: usize, cut: Option<Cut>) {
    let choices = Choices::default()
        .number("INDEX", index)
        .flag("CUT", cut.is_some())
        .flag("HOLLOW", cut.is_some_and(|cut| cut.is_hollow()))
        .number("SIDES", sides);
    assembly.add(name, index, &[engine::REGION], &choices);
}

fn add_slot(assembly: &mut Assembly, plan: &Plan, index: usize) {
    let slot = &plan.slots[index];
    let reads = |purpose| slot.tables.contains(&purpose);
    let mut parts = Vec::new();
    let mut choices = Choices::default()
        .number("SLOT", index)
        .flag("LIT", plan.frame.lighting.is_some())
        .flag("COLOURS", reads(Purpose::Colours))
        .flag("INTEGRALS", reads(Purpose::Integrals))
        .flag("TONES", reads(Purpose::Tones))
        .flag("FACES", slot.faces);
    if let Some(palette) = &slot.palette {
        parts.push(engine::TABLES);
        choices = choices
            .number("ENTRIES_PER_CODE", palette.entries_per_code())
            .flag("ROWS", palette.max_gradient.is_some());
    }
    if let Some(field) = &slot.field {
        parts.extend([engine::FIELD, engine::SEARCH]);
        choices = choices
            .number("FIELD", plan.slots[..index].iter().flat_map(|slot| &slot.field).count())
            .flag("SKIPS", field.skips)
            .flag("CROPPED", field.held != field.extent)
            .flag("MAPS_DENSE", plan.can_stride())
            .flag("PROBED", slot.palette.is_some())
            .flag("ALONE", plan.fields().count() == 1)
            .list("regions", field.regions.iter().copied().map(region_name));
        if field.texels.has_relief() {
            let name = format!("relief{index}_");
            let unit = Choices::default().number("UNIT", relief::unit(&field.texels));
            assembly.add(&name, index, &[engine::RELIEF, engine::STENCIL], &unit);
            choices = choices.list("relief", [name]);
        }
        match &field.texels {
            Texels::Scalar(_, sampling) => {
                parts.push(engine::SCALAR);
                parts.extend((*sampling != Sampling::Filtered).then_some(engine::STENCIL));
                choices = choices
                    .flag("PACKED", *sampling == Sampling::Packed)
                    .flag("FILTERED", *sampling == Sampling::Filtered)
                    .flag("NEAREST", field.volume.meta().is_labels && slot.palette.is_some());
            }
            Texels::Colour { .. } => parts.push(engine::COLOUR),
            Texels::Labels(_) => {
                parts.extend([engine::LABELS, engine::STENCIL]);
                let corners = (0..8).map(|n| format!("{}, {}, {}", n & 1, n >> 1 & 1, n >> 2));
                choices = choices.list("corners", corners);
            }
        }
    }
    if let Some(coding) = slot.coding() {
        choices = choices
            .flag("CLASSES", coding.is_classed())
            .number("CODE_BITS", coding.code_bits())
            .number("MAX_CODE", coding.max_code() as f32)
            .list("segments", 2..coding.classes.len());
    }
    let matter = plan.frame.projection.is_none().then_some(engine::MATTER);
    match &slot.role {
        Role::Volume => parts.extend([engine::VOLUME].into_iter().chain(matter)),
        Role::Source(order) => choices = choices.number("ORDER", order),
        Role::Isosurface(_) | Role::Labels(_) => {
            parts.push(engine::SURFACE);
            choices = choices.flag("SURFACE", true);
        }
        Role::Fusion(fusion) => {
            let plugin = format!("plugin{index}_");
            // A fusion's sources are the slots just before its own.
            let first = index - fusion.sources.len();
            assembly.add_plugin(&plugin, index, &fusion.function);
            let by_size = smallest_first(plan, first..index);
            parts.extend([engine::FUSION].into_iter().chain(matter));
            choices = choices
                .number("SOURCES", fusion.sources.len())
                .flag("SCALAR", fusion.is_scalar())
                .flag("FOLLOWS", fusion.follows_sources && matter.is_some())
                .flag("SOLID", !matches!(fusion.transfer.cut_face, CutFace::Open))
                .list("plugin", [plugin])
                .list("first", [slot_name(first)])
                .list("lead", by_size.iter().take(1))
                .list("rest", by_size.iter().skip(1))
                .list("sources", (first..index).map(slot_name));
        }
    }
    assembly.add(&slot_name(index), index, &parts, &choices);
}
