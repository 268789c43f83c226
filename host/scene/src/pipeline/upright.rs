//! Slices of 8-bit colour volumes that lie along the slice's own axes, which most fusions do.
//! Interpolation then separates into rows and columns, and takes a few integer operations a pixel.

use rayon::prelude::*;
use voxfuse_volume::{DVec3, Grid, Scale, Volume, VoxelType};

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
    ((position - inside).abs() <= 0.5 + 1e-6).then_some((first, (first + 1).min(count - 1), share))
}

/// The volume's colours on `slice`: opaque, and clear beyond its field of view. None if it is not
/// such a volume.
pub(super) fn colours(volume: &Volume, slice: &Grid) -> Option<Vec<Pixel>> {
    let is_plain = volume.scale() == Scale::IDENTITY && volume.padding().is_none();
    if !(volume.is_colour() && is_plain && volume.voxels().voxel_type() == VoxelType::U8) {
        return None;
    }
    let index = |pixel: DVec3| volume.grid().to_index(slice.to_world(pixel));
    let (origin, shape, [width, height, _]) = (index(DVec3::ZERO), volume.shape(), slice.shape());
    let (right, down) = (index(DVec3::X) - origin, index(DVec3::Y) - origin);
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
            let between = |at: usize| {
                mix(
                    voxel(at + near.0 * strides[second]),
                    voxel(at + near.1 * strides[second]),
                    near.2,
                )
            };
            for (n, lanes) in line.iter_mut().enumerate() {
                let at = n * strides[along];
                *lanes = mix(
                    between(at + far.0 * strides[third]),
                    between(at + far.1 * strides[third]),
                    far.2,
                );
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
    use voxfuse_volume::{Channels, Interpolation, Resampler};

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
}
