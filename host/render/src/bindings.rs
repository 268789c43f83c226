//! Gathers what the ray caster's shader reads: voxels, tables, and plugins' arguments.

use std::collections::HashMap;

use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::PluginFunction;
use voxfuse_shaders::engine::Resource;
use voxfuse_volume::Progress;

use crate::bricks::Brick;
use crate::pipeline::Bound;
use crate::plan::Plan;
use crate::slot::{Field, Role, Slot};
use crate::store::Store;
use crate::tables::Purpose;
use crate::voxels::Texels;
use crate::{RenderError, uniforms};

/// One level of an 8-bit colour, below which a change from voxel to voxel means nothing.
const COLOUR_NOISE: f32 = 0.004;

/// What is bound, by its kind and by the number of the slot or layer that owns it.
pub type Bindings = HashMap<(Resource, usize), Bound>;

/// The plan's WGSL functions with their owners. A projection's owner comes after every slot.
pub fn plugin_functions<'a>(plan: &'a Plan) -> impl Iterator<Item = (usize, &'a PluginFunction)> {
    let fusions = plan.slots.iter().enumerate().filter_map(|(owner, slot)| match slot.role {
        Role::Fusion(fusion) => Some((owner, &fusion.function)),
        _ => None,
    });
    let projection = plan.frame.projection.as_ref();
    fusions.chain(projection.map(|projection| (plan.slots.len(), &projection.function)))
}

/// Binds the parameters and prepared numbers of each plugin.
pub fn bind_plugins(gpu: &Gpu, plan: &Plan, bindings: &mut Bindings) -> Result<(), GpuError> {
    for (owner, function) in plugin_functions(plan) {
        bindings.insert((Resource::Params, owner), Bound::uniform(gpu, &function.uniform_bytes())?);
        if let Some(bytes) = function.storage_bytes() {
            // It would give some rays 0 for them.
            if gpu.report().software && gpu.report().backend == "gl" {
                return Err(GpuError::Rejected(
                    "software OpenGL cannot read so many prepared numbers along a ray. Fuse at the \
                     voxel stage, or install lavapipe."
                        .into(),
                ));
            }
            let buffer = gpu.buffer(wgpu::BufferUsages::STORAGE, &bytes)?;
            bindings.insert((Resource::Prepared, owner), Bound::Buffer(buffer));
        }
    }
    Ok(())
}

/// Binds each slot's tables and its voxels within `brick`. Returns the bytes of `Scene` in
/// `scene.wgsl` that follow its `March`: the regions, the slots and the classes.
pub fn bind_brick(
    store: &mut Store,
    plan: &Plan,
    brick: &Brick,
    bindings: &mut Bindings,
    progress: &Progress,
) -> Result<Vec<u8>, RenderError> {
    let centre = plan.frame.camera.target;
    let mut scene = Vec::new();
    for region in plan.regions.iter().chain([&brick.region]) {
        scene.extend(bytemuck::bytes_of(&uniforms::region(&region.planes, centre)));
    }
    let mut parts = brick.parts.iter();
    let mut classes = Vec::new();
    for (index, slot) in plan.slots.iter().enumerate() {
        let mut bind = |resource, view: &wgpu::TextureView| {
            bindings.insert((resource, index), Bound::Texture(view.clone()));
        };
        let mut numbers = uniforms::Slot::new(plan.frame, slot);
        if let Some(field) = &slot.field
            && let Some(&part) = parts.next()
        {
            let upload = store.upload(field, part, progress)?;
            bind(Resource::Voxels, &upload.texture);
            if let Some(relief) = &upload.relief {
                bind(Resource::Relief, relief);
            }
            if field.skips {
                bind(Resource::SkipMap, &store.skip_map(slot, &upload)?.texture);
                if plan.can_stride() {
                    bind(Resource::DenseMap, &store.dense_map(plan.frame, slot, &upload)?.texture);
                }
                numbers.hidden_through =
                    store.with_visibility(slot, |_, seen| Ok(seen.hidden_through()))?;
            }
            numbers.place(field, part, &upload, centre, noise(store, slot, field)?);
        }
        if let Some(palette) = &slot.palette {
            for &purpose in &slot.tables {
                let lookup = store.lookup(palette, purpose)?;
                let unit = lookup.integral_unit / plan.frame.slab_mm as f32;
                numbers.integral_unit = numbers.integral_unit.max(unit);
                bind(resource_of(purpose), &lookup.texture);
            }
        }
        if let Role::Labels(colours) = &slot.role {
            bind(Resource::Colours, &*store.label_colours(colours)?);
        }
        scene.extend(bytemuck::bytes_of(&numbers));
        classes.push(uniforms::classes(slot));
    }
    if classes.is_empty() {
        // WGSL has no empty arrays, so a frame of meshes alone still has one slot.
        scene.resize(scene.len() + size_of::<uniforms::Slot>(), 0);
        classes.push(bytemuck::Zeroable::zeroed());
    }
    scene.extend(bytemuck::cast_slice::<_, u8>(&classes));
    Ok(scene)
}

/// The change from voxel to voxel that lighting should not take for a surface.
fn noise(store: &mut Store, slot: &Slot, field: &Field) -> Result<f32, RenderError> {
    Ok(match &field.texels {
        // Rounding to codes is noise too.
        Texels::Scalar(coding, _) if slot.palette.is_some() => {
            store.noise(field.volume)?.max(coding.rest().slope)
        }
        Texels::Colour { .. } => COLOUR_NOISE,
        _ => 0.0,
    })
}

fn resource_of(purpose: Purpose) -> Resource {
    match purpose {
        Purpose::Colours => Resource::Colours,
        Purpose::Integrals => Resource::Integrals,
        Purpose::Faces => Resource::Faces,
        Purpose::Tones => Resource::Tones,
    }
}
