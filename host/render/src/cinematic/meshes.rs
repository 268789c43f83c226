//! Meshes and point clouds as walls in the medium, so that they cast shadows and reflect light.

use std::f64::consts::PI;

use glam::{DVec3, Vec3, Vec4};

use super::medium::{Cell, Lattice};
use crate::plan::Convex;
use crate::{Content, Frame, Geometry};

/// Points to a cell's width along a triangle, so that its wall has no holes.
const POINTS_PER_CELL: f64 = 2.0;
/// The most points along a side. Only a triangle that is mostly cut away is that large.
const MAX_POINTS: f64 = 4096.0;

/// Adds every mesh and cloud of `frame` to `cells`.
pub fn add(cells: &mut [Cell], lattice: Lattice, frame: &Frame) {
    for object in &frame.objects {
        let Content::Geometry(geometry) = &object.content else { continue };
        let cuts = frame.cuts.iter().chain(&object.cuts).copied().map(Convex::of_cut).collect();
        let mut walls = Walls { cells, lattice, geometry, cuts };
        let mesh = &geometry.mesh;
        if mesh.triangles.is_empty() {
            (0..mesh.positions.len()).for_each(|index| walls.add_point(index));
        }
        mesh.triangles.iter().for_each(|&corners| walls.add_triangle(corners));
    }
}

struct Walls<'a> {
    cells: &'a mut [Cell],
    lattice: Lattice,
    geometry: &'a Geometry,
    cuts: Vec<Convex>,
}

impl Walls<'_> {
    /// None for an index that the mesh lacks, which the rasteriser reports.
    fn position(&self, index: usize) -> Option<DVec3> {
        self.geometry.mesh.positions.get(index).map(|&position| Vec3::from(position).as_dvec3())
    }

    fn colour(&self, index: usize) -> Vec4 {
        let own = self.geometry.mesh.colours.get(index).copied().unwrap_or([u8::MAX; 4]);
        Vec4::from(own.map(f32::from)) / 255.0
            * Vec4::from(crate::unit_colour(self.geometry.colour))
    }

    fn mark(&mut self, point: DVec3, colour: Vec4) {
        if let Some(index) = self.lattice.index_of(point)
            && self.cuts.iter().all(|cut| cut.keeps(point))
        {
            let levels = colour.to_array().map(|channel| (channel * 255.0 + 0.5) as u8);
            self.cells[index].add_wall(levels, colour.w);
        }
    }

    /// How many steps cover a length.
    fn steps(&self, length_mm: f64) -> u32 {
        (POINTS_PER_CELL * length_mm / self.lattice.cell_mm).ceil().clamp(1.0, MAX_POINTS) as u32
    }

    fn add_triangle(&mut self, corners: [u32; 3]) {
        let [Some(a), Some(b), Some(c)] = corners.map(|index| self.position(index as usize)) else {
            return;
        };
        let colour = corners.iter().map(|&index| self.colour(index as usize)).sum::<Vec4>() / 3.0;
        // Lines across it, from the corner `a` to the side opposite.
        let lines = self.steps(a.distance(b).max(a.distance(c)));
        for line in 0..=lines {
            let along = f64::from(line) / f64::from(lines);
            let from = a.lerp(b, along);
            let to = a.lerp(c, along);
            let points = self.steps(from.distance(to));
            for point in 0..=points {
                self.mark(from.lerp(to, f64::from(point) / f64::from(points)), colour);
            }
        }
    }

    /// A cloud's point is drawn as a disc through its middle, which a whole ball would bury. So it
    /// takes one cell, and covers as much of that as its disc would.
    fn add_point(&mut self, index: usize) {
        let Some(centre) = self.position(index) else { return };
        let radius = f64::from(self.geometry.point_size_mm) / 2.0 / self.lattice.cell_mm;
        let mut colour = self.colour(index);
        colour.w *= (PI * radius * radius).min(1.0) as f32;
        self.mark(centre, colour);
    }
}
