//! A data set that is being put together, and its bytes in Explicit VR Little Endian.
//!
//! `dicom-object` can write too, but its generic encoders would be compiled here for every use, and
//! this crate is the slowest of the build already.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};

use dicom_core::dictionary::DataDictionary;
use dicom_core::{Tag, VR};
use dicom_dictionary_std::{StandardDataDictionary, tags, uids};

use super::repair::{LONG_STRING_BYTES, repaired, shortened};
use crate::dicom::dataset::DataSet;
use crate::dicom::walk::ITEM;

/// Stands for voxfuse in the files that it writes.
const IMPLEMENTATION_UID: &str = "2.25.203914862210583370148592371604119283757";
const UTF_8: &str = "ISO_IR 192";
/// The most characters of a decimal string.
const DECIMAL_LENGTH: usize = 16;
/// No text that is copied comes near this, unless its file is damaged.
const MOST_TEXT_BYTES: usize = 1024;

/// Elements by tag. Each setter replaces what was there, and takes the VR from the dictionary.
#[derive(Clone, Default)]
pub(super) struct Elements {
    by_tag: BTreeMap<Tag, (VR, Vec<u8>)>,
    /// Some text, here or in an item, needs a character set.
    is_beyond_ascii: bool,
}

impl Elements {
    /// The texts of a table.
    pub fn of(table: &[(Tag, &str)]) -> Self {
        let mut set = Self::default();
        set.texts(table);
        set
    }

    /// An item of a code sequence.
    pub fn code(value: &str, scheme: &str, meaning: &str) -> Self {
        Self::of(&[
            (tags::CODE_VALUE, value),
            (tags::CODING_SCHEME_DESIGNATOR, scheme),
            (tags::CODE_MEANING, meaning),
        ])
    }

    #[inline(never)]
    pub fn put(&mut self, tag: Tag, vr: VR, mut value: Vec<u8>) {
        if value.len() % 2 == 1 {
            value.push(if matches!(vr, VR::UI | VR::OB) { 0 } else { b' ' });
        }
        self.by_tag.insert(tag, (vr, value));
    }

    /// Text in the form that the element's VR asks for. Empty text makes any element empty.
    #[inline(never)]
    pub fn text(&mut self, tag: Tag, text: &str) {
        let text = &text[..text.floor_char_boundary(MOST_TEXT_BYTES)];
        self.is_beyond_ascii |= !text.is_ascii();
        self.put(tag, vr_of(tag), text.into());
    }

    #[inline(never)]
    pub fn texts(&mut self, table: &[(Tag, &str)]) {
        table.iter().for_each(|(tag, text)| self.text(*tag, text));
    }

    /// A user's words, made fit for a long string.
    pub fn words(&mut self, tag: Tag, words: &str) {
        self.text(tag, &shortened(words, LONG_STRING_BYTES));
    }

    #[inline(never)]
    pub fn decimals(&mut self, tag: Tag, numbers: &[f64]) {
        let texts: Vec<String> = numbers.iter().map(|number| decimal(*number)).collect();
        self.text(tag, &texts.join("\\"));
    }

    /// An integer string.
    #[inline(never)]
    pub fn count(&mut self, tag: Tag, count: usize) {
        self.text(tag, &count.to_string());
    }

    #[inline(never)]
    pub fn shorts(&mut self, tag: Tag, numbers: &[u16]) {
        self.put(tag, VR::US, bytemuck::cast_slice(numbers).to_vec());
    }

    pub fn pointer(&mut self, tag: Tag, to: Tag) {
        self.put(tag, VR::AT, bytemuck::cast_slice(&[to.0, to.1]).to_vec());
    }

    #[inline(never)]
    pub fn items(&mut self, tag: Tag, items: &[Self]) {
        let mut value = Vec::new();
        for item in items {
            let bytes = item.encode();
            value.extend(bytemuck::cast_slice(&[ITEM.0, ITEM.1]));
            value.extend((bytes.len() as u32).to_le_bytes());
            value.extend(bytes);
            self.is_beyond_ascii |= item.is_beyond_ascii;
        }
        self.put(tag, VR::SQ, value);
    }

    /// A sequence of one item.
    #[inline(never)]
    pub fn item(&mut self, tag: Tag, item: Self) {
        self.items(tag, &[item]);
    }

