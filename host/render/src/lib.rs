//! The wgpu ray caster of voxfuse.
//!
//! A [`Frame`] describes a picture: volumes and their tables, fusions as WGSL, surfaces, cuts and
//! a camera. The crate knows no files, scenes, plugins or windows.

mod error;
mod frame;
mod options;
mod picture;

pub use error::RenderError;
pub use frame::*;
pub use options::{Options, Sampling};
pub use picture::Picture;
