//! What every decoder is told, and gives.

use crate::error::{Parsed, damaged};

/// The size of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
}

impl Extent {
    pub fn samples(self) -> usize {
        self.width * self.height * self.channels
    }

    /// Refuses a stream of another size than its container announced, before it is decoded.
    pub(super) fn require(self, found: Extent) -> Parsed<()> {
        if self == found {
            return Ok(());
        }
        let show = |e: Extent| format!("{}x{} pixels of {} samples", e.width, e.height, e.channels);
        Err(damaged!(
            "the header announces {}, but the compressed picture has {}",
            show(self),
            show(found)
        ))
    }
}

/// A decoded picture, with its channels interleaved.
pub(crate) struct Raster {
    pub samples: Vec<u16>,
    /// How many bits of each sample the stream carries.
    pub precision: u32,
}
