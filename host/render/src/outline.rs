//! Points around what can be seen, for framing.

use glam::{DVec3, Vec3};
use rayon::prelude::*;
use voxfuse_volume::Progress;

use crate::plan::Plan;
use crate::store::Store;
use crate::{Content, Frame, RenderError, bricks};

/// At most this many vertices of a mesh are taken.
const VERTICES: usize = 100_000;

/// The first and last block of each row that is neither empty nor cut away, and meshes' vertices.
pub fn outline(frame: &Frame, store: &mut Store) -> Result<Vec<DVec3>, RenderError> {
    let composited = Frame { projection: None, ..frame.clone() };
    let plan = Plan::new(&composited, store)?;
    let mut points = Vec::new();
    for brick in bricks::divide(&plan, store)? {
        for ((slot, field), part) in plan.sampled().zip(brick.parts) {
            let upload = store.upload(field, part, &Progress::default())?;
            let blocks = &upload.blocks;
            let emptiness = store.with_visibility(slot, |_, seen| Ok(blocks.emptiness(seen)))?;
            // The first region is the volume's own box.
            let cuts: Vec<_> =
                field.regions[1..].iter().map(|&index| &plan.regions[index]).collect();
            let extent = field.extent.bounds();
            let middle_of = |block: [usize; 3]| {
                let middle =
                    [0, 1, 2].map(|axis| (block[axis] as f64 + 0.5) * blocks.block[axis] as f64);
                let index = (part.corner() + DVec3::from(middle)).clamp(extent.min, extent.max);
                field.volume.grid().to_world(index)
            };
            let rows = emptiness.par_chunks(blocks.shape[0]).enumerate();
            points.par_extend(rows.flat_map_iter(|(row, emptiness)| {
                let y = row % blocks.shape[1];
                let z = row / blocks.shape[1];
                let occupied = (0..emptiness.len()).filter(|&x| emptiness[x] == 0);
                let middles = occupied.map(|x| middle_of([x, y, z]));
                let mut seen = middles.filter(|&point| cuts.iter().all(|cut| cut.keeps(point)));
                [seen.next(), seen.next_back()].into_iter().flatten()
            }));
        }
    }
    for object in &frame.objects {
        if let Content::Geometry(geometry) = &object.content {
            let positions = &geometry.mesh.positions;
            let some = positions.iter().step_by(positions.len() / VERTICES + 1);
            let kept =
                |&point: &DVec3| frame.cuts.iter().chain(&object.cuts).all(|cut| cut.keeps(point));
            points.extend(some.map(|&position| Vec3::from(position).as_dvec3()).filter(kept));
        }
    }
    if points.is_empty() {
        points.extend(frame.bounds().corners().into_iter().filter(|corner| corner.is_finite()));
    }
    Ok(points)
}
