//! A closed surface of triangles that starts as a sphere, and the voxels that it encloses.

use std::collections::HashMap;

use glam::{DVec2, Vec3A, Vec3Swizzles};
use voxfuse_volume::{DVec3, Grid};

/// Vertices in world millimetres, and triangles that run anticlockwise seen from outside.
pub(super) struct Surface {
    pub vertices: Vec<Vec3A>,
    triangles: Vec<[usize; 3]>,
    /// Each vertex's neighbours, anticlockwise.
    pub rings: Vec<Vec<usize>>,
}

impl Surface {
    /// An icosahedron whose triangles are split in four, `splits` times.
    pub fn sphere(centre: Vec3A, radius: f32, splits: usize) -> Self {
        let (mut points, mut triangles) = icosahedron();
        for _ in 0..splits {
            let mut middles = HashMap::new();
            let mut middle = |a: usize, b: usize| {
                *middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
                    points.push((points[a] + points[b]).normalize());
                    points.len() - 1
                })
            };
            let split = |[a, b, c]: [usize; 3]| {
                let ab = middle(a, b);
                let bc = middle(b, c);
                let ca = middle(c, a);
                [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
            };
            triangles = triangles.into_iter().flat_map(split).collect();
        }
        let rings = rings(points.len(), &triangles);
        let vertices = points.iter().map(|point| centre + *point * radius).collect();
        Self { vertices, triangles, rings }
    }

    /// The outward unit normal at a vertex.
    pub fn normal(&self, vertex: usize) -> Vec3A {
        let ring = &self.rings[vertex];
        let spoke = |neighbour: &usize| self.vertices[*neighbour] - self.vertices[vertex];
        let mut sum = Vec3A::ZERO;
        let mut previous = spoke(&ring[ring.len() - 1]);
        for next in ring.iter().map(spoke) {
            sum += previous.cross(next);
            previous = next;
        }
        sum.normalize_or_zero()
    }

    /// The mean distance from a vertex to its first neighbour.
    pub fn mean_edge(&self) -> f32 {
        let edges = self.vertices.iter().zip(&self.rings);
        let total: f32 = edges.map(|(vertex, ring)| vertex.distance(self.vertices[ring[0]])).sum();
        total / self.vertices.len() as f32
    }

    /// 1 for each voxel of `grid` whose centre lies inside, and 0 for the rest.
    pub fn enclosed(&self, grid: &Grid) -> Vec<u8> {
        // Rows are moved by a hair, so that none passes exactly through an edge or a vertex.
        const NUDGE: DVec3 = DVec3::new(0.0, 1.37e-5, 0.79e-5);
        let [nx, ny, nz] = grid.shape();
        let to_index = grid.affine().inverse();
        let points: Vec<DVec3> =
            self.vertices.iter().map(|v| to_index.transform_point3(v.as_dvec3()) + NUDGE).collect();

        // Each triangle that a row passes changes the winding number from there on.
        let mut changes = vec![0_i8; grid.voxel_count()];
        for corners in self.triangles.iter().map(|triangle| triangle.map(|n| points[n])) {
            let [a, b, c] = corners.map(Vec3Swizzles::yz);
            let first = a.min(b).min(c).ceil();
            let end = a.max(b).max(c).floor() + 1.0;
            for k in first.y as usize..(end.y as usize).min(nz) {
                for j in first.x as usize..(end.x as usize).min(ny) {
                    let Some((x, side)) = crossing(corners, DVec2::new(j as f64, k as f64)) else {
                        continue;
                    };
                    if (x.ceil() as usize) < nx {
                        let change = &mut changes[grid.offset([x.ceil() as usize, j, k])];
                        *change = change.wrapping_add(side);
                    }
                }
            }
        }
        for row in changes.chunks_mut(nx) {
            let mut winding = 0_i8;
            for change in row {
                winding = winding.wrapping_add(*change);
                *change = i8::from(winding != 0);
            }
        }
        bytemuck::cast_vec(changes)
    }
}

