//! Painting egui's triangles on the processor, as its own shader does: colours are premultiplied
//! and mixed as sRGB, and a pixel belongs to the triangle that holds its centre.
//!
//! Textures are filtered linearly and clamped, which is all that the viewer asks for.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use eframe::egui::{Color32, ColorImage, Pos2, Rect, TextureId, TexturesDelta, Vec2};
use eframe::epaint::{ClippedPrimitive, ImageData, Mesh, Primitive, Vertex, WHITE_UV};
use glam::Vec4;

/// The latest frame.
#[derive(Default)]
pub struct Raster {
    /// Each with its clip rectangle, in pixels.
    meshes: Vec<(Rect, Mesh)>,
    textures: HashMap<TextureId, Arc<ColorImage>>,
    /// Textures that this frame is the last to use.
    expiring: Vec<TextureId>,
}

impl Raster {
    /// Takes a new frame, and tells whether it differs from the last.
    pub fn update(
        &mut self,
        primitives: Vec<ClippedPrimitive>,
        mut textures: TexturesDelta,
        pixels_per_point: f32,
    ) -> bool {
        self.textures.retain(|id, _| !self.expiring.contains(id));
        self.expiring = textures.free.drain().collect();
        let has_new_texels = !textures.set.is_empty();
        for (id, changes) in textures.set.drain() {
            for change in changes {
                self.store(id, change.image, change.pos);
            }
        }
        let in_pixels = |clipped: ClippedPrimitive| {
            let Primitive::Mesh(mut mesh) = clipped.primitive else { return None };
            for vertex in &mut mesh.vertices {
                // As on a GPU, so that a rounding error never moves an edge across a centre.
                vertex.pos = (vertex.pos * pixels_per_point * 256.0).round() / 256.0;
            }
            Some((clipped.clip_rect * pixels_per_point, mesh))
        };
        let meshes = primitives.into_iter().filter_map(in_pixels).collect();
        std::mem::replace(&mut self.meshes, meshes) != self.meshes || has_new_texels
    }

    fn store(&mut self, id: TextureId, image: ImageData, corner: Option<[usize; 2]>) {
        let ImageData::Color(image) = image;
        match (corner, self.textures.get_mut(&id)) {
            (Some([x, y]), Some(whole)) => {
                let width = whole.width();
                let texels = &mut Arc::make_mut(whole).pixels;
                let rows = texels.chunks_mut(width).skip(y);
                for (row, patch) in rows.zip(image.pixels.chunks(image.width().max(1))) {
                    row[x..][..patch.len()].copy_from_slice(patch);
                }
            }
            _ => {
                self.textures.insert(id, image);
            }
        }
    }

    /// Paints rows of `width` pixels, each `0x00RRGGBB`.
    pub fn paint(&self, pixels: &mut [u32], width: usize, background: Color32) {
        pixels.fill(packed(background) & COLOUR);
        let whole = Rect::from_x_y_ranges(0.0..=width as f32, 0.0..=(pixels.len() / width) as f32);
        for (clip, mesh) in &self.meshes {
            let texture = self.textures.get(&mesh.texture_id);
            let Some(texture) = texture.filter(|image| !image.pixels.is_empty()) else { continue };
            let clip = Rect::from_min_max(clip.min.round(), clip.max.round()).intersect(whole);
            if !clip.is_positive() {
                continue;
            }
            let mut brush = Brush { pixels, width, clip, texture };
            let vertex = |index: u32| mesh.vertices[index as usize];
            let mut rest = &mesh.indices[..];
            while let [a, b, c, ref more @ ..] = *rest {
                rest = match *more {
                    [d, e, f, ref more @ ..]
                        if [d, e] == [c, b] && is_upright([a, b, c, f].map(vertex)) =>
                    {
                        brush.rectangle(vertex(a), vertex(f));
                        more
                    }
                    _ => {
                        brush.triangle([a, b, c].map(vertex));
                        more
                    }
                };
            }
        }
    }
}

