//! Pictures in memory, and what is drawn on them. This crate is internal to voxfuse: programs use
//! `voxfuse-api`.
//!
//! It knows pixels, text and numbers, but no volumes, scenes or files. A [`Raster`] holds pixels and
//! takes annotations; a [`contact_sheet`] and a [`DensityPlot`] make new ones.

mod annotate;
mod density;
mod numbers;
mod raster;
mod sheet;
mod text;

pub use annotate::{ColourBar, side_letters};
pub use density::{Axis, DensityPlot};
pub use numbers::{scale_bar_mm, short_number};
pub use raster::{Pixel, Raster, pixel};
pub use sheet::{Captioned, contact_sheet};
