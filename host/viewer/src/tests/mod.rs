//! Tasks carried out through the window's own controls, on small scans whose values are known.

mod arranging;
mod comparing;
mod desk;
mod editing;
mod files;
mod looking;
mod measuring;
mod opening;
mod planes;
mod playing;
mod refining;
mod waiting;
