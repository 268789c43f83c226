//! VTK's piecewise curves of colour and opacity, which Slicer and ParaView both save.

use voxfuse_volume::DVec3;

use super::{Lighting, TransferFunction};
use crate::colour::Mixing;
use crate::error::{Parsed, damaged};
use crate::limits::check_count;
use crate::{Notice, NoticeKind};

const TABLE_SIZE: usize = 256;
const MAX_NODES: usize = 1 << 16;
/// How far straight lines may stray from a curve, and how often a segment is halved to get there.
const TOLERANCE: f64 = 1.0 / 512.0;
const HALVINGS: u32 = 10;
/// The width that a step is given, as a share of its curve's range.
const HAIR: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub x: f64,
    /// A colour, or one number three times.
    pub y: DVec3,
    /// How far towards the next node the curve is halfway there.
    pub midpoint: f64,
    /// From a straight line at 0 to a step at 1.
    pub sharpness: f64,
}

impl Node {
    /// From `x y`, `x red green blue`, or with `shaped` from `x y midpoint sharpness`.
    pub fn from_numbers(numbers: &[f64], shaped: bool) -> Self {
        let y = if numbers.len() == 4 && !shaped {
            DVec3::from_slice(&numbers[1..])
        } else {
            DVec3::splat(numbers[1])
        };
        let midpoint = if shaped { numbers[2] } else { 0.5 };
        let sharpness = if shaped { numbers[3] } else { 0.0 };
        Self { x: numbers[0], y, midpoint, sharpness }
    }

    /// The next node's share at `along` (0..1) of the way to it.
    fn share(&self, along: f64) -> f64 {
        let middle = self.midpoint.clamp(1e-5, 1.0 - 1e-5);
        let s = if along < middle {
            0.5 * along / middle
        } else {
            1.0 - 0.5 * (1.0 - along) / (1.0 - middle)
        };
        match self.sharpness {
            ..0.01 => s,
            0.99.. => f64::from(s >= 0.5),
            sharpness => {
                let steepen = |s: f64| 0.5 * (2.0 * s).powf(1.0 + 10.0 * sharpness);
                let s = if s < 0.5 { steepen(s) } else { 1.0 - steepen(1.0 - s) };
                // A Hermite curve whose end slopes flatten with sharpness.
                (s * s * (3.0 - 2.0 * s) + (1.0 - sharpness) * s * (1.0 - s) * (1.0 - 2.0 * s))
                    .clamp(0.0, 1.0)
            }
        }
    }
}

/// At least one node, by rising x.
pub(super) struct Curve {
    nodes: Vec<Node>,
    mixing: Mixing,
}

impl Curve {
    /// None without nodes.
    pub fn new(mut nodes: Vec<Node>, mixing: Mixing) -> Parsed<Option<Self>> {
        check_count(nodes.len(), MAX_NODES, "points in a transfer function")?;
        let in_range = |node: &Node| {
            node.x.abs() < 1e100
                && [node.y.x, node.y.y, node.y.z, node.midpoint, node.sharpness]
                    .iter()
                    .all(|y| (-0.01..=1.01).contains(y))
        };
        if let Some(node) = nodes.iter().find(|node| !in_range(node)) {
            return Err(damaged!(
                "the colour or opacity at {} does not lie between 0 and 1",
                node.x
            ));
        }
        nodes.sort_by(|a, b| a.x.total_cmp(&b.x));
        Ok((!nodes.is_empty()).then_some(Self { nodes, mixing }))
    }

    /// From a flat list with `width` numbers a node.
    pub fn from_list(
        numbers: &[f64],
        width: usize,
        shaped: bool,
        mixing: Mixing,
    ) -> Parsed<Option<Self>> {
        if !numbers.len().is_multiple_of(width) {
            return Err(damaged!(
                "a list of points has {} numbers, which is no multiple of {width}",
                numbers.len()
            ));
        }
        Self::new(
            numbers.chunks(width).map(|numbers| Node::from_numbers(numbers, shaped)).collect(),
            mixing,
        )
    }

    fn range(&self) -> [f64; 2] {
        [self.nodes[0].x, self.nodes[self.nodes.len() - 1].x]
    }

    fn at(&self, x: f64) -> DVec3 {
        let above = self.nodes.partition_point(|node| node.x <= x);
        let y = match (self.nodes.get(above.wrapping_sub(1)), self.nodes.get(above)) {
            (Some(low), Some(high)) if low.x < x => {
                self.mixing.mix(low.y, high.y, low.share((x - low.x) / (high.x - low.x)))
            }
            (Some(node), _) | (_, Some(node)) => node.y,
            (None, None) => DVec3::ZERO,
        };
        y.clamp(DVec3::ZERO, DVec3::ONE)
    }

