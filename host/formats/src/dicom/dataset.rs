//! DICOM's encoding of elements (PS3.5), parsed in place.
//!
//! Nothing is copied and no length is believed beyond the bytes at hand. A sequence is parsed when
//! it is asked for, so no dictionary is needed to tell what an implicit element holds.

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use voxfuse_volume::{DVec3, Voxel};

use crate::error::{Parsed, Problem, damaged};
use crate::fields::Fields;
use crate::limits::MAX_ENTRIES;
use crate::text::printable;

pub(super) const ITEM: Tag = Tag(0xFFFE, 0xE000);
const ITEM_END: Tag = Tag(0xFFFE, 0xE00D);
pub(super) const SEQUENCE_END: Tag = Tag(0xFFFE, 0xE0DD);
pub(super) const UNDEFINED_LENGTH: u32 = u32::MAX;
const MAX_DEPTH: usize = 32;
const MAX_ELEMENTS: usize = 1 << 16;

#[derive(Clone, Copy, Default)]
pub(super) struct Encoding {
    pub explicit: bool,
    pub big_endian: bool,
}

impl Encoding {
    /// Looks at the first element, because many files name one encoding and use the other.
    pub fn of(bytes: &[u8], big_endian: bool) -> Self {
        Self { explicit: matches!(bytes.get(4..6), Some([b'A'..=b'Z', b'A'..=b'Z'])), big_endian }
    }
}

/// Why parsing stopped early.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fault {
    /// It takes at least this many more bytes to go on.
    Cut(u64),
    Malformed,
}

impl From<Fault> for Problem {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Cut(_) => damaged!("a DICOM element is longer than what is left of the data"),
            Fault::Malformed => damaged!("the DICOM elements are malformed"),
        }
    }
}

/// What comes before an element's value.
#[derive(Clone, Copy)]
pub(super) struct Prefix {
    pub tag: Tag,
    /// Zeros when implicit.
    pub vr: [u8; 2],
    pub length: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Parser<'a> {
    pub rest: &'a [u8],
    pub encoding: Encoding,
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8], Fault> {
        let (taken, rest) = self
            .rest
            .split_at_checked(length)
            .ok_or_else(|| Fault::Cut((length - self.rest.len()) as u64))?;
        self.rest = rest;
        Ok(taken)
    }

    pub fn prefix(&mut self) -> Result<Prefix, Fault> {
        let fields = Fields { bytes: self.take(8)?, big_endian: self.encoding.big_endian };
        let tag = Tag(fields.get(0), fields.get(2));
        if !self.encoding.explicit || tag.0 == ITEM.0 || !Encoding::of(fields.bytes, false).explicit
        {
            return Ok(Prefix { tag, vr: [0; 2], length: fields.get(4) });
        }
        let vr = [fields.bytes[4], fields.bytes[5]];
        let length = match &vr {
            [b'O', _] | b"SQ" | b"SV" | b"UC" | b"UN" | b"UR" | b"UT" | b"UV" => {
                Fields { bytes: self.take(4)?, ..fields }.get(0)
            }
            _ => fields.get::<u16>(6).into(),
        };
        Ok(Prefix { tag, vr, length })
    }

    /// The bytes of a value, less the delimiter that ends one of undefined length.
    fn value(&mut self, prefix: Prefix, depth: usize) -> Result<&'a [u8], Fault> {
        if prefix.length != UNDEFINED_LENGTH {
            return self.take(prefix.length as usize);
        }
        let mut inner = self.enter(prefix, self.rest);
        loop {
            let length = self.rest.len() - inner.rest.len();
            match inner.prefix()? {
                Prefix { tag: ITEM_END | SEQUENCE_END, .. } => {
                    let value = &self.rest[..length];
                    self.rest = inner.rest;
                    return Ok(value);
                }
                _ if depth == MAX_DEPTH => return Err(Fault::Malformed),
                next => inner.value(next, depth + 1)?,
            };
        }
    }

    /// A parser for the `contents` of a sequence or an item.
    fn enter(&self, prefix: Prefix, contents: &'a [u8]) -> Self {
        let encoding = match (prefix.tag, &prefix.vr) {
            (ITEM, _) if self.encoding.explicit => Encoding::of(contents, self.encoding.big_endian),
            // The items of an unknown sequence are little-endian, and meant to be implicit.
            (_, b"UN") => Encoding { explicit: true, big_endian: false },
            _ => self.encoding,
        };
        Self { rest: contents, encoding }
    }
}

#[derive(Default)]
pub(super) struct DataSet<'a> {
    elements: Vec<(Prefix, &'a [u8])>,
    encoding: Encoding,
}

impl<'a> DataSet<'a> {
    /// Parses up to the end, or up to an element whose tag is a `stop`, leaving `parser` before it.
    /// The elements before a fault are returned with it.
    pub fn parse(parser: &mut Parser<'a>, stop: impl Fn(Tag) -> bool) -> (Self, Result<(), Fault>) {
        let mut set = Self { elements: Vec::new(), encoding: parser.encoding };
        let outcome = (|| {
            while !parser.rest.is_empty() {
                let mut ahead = *parser;
                let prefix = ahead.prefix()?;
                if stop(prefix.tag) {
                    break;
                }
                if set.elements.len() == MAX_ELEMENTS {
                    return Err(Fault::Malformed);
                }
                set.elements.push((prefix, ahead.value(prefix, 0)?));
                *parser = ahead;
            }
            Ok(())
        })();
        set.elements.sort_by_key(|element| element.0.tag);
        (set, outcome)
    }

