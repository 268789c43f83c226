//! The numbers that the standard gives to types, spaces and intents.

use voxfuse_volume::{Space, VoxelType};

use crate::fields::TypeCodes;

pub(super) const TYPES: TypeCodes<i16> = {
    use VoxelType::*;
    TypeCodes(&[
        (2, U8),
        (4, I16),
        (8, I32),
        (16, F32),
        (64, F64),
        (256, I8),
        (512, U16),
        (768, U32),
        (1024, I64),
        (1280, U64),
    ])
};
/// What the codes of the qform and the sform stand for.
pub(super) const SPACES: [(i32, Space); 5] = [
    (1, Space::Scanner),
    (2, Space::Aligned),
    (3, Space::Talairach),
    (4, Space::Mni152),
    (5, Space::Template),
];
pub(super) const RGB: i16 = 128;
pub(super) const RGBA: i16 = 2304;
pub(super) const INTENT_LABEL: i32 = 1002;
pub(super) const COMMENT_EXTENSION: i32 = 6;
pub(super) const INTENT_DISPLACEMENT: i32 = 1006;
pub(super) const INTENT_VECTOR: i32 = 1007;
/// The bits of `xyzt_units` that give the unit of the fourth axis, and those that are times.
pub(super) const TIME_UNIT_BITS: u8 = 0x38;
pub(super) const SECONDS: u8 = 8;
pub(super) const TIME_UNITS: [(u8, &str); 3] = [(SECONDS, "s"), (16, "ms"), (24, "us")];
