//! A walk over DICOM elements (PS3.5) that checks every length before `dicom-object` sees it.
//!
//! That crate allocates whatever an element claims, recurses without a limit, takes a file's word
//! for its encoding and does not tell where the pixels start. So the elements are first copied, as
//! far as they are sound, into the one encoding that it is then given: implicit little-endian.

use dicom_core::dictionary::{DataDictionary, DataDictionaryEntry};
use dicom_core::{Tag, VR};
use dicom_dictionary_std::{StandardDataDictionary, tags};

use crate::error::{Problem, damaged};
use crate::fields::{Fields, swap_bytes};

pub(super) const ITEM: Tag = Tag(0xFFFE, 0xE000);
const ITEM_END: Tag = Tag(0xFFFE, 0xE00D);
pub(super) const SEQUENCE_END: Tag = Tag(0xFFFE, 0xE0DD);
pub(super) const UNDEFINED_LENGTH: u32 = u32::MAX;
/// An unused tag, under which Specific Character Set is copied. `dicom-object` knows only some of the
/// sets, and lets an item's set outlast the item, so it is left to read all text as Latin-1.
pub(super) const CHARACTER_SET: Tag = Tag(0x0008, 0x0002);
/// The group and element of the one private sequence that is kept: United Imaging's list of tiles.
pub(super) const TILE_SEQUENCE: (u16, u16) = (0x0065, 0x51);
const MAX_DEPTH: usize = 32;
const MAX_ELEMENTS: usize = 1 << 23;

/// Why the walk stopped early.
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
    /// None when implicit.
    pub vr: Option<VR>,
    pub length: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Walk<'a> {
    pub rest: &'a [u8],
    explicit: bool,
    big_endian: bool,
}

/// The sound elements so far.
#[derive(Default)]
pub(super) struct Checked {
    pub bytes: Vec<u8>,
    elements: usize,
}

impl Checked {
    fn prefix(&mut self, tag: Tag, length: u32) -> Result<(), Fault> {
        self.bytes.extend([tag.0.to_le_bytes(), tag.1.to_le_bytes()].as_flattened());
        self.bytes.extend(length.to_le_bytes());
        self.elements += 1;
        if self.elements > MAX_ELEMENTS { Err(Fault::Malformed) } else { Ok(()) }
    }
}

fn is_tile_sequence(tag: Tag) -> bool {
    tag.1 > 0xFF && (tag.0, tag.1 & 0xFF) == TILE_SEQUENCE
}

fn stated_vr(element: &[u8]) -> Option<VR> {
    VR::from_binary(*element.get(4..)?.first_chunk()?)
}

fn value_size(vr: VR) -> usize {
    match vr {
        VR::US | VR::SS | VR::OW => 2,
        VR::UL | VR::SL | VR::FL | VR::OF | VR::OL | VR::AT => 4,
        VR::FD | VR::OD | VR::SV | VR::UV | VR::OV => 8,
        _ => 1,
    }
}

impl<'a> Walk<'a> {
    /// The first element tells the encoding, because many files name one and use the other.
    pub fn new(bytes: &'a [u8], big_endian: bool) -> Self {
        Self { rest: bytes, explicit: stated_vr(bytes).is_some(), big_endian }
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8], Fault> {
        let missing = length.saturating_sub(self.rest.len());
        self.rest.split_off(..length).ok_or(Fault::Cut(missing as u64))
    }

    pub fn prefix(&mut self) -> Result<Prefix, Fault> {
        use VR::*;
        let fields = Fields { bytes: self.take(8)?, big_endian: self.big_endian };
        let tag = Tag(fields.get(0), fields.get(2));
        let vr = stated_vr(fields.bytes).filter(|_| self.explicit && tag.0 != ITEM.0);
        let length = match vr {
            None => fields.get(4),
            Some(OB | OD | OF | OL | OV | OW | SQ | SV | UC | UN | UR | UT | UV) => {
                Fields { bytes: self.take(4)?, ..fields }.get(0)
            }
            Some(_) => fields.get::<u16>(6).into(),
        };
        Ok(Prefix { tag, vr, length })
    }

    /// Copies elements up to the end, or up to one whose tag is a `stop`, and stays before that one.
    /// After a fault, `out` holds the whole elements that came before it.
    pub fn elements(
        &mut self,
        out: &mut Checked,
        stop: fn(Tag) -> bool,
        depth: usize,
    ) -> Result<(), Fault> {
        while !self.rest.is_empty() {
            let mut ahead = *self;
            let sound = out.bytes.len();
            let prefix = ahead.prefix()?;
            if stop(prefix.tag) {
                break;
            }
            ahead.element(prefix, out, depth).inspect_err(|_| out.bytes.truncate(sound))?;
            *self = ahead;
        }
        Ok(())
    }

