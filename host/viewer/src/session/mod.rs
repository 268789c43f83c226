//! What panels and views share.

pub mod action;
pub mod aligning;
pub mod camera;
mod document;
pub mod navigation;
mod state;

pub use state::Session;