/// Whether these are the corners, by rows, of a rectangle of one colour: a picture or a letter.
fn is_upright(corners: [Vertex; 4]) -> bool {
    let is_box = |[a, b, c, d]: [Pos2; 4]| {
        b == Pos2::new(d.x, a.y) && c == Pos2::new(a.x, d.y) && a.x <= d.x && a.y <= d.y
    };
    is_box(corners.map(|corner| corner.pos))
        && is_box(corners.map(|corner| corner.uv))
        && corners.iter().all(|corner| corner.color == corners[0].color)
}

/// Opacity, red, green and blue, from the highest byte down.
type Packed = u32;
const COLOUR: Packed = 0x00ff_ffff;
/// Every second byte, which leaves each the room to be multiplied by a weight.
const SPREAD: Packed = 0x00ff_00ff;

fn packed(colour: Color32) -> Packed {
    let rgba = u32::from_le_bytes(colour.to_array());
    (rgba & !SPREAD) | (rgba & SPREAD).rotate_left(16)
}

/// The colour that is `share` 256ths of the way from one to the other.
fn mix(from: Packed, to: Packed, share: u32) -> Packed {
    let half = |shift: u32| {
        (from >> shift & SPREAD) * (256 - share) + (to >> shift & SPREAD) * share + 0x0080_0080
    };
    half(0) >> 8 & SPREAD | half(8) & !SPREAD
}

fn tinted(colour: Packed, tint: Packed) -> Packed {
    let colour = colour.to_le_bytes();
    let tint = tint.to_le_bytes();
    let product = |n: usize| ((u32::from(colour[n]) * u32::from(tint[n]) + 127) / 255) as u8;
    u32::from_le_bytes(std::array::from_fn(product))
}

fn blend(pixel: &mut u32, colour: Packed) {
    let opacity = colour >> 24;
    let under = mix(*pixel, 0, opacity + opacity / 128).to_le_bytes();
    let over = colour.to_le_bytes();
    *pixel = u32::from_le_bytes(std::array::from_fn(|n| under[n].saturating_add(over[n]))) & COLOUR;
}

/// The two texels around a coordinate.
#[derive(Clone, Copy)]
struct Neighbours {
    first: usize,
    second: usize,
    /// The second one's share, in 256ths.
    share: u32,
}

fn neighbours(coordinate: f32, count: usize) -> Neighbours {
    let place = ((coordinate * count as f32 - 0.5) * 256.0 + 0.5) as usize;
    let place = place.min((count - 1) * 256);
    Neighbours { first: place / 256, second: place.div_ceil(256), share: place as u32 % 256 }
}

/// The pixels whose centres lie from `start` up to `end`, and within `clip`.
fn centres(start: f32, end: f32, clip: eframe::egui::Rangef) -> Range<usize> {
    let first = |edge: f32| {
        // Rounds up without `ceil`, which is a call on older processors.
        let edge = edge.min(clip.max).max(clip.min) - 0.5;
        edge as usize + usize::from((edge as usize as f32) < edge)
    };
    first(start)..first(end).max(first(start))
}

struct Brush<'a> {
    pixels: &'a mut [u32],
    width: usize,
    clip: Rect,
    texture: &'a ColorImage,
}

