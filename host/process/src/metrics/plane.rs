//! Whole 2D images, for the metrics that cannot be summed block by block.

use super::block::{HALO, Stack};
use super::{PEAK, Undefined};

/// One channel of a picture, by rows.
#[derive(Clone)]
pub(super) struct Plane {
    pub width: usize,
    pub values: Vec<f64>,
}

impl Plane {
    pub fn height(&self) -> usize {
        self.values.len() / self.width
    }

    /// The value at (x, y), and 0 outside.
    pub fn at(&self, x: isize, y: isize) -> f64 {
        let inside = (x as usize) < self.width && (y as usize) < self.height();
        if inside { self.values[y as usize * self.width + x as usize] } else { 0.0 }
    }

    /// Every (x, y), by rows.
    pub fn places(&self) -> impl Iterator<Item = (isize, isize)> + use<> {
        let width = self.width as isize;
        (0..self.height() as isize).flat_map(move |y| (0..width).map(move |x| (x, y)))
    }

    pub fn ends(&self) -> [f64; 2] {
        let widen = |[low, high]: [f64; 2], &value: &f64| [low.min(value), high.max(value)];
        self.values.iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
    }

    /// Stretched to fill 0..255, and rounded.
    pub fn stretched(&self) -> Self {
        let [low, high] = self.ends();
        let stretch = |value: &f64| {
            if high > low { ((value - low) / (high - low) * PEAK).round() } else { 0.0 }
        };
        Self { width: self.width, values: self.values.iter().map(stretch).collect() }
    }
}

/// All the images of a 2D stack.
pub(super) struct Picture {
    /// For each channel, the sources and then the fusion.
    pub channels: Vec<Vec<Plane>>,
    pub counted: Vec<bool>,
}

impl Picture {
    pub fn read(stack: &Stack) -> Result<Self, Undefined> {
        if stack.is_3d() {
            return Err(Undefined::Only2d);
        }
        let [width, height, _] = stack.shape;
        let block = stack.read([0; 3], stack.shape).ok_or(Undefined::NoVoxels)?;
        let unpadded = |values: &[f32]| -> Vec<f64> {
            let rows = values.chunks(block.strides[1]).skip(HALO).take(height);
            rows.flat_map(|row| &row[HALO..HALO + width]).map(|&value| value.into()).collect()
        };
        let plane = |image, channel| Plane { width, values: unpadded(block.image(image, channel)) };
        let planes = |channel| (0..=stack.sources()).map(|image| plane(image, channel)).collect();
        let channels: Vec<Vec<Plane>> = (0..stack.channels()).map(planes).collect();
        if channels[0][0].values.iter().any(|value| value.is_nan()) {
            return Err(Undefined::Gaps);
        }
        Ok(Self {
            channels,
            counted: unpadded(&block.gate).iter().map(|&gate| gate == 0.0).collect(),
        })
    }
}
