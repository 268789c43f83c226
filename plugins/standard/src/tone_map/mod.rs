//! Tone maps.

mod auto;
mod cubic_spline;
mod equalise;
mod min_max;
mod quadratic_spline;
mod shared;
mod window;

use voxfuse_plugin::Library;

pub fn library() -> Library {
    Library::new()
        .tone_map(auto::Auto)
        .tone_map(min_max::MinMax)
        .tone_map(window::Window)
        .tone_map(equalise::Equalise)
        .tone_map(quadratic_spline::QuadraticSpline)
        .tone_map(cubic_spline::CubicSpline)
}
