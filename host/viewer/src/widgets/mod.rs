//! The controls that panels are made of. Each takes a name, which screen readers and tests know it
//! by, and a line of help, which is its tooltip. Those that edit tell whether the user did.

mod buttons;
mod colours;
mod fields;
mod handle;
mod layout;
mod lists;
mod numbers;
mod text;

pub use buttons::*;
pub use colours::*;
pub use fields::*;
pub use handle::*;
pub use layout::*;
pub use lists::*;
pub use numbers::*;
pub use text::*;
