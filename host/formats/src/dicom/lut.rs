//! Look-up tables: modality LUTs and colour palettes (PS3.3, C.11.1 and C.7.9).

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use voxfuse_volume::{Voxel, VoxelType, Voxels, with_voxels};

use super::dataset::DataSet;
use crate::error::{Parsed, damaged, unsupported};

#[derive(Hash)]
pub(super) struct Lut {
    /// The stored value that the first entry is for.
    first: i32,
    entries: Vec<u16>,
}

impl Lut {
    /// The modality LUT, if the image has one in place of a slope and an intercept.
    pub fn modality(set: DataSet, signed: bool) -> Parsed<Option<Self>> {
        set.item(tags::MODALITY_LUT_SEQUENCE)
            .map(|item| Self::parse(item, tags::LUT_DESCRIPTOR, tags::LUT_DATA, None, signed))
            .transpose()
    }

    fn parse(
        set: DataSet,
        descriptor: Tag,
        data: Tag,
        segmented: Option<Tag>,
        signed: bool,
    ) -> Parsed<Self> {
        let invalid = || damaged!("a look-up table does not match its description");
        let [count, first, bits] = set.binary::<u16>(descriptor)[..] else {
            return Err(invalid());
        };
        let count = if count == 0 { 1 << 16 } else { usize::from(count) };
        let words = |tag| set.binary::<u16>(tag).into_iter();
        let halves = |tag| words(tag).flat_map(|word| [word & 0xFF, word >> 8]).collect::<Vec<_>>();
        let mut entries = match segmented.filter(|_| !set.has(data)) {
            Some(tag) => {
                expand(&if bits == 8 { halves(tag) } else { words(tag).collect() }, count)?
            }
            None if bits == 8 && words(data).count() < count => halves(data),
            None => words(data).collect(),
        };
        if entries.len() < count {
            return Err(invalid());
        }
        entries.truncate(count);
        Ok(Self { first: if signed { (first as i16).into() } else { first.into() }, entries })
    }

    /// Values beyond the table get its first or last entry.
    pub fn at(&self, stored: f64) -> u16 {
        self.entries[((stored - f64::from(self.first)) as usize).min(self.entries.len() - 1)]
    }
}

/// The entries of a table made of lists and ramps.
fn expand(mut segments: &[u16], count: usize) -> Parsed<Vec<u16>> {
    let mut entries: Vec<u16> = Vec::new();
    while entries.len() < count {
        segments =
            match (segments, entries.last()) {
                ([0, length, rest @ ..], _) if rest.len() >= usize::from(*length) => {
                    let (listed, rest) = rest.split_at((*length).into());
                    entries.extend(listed);
                    rest
                }
                ([1, length, end, rest @ ..], Some(&start)) => {
                    let slope = (f64::from(*end) - f64::from(start)) / f64::from(*length);
                    entries.extend((1..=*length).map(|n| {
                        (f64::from(start) + slope * f64::from(n)).round_ties_even() as u16
                    }));
                    rest
                }
                ([2, ..], _) => {
                    return Err(unsupported!(
                        "palettes with indirect segments are not supported; export the image as RGB"
                    ));
                }
                _ => break,
            };
    }
    Ok(entries)
}

pub(super) struct Palette([Lut; 3]);

impl Palette {
    pub fn parse(set: DataSet, signed: bool) -> Parsed<Self> {
        let channel = |n: u16| {
            Lut::parse(
                set,
                Tag(0x28, 0x1101 + n),
                Tag(0x28, 0x1201 + n),
                Some(Tag(0x28, 0x1221 + n)),
                signed,
            )
        };
        Ok(Self([channel(0)?, channel(1)?, channel(2)?]))
    }

    pub fn voxel_type(&self) -> VoxelType {
        // Tables that announce 8 bits and fill the upper half of each word exist, and so does the reverse.
        let wide = self.0.iter().any(|lut| lut.entries.iter().any(|&entry| entry > 255));
        if wide { VoxelType::U16 } else { VoxelType::U8 }
    }

    /// The colour of a stored value, from 0 to 1.
    pub fn colour(&self, stored: f64) -> [f32; 3] {
        self.shares(stored, self.voxel_type())
    }

    pub fn colours(&self) -> Vec<[f32; 3]> {
        let voxel_type = self.voxel_type();
        let stored = (self.0[0].first..).take(self.0[0].entries.len());
        stored.map(|stored| self.shares(stored.into(), voxel_type)).collect()
    }

    fn shares(&self, stored: f64, voxel_type: VoxelType) -> [f32; 3] {
        self.0.each_ref().map(|lut| f32::from(lut.at(stored)) / voxel_type.full_scale() as f32)
    }

    pub fn apply(&self, indices: &Voxels) -> Voxels {
        let rgb: Vec<u16> = with_voxels!(indices, values => values.iter().flat_map(|value| self.0.each_ref().map(|lut| lut.at(value.to_f64()))).collect());
        match self.voxel_type() {
            VoxelType::U8 => {
                rgb.into_iter().map(|channel| channel as u8).collect::<Vec<_>>().into()
            }
            _ => rgb.into(),
        }
    }
}
