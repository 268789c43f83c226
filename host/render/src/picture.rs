//! A finished picture.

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
    /// The position of a pixel in the lists.
    pub fn index(&self, x: u32, y: u32) -> usize {
        y as usize * self.size[0] as usize + x as usize
    }

    /// The pixels as RGBA bytes.
    pub fn bytes(&self) -> &[u8] {
        self.pixels.as_flattened()
    }
}
