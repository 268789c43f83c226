//! Colour voxels, with the colours at the edge of empty space evened out.
//!
//! A voxel that an edge passes through holds anything from a trace of the colour inside to all of
//! it, according to where the edge falls. On a gently sloping surface that draws rings. So such a
//! voxel takes the mean colour of its neighbours, by their opacity. No opacity changes, nor any
//! colour further inside.

use glam::Vec4;
use voxfuse_volume::Volume;

use super::Part;
use crate::smoothstep;

/// The weights of a voxel's neighbours along each axis, and its own.
const WEIGHTS: [f32; 3] = [0.3, 0.4, 0.3];
/// A voxel starts to lie at an edge, and does so wholly, where the least opacity around it is so
/// much below the most.
const EDGE_CONTRASTS: [f32; 2] = [0.6, 0.95];

pub type Colour = [u8; 4];

/// Reads plane `z` of `part`.
pub fn read_plane(volume: &Volume, part: Part, z: usize, plane: &mut [Colour]) {
    let mut row = vec![[0.0; 4]; part.size[0]];
    for (y, colours) in plane.chunks_mut(part.size[0]).enumerate() {
        part.read_row(volume, y, z, &mut row, Volume::read_rgba);
        let channels = colours.as_flattened_mut().iter_mut().zip(row.as_flattened());
        channels.for_each(|(byte, &channel)| *byte = (channel * 255.0 + 0.5) as u8);
    }
}

/// As [`read_plane`], with the edges evened out.
pub fn read_evened_plane(volume: &Volume, part: Part, z: usize, plane: &mut [Colour]) {
    let around = part.grown(1);
    let [width, height, _] = around.size;
    let planes = [z, z + 1, z + 2].map(|z| {
        let mut plane = vec![[0; 4]; width * height];
        read_plane(volume, around, z, &mut plane);
        plane
    });
    let opacities = |at: usize| [0, 1, 2].map(|z| planes[z][at][3]);
    let least: Vec<_> =
        (0..width * height).map(opacities).map(|[a, b, c]| a.min(b).min(c)).collect();
    let most: Vec<_> =
        (0..width * height).map(opacities).map(|[a, b, c]| a.max(b).max(c)).collect();
    for (y, row) in plane.chunks_mut(part.size[0]).enumerate() {
        for (x, colour) in row.iter_mut().enumerate() {
            let first = y * width + x;
            *colour = planes[1][first + width + 1];
            if colour[3] == 0 {
                continue;
            }
            let lowest = square(&least, first, width).fold(u8::MAX, u8::min);
            let highest = square(&most, first, width).fold(0, u8::max);
            let contrast = 1.0 - f32::from(lowest) / f32::from(highest);
            let edge = smoothstep(EDGE_CONTRASTS[0], EDGE_CONTRASTS[1], contrast);
            if edge > 0.0 {
                let own = Vec4::from(colour.map(f32::from));
                let evened = own.lerp(mean_colour(&planes, first, width), edge).with_w(own.w);
                *colour = evened.to_array().map(|channel| (channel + 0.5) as u8);
            }
        }
    }
}

/// The 3×3 entries of a plane from `first` on, by rows.
fn square<T: Copy>(plane: &[T], first: usize, width: usize) -> impl Iterator<Item = T> {
    (0..3).flat_map(move |row| &plane[first + row * width..][..3]).copied()
}

/// By opacity, over the 3×3×3 voxels from `first` on. One of them is not empty.
fn mean_colour(planes: &[Vec<Colour>; 3], first: usize, width: usize) -> Vec4 {
    let mut sum = Vec4::ZERO;
    for (plane, plane_weight) in planes.iter().zip(WEIGHTS) {
        for (n, colour) in square(plane, first, width).enumerate() {
            let colour = Vec4::from(colour.map(f32::from));
            sum += colour.with_w(1.0) * (colour.w * plane_weight * WEIGHTS[n / 3] * WEIGHTS[n % 3]);
        }
    }
    sum / sum.w
}
