//! Decimation by collapsing the edges of least quadric error (Garland and Heckbert 1997).
//!
//! In place of one priority queue it works in rounds: all edges are priced on all cores, and the
//! cheapest are collapsed, each vertex once at most.

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use voxfuse_volume::{Cancelled, Mesh, Progress};

use super::geometry::{Fans, after, area_normal, corners, position, retain_vertices, rim};

/// The cosine of the furthest that a collapse may turn a triangle.
const FURTHEST_TURN: f64 = 0.2;

/// Reduces a mesh to `target` triangles, or as near as its topology allows. Normals are dropped.
///
/// A manifold stays one, with the same pieces, handles and holes.
pub fn decimate(mesh: &mut Mesh, target: usize, progress: &Progress) -> Result<(), Cancelled> {
    let original = mesh.triangles.len();
    if original <= target {
        return Ok(());
    }
    let mut collapser = Collapser::new(mesh);
    let mut share = 0.25;
    while collapser.mesh.triangles.len() > target {
        let before = collapser.mesh.triangles.len();
        progress.report("Decimating", (original - before) as f64 / (original - target) as f64)?;
        let removed = collapser.round(share, before - target);
        if removed == 0 && share >= 1.0 {
            break;
        }
        // Cheap edges that may not collapse pile up at the front, so look further back.
        if removed <= before / 25 && before - removed > target {
            share = f64::min(2.0 * share, 1.0);
        }
    }
    let mut used = vec![false; mesh.positions.len()];
    mesh.triangles.as_flattened().iter().for_each(|&vertex| used[vertex as usize] = true);
    mesh.normals.clear();
    retain_vertices(mesh, &used);
    Ok(())
}

/// Squared distances to some planes, weighted by area: xᵀ`square`x + 2`linear`ᵀx + `constant`.
#[derive(Clone, Copy)]
struct Quadric {
    square: DMat3,
    linear: DVec3,
    constant: f64,
}

impl Quadric {
    const NONE: Self = Self { square: DMat3::ZERO, linear: DVec3::ZERO, constant: 0.0 };

    fn of_triangle(corners: [DVec3; 3]) -> Self {
        let scaled = area_normal(corners);
        let unit = scaled.normalize_or_zero();
        let offset = -unit.dot(corners[0]);
        Self {
            square: DMat3::from_cols(scaled * unit.x, scaled * unit.y, scaled * unit.z),
            linear: scaled * offset,
            constant: scaled.length() * offset * offset,
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            square: self.square + other.square,
            linear: self.linear + other.linear,
            constant: self.constant + other.constant,
        }
    }

    /// The best place for the ends of an edge to meet, and its error. A weak pull towards the ends
    /// settles both where the surface is flat, in favour of short edges.
    fn best(&self, a: DVec3, b: DVec3) -> (DVec3, f64) {
        let area = self.square.x_axis.x + self.square.y_axis.y + self.square.z_axis.z;
        let pull = 1e-3 * area;
        let middle = (a + b) / 2.0;
        let slope = self.square * middle + self.linear;
        let place =
            middle - (self.square + DMat3::from_diagonal(DVec3::splat(pull))).inverse() * slope;
        let place = if place.is_finite() { place } else { middle };
        let error = place.dot(self.square * place + 2.0 * self.linear) + self.constant;
        (place, error + pull * (place.distance_squared(a) + place.distance_squared(b)))
    }
}

struct Collapser<'a> {
    mesh: &'a mut Mesh,
    /// Quadrics are taken about this point, for precision far from the scanner's origin.
    origin: DVec3,
    quadrics: Vec<Quadric>,
    rim: Vec<bool>,
}

impl<'a> Collapser<'a> {
    fn new(mesh: &'a mut Mesh) -> Self {
        let origin = position(mesh, 0);
        let mut quadrics = vec![Quadric::NONE; mesh.positions.len()];
        for &triangle in &mesh.triangles {
            let quadric =
                Quadric::of_triangle(corners(mesh, triangle).map(|corner| corner - origin));
            for vertex in triangle {
                quadrics[vertex as usize] = quadrics[vertex as usize].plus(quadric);
            }
        }
        Self { rim: rim(mesh), mesh, origin, quadrics }
    }

