//! A byte stream that knows the most it can still give, so that a header's claims are checked
//! before memory is set aside for them.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};

use crate::error::{Parsed, damaged};
use crate::limits::{MAX_TEXT, zeroed};

/// The most that deflate can expand.
pub(crate) const DEFLATE_RATIO: u64 = 1032;
pub(crate) const GZIP_MAGIC: &[u8] = &[0x1F, 0x8B];
const BUFFER: usize = 1 << 17;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Compression {
    Deflate,
    Zlib,
    Gzip,
    Bzip2,
}

enum Reader {
    Seekable(BufReader<Box<dyn Seekable>>),
    Stream(BufReader<Box<dyn Read + Send>>),
}

pub(crate) struct Input {
    reader: Reader,
    left: u64,
}

impl Input {
    pub fn seekable(reader: Box<dyn Seekable>, length: u64) -> Self {
        Self { reader: Reader::Seekable(BufReader::new(reader)), left: length }
    }

    pub fn in_memory(bytes: Vec<u8>) -> Self {
        let length = bytes.len() as u64;
        Self::seekable(Box::new(io::Cursor::new(bytes)), length)
    }

    pub fn stream(reader: impl Read + Send + 'static, at_most: u64) -> Self {
        Self { reader: Reader::Stream(BufReader::new(Box::new(reader))), left: at_most }
    }

    /// The bytes that are left: exactly for a plain file, at most for a compressed one.
    pub fn left(&self) -> u64 {
        self.left
    }

    /// What the rest of this stream unpacks to.
    pub fn unpacked(self, compression: Compression) -> Self {
        let at_most = self.left.saturating_mul(DEFLATE_RATIO);
        let packed = BufReader::with_capacity(BUFFER, self);
        match compression {
            Compression::Deflate => Self::stream(DeflateDecoder::new(packed), at_most),
            Compression::Zlib => Self::stream(ZlibDecoder::new(packed), at_most),
            Compression::Gzip => Self::stream(GzipMembers(Some(GzDecoder::new(packed))), at_most),
            // A block of some 30 bytes can stand for 46 MB.
            Compression::Bzip2 => Self::stream(
                bzip2::bufread::MultiBzDecoder::new(packed),
                at_most.saturating_mul(1500),
            ),
        }
    }

    /// The rest of this stream, unpacked if it starts as gzip does.
    pub fn gunzipped(mut self) -> Parsed<Self> {
        Ok(if self.fill_buf()?.starts_with(GZIP_MAGIC) {
            self.unpacked(Compression::Gzip)
        } else {
            self
        })
    }

    pub fn require(&self, bytes: u64) -> Parsed<()> {
        if bytes > self.left {
            return Err(damaged!(
                "the header announces {bytes} bytes, but at most {} are there",
                self.left
            ));
        }
        Ok(())
    }

    pub fn skip(&mut self, bytes: u64) -> Parsed<()> {
        self.require(bytes)?;
        match &mut self.reader {
            Reader::Seekable(reader) => reader.seek_relative(bytes as i64)?,
            Reader::Stream(reader) => {
                if io::copy(&mut reader.take(bytes), &mut io::sink())? < bytes {
                    return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
                }
            }
        }
        self.left -= bytes;
        Ok(())
    }

    pub fn exactly(&mut self, length: usize) -> Parsed<Vec<u8>> {
        self.require(length as u64)?;
        let mut bytes = zeroed(length)?;
        self.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The next `length` bytes, or all if there are fewer.
    pub fn up_to(&mut self, length: usize) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length.min(BUFFER));
        self.take(length as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Reads a compressed stream to its end, where its checksum is.
    pub fn finish(mut self) -> Parsed<()> {
        if let Reader::Stream(reader) = &mut self.reader {
            io::copy(&mut reader.take(MAX_TEXT as u64), &mut io::sink())?;
        }
        Ok(())
    }

    fn buffered(&mut self) -> &mut dyn BufRead {
        match &mut self.reader {
            Reader::Seekable(reader) => reader,
            Reader::Stream(reader) => reader,
        }
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.buffered().read(buffer)?;
        self.left = self.left.saturating_sub(count as u64);
        Ok(count)
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.buffered().fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.buffered().consume(count);
        self.left = self.left.saturating_sub(count as u64);
    }
}

/// Reads one gzip member after another. Like gzip itself, it passes over padding after the last.
struct GzipMembers(Option<GzDecoder<BufReader<Input>>>);

impl Read for GzipMembers {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let another = member.get_mut().fill_buf()?.first() == GZIP_MAGIC.first();
            self.0 =
                self.0.take().filter(|_| another).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

/// A file, or bytes in memory.
pub(crate) trait Seekable: Read + io::Seek + Send {}
impl<T: Read + io::Seek + Send> Seekable for T {}
