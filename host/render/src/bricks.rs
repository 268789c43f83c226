//! Divides space into bricks when the volumes do not fit the adapter at once.
//!
//! Space is divided, not each volume, so one ray still meets all volumes together. Every brick
//! holds the part of each volume that lies in it, and draws its own share of the ray's samples.

use glam::{DAffine3, DVec3};
use voxfuse_volume::Bounds;

use crate::plan::{Convex, Plan};
use crate::slot::Field;
use crate::store::Store;
use crate::voxels::Part;
use crate::{Camera, Lens, RenderError};

const MAX_BRICKS: usize = 32_768;
/// Where the eye of a parallel camera is taken to be.
const FAR_AWAY_MM: f64 = 1e15;

pub struct Brick {
    /// Open outwards at the rim, so that the bricks fill all of space.
    pub region: Convex,
    /// One for each of the plan's fields.
    pub parts: Vec<Part>,
}

/// Bricks along the axes of the largest volume.
struct Division<'a> {
    fields: Vec<&'a Field<'a>>,
    affine: DAffine3,
    /// All volumes, in that one's indices.
    all: Bounds,
    counts: [usize; 3],
    step_mm: f64,
}

/// The bricks of a frame, from front to back.
pub fn divide(plan: &Plan, store: &Store) -> Result<Vec<Brick>, RenderError> {
    divide_with_reach(plan, store, plan.frame.effective_step_mm())
}

/// The same for a shader that samples up to `step_mm` beyond its brick.
pub fn divide_with_reach(
    plan: &Plan,
    store: &Store,
    step_mm: f64,
) -> Result<Vec<Brick>, RenderError> {
    let fields: Vec<_> = plan.fields().collect();
    let Some(largest) = fields.iter().max_by_key(|field| field.extent.count()) else {
        return Ok(vec![Brick {
            region: Convex { planes: Vec::new(), cut: None },
            parts: Vec::new(),
        }]);
    };
    let affine = largest.volume.grid().affine();
    let boxes = fields
        .iter()
        .map(|f| moved(affine.inverse() * f.volume.grid().affine(), f.extent.bounds()));
    let all = boxes.fold(Bounds::around([]), Bounds::union);
    let mut division = Division { fields, affine, all, counts: [1; 3], step_mm };
    while let Some(axis) = division.axis_to_split(store) {
        division.counts[axis] += division.counts[axis].div_ceil(4);
        if division.counts.iter().product::<usize>() > MAX_BRICKS {
            return Err(RenderError::Invalid(format!(
                "the volumes cannot be drawn in bricks of {} bytes and {} voxels a side: raise the \
                 memory budget ({}), or shorten the step",
                store.allowance.voxel_bytes,
                store.max_side(),
                voxfuse_gpu::MEMORY_VARIABLE
            )));
        }
    }
    let eye = division.cell_of_eye(&plan.frame.camera);
    let mut cells: Vec<_> = division.cells().collect();
    // A ray only ever moves away from the eye along each axis.
    cells.sort_by_key(|cell| (0..3).map(|axis| cell[axis].abs_diff(eye[axis])).sum::<usize>());
    Ok(cells.into_iter().map(|cell| division.brick(cell)).collect())
}

fn moved(transform: DAffine3, bounds: Bounds) -> Bounds {
    Bounds::around(bounds.corners().map(|corner| transform.transform_point3(corner)))
}

impl Division<'_> {
    fn cells(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [x, y, z] = self.counts;
        (0..x * y * z).map(move |n| [n % x, n / x % y, n / x / y])
    }

    fn cell_size(&self) -> DVec3 {
        self.all.size() / DVec3::from(self.counts.map(|count| count as f64))
    }

    fn bounds(&self, cell: [usize; 3]) -> Bounds {
        let corner =
            |past| self.all.min + self.cell_size() * DVec3::from(cell.map(|n| (n + past) as f64));
        Bounds { min: corner(0), max: corner(1) }
    }

    fn onto(&self, field: &Field) -> DAffine3 {
        field.volume.grid().affine().inverse() * self.affine
    }

    fn part(&self, field: &Field, cell: [usize; 3]) -> Part {
        // A pass also looks at the sample before its first.
        let per_mm = field.volume.grid().affine().matrix3.inverse();
        let step = DVec3::from([0, 1, 2].map(|axis| self.step_mm * per_mm.row(axis).length()));
        let Bounds { min, max } = moved(self.onto(field), self.bounds(cell));
        let touched = field.held.within(Bounds { min: min - step, max: max + step });
        field.texels.with_apron(touched).aligned(field.whole(), field.block())
    }

    /// The volume that makes a cell's brick too large, and along which of its own axes it must
    /// shrink.
    fn excess(&self, cell: [usize; 3], store: &Store) -> Option<(&Field<'_>, DVec3)> {
        let mut sizes = Vec::new();
        for &field in &self.fields {
            let part = self.part(field, cell);
            if let Some(axis) = part.size.iter().position(|&side| side > store.max_side()) {
                return Some((field, DVec3::AXES[axis]));
            }
            sizes.push((field, field.texels.bytes(part)));
        }
        let total: u64 = sizes.iter().map(|&(_, bytes)| bytes).sum();
        let (largest, bytes) = sizes.into_iter().max_by_key(|&(_, bytes)| bytes)?;
        let fits =
            total <= store.allowance.voxel_bytes && bytes <= store.gpu.report().max_buffer_bytes;
        (!fits).then_some((largest, DVec3::ONE))
    }

    /// The axis along which a brick that is too large is longest, if any is too large.
    fn axis_to_split(&self, store: &Store) -> Option<usize> {
        let (field, along) = self.cells().find_map(|cell| self.excess(cell, store))?;
        let edge =
            |axis: usize| self.onto(field).transform_vector3(self.cell_size() * DVec3::AXES[axis]);
        (0..3).max_by(|&a, &b| edge(a).abs().dot(along).total_cmp(&edge(b).abs().dot(along)))
    }

    fn cell_of_eye(&self, camera: &Camera) -> [usize; 3] {
        let distance = match camera.lens {
            Lens::Parallel { .. } => FAR_AWAY_MM,
            Lens::Perspective { distance_mm, .. } => distance_mm,
        };
        let eye =
            self.affine.inverse().transform_point3(camera.target - camera.axes()[2] * distance);
        let cell = (eye - self.all.min) / self.cell_size();
        [0, 1, 2].map(|axis| (cell[axis] as usize).min(self.counts[axis] - 1))
    }

    fn brick(&self, cell: [usize; 3]) -> Brick {
        let mut region = Convex::of_box(self.affine, self.bounds(cell));
        let mut is_inner =
            (0..3).flat_map(|axis| [cell[axis] > 0, cell[axis] + 1 < self.counts[axis]]);
        region.planes.retain(|_| is_inner.next().unwrap_or(false));
        Brick { region, parts: self.fields.iter().map(|field| self.part(field, cell)).collect() }
    }
}
