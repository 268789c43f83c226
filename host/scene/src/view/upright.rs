//! Slices of volumes that lie along the slice's own axes, as most do. Interpolation then separates
//! into rows and columns, and takes a few operations a pixel.

use rayon::prelude::*;
use voxfuse_volume::{DAffine3, DVec3, Grid, Interpolation, Resampler, Scale, Volume, VoxelType};

use crate::canvas::Pixel;

/// Red, green and blue in lanes of 21 bits, which leaves room for weights of up to `WHOLE`.
type Lanes = u64;
const LANE: u32 = 21;
const ONES: Lanes = 1 | 1 << LANE | 1 << (2 * LANE);
const WHOLE: u64 = 1 << 12;

fn mix(from: Lanes, to: Lanes, share: u64) -> Lanes {
    ((from * (WHOLE - share) + to * share + ONES * (WHOLE / 2)) / WHOLE) & (ONES * 255)
}

/// How far, in voxels a pixel, a slice's axis may stray from the volume's and still lie along it.
const STRAY: f64 = 1e-9;

/// The voxels either side of a position along an axis.
#[derive(Clone, Copy)]
struct Neighbours {
    first: usize,
    second: usize,
    /// The second one's weight, out of `WHOLE`.
    share: u64,
}

impl Neighbours {
    /// None beyond the outer faces of the `count` voxels.
    fn of(position: f64, count: usize) -> Option<Self> {
        let inside = position.clamp(0.0, (count - 1) as f64);
        let first = inside as usize;
        let share = (inside.fract() * WHOLE as f64).round() as u64;
        let second = first + usize::from(share > 0);
        ((position - inside).abs() <= 0.5 + 1e-6).then_some(Self { first, second, share })
    }

    fn lerp(self, from: f32, to: f32) -> f32 {
        // By way of `i32`, which converts in one instruction.
        from + (to - from) * (self.share as i32 as f32 / WHOLE as f32)
    }
}

/// The volume's continuous index at a slice's first pixel, and its steps rightwards and downwards.
fn placement(volume: &Volume, slice: &Grid) -> [DVec3; 3] {
    let index = |pixel: DVec3| volume.grid().to_index(slice.to_world(pixel));
    let origin = index(DVec3::ZERO);
    [origin, index(DVec3::X) - origin, index(DVec3::Y) - origin]
}

/// The voxels that one side of a slice crosses along one axis of the volume.
struct Crossing {
    axis: usize,
    first_voxel: usize,
    voxels: usize,
    /// For each pixel, counted from `first_voxel`.
    neighbours: Vec<Option<Neighbours>>,
}

impl Crossing {
    /// None if `step` is oblique, or if no pixel is inside the volume.
    fn of(volume: &Volume, origin: DVec3, step: DVec3, pixels: usize) -> Option<Self> {
        let axis = step.abs().max_position();
        if step.abs().element_sum() - step[axis].abs() >= STRAY {
            return None;
        }
        let at =
            |n: usize| Neighbours::of(origin[axis] + step[axis] * n as f64, volume.shape()[axis]);
        let mut neighbours: Vec<_> = (0..pixels).map(at).collect();
        let first_voxel = neighbours.iter().flatten().map(|pair| pair.first).min()?;
        for pair in neighbours.iter_mut().flatten() {
            pair.first -= first_voxel;
            pair.second -= first_voxel;
        }
        let voxels = neighbours.iter().flatten().map(|pair| pair.second + 1).max()?;
        Some(Self { axis, first_voxel, voxels, neighbours })
    }
}

/// The values at the voxels' own spacing, in the plane of a slice that starts at the index `origin`.
fn values_in_plane(
    volume: &Volume,
    mut origin: DVec3,
    columns: &Crossing,
    rows: &Crossing,
) -> Option<Vec<f32>> {
    origin[columns.axis] = columns.first_voxel as f64;
    origin[rows.axis] = rows.first_voxel as f64;
    let [across, down] = [columns.axis, rows.axis].map(|axis| DVec3::AXES[axis]);
    let to_index = DAffine3::from_cols(across, down, across.cross(down), origin);
    let shape = [columns.voxels, rows.voxels, 1];
    let lattice = Grid::new(shape, volume.grid().affine() * to_index).ok()?;
    let resampler = Resampler::new(volume, &lattice, Interpolation::Linear);
    let mut values = vec![0.0; lattice.voxel_count()];
    let lines = values.par_chunks_mut(columns.voxels).enumerate();
    lines.for_each(|(y, line)| resampler.read_row([0, y, 0], line));
    Some(values)
}

