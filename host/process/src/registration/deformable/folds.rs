//! Finding and smoothing out the places where a warp turns tissue inside out.

use glam::Vec3A;
use rayon::prelude::*;
use voxfuse_volume::Grid;

use super::raster::{Vectors, strides};
use crate::field::index_of;

/// No corner of a cell is left with less than this share of its volume. The margin above zero keeps
/// the inside of the cell from folding too, and the warp invertible in practice.
const LEAST_JACOBIAN: f32 = 0.05;
const MOST_ROUNDS: usize = 300;

/// Smooths `warp` around its folds, and nowhere else, until they are gone.
pub(super) fn unfold(nodes: &Grid, warp: &mut Vectors) {
    let lattice = Lattice::new(nodes);
    let mut suspects: Vec<usize> = (0..nodes.voxel_count()).collect();
    for _ in 0..MOST_ROUNDS {
        let is_tight = |node: &usize| lattice.least_jacobian(warp, *node) < LEAST_JACOBIAN;
        let tight: Vec<usize> =
            suspects.par_iter().with_min_len(1024).copied().filter(is_tight).collect();
        if tight.is_empty() {
            return;
        }
        let moved = lattice.with_neighbours(&tight);
        let smoothed: Vec<Vec3A> = moved.iter().map(|node| lattice.smoothed(warp, *node)).collect();
        for (node, vector) in moved.iter().zip(smoothed) {
            for (axis, component) in warp.iter_mut().enumerate() {
                component.values[*node] = vector[axis];
            }
        }
        suspects = lattice.with_neighbours(&moved);
    }
}

/// The grid of nodes.
pub(super) struct Lattice {
    shape: [usize; 3],
    spacing: [f32; 3],
}

impl Lattice {
    pub fn new(nodes: &Grid) -> Self {
        Self { shape: nodes.shape(), spacing: nodes.spacing().map(|mm| mm as f32) }
    }

    /// The nodes before and after `node` along each axis; at the border, itself.
    #[inline]
    fn neighbours(&self, node: usize) -> [[usize; 2]; 3] {
        let index = index_of(node, self.shape);
        let strides = strides(self.shape);
        std::array::from_fn(|axis| {
            let before = if index[axis] > 0 { node - strides[axis] } else { node };
            let after =
                if index[axis] + 1 < self.shape[axis] { node + strides[axis] } else { node };
            [before, after]
        })
    }

    /// `nodes` and their neighbours, each once.
    fn with_neighbours(&self, nodes: &[usize]) -> Vec<usize> {
        let mut is_listed = vec![false; self.shape.iter().product()];
        let mut all = Vec::new();
        for &node in nodes {
            for &near in self.neighbours(node).as_flattened().iter().chain([&node]) {
                if !std::mem::replace(&mut is_listed[near], true) {
                    all.push(near);
                }
            }
        }
        all
    }

    /// The least Jacobian determinant among the eight cells that meet at `node`.
    pub fn least_jacobian(&self, warp: &Vectors, node: usize) -> f32 {
        let here = vector_at(warp, node);
        let neighbours = self.neighbours(node);
        let [along_i, along_j, along_k]: [[Vec3A; 2]; 3] = std::array::from_fn(|axis| {
            let [before, after] = neighbours[axis];
            let edge = |change: Vec3A| Vec3A::AXES[axis] + change / self.spacing[axis];
            [edge(here - vector_at(warp, before)), edge(vector_at(warp, after) - here)]
        });
        let mut least = f32::INFINITY;
        for j in along_j {
            for k in along_k {
                let face = j.cross(k);
                least = least.min(face.dot(along_i[0])).min(face.dot(along_i[1]));
            }
        }
        least
    }

    /// Half way from a node's displacement to its neighbours' mean.
    fn smoothed(&self, warp: &Vectors, node: usize) -> Vec3A {
        let neighbours = self.neighbours(node);
        let sum: Vec3A = neighbours.as_flattened().iter().map(|near| vector_at(warp, *near)).sum();
        vector_at(warp, node).midpoint(sum / 6.0)
    }
}

#[inline]
pub(super) fn vector_at(warp: &Vectors, node: usize) -> Vec3A {
    Vec3A::new(warp[0].values[node], warp[1].values[node], warp[2].values[node])
}
