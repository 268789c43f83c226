//! One thing that the ray samples or fuses, as a `plan` has settled it.

use voxfuse_volume::{DAffine3, DVec3, Volume};

use crate::coding::Coding;
use crate::tables::{Palette, Purpose};
use crate::voxels::{Part, Texels};
use crate::{Isosurface, SampleFusion};

/// A volume that the ray samples.
#[derive(Clone, Debug)]
pub struct Field<'a> {
    pub volume: &'a Volume,
    pub texels: Texels,
    /// The voxels that can hold anything.
    pub extent: Part,
    /// Those of them that are uploaded. It is fewer only where a `crop` leaves out hidden ones.
    pub held: Part,
    /// Its box, and then its cuts.
    pub regions: Vec<usize>,
    /// Whether empty space in it is leapt over.
    pub skips: bool,
}

impl Field<'_> {
    /// All that is uploaded where there are neither bricks nor a crop.
    pub fn whole(&self) -> Part {
        self.texels.with_apron(self.extent)
    }

    /// The voxels along each side of a block of its skipping map. Bricks have the blocks of the
    /// whole, so that the outline, and with it a fitted camera, is the same in any memory.
    pub fn block(&self) -> [usize; 3] {
        crate::skip::block_size(self.whole().size, self.volume.grid().spacing())
    }

    /// From the blocks of a part's maps to the world.
    pub fn placement_of_blocks(&self, part: Part) -> DAffine3 {
        let block = DVec3::from(self.block().map(|side| side as f64));
        let in_voxels = DAffine3::from_translation(part.corner()) * DAffine3::from_scale(block);
        self.volume.grid().affine() * in_voxels
    }
}

/// What a slot is to the picture.
#[derive(Clone, Debug)]
pub enum Role<'a> {
    Volume,
    /// A source of the fusion in a later slot, with its place among that fusion's sources.
    Source(usize),
    /// It follows the slots of its sources.
    Fusion(&'a SampleFusion),
    Isosurface(&'a Isosurface),
    /// With the colour of each index.
    Labels(Vec<[f32; 4]>),
}

#[derive(Clone, Debug)]
pub struct Slot<'a> {
    pub role: Role<'a>,
    /// None for a fusion's result.
    pub field: Option<Field<'a>>,
    /// None where there are no scalar values to colour.
    pub palette: Option<Palette<'a>>,
    /// The tables that the shader reads. The first decides what is empty.
    pub tables: Vec<Purpose>,
    /// Whether it paints its cut faces.
    pub faces: bool,
}

impl Slot<'_> {
    /// None where there are no scalar values.
    pub fn coding(&self) -> Option<&Coding> {
        match self.field.as_ref().map(|field| &field.texels) {
            Some(Texels::Scalar(coding, _)) => Some(coding),
            _ => self.palette.as_ref().map(|palette| &palette.coding),
        }
    }
}