/// A scalar volume on `slice`, through `shade`, and clear where it is missing. None if it is
/// oblique, must not be interpolated across, or has far more voxels there than the slice has pixels.
pub(super) fn shades(
    volume: &Volume,
    slice: &Grid,
    shade: impl Fn(f32) -> Pixel + Sync,
) -> Option<Vec<Pixel>> {
    if volume.is_colour() || volume.meta().is_labels || !volume.meta().segments.is_empty() {
        return None;
    }
    let [origin, right, down] = placement(volume, slice);
    let [width, height, _] = slice.shape();
    let columns = Crossing::of(volume, origin, right, width)?;
    let rows = Crossing::of(volume, origin, down, height)?;
    if columns.voxels * rows.voxels > 2 * width * height {
        return None;
    }
    let plane = values_in_plane(volume, origin, &columns, &rows)?;
    let general = Resampler::new(volume, slice, Interpolation::Linear);

    let paint_row = |line: &mut Vec<f32>, (y, pixels): (usize, &mut [Pixel])| {
        let Some(row) = rows.neighbours[y] else { return };
        let [upper, lower] =
            [row.first, row.second].map(|row| &plane[row * columns.voxels..][..columns.voxels]);
        line.clear();
        line.extend(upper.iter().zip(lower).map(|(upper, lower)| row.lerp(*upper, *lower)));
        // Air and flat tissue repeat their value.
        let mut last_value = f32::NAN;
        let mut last_pixel = [0; 4];
        for (x, (pixel, column)) in pixels.iter_mut().zip(&columns.neighbours).enumerate() {
            let Some(column @ Neighbours { first, second, .. }) = *column else { continue };
            let mut value = column.lerp(line[first], line[second]);
            if value.is_nan() {
                if [upper, lower].iter().all(|row| row[first].is_nan() && row[second].is_nan()) {
                    continue;
                }
                // Beside missing voxels, the general rule says which of the others count.
                general.read_row([x, y, 0], std::slice::from_mut(&mut value));
            }
            if value != last_value {
                last_value = value;
                last_pixel = if value.is_nan() { [0; 4] } else { shade(value) };
            }
            *pixel = last_pixel;
        }
    };
    let mut pixels = vec![[0; 4]; width * height];
    pixels.par_chunks_mut(width).enumerate().for_each_init(Vec::new, paint_row);
    Some(pixels)
}

