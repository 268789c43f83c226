//! Figures of pictures: cases down the page, methods across it.
//!
//! ```text
//!            a CT        b PET       c pca          <- headings, lettered
//!        ┌─────────┐ ┌─────────┐ ┌─────────┐
//!  case  │ R  □  L │ │    □    │ │    □    │        <- the first panel of a case has its sides and scale
//!        │ ─   ┌───┤ │     ┌───┤ │     ┌───┤        <- insets, in the corners that hide least
//!        └─────┴───┘ └─────┴───┘ └─────┴───┘
//!        ▁▂▃▄▅▆▇███  ▁▂▃▄▅▆▇██████████████         <- one bar under neighbours that share a scale
//!  ─ mask                                           <- the legend
//! ```
//!
//! Columns that do not fit across the page go on in a further block of all the cases. One case with
//! many columns is thus a montage, and a single picture is one case with one column.

mod bars;
mod contour;
mod insets;
mod layout;
mod mosaic;
mod overlay;
mod panel;
mod ruler;

pub use contour::Outline;
pub use layout::{Case, PanelGrid};
pub use mosaic::{Mosaic, MosaicPage};
pub use panel::Panel;
pub use ruler::Ruler;
