//! Smoothing without shrinking (Taubin 1995).

use glam::Vec3;
use rayon::prelude::*;
use voxfuse_volume::{Cancelled, Mesh, Progress};

use super::geometry::{Fans, after, rim};

/// A step towards the neighbours' mean, and a slightly longer one away from it.
const STEPS: [f32; 2] = [0.6, -0.62];

/// Smooths a mesh in `rounds`, of which about 20 take out the steps of voxels. Normals are dropped.
///
/// No vertex moves further than `max_shift_mm`, so that thin parts survive, and those at the edge of
/// a hole stay where they are.
pub fn smooth(
    mesh: &mut Mesh,
    rounds: usize,
    max_shift_mm: f64,
    progress: &Progress,
) -> Result<(), Cancelled> {
    let Some(&origin) = mesh.positions.first().filter(|_| rounds > 0) else { return Ok(()) };
    let fans = Fans::of(mesh);
    let fixed = rim(mesh);
    let origin = Vec3::from(origin);
    let mut neighbours = Vec::new();
    let mut starts = vec![0];
    for vertex in 0..mesh.positions.len() as u32 {
        if !fixed[vertex as usize] {
            neighbours
                .extend(fans.at(vertex).map(|triangle| after(mesh.triangles[triangle], vertex)));
        }
        starts.push(neighbours.len());
    }
    let home: Vec<Vec3> =
        mesh.positions.iter().map(|&position| Vec3::from(position) - origin).collect();
    let mut now = home.clone();
    let mut next = home.clone();
    let limit = max_shift_mm.max(0.0) as f32;
    for round in 0..rounds {
        for step in STEPS {
            next.par_iter_mut().with_min_len(4096).enumerate().for_each(|(vertex, next)| {
                let around = &neighbours[starts[vertex]..starts[vertex + 1]];
                let pull: Vec3 =
                    around.iter().map(|&other| now[other as usize] - now[vertex]).sum();
                *next = now[vertex] + pull * (step / around.len().max(1) as f32);
                if step < 0.0 {
                    *next = home[vertex] + (*next - home[vertex]).clamp_length_max(limit);
                }
            });
            std::mem::swap(&mut now, &mut next);
        }
        progress.report("Smoothing the surface", (round + 1) as f64 / rounds as f64)?;
    }
    mesh.positions = now.into_iter().map(|position| (position + origin).into()).collect();
    mesh.normals.clear();
    Ok(())
}
