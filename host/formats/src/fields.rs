//! Numbers at fixed places in a binary header.

use voxfuse_volume::{Voxel, VoxelType};

/// A header and its byte order. A field past the end reads as zero, so check the length first.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a> {
    pub bytes: &'a [u8],
    pub big_endian: bool,
}

impl Fields<'_> {
    pub fn get<T: Voxel>(self, offset: usize) -> T {
        let mut value = T::zeroed();
        let out = bytemuck::bytes_of_mut(&mut value);
        if let Some(bytes) = self.bytes.get(offset..).and_then(|rest| rest.get(..out.len())) {
            out.copy_from_slice(bytes);
        }
        if self.big_endian {
            out.reverse();
        }
        value
    }

    pub fn numbers<T: Voxel, const N: usize>(self, offset: usize) -> [f64; N] {
        std::array::from_fn(|n| self.get::<T>(offset + n * size_of::<T>()).to_f64())
    }
}

/// Writes `values` as `T`, little-endian, from `offset` on.
pub(crate) fn put<T: Voxel>(header: &mut [u8], offset: usize, values: &[f64]) {
    for (out, &value) in header[offset..].chunks_exact_mut(size_of::<T>()).zip(values) {
        out.copy_from_slice(bytemuck::bytes_of(&T::from_f64(value)));
    }
}

/// Turns values of `size` bytes from one byte order to the other.
pub(crate) fn swap_bytes(bytes: &mut [u8], size: usize) {
    fn swap<const N: usize>(bytes: &mut [u8]) {
        bytes.as_chunks_mut::<N>().0.iter_mut().for_each(|value| value.reverse());
    }
    match size {
        2 => swap::<2>(bytes),
        4 => swap::<4>(bytes),
        8 => swap::<8>(bytes),
        _ => {}
    }
}

/// `u`, `i` or `f`: how NumPy, TIFF and DICOM tell types of one size apart.
pub(crate) fn type_letter(voxel_type: VoxelType) -> char {
    voxel_type.name().chars().next().unwrap_or('u')
}

pub(crate) fn type_of(letter: char, size: usize) -> Option<VoxelType> {
    VoxelType::ALL.iter().copied().find(|&one| type_letter(one) == letter && one.size() == size)
}

/// A format's codes for the stored types. The first code of a type is the one that is written.
pub(crate) struct TypeCodes<C: 'static>(pub &'static [(C, VoxelType)]);

impl<C: Copy> TypeCodes<C> {
    pub fn voxel_type<Q>(&self, code: Q) -> Option<VoxelType>
    where
        C: PartialEq<Q>,
    {
        self.0.iter().find(|entry| entry.0 == code).map(|entry| entry.1)
    }

    pub fn code(&self, voxel_type: VoxelType) -> crate::error::Parsed<C> {
        let entry = self.0.iter().find(|entry| entry.1 == voxel_type);
        entry.map(|entry| entry.0).ok_or_else(|| {
            crate::error::unsupported!(
                "this format cannot hold {} voxels; write NIfTI or NRRD",
                voxel_type.name()
            )
        })
    }
}
