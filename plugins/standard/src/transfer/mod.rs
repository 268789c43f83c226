//! Transfer functions.

mod band;
mod bands;
mod boundary;
mod levoy;
mod points;
mod presets;
mod regions;
mod trapezoid;

use voxfuse_plugin::Library;

pub fn library() -> Library {
    Library::new()
        .transfer(trapezoid::Trapezoid)
        .transfer(points::Points)
        .transfer(levoy::Levoy)
        .transfer(boundary::Boundary)
        .transfer(regions::Regions)
}
