//! Reading a byte string bit by bit, most significant bit first.

use crate::error::{Parsed, damaged};

/// Gives zeros past the end, so that inner loops need no error path; [`Self::check`] tells afterwards.
pub(super) struct Bits<'a> {
    bytes: &'a [u8],
    next: usize,
    window: u64,
    held: u32,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, next: 0, window: 0, held: 0 }
    }

    /// The next 32 bits, left in place.
    #[inline(always)]
    pub fn peek(&mut self) -> u32 {
        if self.held < 32 {
            let rest = self.bytes.get(self.next..).unwrap_or_default();
            let word = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
            self.window |= u64::from(u32::from_be_bytes(word)) << (32 - self.held);
            self.next += 4;
            self.held += 32;
        }
        (self.window >> 32) as u32
    }

    /// Drops up to 32 of the bits that [`Self::peek`] showed.
    #[inline(always)]
    pub fn consume(&mut self, count: u32) {
        self.window <<= count;
        self.held -= count;
    }

    /// Reads up to 32 bits.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u32 {
        let value = (u64::from(self.peek()) >> (32 - count)) as u32;
        self.consume(count);
        value
    }

    /// Fails if more was read than there is.
    pub fn check(&self) -> Parsed<()> {
        if self.consumed() > self.bytes.len() * 8 {
            return Err(damaged!("the compressed picture ends before its last pixel"));
        }
        Ok(())
    }

    /// Fails unless the data ended here. Damage to a variable-length code shifts every later one,
    /// and the only sign of it is that the last pixel and the last byte no longer meet.
    pub fn finish(&self) -> Parsed<()> {
        self.check()?;
        let rest = self.bytes.get(self.consumed().div_ceil(8)..).unwrap_or_default();
        if rest.iter().any(|byte| !matches!(byte, 0 | 0xFF)) && rest.len() > 2 {
            return Err(damaged!("the compressed picture has data left after its last pixel"));
        }
        Ok(())
    }

    fn consumed(&self) -> usize {
        self.next * 8 - self.held as usize
    }
}

#[cold]
fn padded(rest: &[u8]) -> [u8; 4] {
    std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0))
}
