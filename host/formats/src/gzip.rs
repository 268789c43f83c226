//! Deflate on all cores. Blocks are compressed apart and joined into one ordinary stream, since
//! some readers stop after the first member of a gzip file.

use std::io::Write;

use rayon::prelude::*;
use voxfuse_volume::Progress;

use crate::error::Parsed;

const BLOCK: usize = 1 << 18;
/// No name, no time, unknown system: the same voxels always give the same file.
const HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 255];
const LAST_BLOCK: [u8; 2] = [3, 0];

/// Writes `parts`, one after the other, as gzip. Values are `size` bytes each, and start at
/// the first byte of a part.
pub(crate) fn write_gzip(
    out: &mut dyn Write,
    parts: &[&[u8]],
    size: usize,
    progress: &Progress,
) -> Parsed<()> {
    let mut gzip = Gzip::start(out, size)?;
    for part in parts {
        gzip.append(out, part, progress)?;
        gzip.end_part(out)?;
    }
    gzip.finish(out)
}

/// A stream under way. What it writes does not depend on how its bytes were handed over.
pub(crate) struct Gzip {
    value_size: usize,
    /// Less than a block.
    waiting: Vec<u8>,
    checksum: crc32fast::Hasher,
    length: u32,
}

impl Gzip {
    pub fn start(out: &mut dyn Write, value_size: usize) -> Parsed<Self> {
        out.write_all(&HEADER)?;
        Ok(Self { value_size, waiting: Vec::new(), checksum: crc32fast::Hasher::new(), length: 0 })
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

    /// Makes the next byte the first of a block, and so of a value.
    pub fn end_part(&mut self, out: &mut dyn Write) -> Parsed<()> {
        match &std::mem::take(&mut self.waiting)[..] {
            [] => Ok(()),
            rest => self.compress(out, &[rest], &Progress::default()),
        }
    }

    pub fn finish(mut self, out: &mut dyn Write) -> Parsed<()> {
        self.end_part(out)?;
        let [checksum, length] = [self.checksum.finalize(), self.length].map(u32::to_le_bytes);
        Ok(out.write_all(&[&LAST_BLOCK[..], &checksum, &length].concat())?)
    }

    fn compress(
        &mut self,
        out: &mut dyn Write,
        blocks: &[&[u8]],
        progress: &Progress,
    ) -> Parsed<()> {
        let (done, value_size) = (progress.counter("Compressing", blocks.len()), self.value_size);
        for batch in blocks.chunks(32 * rayon::current_num_threads()) {
            let packed = batch.par_iter().with_max_len(1).map(|block| {
                let mut checksum = crc32fast::Hasher::new();
                checksum.update(block);
                done()?;
                Ok((crate::deflate::block(block, value_size), checksum, block.len()))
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
