//! Decoding one frame after another, without holding a whole file in memory.

use std::collections::BTreeMap;

use rayon::prelude::*;
use voxfuse_volume::{Progress, Voxels};

use super::file::{Codec, PixelData};
use super::pixels::PixelFormat;
use super::slice::Slice;
use super::walk::{ITEM, SEQUENCE_END, UNDEFINED_LENGTH, Walk};
use crate::codec::jpeg2000::CODESTREAM;
use crate::error::{Parsed, damaged};
use crate::fields::swap_bytes;
use crate::input::Input;
use crate::source::Source;

/// Compressed bytes of one file that are held at a time.
const BATCH: usize = 16 << 20;

/// Calls `consume` with each slice, its decoded frame and what it was paired with. Each file is passed
/// over once.
pub(super) fn decode<T: Send>(
    work: Vec<(Slice, T)>,
    progress: &Progress,
    consume: impl Fn(&Slice, &Voxels, &mut T) -> Parsed<()> + Sync,
) -> Parsed<()> {
    let done = progress.counter("Reading DICOM", work.len());
    let mut files: BTreeMap<usize, BTreeMap<usize, Vec<(Slice, T)>>> = BTreeMap::new();
    for item in work {
        files
            .entry(std::ptr::from_ref(item.0.instance).addr())
            .or_default()
            .entry(item.0.plane.frame)
            .or_default()
            .push(item);
    }
    files.into_values().collect::<Vec<_>>().into_par_iter().try_for_each(|wanted| {
        let Some(Slice { instance, image, .. }) =
            wanted.values().flatten().next().map(|item| item.0)
        else {
            return Ok(());
        };
        instance.source.named(|| {
            let mut frames =
                Frames::open(&instance.source, &image.data, &image.format, image.frames)?;
            let mut wanted = wanted.into_iter().peekable();
            while wanted.peek().is_some() {
                let mut batch = Vec::new();
                let mut held = 0;
                while let Some((frame, items)) = wanted.next_if(|_| held < BATCH) {
                    let bytes = frames.get(frame)?;
                    held += bytes.len();
                    batch.push((bytes, items));
                }
                batch.into_par_iter().try_for_each(|(bytes, items)| {
                    let frame = image.format.decode(bytes, &image.data)?;
                    items.into_iter().try_for_each(|(slice, mut paired)| {
                        consume(&slice, &frame, &mut paired)?;
                        Parsed::Ok(done()?)
                    })
                })?;
            }
            frames.finish()
        })
    })
}

struct Frames<'a> {
    input: Input,
    data: &'a PixelData,
    bits: u64,
    count: usize,
    next: usize,
    /// Native: the last byte read, which the next frame may share. Else: that frame's first fragment.
    held: Option<Vec<u8>>,
}

impl<'a> Frames<'a> {
    fn open(
        source: &Source,
        data: &'a PixelData,
        format: &PixelFormat,
        count: usize,
    ) -> Parsed<Self> {
        let mut frames = Self {
            input: data.open(source)?,
            data,
            bits: format.native_bits(),
            count,
            next: 0,
            held: None,
        };
        if data.prefix.length == UNDEFINED_LENGTH {
            // The table of offsets is often empty and sometimes wrong, so frames are told by their markers.
            frames.fragment()?;
            frames.held = frames.fragment()?;
        } else if data.big_endian
            && format.bits_allocated <= 8
            && data.prefix.vr == Some(dicom_core::VR::OW)
        {
            let mut bytes = frames.input.exactly(data.prefix.length as usize)?;
            swap_bytes(&mut bytes, 2);
            frames.input = Input::in_memory(bytes);
        }
        Ok(frames)
    }

    /// The bytes of frame `index`, which must come after the last one asked for.
    fn get(&mut self, index: usize) -> Parsed<Vec<u8>> {
        if self.data.prefix.length != UNDEFINED_LENGTH {
            return self.native(index);
        }
        while self.next < index {
            self.encapsulated()?;
        }
        self.encapsulated()
    }

    /// Checks that the frames after the last one read are there too.
    fn finish(mut self) -> Parsed<()> {
        if self.next < self.count {
            self.get(self.count - 1)?;
        }
        if self.held.is_some() && self.data.prefix.length == UNDEFINED_LENGTH {
            return Err(damaged!("there are more frames than the {} announced", self.count));
        }
        self.input.finish()
    }

    fn native(&mut self, index: usize) -> Parsed<Vec<u8>> {
        let read_so_far = (self.next as u64 * self.bits).div_ceil(8);
        let first_bit = index as u64 * self.bits;
        let end = ((index as u64 + 1) * self.bits).div_ceil(8);
        self.input.skip((first_bit / 8).saturating_sub(read_so_far))?;
        let mut bytes = self.input.exactly((end - read_so_far.max(first_bit / 8)) as usize)?;
        if first_bit / 8 < read_so_far {
            bytes.splice(..0, self.held.take().unwrap_or_default());
        }
        self.next = index + 1;
        self.held = bytes.last().map(|&last| vec![last]);
        // Frames of single bits are not padded to whole bytes.
        let shift = first_bit % 8;
        if shift > 0 {
            for n in 0..bytes.len() {
                bytes[n] =
                    bytes[n] >> shift | bytes.get(n + 1).map_or(0, |next| next << (8 - shift));
            }
        }
        Ok(bytes)
    }

    fn encapsulated(&mut self) -> Parsed<Vec<u8>> {
        let mut frame = self.held.take().ok_or_else(|| {
            damaged!("only {} of the {} frames announced are there", self.next, self.count)
        })?;
        self.next += 1;
        while let Some(fragment) = self.fragment()? {
            let starts_frame = match self.data.codec {
                _ if self.count == 1 => false,
                Codec::Jpeg | Codec::JpegLs => fragment.starts_with(&[0xFF, 0xD8, 0xFF]),
                Codec::Jpeg2000 => {
                    fragment.starts_with(CODESTREAM) || fragment.starts_with(b"\0\0\0\x0CjP")
                }
                _ => true,
            };
            if starts_frame {
                self.held = Some(fragment);
                break;
            }
            frame.extend(fragment);
        }
        Ok(frame)
    }

    fn fragment(&mut self) -> Parsed<Option<Vec<u8>>> {
        let prefix = Walk::new(&self.input.exactly(8)?, false).prefix()?;
        match prefix.tag {
            ITEM => self.input.exactly(prefix.length as usize).map(Some),
            SEQUENCE_END => Ok(None),
            _ => Err(damaged!("the compressed pixels are not a list of fragments")),
        }
    }
}
