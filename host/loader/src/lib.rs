//! Finds, loads, checks and runs voxfuse plugins.
