//! The interactive viewer of voxfuse.