    fn find(&self, tag: Tag) -> Option<(Prefix, &'a [u8])> {
        let found = self.elements.binary_search_by_key(&tag, |element| element.0.tag);
        found.ok().map(|at| self.elements[at])
    }

    /// A value's bytes, unless it is absent or empty.
    pub fn bytes(&self, tag: Tag) -> Option<&'a [u8]> {
        self.find(tag).map(|element| element.1).filter(|bytes| !bytes.is_empty())
    }

    /// A value in plain ASCII, such as a code or a UID; empty if there is none.
    pub fn code(&self, tag: Tag) -> &'a str {
        str::from_utf8(self.bytes(tag).unwrap_or_default())
            .unwrap_or_default()
            .trim_matches([' ', '\0'])
    }

    /// A name or a description, in the character set of the file whose top level is `root`.
    pub fn text(&self, tag: Tag, root: &Self) -> String {
        let label = match root
            .code(tags::SPECIFIC_CHARACTER_SET)
            .rsplit([' ', '\\'])
            .next()
            .unwrap_or_default()
        {
            "100" => "latin1".to_owned(),
            "13" => "shift_jis".to_owned(),
            "87" => "iso-2022-jp".to_owned(),
            "166" => "tis-620".to_owned(),
            "192" => "utf-8".to_owned(),
            number if number.starts_with(|c: char| c.is_ascii_digit()) => {
                format!("iso-ir-{number}")
            }
            name => name.to_owned(),
        };
        let bytes = self.bytes(tag).unwrap_or_default();
        let undeclared = if str::from_utf8(bytes).is_ok() {
            encoding_rs::UTF_8
        } else {
            encoding_rs::WINDOWS_1252
        };
        printable(
            &encoding_rs::Encoding::for_label(label.as_bytes())
                .unwrap_or(undeclared)
                .decode(bytes)
                .0,
        )
        .trim()
        .to_owned()
    }

    /// Numbers written as text; none if absent, and an error if they are anything but numbers.
    pub fn decimals(&self, tag: Tag) -> Parsed<Vec<f64>> {
        let text = String::from_utf8_lossy(self.bytes(tag).unwrap_or_default());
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
    pub fn array<const N: usize>(&self, tag: Tag) -> Parsed<Option<[f64; N]>> {
        match self.decimals(tag)? {
            none if none.is_empty() => Ok(None),
            numbers => numbers.try_into().map(Some).map_err(|found: Vec<_>| {
                damaged!("element {tag} holds {} numbers, not {N}", found.len())
            }),
        }
    }

    pub fn decimal(&self, tag: Tag) -> Parsed<Option<f64>> {
        Ok(self.decimals(tag)?.first().copied())
    }

    /// A number that the reading can do without.
    pub fn hint(&self, tag: Tag) -> Option<f64> {
        self.decimal(tag).ok().flatten()
    }

    pub fn point(&self, tag: Tag) -> Parsed<Option<DVec3>> {
        Ok(self.array(tag)?.map(DVec3::from))
    }

    /// Numbers in binary.
    pub fn binary<T: Voxel>(&self, tag: Tag) -> impl Iterator<Item = T> + use<'a, T> {
        let big_endian = self.encoding.big_endian;
        self.bytes(tag)
            .unwrap_or_default()
            .chunks_exact(size_of::<T>())
            .map(move |bytes| Fields { bytes, big_endian }.get(0))
    }

    pub fn word(&self, tag: Tag) -> Option<u16> {
        self.binary(tag).next()
    }

    /// The items of a sequence; none if it is absent.
    pub fn items(&self, tag: Tag) -> Parsed<Vec<Self>> {
        let Some((prefix, contents)) = self.find(tag) else { return Ok(Vec::new()) };
        let mut parser = Parser { rest: &[], encoding: self.encoding }.enter(prefix, contents);
        let mut items = Vec::new();
        while !parser.rest.is_empty() {
            match parser.prefix()? {
                item @ Prefix { tag: ITEM, .. } if items.len() < MAX_ENTRIES => {
                    let contents = parser.value(item, 0)?;
                    let (set, outcome) =
                        Self::parse(&mut parser.enter(item, contents), |tag| tag == ITEM_END);
                    items.push(outcome.map(|()| set)?);
                }
                Prefix { tag: SEQUENCE_END, .. } => break,
                _ => return Err(Fault::Malformed.into()),
            }
        }
        Ok(items)
    }

    /// The first item of a sequence; an empty one if there is none.
    pub fn item(&self, tag: Tag) -> Parsed<Self> {
        Ok(self.items(tag)?.into_iter().next().unwrap_or_default())
    }

    /// The tag of a private element, whose block depends on where its creator registered.
    pub fn private(&self, group: u16, creator: &str, element: u16) -> Option<Tag> {
        (0x10..=0xFF)
            .find(|&block| self.code(Tag(group, block)) == creator)
            .map(|block| Tag(group, block << 8 | element))
    }
}
