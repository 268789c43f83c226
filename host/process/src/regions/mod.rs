//! Regions of interest: choosing a grid's voxels by shapes, by a threshold and with a brush.
//!
//! A [`Selection`] starts empty, and takes or loses the voxels whose centres lie in a [`Shape`], or
//! takes those that a [`Threshold`] finds. Its [mask](Selection::mask) is a small volume around them.

mod selection;
mod shape;
#[cfg(test)]
mod tests;
mod threshold;

pub use selection::Selection;
pub use shape::Shape;
pub use threshold::{Level, Threshold, Thresholded};
