//! The three headers, read into one form.

use ::nifti::NiftiHeader;

use crate::error::{Parsed, damaged};
use crate::fields::Fields;
use crate::input::Input;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Version {
    Analyze,
    One,
    Two,
}

impl Version {
    pub fn size(self) -> usize {
        if self == Self::Two { 540 } else { 348 }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Analyze => "Analyze 7.5",
            Self::One => "NIfTI-1",
            Self::Two => "NIfTI-2",
        }
    }
}

pub(super) struct Header {
    pub version: Version,
    pub big_endian: bool,
    pub is_pair: bool,
    pub sizes: Vec<usize>,
    pub datatype: i16,
    pub intent: i32,
    pub intent_name: [u8; 16],
    pub voxel_offset: u64,
    pub slope: f64,
    pub intercept: f64,
    /// The qform's handedness, and then the spacing.
    pub pixdim: [f64; 4],
    /// The step along the fourth axis, and where it starts.
    pub time_step: f64,
    pub time_offset: f64,
    pub units: u8,
    /// The quaternion's b, c and d, and the offset.
    pub qform: Option<[f64; 6]>,
    /// Three rows of four.
    pub sform: Option<[f64; 12]>,
    pub qform_code: i32,
    pub sform_code: i32,
    /// The voxel at the origin, counted from 1, as SPM keeps it in an Analyze header.
    pub origin: [f64; 3],
}

/// A header starts with its own size, which also gives away its byte order.
fn size_and_order(head: &[u8]) -> Option<(usize, bool)> {
    let candidates = [false, true]
        .map(|big_endian| (Fields { bytes: head, big_endian }.get::<u32>(0) as usize, big_endian));
    candidates.into_iter().find(|(size, _)| matches!(size, 348 | 540))
}

pub(crate) fn recognise(head: &[u8]) -> bool {
    size_and_order(head).is_some()
}

impl Header {
    pub fn read(input: &mut Input) -> Parsed<Self> {
        let mut bytes = input.exactly(4)?;
        let (size, big_endian) =
            size_and_order(&bytes).ok_or_else(|| damaged!("this is not a NIfTI header"))?;
        bytes.extend(input.exactly(size - 4)?);
        let fields = Fields { bytes: &bytes, big_endian };
        match (size, &bytes[4..12], &bytes[344..348]) {
            (540, [b'n', kind @ (b'+' | b'i'), b'2', 0, b'\r', b'\n', 0x1A, b'\n'], _) => {
                Self::second(fields, *kind == b'i')
            }
            (540, ..) => Err(damaged!("the NIfTI-2 signature is wrong")),
            (_, _, [b'n', b'+' | b'i', b'1', 0]) => Self::first(fields),
            _ => {
                // NIfTI-1 kept Analyze's layout, so with its signature the common fields can be read.
                let header =
                    Self::first(Fields { bytes: &[&bytes[..344], b"ni1\0"].concat(), big_endian })?;
                let origin = fields.numbers::<i16, 3>(253);
                Ok(Self {
                    version: Version::Analyze,
                    qform: None,
                    sform: None,
                    units: 0,
                    intent: 0,
                    origin,
                    ..header
                })
            }
        }
    }

    fn first(fields: Fields) -> Parsed<Self> {
        let h = NiftiHeader::from_reader(fields.bytes)
            .map_err(|error| damaged!("the NIfTI header is invalid ({error})"))?;
        let rows = [h.srow_x, h.srow_y, h.srow_z];
        Ok(Self {
            version: Version::One,
            big_endian: fields.big_endian,
            is_pair: h.magic[1] == b'i',
            sizes: sizes(h.dim.map(f64::from))?,
            datatype: h.datatype,
            intent: h.intent_code.into(),
            intent_name: h.intent_name,
            voxel_offset: voxel_offset(h.vox_offset.into())?,
            slope: h.scl_slope.into(),
            intercept: h.scl_inter.into(),
            pixdim: std::array::from_fn(|n| h.pixdim[n].into()),
            time_step: shortest(h.pixdim[4]),
            time_offset: shortest(h.toffset),
            units: h.xyzt_units,
            qform: (h.qform_code > 0).then(|| {
                [h.quatern_b, h.quatern_c, h.quatern_d, h.quatern_x, h.quatern_y, h.quatern_z]
                    .map(f64::from)
            }),
            sform: (h.sform_code > 0).then(|| std::array::from_fn(|n| rows[n / 4][n % 4].into())),
            qform_code: h.qform_code.into(),
            sform_code: h.sform_code.into(),
            origin: [0.0; 3],
        })
    }

    /// The `nifti` crate knows version 1 only.
    fn second(fields: Fields, is_pair: bool) -> Parsed<Self> {
        Ok(Self {
            version: Version::Two,
            big_endian: fields.big_endian,
            is_pair,
            sizes: sizes(fields.numbers::<i64, 8>(16))?,
            datatype: fields.get(12),
            intent: fields.get(504),
            intent_name: std::array::from_fn(|n| fields.get(508 + n)),
            voxel_offset: voxel_offset(fields.get::<i64>(168) as f64)?,
            slope: fields.get(176),
            intercept: fields.get(184),
            pixdim: fields.numbers::<f64, 4>(104),
            time_step: fields.get(136),
            time_offset: fields.get(216),
            units: fields.get::<i32>(500) as u8,
            qform: (fields.get::<i32>(344) > 0).then(|| fields.numbers::<f64, 6>(352)),
            sform: (fields.get::<i32>(348) > 0).then(|| fields.numbers::<f64, 12>(400)),
            qform_code: fields.get(344),
            sform_code: fields.get(348),
            origin: [0.0; 3],
        })
    }
}

fn sizes([count, sizes @ ..]: [f64; 8]) -> Parsed<Vec<usize>> {
    match sizes.get(..count as usize) {
        // Analyze writers often count four axes and leave the fourth at zero.
        Some(used @ [_, ..])
            if used
                .iter()
                .enumerate()
                .all(|(axis, &size)| size >= if axis < 3 { 1.0 } else { 0.0 }) =>
        {
            Ok(used.iter().map(|&size| (size as usize).max(1)).collect())
        }
        _ => Err(damaged!(
            "the header gives {count} axes of sizes {}",
            crate::text::join(sizes, ", ")
        )),
    }
}

/// The number that was meant: 0.1, and not 0.10000000149.
fn shortest(number: f32) -> f64 {
    number.to_string().parse().unwrap_or(number.into())
}

fn voxel_offset(offset: f64) -> Parsed<u64> {
    if offset >= 0.0 && offset.fract() == 0.0 {
        Ok(offset as u64)
    } else {
        Err(damaged!("the header puts the voxels at byte {offset}"))
    }
}
