//! `feathered`: an average in which each source fades out towards the sides of its field of view.
//!
//! A plain average changes abruptly where one source ends. Here that source's weight has already
//! fallen to nothing there, as in a photographic mosaic.

use voxfuse_plugin::Grid;
use voxfuse_plugin::prelude::*;

use super::shared;

pub struct Feathered;

/// The rows of a matrix from RAS millimetres to 0..1 along each side of a field of view.
type FieldOfView = [[f32; 4]; 3];

/// What is left of a fade at the very side, so that a source which is alone there still shows.
const LEAST_FADE: f32 = 1e-3;

// The prepared numbers are each source's `FieldOfView`.
const WEIGHT_WGSL: &str = "
fn along(first: i32, mm: vec3f) -> f32 {
    return dot(vec3f(prepared(first), prepared(first + 1), prepared(first + 2)), mm) + prepared(first + 3);
}

fn weight_of(source: i32, mm: vec3f) -> f32 {
    let first = 12 * source;
    let place = vec3f(along(first, mm), along(first + 4, mm), along(first + 8, mm));
    let inside = min(place, 1.0 - place);
    let fade = max(smoothstep(vec3f(0.0), vec3f(params.feather), inside), vec3f(1.0e-3));
    let share = select(params.weight, 1.0 - params.weight, source == 0);
    return share * fade.x * fade.y * fade.z;
}";

const SCALAR_WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    var sum = 0.0;
    var total = 0.0;
    for (var i = 0; i < SOURCES; i++) {
        let weight = select(0.0, weight_of(i, at.mm), s[i].present);
        sum += weight * s[i].tone;
        total += weight;
    }
    return select(missing(), sum / max(total, 1e-30), total > 0.0);
}";

const COLOUR_WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    var sum = vec4f();
    var total = 0.0;
    for (var i = 0; i < SOURCES; i++) {
        let weight = select(0.0, weight_of(i, at.mm), s[i].present);
        sum += weight * s[i].colour;
        total += weight;
    }
    return sum / max(total, 1e-30);
}";

#[derive(Choice)]
enum Domain {
    Tone,
    Colour,
}

#[derive(Params)]
struct Settings {
    /// The weight of each source after the first, which has the rest of 1.
    #[param(default = 0.5, min = 0, max = 1)]
    weight: f32,
    /// The share of each side over which a source fades in.
    #[param(default = 0.2, min = 0.01, max = 0.5)]
    feather: f32,
    /// What is averaged.
    domain: Domain,
}

impl Fusion for Feathered {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("feathered", "Feathered average")
            .summary("Averages the sources, and fades each out where its field of view ends.")
            .description(
                "f = Σ wᵢ·sᵢ / Σ wᵢ, where wᵢ falls smoothly to 0 at each side of source i.",
            )
            .params::<Settings>()
            .colour_when("domain", "colour")
            .default_for(Purpose::Mosaic)
            .wgsl([SCALAR_WGSL, WEIGHT_WGSL].concat())
            .colour_wgsl([COLOUR_WGSL, WEIGHT_WGSL].concat())
            .transparent_with_sources();
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let grids = job.sources().map(|source| source.grid().unwrap_or(*job.grid()));
        Ok(shared::toned().numbers(grids.flat_map(field_of_view).flatten()))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let settings: Settings = block.settings()?;
        let weights = weights(block, &settings);
        let mut totals = vec![0.0; block.region().voxels()];
        for weights in &weights {
            totals.iter_mut().zip(weights).for_each(|(total, weight)| *total += weight);
        }
        match settings.domain {
            Domain::Tone => {
                let out = out.scalar_slice()?;
                out.fill(0.0);
                for (weights, tones) in weights.iter().zip(shared::tones(block)) {
                    for ((out, weight), tone) in out.iter_mut().zip(weights).zip(tones) {
                        // A missing tone has no weight, but would still spread its NaN.
                        *out += if *weight > 0.0 { weight * tone } else { 0.0 };
                    }
                }
                out.iter_mut().zip(totals).for_each(|(out, total)| *out /= total);
            }
            Domain::Colour => {
                let out = out.colour_slice()?;
                out.fill([0.0; 4]);
                for (source, weights) in weights.iter().enumerate() {
                    let colours = block.colour_slice(source);
                    for voxel in (0..out.len()).filter(|&voxel| weights[voxel] > 0.0) {
                        let share = weights[voxel] / totals[voxel];
                        let sum = |n: usize| out[voxel][n] + share * colours[voxel][n];
                        out[voxel] = std::array::from_fn(|n| sum(n).min(1.0));
                    }
                }
            }
        }
        Ok(())
    }
}

