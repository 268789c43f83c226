//! What panels and views share.

pub mod action;
pub mod camera;
mod document;
pub mod navigation;
pub mod sheet;
mod state;

pub use state::Session;
