//! Where bytes come from: a file, memory, or a member of a ZIP archive.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Parsed, Problem, damaged, unsupported};
use crate::input::{Input, Seekable};
use crate::limits::{MAX_ENTRIES, MAX_TEXT, check_count};

/// Bytes that can be opened any number of times, from any thread.
#[derive(Clone)]
pub(crate) enum Source {
    File(PathBuf),
    Memory(Arc<[u8]>),
    Zipped(Arc<Member>),
}

pub(crate) struct Member {
    archive: Source,
    name: String,
    start: u64,
    packed: u64,
    size: u64,
    deflated: bool,
    checksum: u32,
}

impl Source {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            _ => None,
        }
    }

    /// The whole path, or the name within an archive.
    pub fn location(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Memory(_) => Path::new("memory"),
            Self::Zipped(member) => Path::new(&member.name),
        }
    }

    pub fn name(&self) -> String {
        self.location().file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Runs `work`, and names this file in its error.
    pub fn named<T>(&self, work: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
        work().map_err(|problem| problem.within(&self.name()))
    }

    /// The file that a header names, with either kind of separator.
    pub fn beside(&self, name: &str) -> Parsed<Self> {
        let folder = self.path().and_then(Path::parent).ok_or_else(|| {
            unsupported!(
                "the voxels are in another file, `{name}`; open the header from its folder"
            )
        })?;
        Ok(Self::File(folder.join(name.replace('\\', "/"))))
    }

    /// Random access, and the length.
    pub fn open_seekable(&self) -> Parsed<(Box<dyn Seekable>, u64)> {
        match self {
            Self::File(path) => {
                // Asked before opening: a pipe would wait for ever, and a device has no end.
                let metadata = path.metadata()?;
                if !metadata.is_file() {
                    return Err(unsupported!("this is not an ordinary file; give the path of one"));
                }
                Ok((Box::new(File::open(path)?), metadata.len()))
            }
            Self::Memory(bytes) => Ok((Box::new(Cursor::new(bytes.clone())), bytes.len() as u64)),
            Self::Zipped(_) => Self::Memory(self.bytes()?.into()).open_seekable(),
        }
    }

    pub fn open(&self) -> Parsed<Input> {
        let Self::Zipped(member) = self else {
            let (reader, length) = self.open_seekable()?;
            return Ok(Input::seekable(reader, length));
        };
        let mut packed = member.archive.open()?;
        packed.skip(member.start)?;
        let packed = packed.take(member.packed);
        let reader: Box<dyn Read + Send> = if member.deflated {
            Box::new(flate2::read::DeflateDecoder::new(packed))
        } else {
            Box::new(packed)
        };
        Ok(Input::stream(
            Verified { reader: flate2::CrcReader::new(reader), checksum: member.checksum },
            member.size,
        ))
    }

    /// The first bytes, or all if there are fewer.
    pub fn head(&self, length: usize) -> Parsed<Vec<u8>> {
        self.open()?.up_to(length)
    }

    /// All of a file that is held in memory whole.
    pub fn bytes(&self) -> Parsed<Vec<u8>> {
        let mut input = self.open()?;
        let length = usize::try_from(input.left()).unwrap_or(usize::MAX);
        check_count(length, MAX_TEXT, "bytes in a file of this kind")?;
        let bytes = input.exactly(length)?;
        input.finish()?;
        Ok(bytes)
    }

    /// The files in this ZIP archive.
    pub fn members(&self) -> Parsed<Vec<Self>> {
        let invalid = |error| damaged!("the ZIP archive cannot be opened ({error})");
        let (reader, length) = self.open_seekable()?;
        let mut archive = zip::ZipArchive::new(BufReader::new(reader)).map_err(invalid)?;
        check_count(archive.len(), MAX_ENTRIES, "files in an archive")?;
        let mut members = Vec::new();
        let mut total = 0_u64;
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(invalid)?;
            let name = entry.name().replace('\\', "/");
            if entry.is_dir() || name.rsplit('/').next().is_some_and(is_hidden) {
                continue;
            }
            let deflated = entry.compression() == zip::CompressionMethod::DEFLATE;
            if entry.encrypted()
                || !(deflated || entry.compression() == zip::CompressionMethod::STORE)
            {
                return Err(unsupported!(
                    "`{name}` is encrypted, or packed by another method than deflate; unpack the archive first"
                ));
            }
            let packed = entry.compressed_size();
            let size = entry.size();
            // Members that share their bytes are how small archives pretend to be endless.
            total = total.saturating_add(packed);
            let greatest =
                packed.saturating_mul(if deflated { crate::input::DEFLATE_RATIO } else { 1 });
            let start = entry.data_start().filter(|_| total <= length && size <= greatest);
            let start = start
                .ok_or_else(|| damaged!("`{name}` claims more bytes than the archive holds"))?;
            members.push(Self::Zipped(Arc::new(Member {
                archive: self.clone(),
                name,
                start,
                packed,
                size,
                deflated,
                checksum: entry.crc32(),
            })));
        }
        members.sort_by(|a, b| a.location().cmp(b.location()));
        Ok(members)
    }
}

/// Fails at the end of a ZIP member whose checksum is wrong.
struct Verified {
    reader: flate2::CrcReader<Box<dyn Read + Send>>,
    checksum: u32,
}

impl Read for Verified {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.reader.read(buffer)? {
            0 if !buffer.is_empty() && self.reader.crc().sum() != self.checksum => {
                Err(io::Error::new(io::ErrorKind::InvalidData, "wrong checksum"))
            }
            count => Ok(count),
        }
    }
}

/// What file managers leave behind, such as `.DS_Store` and `._scan.dcm`.
fn is_hidden(name: &str) -> bool {
    name.starts_with('.')
}

/// The files in `folder`, and with `nested` those below it, sorted by path.
pub(crate) fn files_in(folder: &Path, nested: bool) -> Parsed<Vec<Source>> {
    let mut files = Vec::new();
    let mut folders =
        vec![if folder == Path::new("") { PathBuf::from(".") } else { folder.to_owned() }];
    // Links may lead in a circle.
    let mut seen = std::collections::HashSet::new();
    while let Some(folder) = folders.pop() {
        if !seen.insert(folder.canonicalize()?) {
            continue;
        }
        let entries = folder
            .read_dir()
            .map_err(|error| Problem::from(error).within(&folder.to_string_lossy()))?;
        for entry in entries {
            let entry = entry?;
            let path = entry.path();
            match (is_hidden(&entry.file_name().to_string_lossy()), path.is_dir()) {
                (false, true) if nested => folders.push(path),
                (false, false) => files.push(path),
                _ => {}
            }
            check_count(files.len(), MAX_ENTRIES, "files in a folder")?;
        }
    }
    files.sort();
    Ok(files.into_iter().map(Source::File).collect())
}
