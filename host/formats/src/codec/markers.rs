//! The marker segments that JPEG and JPEG-LS streams are made of.

use super::raster::Extent;
use crate::error::{Parsed, damaged, unsupported};

pub(super) const START_OF_SCAN: u8 = 0xDA;
pub(super) const RESTART_INTERVAL: u8 = 0xDD;

pub(super) struct Markers<'a> {
    /// What is not read yet. After a scan's header, its coded data.
    pub rest: &'a [u8],
}

impl<'a> Markers<'a> {
    pub fn new(stream: &'a [u8]) -> Parsed<Self> {
        let rest = stream.strip_prefix(&[0xFF, 0xD8]);
        Ok(Self { rest: rest.ok_or_else(|| damaged!("a JPEG picture lacks its start marker"))? })
    }

    /// The next marker and its contents. Callers stop after the last scan, so the end is an error.
    pub fn next(&mut self) -> Parsed<(u8, &'a [u8])> {
        let cut = || damaged!("a JPEG picture is cut short");
        let at = self.rest.windows(2).position(|w| w[0] == 0xFF && !matches!(w[1], 0 | 0xFF));
        let [_, marker, high, low, rest @ ..] = &self.rest[at.ok_or_else(cut)?..] else {
            return Err(cut());
        };
        let length = usize::from(u16::from_be_bytes([*high, *low])).checked_sub(2);
        let (contents, rest) = length.and_then(|n| rest.split_at_checked(n)).ok_or_else(cut)?;
        self.rest = rest;
        Ok((*marker, contents))
    }
}

/// A start-of-frame segment.
pub(super) struct Frame<'a> {
    pub precision: u32,
    pub extent: Extent,
    /// Identifier, sampling factors and quantisation table of each component.
    pub components: &'a [[u8; 3]],
}

impl<'a> Frame<'a> {
    pub fn parse(contents: &'a [u8]) -> Parsed<Self> {
        match contents {
            [precision @ 2..=16, h1, h0, w1, w0, count @ 1..=4, rest @ ..]
                if rest.len() == 3 * usize::from(*count) =>
            {
                Ok(Self {
                    precision: (*precision).into(),
                    extent: Extent {
                        width: u16::from_be_bytes([*w1, *w0]).into(),
                        height: u16::from_be_bytes([*h1, *h0]).into(),
                        channels: (*count).into(),
                    },
                    components: rest.as_chunks().0,
                })
            }
            _ => Err(damaged!("a JPEG frame header is invalid")),
        }
    }

    pub fn require_full_resolution(&self) -> Parsed<()> {
        if self.components.len() > 1 && self.components.iter().any(|c| c[1] != 0x11) {
            return Err(unsupported!(
                "lossless JPEG with subsampled colours is not supported; decompress the file first"
            ));
        }
        Ok(())
    }
}

/// A start-of-scan segment.
pub(super) struct Scan {
    /// For each component: its place in a pixel, and the byte that picks its tables.
    pub components: Vec<(usize, u8)>,
    /// Three bytes whose meaning depends on the coding process.
    pub parameters: [u8; 3],
}

impl Scan {
    /// `pending` has a bit for each channel that no scan has covered yet, and is updated.
    pub fn parse(contents: &[u8], frame: &Frame, pending: &mut u8) -> Parsed<Self> {
        let invalid = || damaged!("a JPEG scan header is invalid");
        let [count @ 1..=4, selectors @ .., a, b, c] = contents else { return Err(invalid()) };
        if selectors.len() != 2 * usize::from(*count) {
            return Err(invalid());
        }
        let mut components = Vec::new();
        for &[id, tables] in selectors.as_chunks().0 {
            let channel = (0..frame.components.len())
                .find(|&n| frame.components[n][0] == id && *pending >> n & 1 == 1)
                .ok_or_else(invalid)?;
            *pending &= !(1 << channel);
            components.push((channel, tables));
        }
        Ok(Self { components, parameters: [*a, *b, *c] })
    }
}