    fn quadric(&self, [a, b]: [u32; 2]) -> Quadric {
        self.quadrics[a as usize].plus(self.quadrics[b as usize])
    }

    /// Where the edge's ends would meet, and the error there.
    fn price(&self, edge: [u32; 2]) -> (DVec3, f64) {
        let [a, b] = edge.map(|vertex| position(self.mesh, vertex) - self.origin);
        let (place, error) = self.quadric(edge).best(a, b);
        (place + self.origin, error)
    }

    /// Tries the cheapest `share` of edges until `wanted` triangles are gone, and says how many are.
    fn round(&mut self, share: f64, wanted: usize) -> usize {
        let free = |&[a, b]: &[u32; 2]| a < b && !self.rim[a as usize] && !self.rim[b as usize];
        let sides =
            self.mesh.triangles.par_iter().flat_map_iter(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        // The bits of a positive float sort as the float does.
        let priced = |edge| ((self.price(edge).1.max(0.0) as f32).to_bits(), edge);
        let mut edges: Vec<_> = sides.filter(free).map(priced).collect();
        let tried = (edges.len() as f64 * share) as usize;
        if tried < edges.len() {
            edges.select_nth_unstable(tried);
            edges.truncate(tried);
        }
        edges.sort_unstable();

        let fans = Fans::of(self.mesh);
        let mut moved = vec![false; self.mesh.positions.len()];
        let mut gone = vec![false; self.mesh.triangles.len()];
        let mut removed = 0;
        let mut around = [Vec::new(), Vec::new()];
        for (_, edge @ [a, b]) in edges {
            if removed >= wanted {
                break;
            }
            if moved[a as usize] || moved[b as usize] {
                continue;
            }
            for (around, vertex) in around.iter_mut().zip(edge) {
                around.clear();
                around.extend(fans.at(vertex).filter(|&triangle| !gone[triangle]));
            }
            let place = self.price(edge).0;
            if !self.keeps_topology(edge, &around) || self.folds(edge, &around, place) {
                continue;
            }
            for &number in &around[1] {
                let triangle = &mut self.mesh.triangles[number];
                gone[number] = triangle.contains(&a);
                removed += usize::from(gone[number]);
                *triangle = triangle.map(|vertex| if vertex == b { a } else { vertex });
            }
            self.mesh.positions[a as usize] = place.as_vec3().into();
            self.quadrics[a as usize] = self.quadric(edge);
            moved[a as usize] = true;
            moved[b as usize] = true;
        }
        let mut gone = gone.into_iter();
        self.mesh.triangles.retain(|_| gone.next() == Some(false));
        removed
    }

    /// The ends must share no neighbour but the two across the edge, and not be of a tetrahedron.
    fn keeps_topology(&self, edge: [u32; 2], around: &[Vec<usize>; 2]) -> bool {
        let neighbours =
            |end: usize| around[end].iter().map(move |&n| after(self.mesh.triangles[n], edge[end]));
        let shared =
            neighbours(0).filter(|&ours| neighbours(1).any(|theirs| theirs == ours)).count();
        shared == 2 && around[0].len() + around[1].len() > 6
    }

    /// Whether joining the edge's ends at `place` would turn a triangle over.
    fn folds(&self, edge: [u32; 2], around: &[Vec<usize>; 2], place: DVec3) -> bool {
        let triangles = around.iter().flatten().map(|&number| self.mesh.triangles[number]);
        let mut surviving =
            triangles.filter(|triangle| !edge.iter().all(|end| triangle.contains(end)));
        let moved =
            |vertex| if edge.contains(&vertex) { place } else { position(self.mesh, vertex) };
        surviving.any(|triangle| {
            let before = area_normal(corners(self.mesh, triangle));
            let after = area_normal(triangle.map(moved));
            before != DVec3::ZERO
                && before.dot(after) <= FURTHEST_TURN * before.length() * after.length()
        })
    }
}
