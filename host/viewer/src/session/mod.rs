//! What panels and views share.

pub mod action;
pub mod aligning;
pub mod camera;
mod document;
mod measuring;
pub mod navigation;
mod playback;
mod state;

pub use state::Session;
