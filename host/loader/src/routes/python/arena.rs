//! Memory that the host and a worker both map, handed out afresh for each call.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use memmap2::MmapMut;
use serde::{Deserialize, Serialize};

/// Numbers to a cache line, on which every array starts.
const ALIGNMENT: usize = 16;
/// The numbers that there is room for at first.
const FIRST_SIZE: usize = 1 << 22;
/// After a call that used more numbers than this, their memory goes back to the system.
const MOST_KEPT: usize = 1 << 24;

/// Where an array lies in the arena, counted in `f32`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Span {
    at: usize,
    count: usize,
}

pub(super) struct Arena {
    map: MmapMut,
    used: usize,
    file: File,
    path: PathBuf,
    /// Removes a file that has a name. It is dropped last, since Windows keeps a mapped file.
    temporary: Option<tempfile::TempPath>,
}

/// A file in memory alone: unlike `/dev/shm` it has no small quota, and it cannot be left behind.
#[cfg(target_os = "linux")]
fn memory_file() -> Option<(File, PathBuf)> {
    use std::os::fd::FromRawFd;
    let name = c"voxfuse-arrays".as_ptr();
    // SAFETY: the name is a C string. It is a bare system call, since glibc before 2.27 has no
    // function for it, and the wheel must load there.
    let outcome = unsafe { libc::syscall(libc::SYS_memfd_create, name, libc::MFD_CLOEXEC) };
    let descriptor = std::os::fd::RawFd::try_from(outcome).ok()?;
    // SAFETY: a new descriptor has no other owner.
    let file = (descriptor >= 0).then(|| unsafe { File::from_raw_fd(descriptor) })?;
    let path = std::fs::canonicalize("/proc/self").ok()?.join(format!("fd/{descriptor}"));
    File::open(&path).is_ok().then_some((file, path))
}

#[cfg(not(target_os = "linux"))]
fn memory_file() -> Option<(File, PathBuf)> {
    None
}

fn map(file: &File, numbers: usize) -> io::Result<MmapMut> {
    file.set_len((numbers as u64).saturating_mul(4))?;
    // SAFETY: the file is ours and only grows. The worker writes to it only while the host waits,
    // and whatever it writes is a valid `f32`.
    unsafe { MmapMut::map_mut(file) }
}

impl Arena {
    pub fn new() -> io::Result<Self> {
        if let Some((file, path)) = memory_file() {
            return Self::in_file(file, path, None);
        }
        let (file, name) = tempfile::NamedTempFile::with_prefix("voxfuse-arrays-")?.into_parts();
        Self::in_file(file, name.to_path_buf(), Some(name))
    }

    fn in_file(
        file: File,
        path: PathBuf,
        temporary: Option<tempfile::TempPath>,
    ) -> io::Result<Self> {
        Ok(Self { map: map(&file, FIRST_SIZE)?, file, path, temporary, used: 0 })
    }

    /// What the worker opens.
    pub fn path(&self) -> &std::path::Path {
        &self.path
    }

    /// Once the worker has it open, a file without a name cannot be left behind by a killed host.
    pub fn drop_name(&mut self) {
        if cfg!(unix) {
            self.temporary = None;
        }
    }

    pub fn allocate(&mut self, count: usize) -> io::Result<Span> {
        let at = self.used.next_multiple_of(ALIGNMENT);
        self.used = at.checked_add(count).ok_or(io::ErrorKind::OutOfMemory)?;
        if self.used > self.map.len() / 4 {
            self.map = map(&self.file, self.used.max(self.map.len() / 2))?;
        }
        Ok(Span { at, count })
    }

    pub fn store(&mut self, numbers: &[f32]) -> io::Result<Span> {
        let span = self.allocate(numbers.len())?;
        self.get(span)?.copy_from_slice(numbers);
        Ok(span)
    }

    pub fn get(&mut self, span: Span) -> io::Result<&mut [f32]> {
        let numbers: &mut [f32] = bytemuck::cast_slice_mut(&mut self.map);
        let numbers = numbers.get_mut(span.at..span.at.saturating_add(span.count));
        numbers.ok_or_else(|| io::Error::other("the worker named memory that it was not given"))
    }

    /// Takes back all that was handed out.
    pub fn reset(&mut self) {
        if std::mem::take(&mut self.used) > MOST_KEPT {
            #[cfg(target_os = "linux")]
            // SAFETY: nothing borrows the map, and what it held is no longer wanted.
            let _ = unsafe { self.map.unchecked_advise(memmap2::UncheckedAdvice::Remove) };
        }
    }
}