    /// Those elements of text that `from` has, made valid.
    #[inline(never)]
    pub fn copy(&mut self, from: DataSet, wanted: &[Tag]) {
        for &tag in wanted {
            let text = repaired(tag, vr_of(tag), &from.whole_text(tag));
            if !text.is_empty() {
                self.text(tag, &text);
            }
        }
    }

    /// The same for elements that must be there, if only empty.
    pub fn copy_or_blank(&mut self, from: DataSet, wanted: &[Tag]) {
        wanted.iter().for_each(|tag| self.text(*tag, ""));
        self.copy(from, wanted);
    }

    pub fn extend(&mut self, other: &Self) {
        for (tag, (vr, value)) in &other.by_tag {
            self.put(*tag, *vr, value.clone());
        }
        self.is_beyond_ascii |= other.is_beyond_ascii;
    }

    #[inline(never)]
    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (tag, (vr, value)) in &self.by_tag {
            bytes.extend(bytemuck::cast_slice(&[tag.0, tag.1]));
            bytes.extend(vr.to_bytes());
            if matches!(vr, VR::OB | VR::OW | VR::SQ | VR::UN | VR::UT | VR::UC | VR::UR) {
                bytes.extend([0; 2]);
                bytes.extend((value.len() as u32).to_le_bytes());
            } else {
                bytes.extend((value.len() as u16).to_le_bytes());
            }
            bytes.extend(value);
        }
        bytes
    }

    /// Writes it as a file of the SOP class `class`, under a new UID.
    pub fn write_file(mut self, class: &str, out: &mut dyn Write) -> io::Result<()> {
        let uid = new_uid();
        self.texts(&[(tags::SOP_CLASS_UID, class), (tags::SOP_INSTANCE_UID, &uid)]);
        if self.is_beyond_ascii {
            self.text(tags::SPECIFIC_CHARACTER_SET, UTF_8);
        }
        let mut meta = Self::of(&[
            (tags::MEDIA_STORAGE_SOP_CLASS_UID, class),
            (tags::MEDIA_STORAGE_SOP_INSTANCE_UID, &uid),
            (tags::TRANSFER_SYNTAX_UID, uids::EXPLICIT_VR_LITTLE_ENDIAN),
            (tags::IMPLEMENTATION_CLASS_UID, IMPLEMENTATION_UID),
            (tags::IMPLEMENTATION_VERSION_NAME, "VOXFUSE"),
        ]);
        meta.put(tags::FILE_META_INFORMATION_VERSION, VR::OB, vec![0, 1]);
        let length = meta.encode().len() as u32;
        meta.put(tags::FILE_META_INFORMATION_GROUP_LENGTH, VR::UL, length.to_le_bytes().into());
        out.write_all(&[0; 128])?;
        out.write_all(b"DICM")?;
        out.write_all(&meta.encode())?;
        out.write_all(&self.encode())
    }
}

fn vr_of(tag: Tag) -> VR {
    StandardDataDictionary.by_tag(tag).map_or(VR::UN, |entry| entry.vr.relaxed())
}

/// A UID made of a random UUID (PS3.5 B.2).
pub(super) fn new_uid() -> String {
    // The system seeds these hashers with 128 random bits, and no two are alike.
    let random = RandomState::new();
    let bits = u128::from(random.hash_one(0_u8)) << 64 | u128::from(random.hash_one(1_u8));
    let version_4 = bits & !(0xF << 76) | 0x4 << 76;
    format!("2.25.{}", version_4 & !(0x3 << 62) | 0x2 << 62)
}

/// `number` as closely as a decimal string can hold it.
pub(super) fn decimal(number: f64) -> String {
    // Adding zero turns -0 into 0.
    let number = number + 0.0;
    let mut digits = DECIMAL_LENGTH;
    loop {
        let rounded: f64 = format!("{number:.digits$e}").parse().unwrap_or(number);
        let forms = [rounded.to_string(), format!("{rounded:e}")];
        if let Some(text) = forms.into_iter().find(|text| text.len() <= DECIMAL_LENGTH) {
            return text;
        }
        digits -= 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_fits_a_decimal_string_to_eight_digits() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let number = (random.f64() - 0.5) * 10_f64.powi(random.i32(-200..200));
            let text = decimal(number);
            assert!(text.len() <= 16, "{text}");
            assert!((text.parse::<f64>().unwrap() / number - 1.0).abs() < 1e-8, "{text}");
        }
        assert_eq!([-0.0, 0.1 + 0.2, -1024.0].map(decimal), ["0", "0.3", "-1024"]);
    }
}
