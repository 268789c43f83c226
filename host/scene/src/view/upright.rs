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

/// The voxels either side of a position along an axis, and the second one's share.
fn neighbours(position: f64, count: usize) -> Option<(usize, usize, u64)> {
    let inside = position.clamp(0.0, (count - 1) as f64);
    let (first, share) = (inside as usize, (inside.fract() * WHOLE as f64).round() as u64);
    ((position - inside).abs() <= 0.5 + 1e-6).then_some((
        first,
        first + usize::from(share > 0),
        share,
    ))
}

/// The volume's continuous index at a slice's first pixel, and its steps rightwards and downwards.
fn placement(volume: &Volume, slice: &Grid) -> [DVec3; 3] {
    let index = |pixel: DVec3| volume.grid().to_index(slice.to_world(pixel));
    let origin = index(DVec3::ZERO);
    [origin, index(DVec3::X) - origin, index(DVec3::Y) - origin]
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
    let ([origin, right, down], [width, height, _]) = (placement(volume, slice), slice.shape());
    let mut corner = origin;
    let mut follow = |step: DVec3, pixels: usize| {
        let axis = step.abs().max_position();
        let place =
            |n: usize| neighbours(origin[axis] + step[axis] * n as f64, volume.shape()[axis]);
        let mut places: Vec<_> = (0..pixels).map(place).collect();
        let first = places.iter().flatten().map(|place| place.0).min()?;
        places.iter_mut().flatten().for_each(|at| (at.0, at.1) = (at.0 - first, at.1 - first));
        let count = places.iter().flatten().map(|place| place.1 + 1).max()?;
        corner[axis] = first as f64;
        let is_along = step.abs().element_sum() - step[axis].abs() < 1e-9;
        is_along.then_some((DVec3::AXES[axis], count, places))
    };
    let ((across, nx, columns), (along, ny, rows)) = (follow(right, width)?, follow(down, height)?);
    if nx * ny > 2 * width * height {
        return None;
    }
    // The values at the voxels' own spacing, in the plane of the slice.
    let lattice = DAffine3::from_cols(across, along, across.cross(along), corner);
    let lattice = Grid::new([nx, ny, 1], volume.grid().affine() * lattice).ok()?;
    let [on_lattice, on_slice] =
        [&lattice, slice].map(|grid| Resampler::new(volume, grid, Interpolation::Linear));
    let mut plane = vec![0.0; nx * ny];
    plane.par_chunks_mut(nx).enumerate().for_each(|(y, row)| on_lattice.read_row([0, y, 0], row));

    let between =
        |from: f32, to: f32, share: u64| from + (to - from) * (share as i32 as f32 / WHOLE as f32);
    let mut pixels = vec![[0; 4]; width * height];
    let paint = |line: &mut Vec<f32>, (y, pixels): (usize, &mut [Pixel])| {
        let Some((upper, lower, down)) = rows[y] else { return };
        let [upper, lower] = [upper, lower].map(|row| &plane[row * nx..][..nx]);
        line.clear();
        line.extend(upper.iter().zip(lower).map(|(a, b)| between(*a, *b, down)));
        // Air and flat tissue repeat their value.
        let mut last = (f32::NAN, [0; 4]);
        for (x, (pixel, column)) in pixels.iter_mut().zip(&columns).enumerate() {
            let Some((left, right, share)) = *column else { continue };
            let mut value = [between(line[left], line[right], share)];
            if value[0].is_nan() {
                if [upper, lower].iter().all(|row| row[left].is_nan() && row[right].is_nan()) {
                    continue;
                }
                on_slice.read_row([x, y, 0], &mut value);
            }
            if value[0] != last.0 {
                last = (value[0], if value[0].is_nan() { [0; 4] } else { shade(value[0]) });
            }
            *pixel = last.1;
        }
    };
    pixels.par_chunks_mut(width).enumerate().for_each_init(Vec::new, paint);
    Some(pixels)
}

/// An 8-bit colour volume on `slice`: opaque, and clear beyond its field of view. None if it is not
/// such a volume.
pub(super) fn colours(volume: &Volume, slice: &Grid) -> Option<Vec<Pixel>> {
    let is_plain = volume.scale() == Scale::IDENTITY && volume.padding().is_none();
    if !(volume.is_colour() && is_plain && volume.voxels().voxel_type() == VoxelType::U8) {
        return None;
    }
    let ([origin, right, down], shape) = (placement(volume, slice), volume.shape());
    let [width, height, _] = slice.shape();
    let along = right.abs().max_position();
    let [second, third] = [(along + 1) % 3, (along + 2) % 3];
    if right[second].abs().max(right[third].abs()).max(down[along].abs()) > 1e-9 {
        return None;
    }
    let (bytes, channels) = (volume.voxels().as_bytes(), volume.channels().count());
    let strides = [channels, channels * shape[0], channels * shape[0] * shape[1]];
    let voxel = |at: usize| {
        Lanes::from(bytes[at])
            | Lanes::from(bytes[at + 1]) << LANE
            | Lanes::from(bytes[at + 2]) << (2 * LANE)
    };
    let columns: Vec<_> = (0..width)
        .map(|x| neighbours(origin[along] + right[along] * x as f64, shape[along]))
        .collect();

    let mut pixels = vec![[0; 4]; width * height];
    pixels.par_chunks_mut(width).enumerate().for_each_init(
        || vec![0; shape[along]],
        |line, (y, row)| {
            let start = origin + down * y as f64;
            let [Some(near), Some(far)] =
                [second, third].map(|axis| neighbours(start[axis], shape[axis]))
            else {
                return;
            };
            let between = |at: usize| match near {
                (first, _, 0) => voxel(at + first * strides[second]),
                (first, next, share) => mix(
                    voxel(at + first * strides[second]),
                    voxel(at + next * strides[second]),
                    share,
                ),
            };
            for (n, lanes) in line.iter_mut().enumerate() {
                *lanes = between(n * strides[along] + far.0 * strides[third]);
                if far.2 > 0 {
                    *lanes =
                        mix(*lanes, between(n * strides[along] + far.1 * strides[third]), far.2);
                }
            }
            for (pixel, column) in row.iter_mut().zip(&columns) {
                if let Some((first, next, share)) = *column {
                    let lanes = mix(line[first], line[next], share);
                    *pixel = [lanes as u8, (lanes >> LANE) as u8, (lanes >> (2 * LANE)) as u8, 255];
                }
            }
        },
    );
    Some(pixels)
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Channels;

    use super::*;
    use crate::Slice;
    use crate::file::Plane;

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