impl Brush<'_> {
    fn rectangle(&mut self, first: Vertex, last: Vertex) {
        let xs = centres(first.pos.x, last.pos.x, self.clip.x_range());
        let ys = centres(first.pos.y, last.pos.y, self.clip.y_range());
        if xs.is_empty() {
            return;
        }
        let texture = self.texture;
        let tint = packed(first.color);
        let slope = (last.uv - first.uv) / (last.pos - first.pos);
        let texels = |pixel: usize, axis: usize| {
            let along = (pixel as f32 + 0.5 - first.pos[axis]) * slope[axis];
            neighbours(first.uv[axis] + along, texture.size[axis])
        };
        let start = texels(xs.start, 0);
        let end = texels(xs.end - 1, 0);
        // Each pixel then has a texel of its own, and the row needs no stretching.
        let is_to_scale =
            start.share == 0 && end.share == 0 && end.first == start.first + xs.len() - 1;
        let columns: Vec<_> = xs.clone().filter(|_| !is_to_scale).map(|x| texels(x, 0)).collect();
        let mut between = Vec::new();
        let mut stretched = Vec::new();
        for y in ys {
            let Neighbours { first, second, share } = texels(y, 1);
            let texel_row =
                |row: usize| &texture.pixels[row * texture.size[0]..][start.first..=end.second];
            let upper = texel_row(first);
            let lower = texel_row(second);
            between.clear();
            match share {
                0 => between.extend(upper.iter().map(|texel| packed(*texel))),
                _ => between.extend(
                    upper.iter().zip(lower).map(|(a, b)| mix(packed(*a), packed(*b), share)),
                ),
            }
            stretched.clear();
            stretched.extend(columns.iter().map(|&Neighbours { first, second, share }| {
                mix(between[first - start.first], between[second - start.first], share)
            }));
            let line = if is_to_scale { &between } else { &stretched };
            let row = self.pixels[y * self.width..][xs.clone()].iter_mut().zip(line);
            let is_opaque = || line.iter().fold(Packed::MAX, |all, texel| all & texel) >> 24 == 255;
            if tint == Packed::MAX && is_opaque() {
                row.for_each(|(pixel, texel)| *pixel = texel & COLOUR);
            } else {
                let inked = row.filter(|(_, texel)| **texel != 0);
                inked.for_each(|(pixel, texel)| blend(pixel, tinted(*texel, tint)));
            }
        }
    }

    fn triangle(&mut self, mut corners: [Vertex; 3]) {
        corners.sort_unstable_by(|a, b| a.pos.y.total_cmp(&b.pos.y));
        let [top, middle, bottom] = corners;
        let one = middle.pos - top.pos;
        let other = bottom.pos - top.pos;
        let area = one.x * other.y - one.y * other.x;
        if area == 0.0 {
            return;
        }
        let is_textured = corners.iter().any(|corner| corner.uv != WHITE_UV);
        let is_flat = !is_textured && top.color == middle.color && top.color == bottom.color;
        let colours =
            corners.map(|corner| Vec4::from(packed(corner.color).to_le_bytes().map(f32::from)));
        // How the weights of the middle and the bottom corner change across the screen.
        let slopes = [Vec2::new(other.y, -other.x) / area, Vec2::new(-one.y, one.x) / area];
        for y in centres(top.pos.y, bottom.pos.y, self.clip.y_range()) {
            let level = y as f32 + 0.5;
            let edge = |from: Pos2, to: Pos2| {
                from.x + (level - from.y) * (to.x - from.x) / (to.y - from.y)
            };
            let long = edge(top.pos, bottom.pos);
            let short = match level < middle.pos.y {
                true => edge(top.pos, middle.pos),
                false => edge(middle.pos, bottom.pos),
            };
            let xs = centres(long.min(short), long.max(short), self.clip.x_range());
            let row = &mut self.pixels[y * self.width..][xs.clone()];
            match packed(top.color) {
                colour if is_flat && colour >> 24 == 255 => row.fill(colour & COLOUR),
                colour if is_flat => row.iter_mut().for_each(|pixel| blend(pixel, colour)),
                _ => {
                    for (pixel, x) in row.iter_mut().zip(xs) {
                        let from_top = Pos2::new(x as f32 + 0.5, level) - top.pos;
                        let [s, t] = slopes.map(|slope| slope.dot(from_top));
                        let mixed = colours[0] * (1.0 - s - t) + colours[1] * s + colours[2] * t;
                        let mut colour =
                            u32::from_le_bytes((mixed + 0.5).to_array().map(|c| c as u8));
                        if is_textured {
                            let uv = top.uv + (middle.uv - top.uv) * s + (bottom.uv - top.uv) * t;
                            colour = tinted(sample(self.texture, uv), colour);
                        }
                        blend(pixel, colour);
                    }
                }
            }
        }
    }
}

fn sample(texture: &ColorImage, uv: Pos2) -> Packed {
    let across = neighbours(uv.x, texture.width());
    let down = neighbours(uv.y, texture.height());
    let texel = |x: usize, y: usize| packed(texture[(x, y)]);
    let row = |y: usize| mix(texel(across.first, y), texel(across.second, y), across.share);
    mix(row(down.first), row(down.second), down.share)
}

