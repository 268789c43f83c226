//! JPEG's Huffman tables (ITU-T T.81, annexes C and F).

use super::bits::Bits;
use crate::error::{Parsed, damaged};

const QUICK_BITS: u32 = 11;

/// What the next [`QUICK_BITS`] bits stand for. A length of zero means that they are not enough.
#[derive(Clone, Copy, Default)]
struct Quick {
    code_length: u8,
    symbol: u8,
    /// The length of the code together with the magnitude bits that follow it.
    difference_length: u8,
    difference: i16,
}

pub(super) struct Huffman {
    quick: Box<[Quick; 1 << QUICK_BITS]>,
    /// Length, code and symbol of the codes longer than [`QUICK_BITS`].
    long: Vec<(u32, u32, u8)>,
}

impl Huffman {
    /// `counts[n]` codes have `n + 1` bits.
    pub fn new(counts: &[u8], symbols: &[u8]) -> Parsed<Self> {
        let mut table =
            Self { quick: Box::new([Quick::default(); 1 << QUICK_BITS]), long: Vec::new() };
        let mut symbols = symbols.iter();
        let mut code = 0;
        for (length, &count) in (1..=16).zip(counts) {
            for &symbol in symbols.by_ref().take(count.into()) {
                if code >> length != 0 {
                    return Err(damaged!("a JPEG Huffman table has more codes than fit"));
                }
                table.insert(length, code, symbol);
                code += 1;
            }
            code <<= 1;
        }
        Ok(table)
    }

    fn insert(&mut self, length: u32, code: u32, symbol: u8) {
        let Some(spare) = QUICK_BITS.checked_sub(length) else {
            return self.long.push((length, code, symbol));
        };
        let size = u32::from(symbol);
        for tail in 0..1 << spare {
            let entry = &mut self.quick[(code << spare | tail) as usize];
            entry.code_length = length as u8;
            entry.symbol = symbol;
            if size <= spare {
                entry.difference_length = (length + size) as u8;
                entry.difference = extend(tail >> (spare - size), size) as i16;
            }
        }
    }

    #[inline(always)]
    pub fn symbol(&self, bits: &mut Bits) -> Option<u8> {
        let ahead = bits.peek();
        let quick = self.quick[(ahead >> (32 - QUICK_BITS)) as usize];
        let (length, symbol) = match quick.code_length {
            0 => self.long_code(ahead)?,
            length => (length.into(), quick.symbol),
        };
        bits.consume(length);
        Some(symbol)
    }

    #[cold]
    fn long_code(&self, ahead: u32) -> Option<(u32, u8)> {
        let found = self.long.iter().find(|(length, code, _)| ahead >> (32 - length) == *code);
        found.map(|&(length, _, symbol)| (length, symbol))
    }

    /// Reads a size and then a signed number of that size.
    #[inline(always)]
    pub fn difference(&self, bits: &mut Bits) -> Option<i32> {
        let quick = self.quick[(bits.peek() >> (32 - QUICK_BITS)) as usize];
        if quick.difference_length != 0 {
            bits.consume(quick.difference_length.into());
            return Some(quick.difference.into());
        }
        match u32::from(self.symbol(bits)?) {
            size @ ..16 => Some(extend(bits.take(size), size)),
            16 => Some(32768),
            _ => None,
        }
    }
}

/// The signed number that `size` magnitude bits stand for: the lower half are the negative ones.
#[inline(always)]
pub(super) fn extend(bits: u32, size: u32) -> i32 {
    if bits < (1 << size) >> 1 { bits as i32 - (1 << size) + 1 } else { bits as i32 }
}
