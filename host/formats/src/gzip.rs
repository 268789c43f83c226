//! Deflate on all cores. Blocks are compressed apart and joined into one ordinary stream, since
//! some readers stop after the first member of a gzip file.

use std::io::Write;

use flate2::{Compress, Compression, FlushCompress};
use rayon::prelude::*;
use voxfuse_volume::Progress;

use crate::error::Parsed;

const BLOCK: usize = 1 << 18;
/// On a CT, level 1 gives files a third larger, and level 3 saves 2% in 40% more time.
const LEVEL: Compression = Compression::new(2);
/// No name, no time, unknown system: the same voxels always give the same file.
const HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 255];
const LAST_BLOCK: [u8; 2] = [3, 0];

/// Writes `parts`, one after the other, as gzip.
pub(crate) fn write_gzip(out: &mut dyn Write, parts: &[&[u8]], progress: &Progress) -> Parsed<()> {
    let mut gzip = Gzip::start(out)?;
    for part in parts {
        gzip.append(out, part, progress)?;
    }
    gzip.finish(out)
}

/// A stream under way. What it writes does not depend on how its bytes were handed over.
pub(crate) struct Gzip {
    /// Less than a block.
    waiting: Vec<u8>,
    checksum: crc32fast::Hasher,
    length: u32,
}

impl Gzip {
    pub fn start(out: &mut dyn Write) -> Parsed<Self> {
        out.write_all(&HEADER)?;
        Ok(Self { waiting: Vec::new(), checksum: crc32fast::Hasher::new(), length: 0 })
    }

    pub fn append(&mut self, out: &mut dyn Write, bytes: &[u8], progress: &Progress) -> Parsed<()> {
        progress.check()?;
        let mut first = std::mem::take(&mut self.waiting);
        let (filling, bytes) = bytes.split_at(bytes.len().min(BLOCK - first.len()));
        first.extend_from_slice(filling);
        if first.len() < BLOCK {
            self.waiting = first;
            return Ok(());
        }
        let others = bytes.chunks_exact(BLOCK);
        self.waiting = others.remainder().to_vec();
        let blocks: Vec<&[u8]> = std::iter::once(&first[..]).chain(others).collect();
        self.compress(out, &blocks, progress)
    }

    pub fn finish(mut self, out: &mut dyn Write) -> Parsed<()> {
        let rest = std::mem::take(&mut self.waiting);
        if !rest.is_empty() {
            self.compress(out, &[&rest], &Progress::default())?;
        }
        let [checksum, length] = [self.checksum.finalize(), self.length].map(u32::to_le_bytes);
        Ok(out.write_all(&[&LAST_BLOCK[..], &checksum, &length].concat())?)
    }

    fn compress(
        &mut self,
        out: &mut dyn Write,
        blocks: &[&[u8]],
        progress: &Progress,
    ) -> Parsed<()> {
        let done = progress.counter("Compressing", blocks.len());
        for batch in blocks.chunks(32 * rayon::current_num_threads()) {
            let packed = batch.par_iter().with_max_len(1).map(|block| {
                let mut checksum = crc32fast::Hasher::new();
                checksum.update(block);
                done()?;
                Ok((deflate(block)?, checksum, block.len()))
            });
            for (bytes, checksum, length) in packed.collect::<Parsed<Vec<_>>>()? {
                out.write_all(&bytes)?;
                self.checksum.combine(&checksum);
                self.length = self.length.wrapping_add(length as u32);
            }
        }
        Ok(())
    }
}

/// `bytes` as deflate blocks that end on a byte and do not end the stream, so that more can follow.
fn deflate(bytes: &[u8]) -> Parsed<Vec<u8>> {
    let mut encoder = Compress::new(LEVEL, false);
    let mut packed = Vec::new();
    // The flush is complete only when it leaves room to spare.
    while packed.len() == packed.capacity() {
        packed.reserve(BLOCK / 2);
        let rest = &bytes[encoder.total_in() as usize..];
        encoder
            .compress_vec(rest, &mut packed, FlushCompress::Sync)
            .map_err(std::io::Error::other)?;
    }
    Ok(packed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Read;

    #[test]
    fn blocks_of_any_entropy_and_length_join_into_one_stream() {
        let mut random = fastrand::Rng::with_seed(3);
        for highest in [0, 3, 11, 15, 100, 255] {
            let length = random.usize(BLOCK..3 * BLOCK);
            let bytes: Vec<u8> = (0..length).map(|_| random.u8(..=highest)).collect();
            let (head, tail) = bytes.split_at(random.usize(..length));
            let mut packed = Vec::new();
            write_gzip(&mut packed, &[head, tail], &Progress::default()).unwrap();
            let mut unpacked = Vec::new();
            flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut unpacked).unwrap();
            assert!(unpacked == bytes, "values up to {highest}");
        }
    }
}
