//! Marching cubes (Lorensen and Cline 1987) in three parallel passes.
//!
//! 1. [`Lattice::classify`] reduces the volume to one bit a voxel: inside or outside.
//! 2. [`count`] finds each row's vertices and triangles from those bits, 64 voxels at a time. A
//!    running sum of the counts gives the number of each row's first vertex and first triangle.
//! 3. Each slice now knows its own part of the mesh, and fills it with no search and no lock, as
//!    Flying Edges (Schroeder, Maynard and Geveci 2015) does. Only this pass reads values again,
//!    and only in rows that the surface crosses.
//!
//! A point owns the three edges that leave it towards higher i, j and k. A row's vertices are
//! numbered along i: first those on its i edges, then j, then k. A row of cubes touches eight such
//! lines of edges, so eight counters, stepped at each crossing, name every vertex that it needs:
//!
//! ```text
//!   (j, k+1) o--------o (j+1, k+1)     seen along i: each corner is a line of i edges,
//!            |        |                each level side a line of j edges,
//!     (j, k) o--------o (j+1, k)       and each upright side a line of k edges
//! ```
//!
//! A map from edges to vertices would be simpler, but it would make the order of the vertices
//! depend on the threads. The triangles of one cube are in [`cases`](super::cases).

use multiversion::multiversion;
use rayon::prelude::*;
use voxfuse_volume::{DAffine3, DVec3, Mesh, Progress, Volume};

use super::cases::{CASES, Case};
use super::precision::{extreme_magnitude, read_heights};
use super::{SurfaceError, outside_data, require_scalar, shown};

/// No vertex comes nearer to a voxel centre than this share of an edge. Vertices then stay distinct
/// where a value equals the level, and a file without shared vertices still welds to a manifold.
const CLEARANCE: f32 = 1.0 / 512.0;

/// What happens where a surface meets the edge of the volume.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Borders {
    /// It is capped at the edge of the field of view, so that it is watertight.
    #[default]
    Closed,
    /// It ends at the outermost voxel centres.
    Open,
}

/// The surface around the voxels of `level` or more, without normals. Missing voxels are outside.
///
/// The mesh is a manifold over shared vertices and faces outwards, whatever the grid's handedness.
pub fn isosurface(
    volume: &Volume,
    level: f64,
    borders: Borders,
    progress: &Progress,
) -> Result<Mesh, SurfaceError> {
    require_scalar(volume)?;
    let grid = volume.grid();
    let extreme = extreme_magnitude(volume);
    let field = LevelSet {
        shape: grid.shape(),
        affine: grid.affine(),
        level: if extreme.is_some() { 0.0 } else { level as f32 },
        read_row: &|[j, k], row| match extreme {
            None => volume.read_f32(grid.offset([0, j, k]), row),
            Some(magnitude) => read_heights(volume, grid.offset([0, j, k]), level, magnitude, row),
        },
    };
    let lattice = Lattice::classify(&field, borders);
    let inside = lattice.inside();
    if inside == 0 || inside == grid.voxel_count() {
        return Err(outside_data(volume, format!("the iso value {}", shown(level))));
    }
    lattice.march(&field, progress)
}

/// Fills a row, named by its (j, k), with values.
type ReadRow<'a> = dyn Fn([usize; 2], &mut [f32]) + Sync + 'a;

/// Values on a grid, and the level that divides them.
pub(super) struct LevelSet<'a> {
    pub shape: [usize; 3],
    pub affine: DAffine3,
    pub level: f32,
    pub read_row: &'a ReadRow<'a>,
}

/// Which points are inside, with a layer of outside points all round if the borders are closed.
pub(super) struct Lattice {
    shape: [usize; 3],
    /// The thickness of that layer: 0 or 1.
    pad: usize,
    /// Words in a row.
    words: usize,
    bits: Vec<u64>,
}

/// The vertices on a row's edges along each axis, and the triangles in its cubes: first as counts,
/// and then as the number of the first.
#[derive(Clone, Copy, Default)]
struct RowCounts {
    vertices: [usize; 3],
    triangles: usize,
}

impl Lattice {
    pub fn classify(field: &LevelSet, borders: Borders) -> Self {
        let pad = usize::from(borders == Borders::Closed);
        let shape = field.shape.map(|side| side + 2 * pad);
        let words = shape[0].div_ceil(64);
        let mut bits = vec![0; words * shape[1] * shape[2]];
        let slices = bits.par_chunks_mut(words * shape[1]).skip(pad).take(field.shape[2]);
        slices.enumerate().for_each(|(k, slice)| {
            let mut values = vec![0.0; field.shape[0]];
            let mut flags = vec![0; words * 64];
            for (j, row) in slice.chunks_mut(words).skip(pad).take(field.shape[1]).enumerate() {
                (field.read_row)([j, k], &mut values);
                pack(&values, field.level, pad, &mut flags, row);
            }
        });
        Self { shape, pad, words, bits }
    }

