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
    let blocks: Vec<&[u8]> = parts.iter().flat_map(|part| part.chunks(BLOCK)).collect();
    let done = progress.counter("Compressing", blocks.len());
    let mut checksum = crc32fast::Hasher::new();
    out.write_all(&HEADER)?;
    for batch in blocks.chunks(32 * rayon::current_num_threads()) {
        let packed = batch.par_iter().with_max_len(1).map(|block| {
            let mut checksum = crc32fast::Hasher::new();
            checksum.update(block);
            done()?;
            Ok((crate::deflate::block(block, size), checksum))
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