/// Each source's weight at each voxel of the block; 0 where it is missing.
fn weights(block: &Block, settings: &Settings) -> Vec<Vec<f32>> {
    let [xs, ys, zs] = positions(block);
    let fields = block.prepared().as_chunks::<4>().0.as_chunks::<3>().0;
    let of_source = |(source, field): (usize, &FieldOfView)| {
        let share = if source == 0 { 1.0 - settings.weight } else { settings.weight };
        let weight = |(((&x, &y), &z), &is_present): (((&f32, &f32), &f32), &bool)| {
            share * fade(field, [x, y, z], settings.feather) * f32::from(is_present)
        };
        xs.iter().zip(&ys).zip(&zs).zip(block.present_slice(source)).map(weight).collect()
    };
    fields.iter().enumerate().map(of_source).collect()
}

/// The R, the A and the S of each voxel, in three lists so that the work on them vectorises.
fn positions(block: &Block) -> [Vec<f32>; 3] {
    let indices = |axis: usize| {
        let first = block.offset()[axis];
        (first..first + block.shape()[axis]).map(|index| index as f64)
    };
    block.grid().affine.map(|[per_i, per_j, per_k, origin]| {
        let along_row: Vec<f64> = indices(2).map(|i| per_i * i).collect();
        let mut positions = Vec::with_capacity(block.region().voxels());
        for k in indices(0) {
            for j in indices(1) {
                let start = per_j * j + per_k * k + origin;
                positions.extend(along_row.iter().map(|step| (start + step) as f32));
            }
        }
        positions
    })
}

#[inline(always)]
fn fade(field: &FieldOfView, [x, y, z]: [f32; 3], feather: f32) -> f32 {
    let along_one_side = |row: &[f32; 4]| {
        let place = row[0] * x + row[1] * y + row[2] * z + row[3];
        let inside = ((0.5 - (place - 0.5).abs()) * feather.recip()).clamp(0.0, 1.0);
        (inside * inside * (3.0 - 2.0 * inside)).max(LEAST_FADE)
    };
    along_one_side(&field[0]) * along_one_side(&field[1]) * along_one_side(&field[2])
}

/// Inverts the grid's affine: each row is the cross product of the other two axes, scaled.
fn field_of_view(grid: Grid) -> FieldOfView {
    let column = |n: usize| grid.affine.map(|row| row[n]);
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    [0, 1, 2].map(|axis| {
        let a = column((axis + 1) % 3);
        let b = column((axis + 2) % 3);
        let normal =
            [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
        let voxels = grid.shape[2 - axis] as f64;
        let length = dot(normal, column(axis)) * voxels;
        let row = normal.map(|part| part / length);
        // The field starts half a voxel before the first centre.
        let offset = 0.5 / voxels - dot(row, column(3));
        [row[0], row[1], row[2], offset].map(|part| part as f32)
    })
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_close, tones};

    #[test]
    fn sources_that_end_together_are_averaged_as_usual() {
        let test =
            Test::new().source(tones([0.2, 0.2, NAN, NAN])).source(tones([1.0, NAN, 0.4, NAN]));
        let fused = test.param("weight", 0.25).fuse(&Feathered).unwrap();
        assert_close(&fused.values(), &[0.4, 0.2, 0.4, NAN], 1e-6);
    }

    #[test]
    fn a_source_fades_towards_each_side_of_an_oblique_field() {
        let affine = [[0.6, -1.6, 0.3, 10.0], [0.8, 1.2, 0.0, -20.0], [0.0, 0.0, 3.0, 5.0]];
        let grid = Grid::new([15, 25, 5], affine);
        let fade_at =
            |index| fade(&field_of_view(grid), grid.position(index).map(|mm| mm as f32), 0.2);
        // Each of these centres lies a tenth of the way along one side, which is half the feather.
        for index in [[1, 12, 2], [7, 22, 2], [7, 12, 0]] {
            assert_close(&[fade_at(index)], &[0.5], 1e-4);
        }
        assert_close(&[fade_at([7, 12, 2])], &[1.0], 0.0);
    }
}
