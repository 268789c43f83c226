//! The WGSL of voxfuse: the contract that plugins write to, and the ray caster's own source.
//!
//! A [`PluginFunction`] is an author's WGSL, checked without an adapter and ready to be spliced
//! into any host shader.

mod aliases;
#[doc(hidden)]
pub mod engine;
mod plugin;
mod tokens;

pub use plugin::{Arguments, CONTRACT, Code, Output, PluginFunction, ShaderError, Value};
