//! The standard plugins of voxfuse.