/// Where along i the row at (j, k) passes through a triangle, and from which side.
fn crossing(corners: [DVec3; 3], row: DVec2) -> Option<(f64, i8)> {
    let [a, b, c] = corners.map(|corner| corner.yz() - row);
    let weights = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
    let side = i8::from(weights.min_element() > 0.0) - i8::from(weights.max_element() < 0.0);
    let along = DVec3::from(corners.map(|corner| corner.x));
    (side != 0).then(|| (weights.dot(along) / weights.element_sum(), side))
}

/// Three golden rectangles give the vertices; any three that are all neighbours make a face.
fn icosahedron() -> (Vec<Vec3A>, Vec<[usize; 3]>) {
    let golden = (1.0 + 5_f32.sqrt()) / 2.0;
    let corner = |n: usize| {
        let mut point = [0.0, [1.0, -1.0][n % 2], [golden, -golden][n / 2 % 2]];
        point.rotate_left(n / 4);
        Vec3A::from(point).normalize()
    };
    let points: Vec<Vec3A> = (0..12).map(corner).collect();
    let is_face = |&[a, b, c]: &[usize; 3]| {
        let [p, q, r] = [points[a], points[b], points[c]];
        let touch = p.dot(q).min(q.dot(r)).min(r.dot(p)) > 0.4;
        a < b && a < c && b != c && touch && p.dot(q.cross(r)) > 0.0
    };
    let faces = (0..12 * 12 * 12).map(|n| [n / 144, n / 12 % 12, n % 12]).filter(is_face).collect();
    (points, faces)
}

/// Each vertex's neighbours in order: every triangle at it is a step from one to the next.
fn rings(vertices: usize, triangles: &[[usize; 3]]) -> Vec<Vec<usize>> {
    let mut steps = vec![Vec::new(); vertices];
    for &[a, b, c] in triangles {
        for (vertex, step) in [(a, (b, c)), (b, (c, a)), (c, (a, b))] {
            steps[vertex].push(step);
        }
    }
    let walk = |steps: &Vec<(usize, usize)>| {
        let next = |at: &usize| steps.iter().find(|step| step.0 == *at).map(|step| step.1);
        std::iter::successors(Some(steps[0].0), next).take(steps.len()).collect()
    };
    steps.iter().map(walk).collect()
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::DAffine3;

    use super::*;
    use crate::field::index_of;

    #[test]
    fn the_sphere_is_closed_and_faces_outwards() {
        let sphere = Surface::sphere(Vec3A::ZERO, 1.0, 2);
        assert_eq!((sphere.vertices.len(), sphere.triangles.len()), (162, 320));
        assert!((0..162).all(|n| sphere.normal(n).dot(sphere.vertices[n]) > 0.999));
    }

    #[test]
    fn a_sphere_encloses_the_voxels_within_its_radius_on_any_grid() {
        let mut random = fastrand::Rng::with_seed(5);
        for round in 0..12 {
            let mut vector = || DVec3::from([(); 3].map(|()| random.f64() - 0.5));
            let mirror = DVec3::new(if round % 2 == 0 { 1.0 } else { -1.0 }, 1.0, 1.0);
            // The first rounds put vertices exactly on rows.
            let odd = if round < 2 { 0.0 } else { 1.0 };
            let affine = DAffine3::from_quat(glam::DQuat::from_scaled_axis(vector() * 4.0 * odd))
                * DAffine3::from_scale((vector() * odd + 1.0) * mirror);
            let grid = Grid::new([31; 3], affine).unwrap();
            let centre = grid.centre() + vector() * 20.0 * odd;
            let inside = Surface::sphere(centre.as_vec3a(), 12.0, 4).enclosed(&grid);
            for (n, inside) in inside.iter().enumerate() {
                let distance = grid.voxel_centre(index_of(n, [31; 3])).distance(centre);
                assert!((distance - 12.0).abs() < 0.03 || (*inside == 1) == (distance < 12.0));
            }
        }
    }
}
