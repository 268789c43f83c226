//! Filters, registration, segmentation, surfaces and metrics for medical volumes.
//!
//! Everything here is a plain function over [`voxfuse_volume::Volume`]s: no files, no plugins and
//! no graphics adapter.

pub mod brain;
mod field;
pub mod filters;
#[cfg(test)]
mod fixtures;
mod groups;
pub mod metrics;
pub mod regions;
pub mod registration;
pub mod surface;
mod survey;
mod vector_math;