#[cfg(test)]
mod tests {
    use eframe::egui::{TextureOptions, pos2};
    use eframe::epaint::ImageDelta;

    use super::*;

    fn painted(mesh: Mesh, texture: ColorImage, side: usize) -> Vec<u32> {
        let mut raster = Raster::default();
        let mut textures = TexturesDelta::default();
        textures.push(mesh.texture_id, ImageDelta::full(texture, TextureOptions::LINEAR));
        let frame = vec![ClippedPrimitive {
            clip_rect: Rect::EVERYTHING,
            primitive: Primitive::Mesh(mesh),
        }];
        assert!(raster.update(frame.clone(), textures, 1.0));
        assert!(!raster.update(frame, TexturesDelta::default(), 1.0));
        let mut pixels = vec![1; side * side];
        raster.paint(&mut pixels, side, Color32::BLACK);
        pixels
    }

    #[test]
    fn a_fan_that_overhangs_the_window_covers_every_pixel_once() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..300 {
            // On half pixels, so that many edges go straight through centres.
            let mut place = || random.u8(0..48) as f32 / 2.0;
            let hub = pos2(place(), place());
            let mut mesh = Mesh::default();
            let rim = [[-9.0, -9.0], [place(), -9.0], [33.0, -9.0], [33.0, place()], [33.0, 33.0]];
            let rim = rim.into_iter().chain([[place(), 33.0], [-9.0, 33.0], [-9.0, place()]]);
            for corner in [hub].into_iter().chain(rim.map(Pos2::from)) {
                mesh.colored_vertex(corner, Color32::from_rgb_additive(0, 0, 50));
            }
            (1..=8).for_each(|n| mesh.add_triangle(0, n, n % 8 + 1));
            let pixels = painted(mesh, ColorImage::filled([1, 1], Color32::WHITE), 24);
            assert!(pixels.iter().all(|pixel| *pixel == 50), "{hub}");
        }
    }

    #[test]
    fn a_frame_can_be_painted_on_a_window_that_has_shrunk_since() {
        let mut raster = Raster::default();
        let mut textures = TexturesDelta::default();
        let white = ColorImage::filled([1, 1], Color32::WHITE);
        textures.push(TextureId::default(), ImageDelta::full(white, TextureOptions::LINEAR));
        let pane = |left: f32| {
            let mut mesh = Mesh::default();
            for corner in [pos2(left, 0.0), pos2(left + 60.0, 0.0), pos2(left, 60.0)] {
                mesh.colored_vertex(corner, Color32::BLUE);
            }
            mesh.add_triangle(0, 1, 2);
            ClippedPrimitive { clip_rect: mesh.calc_bounds(), primitive: Primitive::Mesh(mesh) }
        };
        raster.update(vec![pane(2.0), pane(30.0)], textures, 1.0);
        let mut pixels = [1; 8];
        raster.paint(&mut pixels, 4, Color32::BLACK);
        assert_eq!(pixels, [0, 0, 255, 255, 0, 0, 255, 255]);
    }

    #[test]
    fn a_stretched_picture_is_the_bilinear_mix_of_its_texels() {
        let texels =
            [[0, 0], [200, 0], [0, 200], [200, 200]].map(|[r, g]| Color32::from_rgb(r, g, 7));
        let square = |side: f32| Rect::from_x_y_ranges(0.0..=side, 0.0..=side);
        let mut mesh = Mesh::default();
        mesh.add_rect_with_uv(square(4.0), square(1.0), Color32::WHITE);
        // The same two triangles, no longer in the order that marks a rectangle.
        let reversed =
            Mesh { indices: mesh.indices.iter().rev().copied().collect(), ..mesh.clone() };
        let mut turned = reversed.clone();
        turned.indices[..3].rotate_left(1);
        let ramp = [0, 50, 150, 200];
        let expected: Vec<u32> =
            (0..16).map(|n| ramp[n % 4] << 16 | ramp[n / 4] << 8 | 7).collect();
        for mesh in [mesh, reversed, turned] {
            assert_eq!(painted(mesh, ColorImage::new([2, 2], texels.into()), 4), expected);
        }
    }
}
