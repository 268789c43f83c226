//! Measuring meshes, and what the operations on them share.

use serde::Serialize;
use voxfuse_volume::{DVec3, Mesh};

/// The size of a mesh or a cloud.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measures {
    /// The number of vertices or points.
    pub vertices: usize,
    /// The number of triangles.
    pub triangles: usize,
    /// The area.
    pub area_mm2: f64,
    /// The volume inside; none unless the mesh is closed.
    pub volume_mm3: Option<f64>,
}

/// Counts and measures a mesh.
pub fn measure(mesh: &Mesh) -> Measures {
    let mut area = 0.0;
    let mut volume = 0.0;
    for &triangle in &mesh.triangles {
        let corners = corners(mesh, triangle);
        let normal = area_normal(corners);
        area += normal.length();
        volume += normal.dot(corners[0] - position(mesh, 0)) / 3.0;
    }
    let closed = !mesh.triangles.is_empty() && !rim(mesh).contains(&true);
    Measures {
        vertices: mesh.positions.len(),
        triangles: mesh.triangles.len(),
        area_mm2: area,
        volume_mm3: closed.then_some(volume),
    }
}

/// The unit normal at each vertex: the mean of its triangles', weighted by area.
pub fn vertex_normals(mesh: &Mesh) -> Vec<[f32; 3]> {
    let mut sums = vec![DVec3::ZERO; mesh.positions.len()];
    for &triangle in &mesh.triangles {
        let normal = area_normal(corners(mesh, triangle));
        triangle.iter().for_each(|&vertex| sums[vertex as usize] += normal);
    }
    sums.iter().map(|sum| sum.normalize_or(DVec3::Z).as_vec3().into()).collect()
}

pub(super) fn position(mesh: &Mesh, vertex: u32) -> DVec3 {
    DVec3::from(mesh.positions[vertex as usize].map(f64::from))
}

pub(super) fn corners(mesh: &Mesh, triangle: [u32; 3]) -> [DVec3; 3] {
    triangle.map(|vertex| position(mesh, vertex))
}

/// A triangle's normal, as long as its area.
pub(super) fn area_normal([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a) / 2.0
}

/// Marks the vertices at the edge of a hole.
pub(super) fn rim(mesh: &Mesh) -> Vec<bool> {
    // Round an inner vertex, each neighbour comes once before it in a triangle and once after.
    let mut unmatched = vec![0; mesh.positions.len()];
    let mix = |vertex: u32| (u64::from(vertex) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    for &[a, b, c] in &mesh.triangles {
        for (vertex, after, before) in [(a, b, c), (b, c, a), (c, a, b)] {
            unmatched[vertex as usize] ^= mix(after) ^ mix(before);
        }
    }
    unmatched.into_iter().map(|unmatched| unmatched != 0).collect()
}

/// The triangles at each vertex.
pub(super) struct Fans {
    starts: Vec<usize>,
    triangles: Vec<u32>,
}

impl Fans {
    pub fn of(mesh: &Mesh) -> Self {
        // A counting sort: each entry first marks the end of its fan, and falls to the start as it fills.
        let mut starts = vec![0; mesh.positions.len() + 1];
        mesh.triangles.as_flattened().iter().for_each(|&vertex| starts[vertex as usize] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut triangles = vec![0; 3 * mesh.triangles.len()];
        for (corner, &vertex) in mesh.triangles.as_flattened().iter().enumerate() {
            starts[vertex as usize] -= 1;
            triangles[starts[vertex as usize]] = (corner / 3) as u32;
        }
        Self { starts, triangles }
    }

    pub fn at(&self, vertex: u32) -> impl Iterator<Item = usize> {
        let fan = &self.triangles[self.starts[vertex as usize]..self.starts[vertex as usize + 1]];
        fan.iter().map(|&triangle| triangle as usize)
    }
}

/// The vertex that follows `vertex` in a triangle of its own.
pub(super) fn after([a, b, c]: [u32; 3], vertex: u32) -> u32 {
    if vertex == a {
        b
    } else if vertex == b {
        c
    } else {
        a
    }
}

/// Keeps the marked vertices with their attributes, and the triangles that have all their corners.
pub(super) fn retain_vertices(mesh: &mut Mesh, keep: &[bool]) {
    fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
        let mut keep = keep.iter();
        items.retain(|_| keep.next() == Some(&true));
    }
    let mut numbers = Vec::with_capacity(keep.len());
    let mut kept = 0;
    for &keep in keep {
        numbers.push(kept);
        kept += u32::from(keep);
    }
    mesh.triangles.retain(|triangle| triangle.iter().all(|&vertex| keep[vertex as usize]));
    for vertex in mesh.triangles.as_flattened_mut() {
        *vertex = numbers[*vertex as usize];
    }
    retain(&mut mesh.positions, keep);
    retain(&mut mesh.normals, keep);
    retain(&mut mesh.values, keep);
    retain(&mut mesh.colours, keep);
}
