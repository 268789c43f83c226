//! One picture of a figure, and what is known about it.

use std::sync::Arc;

use glam::DVec3;

use super::contour::Outline;
use crate::{ColourBar, Raster};

/// One picture of a figure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Panel {
    /// Its pixels, which are square.
    pub picture: Arc<Raster>,
    /// The width and height that insets are counted in: the picture's, unless it was enlarged from
    /// fewer voxels.
    pub counted_size: [usize; 2],
    /// The side of a pixel, if it is to have a scale bar.
    pub pixel_mm: Option<f64>,
    /// The world directions of its right and its top, if the patient's sides are to be named.
    pub axes: Option<[DVec3; 2]>,
    /// What its colours stand for.
    pub bars: Vec<ColourBar>,
    /// Lines that are drawn over it.
    pub outlines: Vec<Outline>,
}

impl Panel {
    /// A picture with nothing known about it.
    pub fn new(picture: Raster) -> Self {
        Self {
            counted_size: picture.size(),
            picture: Arc::new(picture),
            pixel_mm: None,
            axes: None,
            bars: Vec::new(),
            outlines: Vec::new(),
        }
    }

    /// Its height as a multiple of its width.
    pub(super) fn aspect(&self) -> f32 {
        let [width, height] = self.picture.size();
        height as f32 / width.max(1) as f32
    }
}