    /// The x of every corner, and of both sides of every step.
    fn knots(&self) -> Vec<f64> {
        let [first, last] = self.range();
        let hair = HAIR * (last - first).max(last.abs()).max(1e-30);
        let mut knots = vec![last];
        for [low, high] in self.nodes.array_windows() {
            knots.push(low.x);
            if low.y == high.y {
                continue;
            }
            let middle = low.x + (high.x - low.x) * low.midpoint;
            if low.x == high.x {
                knots.push(low.x - hair);
            } else if self.mixing == Mixing::Step {
                knots.push(low.x + hair);
            } else if low.sharpness >= 0.99 {
                knots.extend([middle - hair, middle + hair]);
            } else if low.midpoint != 0.5 {
                knots.push(middle);
            }
        }
        knots
    }
}

/// Points, x first, between which straight lines follow `point`: the `knots`, and more where it bends.
fn trace<const N: usize>(mut knots: Vec<f64>, point: impl Fn(f64) -> [f64; N]) -> Vec<[f64; N]> {
    knots.sort_by(f64::total_cmp);
    knots.dedup();
    let [first, .., last] = knots[..] else { return knots.into_iter().map(point).collect() };
    let mut points = vec![point(first)];
    // The points still to reach, the next one last, each with the halvings that are left before it.
    let mut ahead: Vec<_> = knots[1..].iter().rev().map(|&x| (point(x), HALVINGS)).collect();
    while let Some((to, halvings)) = ahead.pop() {
        let from = points[points.len() - 1];
        let line = |n: usize, along: f64| from[n] + (to[n] - from[n]) * along;
        let strays = |along| {
            let on_curve = point(line(0, along));
            (1..N).any(|n| (on_curve[n] - line(n, along)).abs() > TOLERANCE)
        };
        let middle = line(0, 0.5);
        // Steps are a hair or two wide, and stay so.
        let is_wide = to[0] - from[0] > 3.0 * HAIR * (last - first).max(to[0].abs());
        let can_halve = halvings > 0 && is_wide && from[0] < middle && middle < to[0];
        if can_halve && [0.25, 0.5, 0.75].into_iter().any(strays) {
            ahead.push((to, halvings - 1));
            ahead.push((point(middle), halvings - 1));
        } else {
            points.push(to);
        }
    }
    points
}

/// One named set of curves in a file.
pub(super) struct Preset {
    pub name: String,
    colour: Curve,
    pub(super) opacity: Option<Curve>,
    /// The millimetres that the opacity is stated for.
    pub(super) unit_distance: f64,
    pub(super) gradient: Option<Curve>,
    pub(super) lighting: Option<Lighting>,
    /// The colours are categories, and the nodes the table itself.
    pub(super) indexed: bool,
    /// What the file asks for, and is not done.
    pub(super) unused: Vec<&'static str>,
}

impl Preset {
    pub(super) fn new(name: &str, colour: Option<Curve>) -> Parsed<Self> {
        let name = crate::text::printable(name);
        let colour = colour.ok_or_else(|| damaged!("the preset `{name}` has no colours"))?;
        Ok(Self {
            name,
            colour,
            opacity: None,
            unit_distance: 1.0,
            gradient: None,
            lighting: None,
            indexed: false,
            unused: Vec::new(),
        })
    }

    pub(super) fn colours(&self) -> Vec<[f32; 3]> {
        let [low, high] = self.colour.range();
        let count = if self.indexed { self.colour.nodes.len() } else { TABLE_SIZE };
        let value = |n: usize| low + (high - low) * n as f64 / (count.max(2) - 1) as f64;
        (0..count).map(|n| self.colour.at(value(n)).as_vec3().to_array()).collect()
    }

    pub(super) fn transfer_function(self) -> TransferFunction {
        let [low, high] = self.colour.range();
        let ramp = || Curve {
            nodes: [[low, 0.0], [high, 1.0]]
                .map(|numbers| Node::from_numbers(&numbers, false))
                .into(),
            mixing: Mixing::Rgb,
        };
        let opacity = self.opacity.unwrap_or_else(ramp);
        let point = |x: f64| {
            let colour = self.colour.at(x);
            let mut alpha = opacity.at(x).x;
            if self.unit_distance != 1.0 {
                alpha = 1.0 - (1.0 - alpha).powf(1.0 / self.unit_distance);
            }
            [x, colour.x, colour.y, colour.z, alpha]
        };
        let gradient = self.gradient.filter(|curve| curve.nodes.iter().any(|node| node.y.x < 1.0));
        let report =
            |what| Notice::new(NoticeKind::Values, format!("the preset's {what} is not applied"));
        TransferFunction {
            points: trace([self.colour.knots(), opacity.knots()].concat(), point),
            gradient_opacity: gradient
                .iter()
                .flat_map(|curve| trace(curve.knots(), |x| [x, curve.at(x).x]))
                .collect(),
            name: self.name,
            lighting: self.lighting,
            notices: self.unused.into_iter().map(report).collect(),
        }
    }
}
