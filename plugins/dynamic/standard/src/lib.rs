//! The standard plugins as a dynamic library.
//!
//! The export lives in a crate of its own because its symbol is fixed, and the binary links
//! `voxfuse-standard` too.

voxfuse_plugin::export!(library: voxfuse_standard::library());