    fn element(&mut self, prefix: Prefix, out: &mut Checked, depth: usize) -> Result<(), Fault> {
        // A run of zeros would pass for any number of empty elements.
        let is_zeros = prefix.tag == Tag(0, 0) && prefix.length == 0;
        if prefix.tag.0 == ITEM.0 || is_zeros || depth == MAX_DEPTH {
            return Err(Fault::Malformed);
        }
        let known = match StandardDataDictionary.by_tag(prefix.tag) {
            _ if self.is_at_tiles(prefix) => VR::SQ,
            entry => entry.map_or(VR::UN, |entry| entry.vr().relaxed()),
        };
        let start = out.bytes.len();
        if known == VR::SQ || prefix.length == UNDEFINED_LENGTH {
            out.prefix(prefix.tag, UNDEFINED_LENGTH)?;
            self.inside(prefix, |walk| walk.items(prefix, out, depth))?;
            out.prefix(SEQUENCE_END, 0)?;
            // Other private sequences and the fragments of icons are of no use here.
            if known != VR::SQ {
                out.bytes.truncate(start);
            }
            return Ok(());
        }
        let value = self.take(prefix.length as usize)?;
        let length = value.len().next_multiple_of(value_size(known).max(2));
        let is_character_set = prefix.tag == tags::SPECIFIC_CHARACTER_SET;
        out.prefix(if is_character_set { CHARACTER_SET } else { prefix.tag }, length as u32)?;
        out.bytes.extend(value);
        out.bytes.resize(start + 8 + length, 0);
        if self.big_endian {
            swap_bytes(&mut out.bytes[start + 8..], value_size(prefix.vr.unwrap_or(known)));
        }
        Ok(())
    }

    /// Whether the value that comes next is a list of tiles. An implicit file does not call it a sequence.
    fn is_at_tiles(&self, prefix: Prefix) -> bool {
        let starts_item =
            matches!(self.rest, [0xFE, 0xFF, 0, 0xE0, ..] | [0xFF, 0xFE, 0xE0, 0, ..]);
        is_tile_sequence(prefix.tag) && starts_item
    }

    fn items(&mut self, sequence: Prefix, out: &mut Checked, depth: usize) -> Result<(), Fault> {
        while !self.rest.is_empty() || sequence.length == UNDEFINED_LENGTH {
            let mut item = self.prefix()?;
            if sequence.length != UNDEFINED_LENGTH && item.length != UNDEFINED_LENGTH {
                // Editors forget to shorten an item. Its elements must still end with the sequence.
                item.length = item.length.min(self.rest.len() as u32);
            }
            match item.tag {
                SEQUENCE_END => break,
                ITEM => out.prefix(ITEM, UNDEFINED_LENGTH)?,
                _ => return Err(Fault::Malformed),
            }
            let is_private = sequence.tag.0 % 2 == 1 && !is_tile_sequence(sequence.tag);
            let is_opaque = is_private || matches!(sequence.vr, Some(VR::OB | VR::OW));
            self.inside(item, |walk| {
                if item.length == UNDEFINED_LENGTH || !is_opaque {
                    walk.elements(out, |tag| tag == ITEM_END, depth + 1)?;
                }
                if item.length == UNDEFINED_LENGTH { walk.prefix().map(drop) } else { Ok(()) }
            })?;
            out.prefix(ITEM_END, 0)?;
        }
        Ok(())
    }

    /// Walks the contents of a sequence or an item, and moves past them.
    fn inside(
        &mut self,
        prefix: Prefix,
        walk: impl FnOnce(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let bounded = prefix.length != UNDEFINED_LENGTH;
        let rest = if bounded { self.take(prefix.length as usize)? } else { self.rest };
        // The items of a sequence of unknown type are little-endian, and mostly implicit.
        let explicit = self.explicit && (prefix.tag != ITEM || stated_vr(rest).is_some());
        let mut inner =
            Self { rest, explicit, big_endian: self.big_endian && prefix.vr != Some(VR::UN) };
        walk(&mut inner).map_err(|fault| if bounded { Fault::Malformed } else { fault })?;
        if !bounded {
            self.rest = inner.rest;
        }
        Ok(())
    }
}
