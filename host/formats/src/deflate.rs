//! A deflate encoder (RFC 1951) for voxels.
//!
//! It looks for repeats only where a value starts, tries one candidate, and fits Huffman codes to each
//! block. That gives about the size of zlib's quick levels, which are too slow for the benchmark of
//! writing NIfTI even on all cores.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const WINDOW: usize = 1 << 15;
const HASH_BITS: u32 = 15;
const LONGEST_MATCH: usize = 258;
const LONGEST_CODE: u32 = 15;
const END_OF_BLOCK: usize = 256;
const LITERALS_AND_LENGTHS: usize = 286;
const DISTANCES: usize = 30;

/// Bytes to copy from earlier on, after `literals` bytes that are written as they are.
struct Repeat {
    literals: u32,
    length: u16,
    distance: u16,
}

/// `data` as deflate blocks that end on a byte and do not end the stream. Values are `size` bytes each.
pub(crate) fn block(data: &[u8], size: usize) -> Vec<u8> {
    let (mut symbols, mut distances) = ([0; LITERALS_AND_LENGTHS], [0; DISTANCES]);
    let repeats = if size.is_multiple_of(2) {
        find_repeats::<2>(data, &mut symbols)
    } else {
        find_repeats::<1>(data, &mut symbols)
    };
    let lengths: [_; LONGEST_MATCH + 1] = std::array::from_fn(length_symbol);
    for repeat in &repeats {
        symbols[lengths[usize::from(repeat.length)].0] += 1;
        distances[distance_symbol(repeat.distance).0] += 1;
    }
    // Decoders want complete codes, which takes two symbols of each kind.
    for count in symbols[END_OF_BLOCK - 1..=END_OF_BLOCK].iter_mut().chain(&mut distances[..2]) {
        *count += 1;
    }
    let (symbols, distances) = (huffman(symbols), huffman(distances));
    let lengths = lengths.map(|(symbol, extra)| symbols[symbol].then(extra));

    let mut out =
        BitWriter { bytes: vec![0; 2 * data.len() + 256], written: 0, pending: Code::default() };
    write_header(&mut out, &symbols, &distances);
    let mut rest = data;
    for repeat in &repeats {
        let (literals, after) = rest.split_at(repeat.literals as usize);
        out.literals(literals, &symbols);
        let (symbol, extra) = distance_symbol(repeat.distance);
        out.put(lengths[usize::from(repeat.length)].then(distances[symbol]).then(extra));
        rest = &after[repeat.length.into()..];
    }
    out.literals(rest, &symbols);
    // An empty stored block brings the stream to a whole byte.
    out.put(symbols[END_OF_BLOCK].then(Code::new(0, 3)));
    out.put(Code::new(0, (8 - out.pending.width) % 8));
    out.put(Code::new(0xFFFF_0000, 32));
    out.bytes[..out.written].to_vec()
}

/// Also counts the bytes that are in no repeat.
fn find_repeats<const STEP: usize>(
    data: &[u8],
    counts: &mut [u32; LITERALS_AND_LENGTHS],
) -> Vec<Repeat> {
    let word = |at: usize| data[at..].first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes));
    let mut seen = vec![0_u32; 1 << HASH_BITS];
    let mut repeats = Vec::with_capacity(data.len() / 8);
    let (mut at, mut covered) = (0, 0);
    while at + LONGEST_MATCH + 8 <= data.len() {
        let here = word(at);
        let slot = (here as u32).wrapping_mul(0x9E37_79B1) >> (32 - HASH_BITS);
        let earlier = std::mem::replace(&mut seen[slot as usize], at as u32) as usize;
        let mut differences = here ^ word(earlier);
        if differences as u32 != 0 || (at - earlier).wrapping_sub(1) >= WINDOW {
            data[at..at + STEP].iter().for_each(|&byte| counts[usize::from(byte)] += 1);
            at += STEP;
            continue;
        }
        let mut length = 0;
        while differences == 0 && length + 8 < LONGEST_MATCH {
            length += 8;
            differences = word(at + length) ^ word(earlier + length);
        }
        let length =
            (length + differences.trailing_zeros() as usize / 8).min(LONGEST_MATCH) / STEP * STEP;
        repeats.push(Repeat {
            literals: (at - covered) as u32,
            length: length as u16,
            distance: (at - earlier) as u16,
        });
        at += length;
        covered = at;
    }
    data[at..].iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    repeats
}

/// The symbol of a repeat's length, and the bits that follow it.
fn length_symbol(length: usize) -> (usize, Code) {
    let (symbol, extra) = if length == LONGEST_MATCH {
        (28, Code::default())
    } else {
        bucket(length.saturating_sub(3) as u32, 2)
    };
    (END_OF_BLOCK + 1 + symbol, extra)
}

#[inline(always)]
fn distance_symbol(distance: u16) -> (usize, Code) {
    bucket(u32::from(distance) - 1, 1)
}

