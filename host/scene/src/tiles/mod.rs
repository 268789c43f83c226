//! What the viewer's tiles and the picture of a layout have in common, so that the two agree.
//!
//! A tile is drawn from a [scene of its own](crate::Scene::of_tile), which differs from the whole
//! only in its view and so shares every result. A [`Vantage`] says where all tiles look. It gives a
//! flat tile its [`Sheet`] of slices, and a projection its camera.
//!
//! This module follows the viewer's needs, and is not covered by the promise of compatibility.

mod content;
mod hanging;
mod sheet;
mod turn;
mod vantage;

pub use sheet::Sheet;
pub use turn::Turn;
pub(crate) use turn::tidy;
pub use vantage::Vantage;
