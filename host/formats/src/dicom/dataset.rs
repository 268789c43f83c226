//! Typed access to the elements of a data set, in which an absent element is no error.

use std::borrow::Cow;

use dicom_core::{PrimitiveValue, Tag};
use dicom_object::InMemDicomObject;
use dicom_transfer_syntax_registry::entries::IMPLICIT_VR_LITTLE_ENDIAN;
use voxfuse_volume::{DVec3, Voxel};

use super::charset::Charset;
use super::walk::{CHARACTER_SET, Checked};
use crate::error::{Parsed, contain_panic, damaged};
use crate::text::printable;

pub(super) fn parse(checked: &Checked) -> Parsed<InMemDicomObject> {
    let parsed = contain_panic(|| {
        InMemDicomObject::read_dataset_with_ts(
            &checked.bytes[..],
            &IMPLICIT_VR_LITTLE_ENDIAN.erased(),
        )
    })?;
    // The crate's message may quote a value, which may be a name.
    parsed.map_err(|_| damaged!("a DICOM element cannot be decoded"))
}

/// A data set or an item. The default has no elements.
#[derive(Clone, Copy, Default)]
pub(super) struct DataSet<'a> {
    object: Option<&'a InMemDicomObject>,
    pub charset: Charset,
}

impl<'a> DataSet<'a> {
    pub fn new(object: &'a InMemDicomObject) -> Self {
        Self::default().nested(object)
    }

    /// An item has its parent's character set, unless it names its own.
    fn nested(self, object: &'a InMemDicomObject) -> Self {
        let mut item = Self { object: Some(object), ..self };
        if item.value(CHARACTER_SET).is_some() {
            item.charset = Charset::named(&item.code(CHARACTER_SET));
        }
        item
    }

    fn value(self, tag: Tag) -> Option<&'a PrimitiveValue> {
        self.object?.get(tag)?.value().primitive().filter(|value| value.multiplicity() > 0)
    }

    /// Whether an element is there, and not empty.
    pub fn has(self, tag: Tag) -> bool {
        self.value(tag).is_some() || !self.items(tag).is_empty()
    }

    /// A value's bytes: numbers in little-endian. For text beyond ASCII there is [`Self::text`].
    pub fn bytes(self, tag: Tag) -> Cow<'a, [u8]> {
        self.value(tag).map(PrimitiveValue::to_bytes).unwrap_or_default()
    }

    /// A value as text; empty if there is none. Private elements come as bytes, and are text too.
    pub fn code(self, tag: Tag) -> String {
        String::from_utf8_lossy(&self.bytes(tag)).trim_matches([' ', '\0']).to_owned()
    }

    /// A name or a description, fit to be shown.
    pub fn text(self, tag: Tag) -> String {
        printable(&self.whole_text(tag))
    }

    /// The same as it is, however long.
    pub fn whole_text(self, tag: Tag) -> String {
        // `dicom-object` has read the text as Latin-1, so each character is one of the file's bytes.
        let undo = |text: &str| text.chars().map(|byte| byte as u8).collect();
        let bytes: Vec<u8> = match self.value(tag) {
            Some(PrimitiveValue::Strs(parts)) => undo(&parts.join("\\")),
            Some(PrimitiveValue::Str(text)) => undo(text),
            _ => self.bytes(tag).into_owned(),
        };
        self.charset.decode(&bytes).trim_matches([' ', '\0']).to_owned()
    }

    /// Numbers written as text; none if absent, and an error if they are anything but numbers.
    pub fn decimals(self, tag: Tag) -> Parsed<Vec<f64>> {
        let text = self.code(tag);
        let words = text
            .split('\\')
            .map(|word| word.trim_matches([' ', '\0']))
            .filter(|word| !word.is_empty());
        // Some exporters write their locale's decimal comma.
        let number = |word: &str| {
            word.parse()
                .or_else(|_| word.replace(',', ".").parse())
                .ok()
                .filter(|number: &f64| number.is_finite())
        };
        words
            .map(|word| {
                number(word)
                    .ok_or_else(|| damaged!("element {tag} holds something other than numbers"))
            })
            .collect()
    }

    /// Exactly `N` numbers written as text, or none.
    pub fn array<const N: usize>(self, tag: Tag) -> Parsed<Option<[f64; N]>> {
        match self.decimals(tag)? {
            none if none.is_empty() => Ok(None),
            numbers => numbers.try_into().map(Some).map_err(|found: Vec<_>| {
                damaged!("element {tag} holds {} numbers, not {N}", found.len())
            }),
        }
    }

    pub fn decimal(self, tag: Tag) -> Parsed<Option<f64>> {
        Ok(self.decimals(tag)?.first().copied())
    }

    /// A number that the reading can do without.
    pub fn hint(self, tag: Tag) -> Option<f64> {
        self.decimal(tag).ok().flatten()
    }

    pub fn point(self, tag: Tag) -> Parsed<Option<DVec3>> {
        Ok(self.array(tag)?.map(DVec3::from))
    }

    /// Numbers in binary.
    pub fn binary<T: Voxel>(self, tag: Tag) -> Vec<T> {
        self.bytes(tag).chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
    }

    pub fn first<T: Voxel>(self, tag: Tag) -> Option<T> {
        self.binary(tag).first().copied()
    }

    pub fn word(self, tag: Tag) -> Option<u16> {
        self.first(tag)
    }

    /// The items of a sequence; none if it is absent.
    pub fn items(self, tag: Tag) -> Vec<Self> {
        let items = self.object.and_then(|object| object.get(tag)?.items()).unwrap_or_default();
        items.iter().map(|item| self.nested(item)).collect()
    }

    pub fn item(self, tag: Tag) -> Option<Self> {
        self.object?.get(tag)?.items()?.first().map(|item| self.nested(item))
    }

    /// The items at the end of a path of nested sequences.
    pub fn items_below(self, path: &[Tag]) -> Vec<Self> {
        let descend = |sets: Vec<Self>, &tag| sets.iter().flat_map(|set| set.items(tag)).collect();
        path.iter().fold(vec![self], descend)
    }

    /// The tag of a private element, whose block depends on where its creator registered.
    pub fn private(self, group: u16, creator: &str, element: u16) -> Option<Tag> {
        (0x10..=0xFF)
            .find(|&block| self.code(Tag(group, block)) == creator)
            .map(|block| Tag(group, block << 8 | element))
    }
}
