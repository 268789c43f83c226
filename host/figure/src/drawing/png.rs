//! A page as pixels.

use ab_glyph::{Font as _, OutlineCurve};
use ab_glyph_rasterizer::{Rasterizer, point};

use super::marks::{Mark, Paint, Point, Rect, Text};
use super::page::{POINTS_PER_INCH, Page};
use crate::{FigureError, Pixel, Raster};

/// Half a gigabyte, which is a whole page at 1200 dots per inch.
const MOST_PIXELS: usize = 1 << 27;
/// The straight pieces that stand for a circle, and for one curve of a glyph.
const CIRCLE_SIDES: usize = 32;
const CURVE_PIECES: usize = 8;

pub(super) fn rasterise(page: &Page) -> Result<Raster, FigureError> {
    let scale = page.dpi as f32 / POINTS_PER_INCH;
    let size = page.size.map(|side| (side * scale).round().max(1.0) as usize);
    if size[0].saturating_mul(size[1]) > MOST_PIXELS {
        return Err(FigureError::TooManyPixels { size });
    }
    let paper = if page.is_transparent { [0; 4] } else { page.colour(Paint::Paper) };
    let mut painter = Painter { raster: Raster::filled(size, paper), scale };
    for mark in &page.marks {
        match mark {
            Mark::Image { pixels, frame } => painter.image(pixels, *frame),
            Mark::Area { corners, paint } => painter.fill(&edges_of(corners), page.colour(*paint)),
            Mark::Lines { lines, width, paint } => {
                painter.fill(&stroked(lines, *width), page.colour(*paint));
            }
            Mark::Dot(dot) => painter.fill(&circle(dot.centre, dot.radius), page.colour(dot.paint)),
            Mark::Text(text) => painter.fill(&glyph_edges(text), page.colour(text.paint)),
        }
    }
    Ok(painter.raster)
}

/// A straight piece of a shape's boundary.
type Edge = [Point; 2];

struct Painter {
    raster: Raster,
    /// Pixels a point.
    scale: f32,
}

impl Painter {
    /// Pictures are put on whole pixels, so that their edges are sharp.
    fn image(&mut self, pixels: &Raster, frame: Rect) {
        let snapped = |points: f32| (points * self.scale).round().max(0.0) as usize;
        let corner = [frame.left, frame.top].map(snapped);
        let size = [snapped(frame.right()) - corner[0], snapped(frame.bottom()) - corner[1]];
        self.raster.paste(corner, &pixels.resampled([0.0, 0.0, 1.0, 1.0], size));
    }

    /// Paints what `edges` enclose. Shapes that overlap must wind the same way.
    fn fill(&mut self, edges: &[Edge], colour: Pixel) {
        if edges.is_empty() {
            return;
        }
        let scale = self.scale;
        let along = |axis: usize| edges.as_flattened().iter().map(move |at| at[axis] * scale);
        // The rasteriser writes one pixel past an edge.
        let low = [0, 1].map(|axis| along(axis).fold(f32::MAX, f32::min).floor() - 1.0);
        let high = [0, 1].map(|axis| along(axis).fold(f32::MIN, f32::max).ceil() + 2.0);
        let mut coverage =
            Rasterizer::new((high[0] - low[0]) as usize, (high[1] - low[1]) as usize);
        for edge in edges {
            let [from, to] = edge.map(|[x, y]| point(x * scale - low[0], y * scale - low[1]));
            coverage.draw_line(from, to);
        }
        coverage.for_each_pixel_2d(|x, y, covered| {
            if covered > 0.5 / 255.0 {
                let at = [low[0] as i64 + i64::from(x), low[1] as i64 + i64::from(y)];
                self.raster.blend(at, colour, covered);
            }
        });
    }
}

fn edges_of(corners: &[Point]) -> Vec<Edge> {
    let next = corners.iter().cycle().skip(1);
    corners.iter().zip(next).map(|(from, to)| [*from, *to]).collect()
}

/// Clockwise on the page.
fn circle([x, y]: Point, radius: f32) -> Vec<Edge> {
    let corners: [Point; CIRCLE_SIDES] = std::array::from_fn(|n| {
        let (sine, cosine) = (std::f32::consts::TAU * n as f32 / CIRCLE_SIDES as f32).sin_cos();
        [x + radius * cosine, y + radius * sine]
    });
    edges_of(&corners)
}

/// A clockwise rectangle along each piece of `lines`, and a circle at each end and sharp turn.
fn stroked(lines: &[Vec<Point>], width: f32) -> Vec<Edge> {
    /// The cosine of a turn that leaves no gap to speak of. Circles at every point of a smooth line
    /// would thicken it, since partly covered pixels add up.
    const GENTLE: f32 = 0.95;
    let radius = width / 2.0;
    let mut edges = Vec::new();
    for line in lines {
        let mut heading = glam::Vec2::ZERO;
        for piece in line.windows(2) {
            let [from, to] = [piece[0], piece[1]].map(glam::Vec2::from);
            let Some(direction) = (to - from).try_normalize() else { continue };
            if direction.dot(heading) < GENTLE {
                edges.extend(circle(from.into(), radius));
            }
            heading = direction;
            let side = direction.perp() * radius;
            edges.extend(edges_of(
                &[from - side, to - side, to + side, from + side].map(Into::into),
            ));
        }
        edges.extend(line.last().into_iter().flat_map(|end| circle(*end, radius)));
    }
    edges
}

fn glyph_edges(text: &Text) -> Vec<Edge> {
    let weight = text.font.weight;
    let along = glam::Vec2::from(text.direction()) * text.font.size;
    let up = -along.perp();
    let mut pen = glam::Vec2::from(text.start());
    let mut edges = Vec::new();
    for character in text.text.chars() {
        let place = |at: &ab_glyph::Point| pen + (along * at.x + up * at.y) * weight.unit();
        let outline = weight.face().outline(weight.face().glyph_id(character));
        for curve in outline.iter().flat_map(|outline| &outline.curves) {
            let controls: Vec<_> = match curve {
                OutlineCurve::Line(a, b) => [a, b].map(place).into(),
                OutlineCurve::Quad(a, b, c) => [a, b, c].map(place).into(),
                OutlineCurve::Cubic(a, b, c, d) => [a, b, c, d].map(place).into(),
            };
            let at = |piece: usize| bezier(&controls, piece as f32 / CURVE_PIECES as f32).into();
            edges.extend((0..CURVE_PIECES).map(|piece| [at(piece), at(piece + 1)]));
        }
        pen += along * weight.advance(character);
    }
    edges
}

/// The point at `share` of the way along a Bézier curve of any degree.
fn bezier(controls: &[glam::Vec2], share: f32) -> glam::Vec2 {
    match controls {
        [] => glam::Vec2::ZERO,
        [only] => *only,
        [_, rest @ ..] => bezier(&controls[..rest.len()], share).lerp(bezier(rest, share), share),
    }
}
