//! The outline of a mask as lines, by marching squares.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Pixel;
use crate::drawing::{Point, Rect};

/// The share of a pixel that a mask must cover for it to be inside.
const LEVEL: f32 = 0.5;

/// Closed lines around a region of a picture. They stay sharp at any size, and in insets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outline {
    /// Points as shares of the picture's width and height.
    loops: Vec<Vec<Point>>,
    pub(super) colour: Pixel,
}

/// The side between two neighbouring pixels, which are given in order as column and row.
type Side = [[isize; 2]; 2];

impl Outline {
    /// Around the pixels of a picture of `size` whose `coverage`, in 0..1, is at least a half.
    pub fn around(coverage: &[f32], size: [usize; 2], colour: Pixel) -> Self {
        let [width, height] = size.map(|side| side as isize);
        // Beyond the picture is outside, so every line closes.
        let at = |[x, y]: [isize; 2]| {
            let is_within = (0..width).contains(&x) && (0..height).contains(&y);
            let value = if is_within { coverage[(y * width + x) as usize] } else { 0.0 };
            if value.is_nan() { 0.0 } else { value }
        };
        let mut onward = BTreeMap::<Side, Side>::new();
        for y in -1..height {
            for x in -1..width {
                let corners = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]];
                let is_inside = corners.map(|corner| at(corner) >= LEVEL);
                let side = |n: usize| {
                    let [first, second] = [corners[n % 4], corners[(n + 1) % 4]];
                    [first.min(second), first.max(second)]
                };
                // Going round the square, a line joins each way in to the next way out.
                for entry in (0..4).filter(|&n| !is_inside[n] && is_inside[(n + 1) % 4]) {
                    let exit = (entry + 1..entry + 4).find(|n| !is_inside[(n + 1) % 4]);
                    onward.extend(exit.map(|exit| (side(entry), side(exit))));
                }
            }
        }

        let crossing = |[first, second]: Side| -> Point {
            let share = (LEVEL - at(first)) / (at(second) - at(first));
            [0, 1].map(|axis| {
                let pixels = first[axis] as f32 + share * (second[axis] - first[axis]) as f32;
                (pixels + 0.5) / size[axis] as f32
            })
        };
        let mut loops = Vec::new();
        while let Some((start, mut side)) = onward.pop_first() {
            let mut points = vec![crossing(start), crossing(side)];
            while let Some(next) = onward.remove(&side) {
                points.push(crossing(next));
                side = next;
            }
            loops.push(points);
        }
        Self { loops, colour }
    }

    /// Through the points of closed lines, given as shares of the picture's width and height.
    pub fn through(loops: Vec<Vec<[f32; 2]>>, colour: Pixel) -> Self {
        Self { loops, colour }
    }

    /// Its closed lines, as shares of the picture's width and height.
    pub fn loops(&self) -> &[Vec<[f32; 2]>] {
        &self.loops
    }

    /// Open lines through positions in a picture of `size`, whose top left corner is (0, 0).
    pub fn along(lines: &[[[f64; 2]; 2]], size: [usize; 2], colour: Pixel) -> Self {
        let shares = |at: [f64; 2]| [0, 1].map(|axis| (at[axis] / size[axis] as f64) as f32);
        Self { loops: lines.iter().map(|line| line.map(shares).into()).collect(), colour }
    }

    /// Follows its picture, of which only `part` is kept.
    pub(super) fn crop(&mut self, part: Rect) {
        self.loops.iter_mut().flatten().for_each(|point| *point = part.shares_at(*point));
    }

    /// The box around it, in shares of the picture.
    pub(super) fn bounds(&self) -> Option<Rect> {
        let points = self.loops.iter().flatten().copied().map(glam::Vec2::from);
        let low = points.clone().reduce(glam::Vec2::min)?;
        let high = points.reduce(glam::Vec2::max)?;
        Some(Rect::new(low.into(), (high - low).into()))
    }

    /// Whether there is nothing to draw.
    pub fn is_empty(&self) -> bool {
        self.loops.is_empty()
    }

    /// The lines within `part` of the picture, on a page where that part fills `frame`.
    pub(super) fn lines(&self, part: Rect, frame: Rect) -> Vec<Vec<Point>> {
        let mut lines: Vec<Vec<Point>> = Vec::new();
        for piece in self.loops.iter().flat_map(|points| points.windows(2)) {
            let Some(ends) = clipped(part.shares_at(piece[0]), part.shares_at(piece[1])) else {
                continue;
            };
            let [from, to] = ends.map(|end| frame.at(end));
            match lines.last_mut() {
                Some(line) if line.last() == Some(&from) => line.push(to),
                _ => lines.push(vec![from, to]),
            }
        }
        lines
    }
}

/// The part of a straight line that lies in the unit square, by the method of Liang and Barsky.
pub(super) fn clipped(from: Point, to: Point) -> Option<[Point; 2]> {
    let mut enters = 0.0_f32;
    let mut leaves = 1.0_f32;
    for axis in 0..2 {
        let change = to[axis] - from[axis];
        if change != 0.0 {
            let [near, far] = [0.0, 1.0].map(|edge| (edge - from[axis]) / change);
            enters = enters.max(near.min(far));
            leaves = leaves.min(near.max(far));
        } else if !(-1e-6..=1.0 + 1e-6).contains(&from[axis]) {
            return None;
        }
    }
    // In this form the ends come out exactly, so that pieces join up.
    let at = |share: f32| [0, 1].map(|axis| from[axis] * (1.0 - share) + to[axis] * share);
    (enters < leaves).then(|| [at(enters), at(leaves)])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn length(lines: &[Vec<Point>]) -> f32 {
        let pieces = lines.iter().flat_map(|line| line.windows(2));
        pieces.map(|piece| (piece[1][0] - piece[0][0]).hypot(piece[1][1] - piece[0][1])).sum()
    }

    #[test]
    fn a_ring_has_two_circles_and_a_quarter_of_the_picture_a_quarter_of_them() {
        let radius = |[x, y]: Point| (x - 32.0).hypot(y - 32.0);
        let ring = |n: usize| {
            let radius = radius([(n % 64) as f32 + 0.5, (n / 64) as f32 + 0.5]);
            (0.5 + (radius - 10.0).min(20.0 - radius) / 4.0).clamp(0.0, 1.0)
        };
        let outline = Outline::around(&(0..64 * 64).map(ring).collect::<Vec<_>>(), [64; 2], [0; 4]);
        let lines = outline.lines(Rect::new([0.0; 2], [1.0; 2]), Rect::new([0.0; 2], [64.0; 2]));
        assert_eq!(lines.len(), 2);
        for point in lines.iter().flatten() {
            assert!(((radius(*point) - 15.0).abs() - 5.0).abs() < 0.05);
        }
        let circumferences = std::f32::consts::TAU * 30.0;
        assert!((length(&lines) / circumferences - 1.0).abs() < 0.005);
        let quarter = outline.lines(Rect::new([0.5; 2], [0.5; 2]), Rect::new([0.0; 2], [32.0; 2]));
        assert!((4.0 * length(&quarter) / circumferences - 1.0).abs() < 0.005);
    }

    #[test]
    fn the_lines_around_any_mask_close() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..100 {
            let size = [random.usize(1..9), random.usize(1..9)];
            let mask: Vec<f32> = (0..size[0] * size[1]).map(|_| f32::from(random.bool())).collect();
            let outline = Outline::around(&mask, size, [0; 4]);
            assert_eq!(outline.is_empty(), !mask.contains(&1.0));
            assert!(outline.loops.iter().all(|line| line.len() > 4 && line.first() == line.last()));
        }
    }
}
