//! Deflate on all cores. Blocks are compressed apart and joined into one ordinary stream, since
//! some readers stop after the first member of a gzip file.

use std::io::Write;

use flate2::{Compress, Compression, FlushCompress};
use rayon::prelude::*;
use voxfuse_volume::Progress;

use crate::error::Parsed;

const BLOCK: usize = 1 << 20;
/// No name, no time, unknown system: the same voxels always give the same file.
const HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 255];
const LAST_BLOCK: [u8; 2] = [3, 0];

/// Writes `parts`, one after the other, as gzip.
pub(crate) fn write_gzip(out: &mut dyn Write, parts: &[&[u8]], progress: &Progress) -> Parsed<()> {
    let blocks: Vec<&[u8]> = parts.iter().flat_map(|part| part.chunks(BLOCK)).collect();
    let done = progress.counter("Compressing", blocks.len());
    let mut checksum = crc32fast::Hasher::new();
    out.write_all(&HEADER)?;
    for batch in blocks.chunks(16 * rayon::current_num_threads()) {
        let packed = batch.par_iter().with_max_len(1).map(|block| {
            let mut checksum = crc32fast::Hasher::new();
            checksum.update(block);
            done()?;
            Ok((deflate(block)?, checksum))
        });
        for (bytes, part) in packed.collect::<Parsed<Vec<_>>>()? {
            out.write_all(&bytes)?;
            checksum.combine(&part);
        }
    }
    let length = parts.iter().map(|part| part.len()).sum::<usize>() as u32;
    Ok(out.write_all(
        &[&LAST_BLOCK[..], &checksum.finalize().to_le_bytes(), &length.to_le_bytes()].concat(),
    )?)
}

/// Deflate blocks that end on a byte, and do not end the stream.
fn deflate(block: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut packed = Vec::with_capacity(block.len() * 9 / 8 + 256);
    Compress::new(Compression::new(2), false).compress_vec(
        block,
        &mut packed,
        FlushCompress::Sync,
    )?;
    Ok(packed)
}
