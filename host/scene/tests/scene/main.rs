//! The scene file and the pipeline, as a library.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod doubts;
mod file;
mod graph;
mod reuse;
