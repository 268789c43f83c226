//! A scene's regions as voxels, and the values that they and its rulers measure.
//!
//! A region is kept as it was drawn. Its voxels are those of the volume that it is `on`, and are
//! made when asked for. Any other volume is measured with those voxels laid on its own grid, just as
//! it would be with the region's saved file as a mask.

mod outline;
mod region;
mod values;

pub use region::RegionMask;