/// An 8-bit colour volume on `slice`: opaque, and clear beyond its field of view. None if it is not
/// such a volume.
pub(super) fn colours(volume: &Volume, slice: &Grid) -> Option<Vec<Pixel>> {
    let is_plain = volume.scale() == Scale::IDENTITY && volume.padding().is_none();
    if !(volume.is_colour() && is_plain && volume.voxels().voxel_type() == VoxelType::U8) {
        return None;
    }
    let [origin, right, down] = placement(volume, slice);
    let shape = volume.shape();
    let [width, height, _] = slice.shape();
    // Rows of pixels run along one axis of the volume, between four lines of voxels.
    let along = right.abs().max_position();
    let [inner, outer] = [(along + 1) % 3, (along + 2) % 3];
    if right[inner].abs().max(right[outer].abs()).max(down[along].abs()) > STRAY {
        return None;
    }
    let bytes = volume.voxels().as_bytes();
    let channels = volume.channels().count();
    let strides = [channels, channels * shape[0], channels * shape[0] * shape[1]];
    let voxel = |at: usize| {
        Lanes::from(bytes[at])
            | Lanes::from(bytes[at + 1]) << LANE
            | Lanes::from(bytes[at + 2]) << (2 * LANE)
    };
    let column_at =
        |x: usize| Neighbours::of(origin[along] + right[along] * x as f64, shape[along]);
    let columns: Vec<_> = (0..width).map(column_at).collect();

    let paint_row = |line: &mut Vec<Lanes>, (y, pixels): (usize, &mut [Pixel])| {
        let start = origin + down * y as f64;
        let Some(inners) = Neighbours::of(start[inner], shape[inner]) else { return };
        let Some(outers) = Neighbours::of(start[outer], shape[outer]) else { return };
        let between_inners = |at: usize| {
            let first = voxel(at + inners.first * strides[inner]);
            match inners.share {
                0 => first,
                share => mix(first, voxel(at + inners.second * strides[inner]), share),
            }
        };
        for (n, lanes) in line.iter_mut().enumerate() {
            let at = n * strides[along];
            *lanes = between_inners(at + outers.first * strides[outer]);
            if outers.share > 0 {
                let second = between_inners(at + outers.second * strides[outer]);
                *lanes = mix(*lanes, second, outers.share);
            }
        }
        for (pixel, column) in pixels.iter_mut().zip(&columns) {
            if let Some(Neighbours { first, second, share }) = *column {
                let lanes = mix(line[first], line[second], share);
                *pixel = [lanes as u8, (lanes >> LANE) as u8, (lanes >> (2 * LANE)) as u8, 255];
            }
        }
    };
    let mut pixels = vec![[0; 4]; width * height];
    pixels.par_chunks_mut(width).enumerate().for_each_init(|| vec![0; shape[along]], paint_row);
    Some(pixels)
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Channels;

    use super::*;
    use crate::Slice;
    use crate::document::Plane;

    #[test]
    fn it_agrees_with_the_general_resampler_in_every_plane() {
        let grid = Grid::centred([7, 6, 5], [1.0, 2.0, 3.0]).unwrap();
        let bytes: Vec<u8> =
            (0..4 * grid.voxel_count()).map(|n| (n * n * 31 % 256) as u8).collect();
        let volume = Volume::with_channels(grid, bytes, Channels::Rgba).unwrap();
        for plane in Plane::ALL {
            let slice = Slice::fitting(plane, grid.bounds(), [41, 29]).at(0.8).grid().unwrap();
            let mut expected = vec![[0.0; 4]; slice.voxel_count()];
            Resampler::new(&volume, &slice, Interpolation::Linear).read_box_rgba(
                [0; 3],
                slice.shape(),
                &mut expected,
            );
            for (found, expected) in colours(&volume, &slice).unwrap().iter().zip(expected) {
                assert_eq!(found[3] == 0, expected[0].is_nan());
                assert!(
                    found[3] == 0
                        || (0..3).all(|n| (f32::from(found[n]) - 255.0 * expected[n]).abs() < 1.6)
                );
            }
        }
    }

    #[test]
    fn shades_agree_with_it_too_around_missing_voxels_and_when_zoomed() {
        let grid = Grid::centred([7, 6, 5], [1.0, 2.0, 3.0]).unwrap();
        let volume = Volume::from_fn(grid, |[i, j, k], _| match (i * 5 + j * 3 + k) % 11 {
            0 => f32::NAN,
            n => (n * n * 2) as f32,
        });
        for (plane, zoom) in Plane::ALL.into_iter().flat_map(|plane| [(plane, 0.7), (plane, 3.1)]) {
            let mut slice = Slice::fitting(plane, grid.bounds(), [41, 29]);
            slice.pixel_mm /= zoom;
            let slice = slice.at(grid.to_world(DVec3::splat(2.0))[plane.axis()]).grid().unwrap();
            let mut expected = vec![0.0; slice.voxel_count()];
            let general = Resampler::new(&volume, &slice, Interpolation::Linear);
            general.read_box([0; 3], slice.shape(), &mut expected);
            let found = shades(&volume, &slice, |value| [value.round() as u8, 0, 0, 255]).unwrap();
            for (found, expected) in found.iter().zip(expected) {
                assert_eq!(found[3] == 0, expected.is_nan());
                assert!(found[3] == 0 || (f32::from(found[0]) - expected).abs() < 0.6);
            }
        }
    }
}
