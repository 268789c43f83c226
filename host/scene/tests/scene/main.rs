//! The scene file and the pipeline, as a library.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod file;
mod reuse;
