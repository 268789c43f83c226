//! Filters, registration, segmentation, surfaces and metrics for medical volumes.
//!
//! Everything here is a plain function over [`voxfuse_volume::Volume`]s: no files, no plugins and
//! no graphics adapter.

pub mod brain;
pub mod filters;
pub mod metrics;
pub mod registration;
pub mod surface;
