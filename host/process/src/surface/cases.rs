//! The triangles for each of the 256 ways in which a surface can cross a cube.
//!
//! The table is derived, not typed in. On each face the surface cuts off the inside corners, each by
//! itself where two lie diagonally; as that depends on the face alone, neighbouring cubes agree and
//! leave no crack. The cuts join into loops, and each loop is spanned by triangles whose inner sides
//! never lie in a face, so no side is used by a neighbour too and the surface is a manifold.
//!
//! Corner `c` is at (c & 1, c >> 1 & 1, c >> 2). Edge `4 * axis + n` runs along `axis`, and `n`
//! holds its two other coordinates, the lower axis in the lower bit.

use std::sync::LazyLock;

use glam::Vec3;

/// The triangles of one case, as edge numbers, anticlockwise from outside.
#[derive(Clone, Copy, Default)]
pub(super) struct Case {
    pub count: u8,
    pub triangles: [[u8; 3]; 5],
}

/// The cases, by the set of corners that are inside.
pub(super) static CASES: LazyLock<[Case; 256]> = LazyLock::new(|| std::array::from_fn(derive));

fn derive(inside: usize) -> Case {
    let mut next = cuts(inside);
    let mut case = Case::default();
    for start in 0..12 {
        let mut ring = Vec::new();
        let mut edge = start;
        while let Some(following) = next[edge].take() {
            ring.push(edge);
            edge = following;
        }
        for triangle in span(&ring).1 {
            case.triangles[usize::from(case.count)] = triangle.map(|edge| edge as u8);
            case.count += 1;
        }
    }
    case
}

/// For each crossed edge, the edge to which the surface's rim runs next.
fn cuts(inside: usize) -> [Option<usize>; 12] {
    let is_inside = |corner: usize| inside >> corner & 1 == 1;
    let mut next = [None; 12];
    for axis in 0..3 {
        let u = 1 << ((axis + 1) % 3);
        let v = 1 << ((axis + 2) % 3);
        let anticlockwise = [[0, v, u + v, u], [0, u, u + v, v].map(|corner| corner + (1 << axis))];
        for face in anticlockwise {
            let side = |n: usize| edge_between(face[n % 4], face[(n + 1) % 4]);
            for enters in (0..4).filter(|&n| !is_inside(face[n]) && is_inside(face[(n + 1) % 4])) {
                let leaves = (enters + 1..enters + 4).find(|n| !is_inside(face[(n + 1) % 4]));
                next[side(enters)] = leaves.map(side);
            }
        }
    }
    next
}

fn edge_between(a: usize, b: usize) -> usize {
    let corner = a & b;
    match a ^ b {
        1 => corner >> 1,
        2 => 4 + (corner & 1 | corner >> 1 & 2),
        _ => 8 + corner,
    }
}

fn midpoint(edge: usize) -> Vec3 {
    let low = (edge & 1) as f32;
    let high = (edge >> 1 & 1) as f32;
    match edge / 4 {
        0 => Vec3::new(0.5, low, high),
        1 => Vec3::new(low, 0.5, high),
        _ => Vec3::new(low, high, 0.5),
    }
}

/// The triangles with the shortest inner sides that span a loop of edges, and that length.
fn span(ring: &[usize]) -> (f32, Vec<[usize; 3]>) {
    if ring.len() < 3 {
        return (0.0, Vec::new());
    }
    let last = ring.len() - 1;
    let side = |from: usize, to: usize| {
        let a = midpoint(ring[from]);
        let b = midpoint(ring[to]);
        let lies_in_a_face = (0..3).any(|axis| a[axis] == b[axis] && a[axis] != 0.5);
        if to - from == 1 {
            // A side of the loop itself is part of every choice.
            0.0
        } else if lies_in_a_face {
            f32::INFINITY
        } else {
            a.distance(b)
        }
    };
    let with_apex = |apex: usize| {
        let (left, mut triangles) = span(&ring[..=apex]);
        let (right, rest) = span(&ring[apex..]);
        triangles.extend(rest);
        triangles.push([ring[0], ring[apex], ring[last]]);
        (left + right + side(0, apex) + side(apex, last), triangles)
    };
    (1..last).map(with_apex).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}
