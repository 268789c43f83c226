//! Figures and plots. This crate is internal to voxfuse: programs use `voxfuse-api`.
//!
//! It knows pixels, text and numbers, but no volumes, scenes or files.
//!
//! 1. Say what is to be shown: a [`PanelGrid`] or a [`Mosaic`] of pictures, [`SpreadPlots`] or [`SweepPlots`].
//! 2. Lay it out in a [`FigureStyle`], which gives a [`Figure`].
//! 3. [Encode](Figure::encode) that as PDF, SVG or PNG.
//!
//! ```
//! use voxfuse_figure::{Case, FigureFormat, FigureStyle, Heading, Panel, PanelGrid, Raster};
//!
//! let panel = |grey| Some(Panel::new(Raster::filled([64, 64], [grey, grey, grey, 255])));
//! let grid = PanelGrid {
//!     columns: vec![Heading::new("CT"), Heading::new("MRI")],
//!     cases: vec![Case { panels: vec![panel(40), panel(90)], ..Case::default() }],
//!     ..PanelGrid::default()
//! };
//! let pdf = grid.figure(&FigureStyle::default())?.encode(FigureFormat::Pdf)?;
//! assert!(pdf.starts_with(b"%PDF"));
//! # Ok::<(), voxfuse_figure::FigureError>(())
//! ```
//!
//! A picture for the screen has a size in pixels and none in print. It is a [`Raster`], which takes
//! its annotations directly; a [`contact_sheet`] and a [`DensityPlot`] make such pictures.

mod drawing;
mod error;
mod heading;
mod legend;
mod numbers;
mod panels;
mod plots;
mod raster;
mod style;

pub use drawing::{Figure, FigureFormat, typeface_warning};
pub use error::FigureError;
pub use heading::Heading;
pub use legend::LegendEntry;
pub use numbers::{scale_bar_mm, short_number};
pub use panels::{Case, Mosaic, MosaicPage, Outline, Panel, PanelGrid, Ruler};
pub use plots::{CurvePlot, PlacedLine, PlottedLine};
pub use plots::{Observation, SpreadPlot, SpreadPlots, SweepPlot, SweepPlots};
pub use raster::{
    Axis, Captioned, ColourBar, DensityPlot, Pixel, Raster, contact_sheet, pixel, side_letters,
};
pub use style::{FigureStyle, Inset, Theme};
