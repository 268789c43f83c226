//! A file that is written from start to end, and does not fill the system's cache with itself.
//!
//! Gigabytes of output would otherwise take as much fresh memory, which is slow to get, pushes the
//! inputs out of the cache, and counts against the limit of a job on a cluster.

use std::fs::File;
use std::io::{self, Write};

/// The start of a file stays cached, and so all of an ordinary result, for whatever reads it next.
const CACHED_BYTES: u64 = 1 << 28;
/// The bytes written between two releases.
const STRIDE: u64 = 1 << 25;

pub(crate) struct Outflow {
    file: File,
    written: u64,
    released: u64,
}

impl Outflow {
    pub fn new(file: File) -> Self {
        Self { file, written: 0, released: CACHED_BYTES }
    }
}

impl Write for Outflow {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.written += count as u64;
        if self.written >= self.released + STRIDE {
            release(&self.file);
            self.released = self.written;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl io::Seek for Outflow {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Sends new pages on their way to the disk, and frees those that have arrived.
#[cfg(target_os = "linux")]
fn release(file: &File) {
    // It is only advice: where it is refused, the file is written all the same.
    let _ = rustix::fs::fadvise(file, CACHED_BYTES, None, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn release(_: &File) {}
