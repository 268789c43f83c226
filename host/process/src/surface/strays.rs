//! Removing stray pieces from meshes, and stray clusters from clouds.

use std::collections::HashMap;

use glam::Vec3;
use voxfuse_volume::{Mesh, Progress};

use super::SurfaceError;
use super::geometry::{area_normal, corners, retain_vertices};
use crate::groups::{Groups, choose};

/// Which pieces of a mesh, or clusters of a cloud, stay. By default all do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Keep {
    /// No more than so many, the largest.
    pub largest: Option<usize>,
    /// Only those of at least this size: square millimetres of a mesh, or points of a cloud.
    pub min_size: f64,
}

/// When the points of a cloud belong together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Density {
    /// Points within this distance are neighbours.
    pub radius_mm: f64,
    /// A point with fewer neighbours is dropped before the clusters are found.
    pub min_neighbours: usize,
}

/// Removes connected pieces of a mesh by area. The wall of a cavity is a piece of its own.
pub fn remove_stray_pieces(mesh: &mut Mesh, keep: Keep) -> Result<(), SurfaceError> {
    let mut groups = Groups::new(mesh.positions.len());
    for &[a, b, c] in &mesh.triangles {
        groups.join(a as usize, b as usize);
        groups.join(a as usize, c as usize);
    }
    let (pieces, count) = groups.numbered();
    let mut areas = vec![0.0; count];
    for &triangle in &mesh.triangles {
        areas[pieces[triangle[0] as usize]] += area_normal(corners(mesh, triangle)).length();
    }
    retain_groups(mesh, &pieces, &areas, keep)
}

/// Removes thinly spread points from a cloud, and then clusters by their number of points.
pub fn remove_stray_points(
    cloud: &mut Mesh,
    density: Density,
    keep: Keep,
    progress: &Progress,
) -> Result<(), SurfaceError> {
    if density.min_neighbours > 0 {
        let mut counts = vec![0; cloud.positions.len()];
        neighbours(cloud, density.radius_mm, progress, &mut |a, b| {
            counts[a] += 1;
            counts[b] += 1;
        })?;
        let dense: Vec<bool> =
            counts.iter().map(|&count| count >= density.min_neighbours).collect();
        if !dense.contains(&true) {
            return Err(SurfaceError::NothingLeft("no point has that many neighbours"));
        }
        retain_vertices(cloud, &dense);
    }
    let mut groups = Groups::new(cloud.positions.len());
    neighbours(cloud, density.radius_mm, progress, &mut |a, b| groups.join(a, b))?;
    let (clusters, count) = groups.numbered();
    let mut sizes = vec![0.0; count];
    clusters.iter().for_each(|&cluster| sizes[cluster] += 1.0);
    retain_groups(cloud, &clusters, &sizes, keep)
}

fn retain_groups(
    mesh: &mut Mesh,
    groups: &[usize],
    sizes: &[f64],
    keep: Keep,
) -> Result<(), SurfaceError> {
    let kept = choose(sizes, keep.min_size, keep.largest);
    if !kept.contains(&true) {
        return Err(SurfaceError::NothingLeft("no piece is that large"));
    }
    retain_vertices(mesh, &groups.iter().map(|&group| kept[group]).collect::<Vec<_>>());
    Ok(())
}

/// Visits each pair of points within `radius_mm` once, by sorting them into cubes of that side.
fn neighbours(
    cloud: &Mesh,
    radius_mm: f64,
    progress: &Progress,
    visit: &mut dyn FnMut(usize, usize),
) -> Result<(), SurfaceError> {
    // The slack lets a radius of exactly the voxel spacing join neighbours, despite rounding.
    let radius = radius_mm as f32 * 1.001;
    let point = |number: usize| Vec3::from(cloud.positions[number]);
    let cube = |number: usize| (point(number) / radius).floor().as_ivec3().as_i64vec3().to_array();
    let mut order: Vec<usize> = (0..cloud.positions.len()).collect();
    order.sort_by_cached_key(|&number| cube(number));
    let filled: Vec<&[usize]> = order.chunk_by(|&a, &b| cube(a) == cube(b)).collect();
    let by_place: HashMap<_, _> = filled.iter().map(|&points| (cube(points[0]), points)).collect();
    for (done, &points) in filled.iter().enumerate() {
        if done % 4096 == 0 {
            progress.report("Finding clusters", done as f64 / filled.len() as f64)?;
        }
        let [x, y, z] = cube(points[0]);
        // The cube itself, which is number 13 of the 27, and those that come after it.
        for step in 13..27 {
            let place = [x + step / 9 - 1, y + step / 3 % 3 - 1, z + step % 3 - 1];
            let Some(&others) = by_place.get(&place) else { continue };
            for (rank, &a) in points.iter().enumerate() {
                for &b in if step == 13 { &others[rank + 1..] } else { others } {
                    if point(a).distance_squared(point(b)) <= radius * radius {
                        visit(a, b);
                    }
                }
            }
        }
    }
    Ok(())
}
