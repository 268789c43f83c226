//! The voxfuse scene file and the cached pipeline that evaluates it.

pub mod cache;
pub mod canvas;
pub mod steps;
