//! Puts together the path tracer's shaders: the ray caster for the same plan, and after it parts
//! that call its slots from an entry point of their own.

use voxfuse_shaders::engine::{self, Assembly, Choices};
use voxfuse_volume::Modality;

use super::studio::LAMPS;
use crate::plan::Plan;
use crate::program::{self, Variant, region_name, slot_name};
use crate::slot::{Role, Slot};
use crate::tables::Purpose;

const PREFIX: &str = "path_";
/// `main`, under the prefix.
pub const ENTRY_POINT: &str = "path_main";

/// Which of the two shaders.
#[derive(Clone, Copy, Debug)]
pub enum Task {
    Survey,
    Trace,
}

/// The shader for `plan`, whose frame has no lighting.
pub fn assemble(plan: &Plan, variant: Variant, task: Task) -> Assembly {
    let mut assembly = program::assemble(plan, Variant { traces: true, ..variant });
    let slots = |wanted: fn(&Slot) -> bool| -> Vec<String> {
        (0..plan.slots.len()).filter(|&index| wanted(&plan.slots[index])).map(slot_name).collect()
    };
    let matter = slots(|slot| matches!(slot.role, Role::Volume | Role::Fusion(_)));
    let surfaces = slots(is_surface);
    let choices = Choices::default()
        .number("LAMPS", LAMPS)
        .flag("DIVIDED", variant.divided)
        .flag("MATTER", !matter.is_empty())
        .flag("SURFACES", !surfaces.is_empty())
        .flag("GLOWS", plan.slots.iter().any(|slot| glows(plan, slot)))
        .flag("INTEGRATES", plan.slots.iter().any(|slot| slot.tables.contains(&Purpose::Integrals)))
        .list("lamps", 0..LAMPS)
        .list("matter", matter)
        .list("surfaces", surfaces)
        .list("objects", slots(|slot| !matches!(slot.role, Role::Source(_))))
        .list("fields", slots(|slot| slot.field.is_some()))
        .list("regions", (0..plan.regions.len()).map(region_name))
        .list("boxes", plan.fields().map(|field| region_name(field.regions[0])))
        .list("layers", (0..variant.layers).map(|layer| format!("layer{layer}_")));
    let parts: &[&str] = match task {
        Task::Survey => &[engine::PATH_COMMON, engine::PATH_SURVEY],
        Task::Trace => {
            &[engine::PATH_COMMON, engine::PATH_RANDOM, engine::PATH_LIGHT, engine::PATH_EYE]
        }
    };
    assembly.add(PREFIX, 0, parts, &choices);
    for index in 0..plan.slots.len() {
        add_slot(&mut assembly, plan, index);
    }
    assembly
}

fn is_surface(slot: &Slot) -> bool {
    matches!(slot.role, Role::Isosurface(_) | Role::Labels(_))
}

fn glows(plan: &Plan, slot: &Slot) -> bool {
    let is_pet =
        slot.field.as_ref().is_some_and(|field| field.volume.meta().modality == Modality::Pet);
    is_pet && !is_surface(slot) && plan.frame.cinematic.glow > 0.0
}

fn add_slot(assembly: &mut Assembly, plan: &Plan, index: usize) {
    let slot = &plan.slots[index];
    let name = slot_name(index);
    let choices = Choices::default().list("slot", [&name]);
    if let Some(field) = &slot.field {
        let choices = choices.clone().flag("SKIPS", field.skips).flag("SURFACE", is_surface(slot));
        assembly.add(&format!("field_{name}"), index, &[engine::PATH_FIELD], &choices);
    }
    let choices = match slot.role {
        Role::Volume => choices.flag("GLOWS", glows(plan, slot)),
        Role::Fusion(fusion) => {
            // A fusion's sources are the slots just before its own.
            let sources = index - fusion.sources.len()..index;
            let glowing = sources.clone().filter(|&source| glows(plan, &plan.slots[source]));
            choices
                .flag("FUSION", true)
                .list("orders", 0..fusion.sources.len())
                .list("glowing", glowing.map(slot_name))
                .list("sources", sources.map(slot_name))
        }
        _ => return,
    };
    assembly.add(&format!("matter_{name}"), index, &[engine::PATH_MATTER], &choices);
}
