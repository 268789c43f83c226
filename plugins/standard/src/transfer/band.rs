//! A band of values with a colour and a trapezoid of opacity.

use voxfuse_plugin::Rgba;

use crate::maths::colour::with_opacity;
use crate::maths::{interpolate, ramp};

/// One layer of a transfer function.
pub struct Band {
    pub name: String,
    /// The values at which opacity starts to rise, is full, starts to fall and is gone. The last
    /// two are infinite in a band that has no upper end.
    pub corners: [f32; 4],
    pub opacity: f32,
    /// Colours at rising values.
    pub colours: Vec<(f32, [f32; 3])>,
    pub hidden: bool,
}

impl Band {
    /// A visible band of one colour.
    pub fn new(name: &str, corners: [f32; 4], colour: [f32; 3], opacity: f32) -> Self {
        Self {
            name: name.into(),
            corners,
            opacity,
            colours: vec![(corners[0], colour)],
            hidden: false,
        }
    }

    /// Replaces its colour by several, spread evenly over `start..=end`.
    pub fn shaded(self, [start, end]: [f32; 2], colours: &[[f32; 3]]) -> Self {
        let last = (colours.len() - 1) as f32;
        let value = |stop: usize| start * (1.0 - stop as f32 / last) + end * (stop as f32 / last);
        Self { colours: (0..).map(value).zip(colours.iter().copied()).collect(), ..self }
    }

    /// Its colour and opacity at a value.
    pub fn at(&self, value: f32) -> Rgba {
        let [start, full, fading, end] = self.corners;
        let fall = if value > fading { ramp(fading, end, value) } else { 0.0 };
        let opacity = self.opacity * ramp(start, full, value) * (1.0 - fall);
        with_opacity(interpolate(&self.colours, value), opacity)
    }
}
