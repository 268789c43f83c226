//! Voxel data in its stored type.

use crate::VolumeError;

mod sealed {
    pub trait Sealed {}
}

/// A number type that voxels can be stored in: one for each [`VoxelType`], and no others.
pub trait Voxel:
    sealed::Sealed + bytemuck::Pod + PartialOrd + Send + Sync + std::fmt::Debug
{
    /// The type's tag.
    const TYPE: VoxelType;
    /// The nearest `f32`.
    fn to_f32(self) -> f32;
    /// The nearest `f64`.
    fn to_f64(self) -> f64;
    /// The nearest value of this type; an integer type saturates, and takes NaN as 0.
    fn from_f64(value: f64) -> Self;
}

macro_rules! voxel_types {
    ($($variant:ident $type:ident $name:literal $round:expr;)*) => {
        /// The tag of a stored type.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum VoxelType {
            $(#[doc = concat!("`", stringify!($type), "`")] $variant,)*
        }

        /// Values with the channel running fastest, then i, j and k.
        #[derive(Clone, PartialEq)]
        pub enum Voxels {
            $(#[doc = concat!("`", stringify!($type), "` values")] $variant(Vec<$type>),)*
        }

        impl VoxelType {
            /// Every type.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The type's name in NumPy, such as `int16`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// Bytes in one value.
            pub fn size(self) -> usize {
                match self { $(Self::$variant => size_of::<$type>(),)* }
            }

            /// Fills `bytes` with the [nearest](Voxel::from_f64) of this type to each of `values`, in
            /// this machine's byte order, until either runs out.
            pub fn store(self, values: impl IntoIterator<Item = f64>, bytes: &mut [u8]) {
                match self {
                    $(Self::$variant => {
                        for (out, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
                            *out = <$type>::from_f64(value).to_ne_bytes();
                        }
                    })*
                }
            }
        }

        impl Voxels {
            /// `len` zeros, or an error where the memory is not to be had.
            pub fn zeroed(voxel_type: VoxelType, len: usize) -> Result<Self, VolumeError> {
                match voxel_type { $(VoxelType::$variant => Self::zeroed_vec::<$type>(len).map(Self::$variant),)* }
            }

            /// The stored type.
            pub fn voxel_type(&self) -> VoxelType {
                match self { $(Self::$variant(_) => VoxelType::$variant,)* }
            }
        }

        $(
            impl sealed::Sealed for $type {}

            impl Voxel for $type {
                const TYPE: VoxelType = VoxelType::$variant;
                #[inline(always)]
                fn to_f32(self) -> f32 { self as f32 }
                #[inline(always)]
                fn to_f64(self) -> f64 { self as f64 }
                #[inline(always)]
                fn from_f64(value: f64) -> Self { $round(value) as Self }
            }

            impl From<Vec<$type>> for Voxels {
                fn from(values: Vec<$type>) -> Self { Self::$variant(values) }
            }
        )*
    };
}

voxel_types! {
    U8 u8 "uint8" f64::round;
    I8 i8 "int8" f64::round;
    U16 u16 "uint16" f64::round;
    I16 i16 "int16" f64::round;
    U32 u32 "uint32" f64::round;
    I32 i32 "int32" f64::round;
    U64 u64 "uint64" f64::round;
    I64 i64 "int64" f64::round;
    F32 f32 "float32" std::convert::identity;
    F64 f64 "float64" std::convert::identity;
}

/// Evaluates an expression with the vector inside [`Voxels`], whatever its [`Voxel`] type.
///
/// ```
/// use voxfuse_volume::{Voxel, Voxels, with_voxels};
/// let voxels = Voxels::from(vec![1_i16, 2]);
/// assert_eq!(with_voxels!(&voxels, values => values[1].to_f64()), 2.0);
/// ```
#[macro_export]
macro_rules! with_voxels {
    ($voxels:expr, $values:ident => $body:expr) => {
        match $voxels {
            $crate::Voxels::U8($values) => $body,
            $crate::Voxels::I8($values) => $body,
            $crate::Voxels::U16($values) => $body,
            $crate::Voxels::I16($values) => $body,
            $crate::Voxels::U32($values) => $body,
            $crate::Voxels::I32($values) => $body,
            $crate::Voxels::U64($values) => $body,
            $crate::Voxels::I64($values) => $body,
            $crate::Voxels::F32($values) => $body,
            $crate::Voxels::F64($values) => $body,
        }
    };
}

impl VoxelType {
    /// Whether the type is `f32` or `f64`.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// The stored value of a colour channel at full strength.
    pub fn full_scale(self) -> f64 {
        let bits = 8 * self.size() as i32;
        match self {
            Self::F32 | Self::F64 => 1.0,
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => 2_f64.powi(bits) - 1.0,
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => 2_f64.powi(bits - 1) - 1.0,
        }
    }
}

impl Voxels {
    /// A vector of `len` zeros, or an error where the memory is not to be had.
    pub fn zeroed_vec<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>, VolumeError> {
        let bytes = len as u128 * size_of::<T>() as u128;
        crate::ensure_memory(bytes)?;
        crate::memory::prepared_to_fail(|| bytemuck::allocation::try_zeroed_vec(len))
            .map_err(|()| VolumeError::Memory(bytes))
    }

    /// The number of values, counting each channel.
    pub fn len(&self) -> usize {
        with_voxels!(self, values => values.len())
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The values, if they are stored as `T`.
    pub fn as_slice<T: Voxel>(&self) -> Option<&[T]> {
        (T::TYPE == self.voxel_type()).then(|| with_voxels!(self, v => bytemuck::cast_slice(v)))
    }

    /// The values' bytes, in this machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        with_voxels!(self, values => bytemuck::cast_slice(values))
    }

    /// The values' bytes, for a reader to fill.
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        with_voxels!(self, values => bytemuck::cast_slice_mut(values))
    }
}

impl std::fmt::Debug for Voxels {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} x {}", self.len(), self.voxel_type().name())
    }
}