    fn inside(&self) -> usize {
        self.bits.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn march(&self, field: &LevelSet, progress: &Progress) -> Result<Mesh, SurfaceError> {
        let [_, height, depth] = self.shape;
        if self.shape.contains(&1) {
            return Err(SurfaceError::NothingLeft("a single slice has no open surface"));
        }
        let cases = &*CASES;
        let mut firsts = vec![RowCounts::default(); height * depth + 1];
        firsts
            .par_chunks_exact_mut(height)
            .enumerate()
            .for_each(|(k, rows)| count(self, cases, k, rows));
        let mut vertices = 0;
        let mut triangles = 0;
        for row in &mut firsts {
            for count in &mut row.vertices {
                vertices += std::mem::replace(count, vertices);
            }
            triangles += std::mem::replace(&mut row.triangles, triangles);
        }
        u32::try_from(vertices).map_err(|_| SurfaceError::TooLarge)?;

        let mut mesh = Mesh {
            positions: vec![[0.0; 3]; vertices],
            triangles: vec![[0; 3]; triangles],
            ..Mesh::default()
        };
        let mut positions = &mut mesh.positions[..];
        let mut triangles = &mut mesh.triangles[..];
        let part_of_slice = |k: usize| {
            let first = firsts[k * height];
            let next = firsts[(k + 1) * height];
            let positions = positions.split_off_mut(..next.vertices[0] - first.vertices[0])?;
            let triangles = triangles.split_off_mut(..next.triangles - first.triangles)?;
            Some((k, positions, triangles))
        };
        let slices: Vec<_> = (0..depth).filter_map(part_of_slice).collect();
        let mirrored = field.affine.matrix3.determinant() < 0.0;
        let tick = progress.counter("Extracting the surface", depth);
        slices.into_par_iter().with_max_len(4).try_for_each(|(k, positions, triangles)| {
            self.place_vertices(field, k, &firsts, positions);
            self.join_vertices(cases, k, &firsts, triangles);
            if mirrored {
                triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
            }
            tick()
        })?;
        Ok(mesh)
    }

    #[inline(always)]
    fn row(&self, j: usize, k: usize) -> &[u64] {
        &self.bits[(k * self.shape[1] + j) * self.words..][..self.words]
    }

    /// A word of a row, and the same word one point further along i.
    #[inline(always)]
    fn here_and_next(row: &[u64], word: usize) -> [u64; 2] {
        [row[word], row[word] >> 1 | row.get(word + 1).map_or(0, |next| next << 63)]
    }

    /// The points of a word that have a neighbour along i.
    #[inline(always)]
    fn not_last(&self, word: usize) -> u64 {
        let count = self.shape[0] - 1 - word * 64;
        if count >= 64 { u64::MAX } else { (1 << count) - 1 }
    }

    /// The points of a word whose edge along `axis` is crossed.
    #[inline(always)]
    fn crossings(&self, [j, k]: [usize; 2], word: usize, axis: usize) -> u64 {
        let [here, next] = Self::here_and_next(self.row(j, k), word);
        match axis {
            0 => (here ^ next) & self.not_last(word),
            1 if j + 1 < self.shape[1] => here ^ self.row(j + 1, k)[word],
            2 if k + 1 < self.shape[2] => here ^ self.row(j, k + 1)[word],
            _ => 0,
        }
    }

    /// Calls `visit` with the inside corners of each crossed cube of a row, in order.
    #[inline(always)]
    fn cubes(&self, [j, k]: [usize; 2], mut visit: impl FnMut(u8)) {
        if j + 1 == self.shape[1] || k + 1 == self.shape[2] {
            return;
        }
        let rows = [self.row(j, k), self.row(j + 1, k), self.row(j, k + 1), self.row(j + 1, k + 1)];
        for word in 0..self.words {
            let pairs = rows.map(|row| Self::here_and_next(row, word));
            let corners = pairs.as_flattened();
            let mixed = corners.iter().fold(0, |mixed, corner| mixed | corner ^ corners[0]);
            for bit in ones(mixed & self.not_last(word)) {
                visit((0..8).fold(0, |inside, n| inside | (corners[n] >> bit & 1) << n) as u8);
            }
        }
    }

    /// Writes the positions of the vertices that slice `k` owns.
    fn place_vertices(
        &self,
        field: &LevelSet,
        k: usize,
        firsts: &[RowCounts],
        out: &mut [[f32; 3]],
    ) {
        let [width, height, _] = self.shape;
        let pad = self.pad;
        let read = |[j, k]: [usize; 2], values: &mut [f32]| {
            let place = [j.wrapping_sub(pad), k.wrapping_sub(pad)];
            if place[0] < field.shape[1] && place[1] < field.shape[2] {
                (field.read_row)(place, &mut values[pad..width - pad]);
            } else {
                values.fill(f32::NAN);
            }
        };
        let mut own = vec![f32::NAN; width];
        let mut other = vec![f32::NAN; width];
        let axes = field.affine.matrix3;
        let mut out = out.iter_mut();
        for j in 0..height {
            let first = firsts[k * height + j].vertices;
            let next = firsts[k * height + j + 1].vertices;
            if first[0] == next[0] {
                continue;
            }
            read([j, k], &mut own);
            let start =
                field.affine.transform_point3(DVec3::new(0.0, j as f64, k as f64) - pad as f64);
            for axis in 0..3 {
                let end = if axis < 2 { first[axis + 1] } else { next[0] };
                if first[axis] == end {
                    continue;
                }
                let ends = if axis == 0 {
                    &own[1..]
                } else {
                    read(if axis == 1 { [j + 1, k] } else { [j, k + 1] }, &mut other);
                    &other[..]
                };
                let edge = axes.col(axis);
                for word in 0..self.words {
                    for (bit, out) in ones(self.crossings([j, k], word, axis)).zip(&mut out) {
                        let i = word * 64 + bit;
                        let share = crossing_share(field.level, own[i], ends[i]);
                        let position = start + axes.x_axis * i as f64 + edge * f64::from(share);
                        *out = position.as_vec3().into();
                    }
                }
            }
        }
    }

    /// Writes the triangles of the cubes between slice `k` and the next.
    fn join_vertices(
        &self,
        cases: &[Case; 256],
        k: usize,
        firsts: &[RowCounts],
        out: &mut [[u32; 3]],
    ) {
        let height = self.shape[1];
        let mut out = out.iter_mut();
        for j in 0..height {
            let row = k * height + j;
            if firsts[row].triangles == firsts[row + 1].triangles {
                continue;
            }
            let first = |offset: usize, axis: usize| firsts[row + offset].vertices[axis] as u32;
            // The next vertex on each of the eight lines of edges that the row's cubes touch.
            let mut along_i = [0, 1, height, height + 1].map(|offset| first(offset, 0));
            let mut along_j = [first(0, 1), first(height, 1)];
            let mut along_k = [first(0, 2), first(1, 2)];
            self.cubes([j, k], |inside| {
                let crossed = |a: u8, b: u8| u32::from((inside >> a ^ inside >> b) & 1);
                let next_j = [along_j[0] + crossed(0, 2), along_j[1] + crossed(4, 6)];
                let next_k = [along_k[0] + crossed(0, 4), along_k[1] + crossed(2, 6)];
                let by_edge = [
                    along_i,
                    [along_j[0], next_j[0], along_j[1], next_j[1]],
                    [along_k[0], next_k[0], along_k[1], next_k[1]],
                ];
                let case = &cases[usize::from(inside)];
                for (edges, out) in case.triangles[..case.count.into()].iter().zip(&mut out) {
                    *out = edges.map(|edge| by_edge.as_flattened()[usize::from(edge)]);
                }
                along_j = next_j;
                along_k = next_k;
                (0..4).for_each(|n| along_i[usize::from(n)] += crossed(2 * n, 2 * n + 1));
            });
        }
    }
}

/// How far along an edge between two values the surface crosses it, in 0..1.
#[inline(always)]
fn crossing_share(level: f32, from: f32, to: f32) -> f32 {
    // Halved, so that the difference of the largest values does not overflow.
    let [level, from, to] = [level, from, to].map(|value| 0.5 * value);
    let share = (level - from) / (to - from);
    // Towards a missing voxel, the surface lies on the face between the two.
    if share.is_nan() { 0.5 } else { share.clamp(CLEARANCE, 1.0 - CLEARANCE) }
}

/// Counts the vertices and triangles of each row of slice `k`.
#[multiversion(targets("x86_64+avx2+popcnt+bmi1+bmi2"))]
fn count(lattice: &Lattice, cases: &[Case; 256], k: usize, rows: &mut [RowCounts]) {
    for (j, row) in rows.iter_mut().enumerate() {
        for word in 0..lattice.words {
            for axis in 0..3 {
                row.vertices[axis] += lattice.crossings([j, k], word, axis).count_ones() as usize;
            }
        }
        lattice
            .cubes([j, k], |inside| row.triangles += usize::from(cases[usize::from(inside)].count));
    }
}

/// Sets a bit of `row` for each value that reaches `level`. `flags` is working memory.
#[multiversion(targets("x86_64+avx2"))]
fn pack(values: &[f32], level: f32, pad: usize, flags: &mut [u8], row: &mut [u64]) {
    for (flag, &value) in flags[pad..].iter_mut().zip(values) {
        *flag = u8::from(value >= level);
    }
    // The product gathers the low bits of eight bytes in its top byte.
    let gather =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    for (word, flags) in row.iter_mut().zip(flags.as_chunks::<64>().0) {
        *word = flags.as_chunks().0.iter().rev().fold(0, |word, eight| word << 8 | gather(eight));
    }
}

/// The positions of the set bits, from the lowest.
#[inline(always)]
fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(bit)
    })
}
