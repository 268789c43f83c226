//! The strips above and below the pictures.

pub mod align_bar;
pub mod status_bar;
pub mod time_bar;
pub mod top_bar;
