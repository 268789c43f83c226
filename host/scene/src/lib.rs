//! The voxfuse scene file and the cached pipeline that evaluates it.

pub mod canvas;