/// Splits a number into its size with `kept` bits below the highest, and the remaining bits.
#[inline(always)]
fn bucket(number: u32, kept: u32) -> (usize, Code) {
    let extra = (number | 1 << kept).ilog2() - kept;
    (
        ((extra << kept) + (number >> extra)) as usize,
        Code::new((number & ((1 << extra) - 1)).into(), extra),
    )
}

/// The canonical code of each symbol; an empty one where the count is zero.
fn huffman<const N: usize>(mut counts: [u32; N]) -> [Code; N] {
    let widths = loop {
        let used = (0..N).filter(|&symbol| counts[symbol] > 0);
        let mut roots: BinaryHeap<_> =
            used.map(|symbol| Reverse((counts[symbol], symbol))).collect();
        let mut parents = vec![None; N];
        while let (Some(Reverse(a)), Some(Reverse(b))) = (roots.pop(), roots.pop()) {
            (parents[a.1], parents[b.1]) = (Some(parents.len()), Some(parents.len()));
            roots.push(Reverse((a.0 + b.0, parents.len())));
            parents.push(None);
        }
        let widths: [u32; N] = std::array::from_fn(|symbol| {
            std::iter::successors(parents[symbol], |&node| parents[node]).count() as u32
        });
        if widths.iter().all(|&width| width <= LONGEST_CODE) {
            break widths;
        }
        // Evener counts make a shallower tree.
        counts = counts.map(|count| count.div_ceil(4));
    };
    let (mut codes, mut next) = ([Code::default(); N], 0_u64);
    for width in 1..=LONGEST_CODE {
        for symbol in (0..N).filter(|&symbol| widths[symbol] == width) {
            codes[symbol] = Code::reversed(next, width);
            next += 1;
        }
        next <<= 1;
    }
    codes
}

/// Starts a block with its own codes, whose widths are listed at four bits each.
fn write_header(out: &mut BitWriter, symbols: &[Code], distances: &[Code]) {
    let sizes = [(LITERALS_AND_LENGTHS - 257, 5), (DISTANCES - 1, 5), (19 - 4, 4)];
    out.put(sizes.iter().fold(Code::new(0b100, 3), |code, &(size, width)| {
        code.then(Code::new(size as u64, width))
    }));
    // The first three stand for runs of widths, and are not used.
    (0..19).for_each(|n| out.put(Code::new(if n < 3 { 0 } else { 4 }, 3)));
    symbols.iter().chain(distances).for_each(|code| out.put(Code::reversed(code.width.into(), 4)));
}

/// Some bits, the first of them lowest.
#[derive(Clone, Copy, Default)]
struct Code {
    bits: u64,
    width: u32,
}

impl Code {
    fn new(bits: u64, width: u32) -> Self {
        Self { bits, width }
    }

    /// Huffman codes go highest bit first.
    fn reversed(bits: u64, width: u32) -> Self {
        Self::new(bits.reverse_bits() >> (64 - width), width)
    }

    #[inline(always)]
    fn then(self, next: Self) -> Self {
        Self::new(self.bits | next.bits << self.width, self.width + next.width)
    }
}

struct BitWriter {
    bytes: Vec<u8>,
    written: usize,
    /// Less than a byte.
    pending: Code,
}

impl BitWriter {
    /// Appends up to 56 bits.
    #[inline(always)]
    fn put(&mut self, code: Code) {
        let all = self.pending.then(code);
        self.bytes[self.written..self.written + 8].copy_from_slice(&all.bits.to_le_bytes());
        self.written += all.width as usize / 8;
        self.pending = Code::new(all.bits >> (all.width & !7), all.width & 7);
    }

    #[inline(always)]
    fn literals(&mut self, bytes: &[u8], codes: &[Code; LITERALS_AND_LENGTHS]) {
        let (pairs, odd) = bytes.as_chunks();
        for &[first, second] in pairs {
            self.put(codes[usize::from(first)].then(codes[usize::from(second)]));
        }
        odd.iter().for_each(|&byte| self.put(codes[usize::from(byte)]));
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    #[test]
    fn zlib_inflates_whatever_is_encoded() {
        let mut random = fastrand::Rng::with_seed(3);
        for round in 0..300 {
            // Bytes whose counts halve from one to the next need the longest codes.
            let byte = |random: &mut fastrand::Rng| {
                if round % 3 == 0 { random.u8(..) } else { random.u32(..).leading_zeros() as u8 }
            };
            let (length, mut data) = (random.usize(..1 << (round % 19)), Vec::new());
            while data.len() < length {
                let (distance, count) =
                    (1 + random.usize(..1 << (round % 17)), random.usize(..600));
                let copies = random.bool() && distance <= data.len();
                (0..count).for_each(|_| {
                    data.push(if copies { data[data.len() - distance] } else { byte(&mut random) })
                });
            }
            let stream = [super::block(&data, 1), super::block(&data, 2), vec![3, 0]].concat();
            let mut inflated = Vec::new();
            flate2::read::DeflateDecoder::new(&stream[..]).read_to_end(&mut inflated).unwrap();
            assert!(inflated == data.repeat(2), "round {round}");
        }
    }
}
