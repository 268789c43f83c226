//! A sequential DCT scan of one component (ITU-T T.81, annex F), for 12-bit grey pictures, which
//! `jpeg-decoder` refuses.

use std::array::from_fn;
use std::f32::consts::{FRAC_1_SQRT_2, PI};

use super::bits::Bits;
use super::huffman::{Huffman, extend};
use super::jpeg_scan::CodedScan;
use crate::error::{Parsed, damaged};

pub(super) fn decode(scan: &CodedScan, samples: &mut [u16]) -> Parsed<()> {
    let frame = scan.frame;
    let tables = scan.tables;
    let selector = scan.header.components[0].1;
    let first = tables.huffman(0, selector >> 4)?;
    let others = tables.huffman(1, selector)?;
    let steps: [f32; 64] = match tables.quantisation[usize::from(frame.components[0][2] & 3)] {
        [] => return Err(damaged!("a JPEG picture lacks its quantisation table")),
        bytes if bytes.len() == 64 => from_fn(|n| bytes[n].into()),
        bytes => from_fn(|n| u16::from_be_bytes([bytes[2 * n], bytes[2 * n + 1]]).into()),
    };
    let width = frame.extent.width;
    let height = frame.extent.height;
    let across = width.div_ceil(8);
    let order = zigzag();
    let basis = cosines();
    let middle = (1 << (frame.precision - 1)) as f32;
    scan.each_interval(across * height.div_ceil(8), |blocks, bits| {
        let mut level = 0;
        for block in blocks {
            let coded = coefficients(bits, first, others, &mut level)?;
            let mut spectrum = [[0.0; 8]; 8];
            for (n, &(v, u)) in order.iter().enumerate() {
                spectrum[v][u] = coded[n] as f32 * steps[n];
            }
            let rows =
                spectrum.map(|row| basis.map(|wave| (0..8).map(|u| row[u] * wave[u]).sum::<f32>()));
            let left = block % across * 8;
            let top = block / across * 8;
            for (y, wave) in (top..height).zip(&basis) {
                for x in 0..8.min(width - left) {
                    let value = middle + (0..8).map(|v| rows[v][x] * wave[v]).sum::<f32>();
                    samples[y * width + left + x] =
                        value.round().clamp(0.0, 2.0 * middle - 1.0) as u16;
                }
            }
        }
        Some(())
    })
}

/// One block's coefficients, in coded order. `level` is the first one of the block before.
fn coefficients(
    bits: &mut Bits,
    first: &Huffman,
    others: &Huffman,
    level: &mut i32,
) -> Option<[i32; 64]> {
    let mut block = [0; 64];
    *level = level.checked_add(first.difference(bits)?)?;
    block[0] = *level;
    let mut n = 1;
    while n < 64 {
        let symbol = others.symbol(bits)?;
        let zeros = usize::from(symbol >> 4);
        let size = u32::from(symbol & 15);
        if size == 0 && zeros != 15 {
            break;
        }
        *block.get_mut(n + zeros)? = extend(bits.take(size), size);
        n += zeros + 1;
    }
    Some(block)
}

/// Row and column of each coded coefficient: diagonal by diagonal, in alternating directions.
fn zigzag() -> [(usize, usize); 64] {
    let mut order = from_fn(|n| (n / 8, n % 8));
    order.sort_by_key(|&(v, u)| (v + u, if (v + u) % 2 == 1 { v } else { u }));
    order
}

/// The weight of each frequency at each of a block's eight positions.
fn cosines() -> [[f32; 8]; 8] {
    from_fn(|x| {
        from_fn(|u| {
            0.5 * if u == 0 { FRAC_1_SQRT_2 } else { (((2 * x + 1) * u) as f32 * PI / 16.0).cos() }
        })
    })
}
