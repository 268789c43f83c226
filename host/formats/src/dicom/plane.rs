//! One 2D image: where it lies, and what its values mean.

use std::sync::Arc;

use voxfuse_volume::DVec3;

use super::acquisition::Acquisition;
use super::pet::Pet;
use super::values::Values;

/// One slice: a frame, or a tile of a mosaic. Positions are in LPS.
#[derive(Clone)]
pub(super) struct Plane {
    pub frame: usize,
    /// The first pixel within the frame.
    pub corner: [usize; 2],
    pub size: [usize; 2],
    pub position: Option<DVec3>,
    /// The directions in which the column and the row number grow.
    pub directions: Option<[DVec3; 2]>,
    /// The steps in those directions.
    pub spacing: Option<[f64; 2]>,
    /// The stated distance to the next slice.
    pub step: Option<f64>,
    /// The stated thickness, which may be more or less than the step.
    pub thickness: Option<f64>,
    pub values: Values,
    pub pet: Option<Arc<Pet>>,
    pub acquisition: Acquisition,
    pub segment: Option<u16>,
}

impl Plane {
    /// The distance to the next slice, for when positions cannot tell.
    pub fn depth(&self) -> Option<f64> {
        self.step.or(self.thickness)
    }
}
