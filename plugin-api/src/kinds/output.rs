//! Where a fusion writes.

use ndarray::{ArrayView3, ArrayViewMut3};

use crate::{OutputKind, Result, Rgba};

mod sealed {
    pub trait Sealed: Sized {
        const KIND: crate::OutputKind;
        fn from_numbers(numbers: &mut [f32]) -> &mut [Self];
    }
}

/// What a fusion writes for one voxel: `f32` or [`Rgba`].
pub trait Voxel: sealed::Sealed + Copy {}

impl Voxel for f32 {}

impl sealed::Sealed for f32 {
    const KIND: OutputKind = OutputKind::Scalar;

    fn from_numbers(numbers: &mut [f32]) -> &mut [Self] {
        numbers
    }
}

impl Voxel for Rgba {}

impl sealed::Sealed for Rgba {
    const KIND: OutputKind = OutputKind::Colour;

    fn from_numbers(numbers: &mut [f32]) -> &mut [Self] {
        numbers.as_chunks_mut().0
    }
}

/// The result for one block. It starts out missing: NaN, or transparent black.
///
/// Writing a scalar to a colour output, or the reverse, is an error.
pub struct Output<'a> {
    kind: OutputKind,
    shape: [usize; 3],
    numbers: &'a mut [f32],
}

impl<'a> Output<'a> {
    /// For hosts: an output over `numbers`, which are left as they are.
    ///
    /// # Panics
    /// If there are not as many numbers as the kind and shape need.
    pub fn new(kind: OutputKind, shape: [usize; 3], numbers: &'a mut [f32]) -> Self {
        assert_eq!(numbers.len(), shape.iter().product::<usize>() * kind.channels());
        Self { kind, shape, numbers }
    }

    /// For hosts: all its numbers.
    pub fn numbers(&mut self) -> &mut [f32] {
        self.numbers
    }

    /// Makes every voxel missing.
    pub fn clear(&mut self) {
        self.numbers.fill(if self.kind == OutputKind::Scalar { f32::NAN } else { 0.0 });
    }

    /// What it holds.
    pub fn kind(&self) -> OutputKind {
        self.kind
    }

    /// Sets every voxel from the same voxel of some arrays, in a loop that vectorises.
    ///
    /// ```
    /// # use voxfuse_plugin::prelude::*;
    /// # fn fuse(block: &Block, out: &mut Output) -> Result<()> {
    /// out.map([block.tone(0), block.tone(1)], |[a, b]| a.max(b))
    /// # }
    /// ```
    #[inline]
    pub fn map<T: Copy, V: Voxel, const N: usize>(
        &mut self,
        inputs: [ArrayView3<T>; N],
        mut voxel: impl FnMut([T; N]) -> V,
    ) -> Result<()> {
        if let Some(input) = inputs.iter().find(|input| input.shape() != self.shape) {
            return Err(format!(
                "it maps an array of {:?} to a block of {:?}",
                input.shape(),
                self.shape
            )
            .into());
        }
        let out = self.voxels::<V>()?;
        let inputs = inputs.each_ref().map(|input| input.as_standard_layout());
        // Equal lengths, stated here, let the compiler drop the bounds checks below.
        let inputs: [&[T]; N] =
            std::array::from_fn(|n| &inputs[n].as_slice().unwrap_or_default()[..out.len()]);
        for index in 0..out.len() {
            out[index] = voxel(std::array::from_fn(|n| inputs[n][index]));
        }
        Ok(())
    }

    /// Sets every voxel from its `[k, j, i]` within the block.
    #[inline]
    pub fn fill_with<V: Voxel>(&mut self, mut voxel: impl FnMut([usize; 3]) -> V) -> Result<()> {
        let [_, rows, columns] = self.shape;
        for (row, out) in self.voxels::<V>()?.chunks_mut(columns.max(1)).enumerate() {
            for (i, out) in out.iter_mut().enumerate() {
                *out = voxel([row / rows, row % rows, i]);
            }
        }
        Ok(())
    }

    /// A scalar output as an array.
    pub fn scalar(&mut self) -> Result<ArrayViewMut3<'_, f32>> {
        Ok(ArrayViewMut3::from_shape(self.shape, self.voxels()?)?)
    }

    /// A colour output as an array.
    pub fn colour(&mut self) -> Result<ArrayViewMut3<'_, Rgba>> {
        Ok(ArrayViewMut3::from_shape(self.shape, self.voxels()?)?)
    }

    /// A scalar output, flat.
    pub fn scalar_slice(&mut self) -> Result<&mut [f32]> {
        self.voxels()
    }

    /// A colour output, flat.
    pub fn colour_slice(&mut self) -> Result<&mut [Rgba]> {
        self.voxels()
    }

    fn voxels<V: Voxel>(&mut self) -> Result<&mut [V]> {
        match self.kind {
            kind if kind == V::KIND => Ok(V::from_numbers(self.numbers)),
            OutputKind::Scalar => Err("it writes colours, but declares a scalar output".into()),
            OutputKind::Colour => Err("it writes scalars, but declares a colour output".into()),
        }
    }
}
