//! The figures of a comparison: one slice of every image, and the 3D views.
//!
//! A worker [cuts](cutter) a [tile] from each image while it has that in memory. Tiles hold values, not
//! colours, and a cohort [keeps](kept) them. So its figure can be [arranged](arrange) again with
//! other windows, insets or cases, and nothing is fused again.

mod arrange;
mod cutter;
mod files;
mod kept;
mod tile;

pub(crate) use cutter::TileCutter;
pub(super) use files::{add, file_names};
pub(crate) use kept::tiles_file;
pub(crate) use tile::{CaseTiles, OwnLook};
