//! Plots of scores, several to a figure: how they spread over subjects, and how they change with a
//! parameter.

mod curves;
mod scale;
mod sheet;
mod spread;
mod sweep;

pub use curves::{CurvePlot, PlacedLine, PlottedLine};
pub use spread::{Observation, SpreadPlot, SpreadPlots};
pub use sweep::{SweepPlot, SweepPlots};
