//! What the lossless and the DCT process of JPEG share: a scan's tables and its restart intervals.

use std::ops::Range;

use super::bits::Bits;
use super::huffman::Huffman;
use super::markers::{Frame, Scan};
use crate::error::{Parsed, damaged};

/// The tables in force at a scan.
#[derive(Default)]
pub(super) struct Tables<'a> {
    /// Four tables for differences, then four for the other coefficients.
    huffman: [Option<Huffman>; 8],
    /// 64 numbers of one or two bytes each.
    pub quantisation: [&'a [u8]; 4],
    /// Coded units between two restart markers, or zero.
    pub restart_interval: usize,
}

impl<'a> Tables<'a> {
    pub fn huffman(&self, class: u8, number: u8) -> Parsed<&Huffman> {
        let table = self.huffman[usize::from(class * 4 + (number & 3))].as_ref();
        table.ok_or_else(|| damaged!("a JPEG scan uses a Huffman table that is missing"))
    }

    pub fn define_huffman(&mut self, mut contents: &[u8]) -> Parsed<()> {
        let cut = || damaged!("a JPEG Huffman table is cut short");
        while let [slot, rest @ ..] = contents {
            let (counts, rest) = rest.split_at_checked(16).ok_or_else(cut)?;
            let total = counts.iter().map(|&n| usize::from(n)).sum();
            let (symbols, rest) = rest.split_at_checked(total).ok_or_else(cut)?;
            self.huffman[usize::from((slot >> 4 & 1) * 4 + (slot & 3))] =
                Some(Huffman::new(counts, symbols)?);
            contents = rest;
        }
        Ok(())
    }

    pub fn define_quantisation(&mut self, mut contents: &'a [u8]) -> Parsed<()> {
        while let [slot, rest @ ..] = contents {
            let table = rest.split_at_checked(if slot >> 4 == 0 { 64 } else { 128 });
            (self.quantisation[usize::from(slot & 3)], contents) =
                table.ok_or_else(|| damaged!("a JPEG quantisation table is cut short"))?;
        }
        Ok(())
    }
}

/// A scan, with all that it takes to decode it.
pub(super) struct CodedScan<'a> {
    pub frame: &'a Frame<'a>,
    pub header: Scan,
    pub tables: &'a Tables<'a>,
    pub intervals: Vec<Vec<u8>>,
}

impl CodedScan<'_> {
    /// Hands `decode` each restart interval's share of the scan's `units` (pixels or blocks), and
    /// its bits, which must be used up. `decode` gives none at an invalid code.
    #[inline(always)]
    pub fn each_interval(
        &self,
        units: usize,
        mut decode: impl FnMut(Range<usize>, &mut Bits) -> Option<()>,
    ) -> Parsed<()> {
        let length =
            if self.tables.restart_interval == 0 { units } else { self.tables.restart_interval };
        if self.intervals.len() < units.div_ceil(length) {
            return Err(damaged!("a JPEG picture lacks some of its rows"));
        }
        for (start, coded) in (0..units).step_by(length).zip(&self.intervals) {
            let mut bits = Bits::new(coded);
            decode(start..units.min(start + length), &mut bits)
                .ok_or_else(|| damaged!("a JPEG picture holds an invalid code"))?;
            bits.finish()?;
        }
        Ok(())
    }
}

/// Takes a scan's coded data off `rest`, split at restart markers and without stuffed zeros.
pub(super) fn unstuff(rest: &mut &[u8]) -> Vec<Vec<u8>> {
    let mut intervals = Vec::new();
    let mut current = Vec::with_capacity(rest.len());
    loop {
        let plain = memchr::memchr(0xFF, rest).unwrap_or(rest.len());
        current.extend_from_slice(&rest[..plain]);
        *rest = &rest[plain..];
        match rest.get(1) {
            Some(0) => current.push(0xFF),
            Some(0xD0..=0xD7) => intervals.push(std::mem::take(&mut current)),
            Some(0xFF) => {
                *rest = &rest[1..];
                continue;
            }
            _ => break,
        }
        *rest = &rest[2..];
    }
    intervals.push(current);
    intervals
}
