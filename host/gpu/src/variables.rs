//! The environment variables that are heeded.

/// The environment variable that picks an adapter by any part of its name.
pub const ADAPTER_VARIABLE: &str = "VOXFUSE_ADAPTER";

/// The environment variable that sets the [`MemoryBudget`](crate::MemoryBudget).
pub const MEMORY_VARIABLE: &str = "VOXFUSE_GPU_MEMORY";
