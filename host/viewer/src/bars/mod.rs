//! The strips above and below the pictures.

pub mod status_bar;
pub mod top_bar;
