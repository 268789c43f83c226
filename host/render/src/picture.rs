//! A finished picture.

use rayon::prelude::*;

use crate::Frame;
use crate::pass::Ray;

/// A finished picture, by rows from the top left.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// Width and height.
    pub size: [u32; 2],
    /// sRGB with straight alpha, over the frame's background.
    pub pixels: Vec<[u8; 4]>,
    /// The [depth](crate::Camera) at which each ray became half opaque, NaN if it never did.
    /// [`Camera::point_at`](crate::Camera::point_at) turns it into a position.
    pub depth: Vec<f32>,
    /// A projection's values before colouring, NaN where a ray met nothing; otherwise empty.
    pub values: Vec<f32>,
}

impl Picture {
    pub(crate) fn empty(size: [u32; 2]) -> Self {
        let area = size[0] as usize * size[1] as usize;
        Self {
            size,
            pixels: Vec::with_capacity(area),
            depth: Vec::with_capacity(area),
            values: Vec::new(),
        }
    }

    /// The picture of all of a frame's rays.
    pub(crate) fn of(frame: &Frame, rays: &[Ray]) -> Self {
        let mut picture = Self::empty(frame.size);
        picture.append(frame, rays);
        picture
    }

    /// Adds whole rows.
    pub(crate) fn append(&mut self, frame: &Frame, rays: &[Ray]) {
        let background = crate::unit_colour(frame.background);
        self.pixels
            .par_extend(rays.par_iter().with_min_len(1 << 14).map(|ray| ray.pixel(background)));
        self.depth.extend(rays.iter().map(|ray| ray.depth));
        if frame.projection.is_some() {
            self.values.extend(rays.iter().map(|ray| ray.value));
        }
    }

    /// The position of a pixel in the lists.
    pub fn index(&self, x: u32, y: u32) -> usize {
        y as usize * self.size[0] as usize + x as usize
    }

    /// The pixels as RGBA bytes.
    pub fn bytes(&self) -> &[u8] {
        self.pixels.as_flattened()
    }
}
