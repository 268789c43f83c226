//! The `voxfuse` command.
fn main() {}
