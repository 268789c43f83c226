//! End-to-end tests through the `voxfuse` binary, in one test program to keep builds short.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod brain;
mod dicom;
mod drivers;
mod formats;
mod measure;
mod pipeline;
mod plugins;
mod standard;
mod viewer;
