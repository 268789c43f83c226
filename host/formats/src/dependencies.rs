//! The files that reading a path depends on, and the check that none of them changes meanwhile.
//!
//! Readers open a file several times and read it in pieces, so one that is rewritten under them
//! would give a mixture of old and new. [`steady`] therefore compares each file's size, times and
//! identity before and after the whole reading, and no reader has to.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rayon::prelude::*;

use crate::error::{Parsed, Problem, Result, about};
use crate::kind::Kind;
use crate::source::{Source, files_in};
use crate::transform::elastix;
use crate::{nifti, registry};

/// Every file that reading `path` depends on, sorted: the slices in a folder, the DICOM files beside
/// a DICOM file, the data files of a header, elastix's initial transforms, or the file alone.
///
/// A result that was made from `path` holds for as long as this list and these files stay the same.
pub fn files_read(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let path = path.as_ref();
    let mut files = match Kind::of(&Source::File(path.to_owned())) {
        Ok(Kind::Folder) => with_referred_images(slices_in(path)),
        Ok(Kind::Dicom) => dicom_files(path),
        Ok(Kind::Other) => [files_of(path), elastix::initial_files(path)].concat(),
        _ => files_of(path),
    };
    files.sort();
    files.dedup();
    files
}

/// `path`, and the files that hold the other part of a detached header or a pair. The other slices of
/// a DICOM series are not among them; [`files_read`] lists those too.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let source = Source::File(path.to_owned());
    let format = registry::format_of(&source).ok().flatten();
    let named = format.and_then(|format| (format.data_files?)(&source).ok());
    let detached = named
        .into_iter()
        .flatten()
        .filter_map(|name| Some(source.beside(&name).ok()?.location().to_owned()));
    let pair = [nifti::companion(path, "hdr", "img"), nifti::companion(path, "img", "hdr")];
    detached.chain(pair.into_iter().flatten()).chain([path.to_owned()]).collect()
}

/// The DICOM files in and below `folder`, or its pictures if it has none.
fn slices_in(folder: &Path) -> Vec<PathBuf> {
    let files = files_in(folder, true).unwrap_or_default();
    let dicom = of_kind(&files, |kind| kind == Kind::Dicom);
    if dicom.is_empty() { of_kind(&files, Kind::is_picture) } else { dicom }
}

/// `file`, and the DICOM files whose headers decide what is read with it.
fn dicom_files(file: &Path) -> Vec<PathBuf> {
    let folder = file.parent().unwrap_or(Path::new(""));
    let lists_others = file.file_stem().is_some_and(|name| name.eq_ignore_ascii_case("DICOMDIR"));
    let beside = files_in(folder, lists_others).unwrap_or_default();
    let mut files = of_kind(&beside, |kind| kind == Kind::Dicom);
    files.retain(|other| other.file_name() != file.file_name() || lists_others);
    files.extend(with_referred_images(vec![file.to_owned()]));
    files
}

/// `files` and, if they are contours or segmentations, the images nearby that give their thickness.
fn with_referred_images(mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    files.extend(crate::dicom::images_near(&files));
    files
}

fn of_kind(files: &[Source], is_wanted: fn(Kind) -> bool) -> Vec<PathBuf> {
    let wanted = files.par_iter().filter(|file| Kind::of(file).is_ok_and(is_wanted));
    wanted.map(|file| file.location().to_owned()).collect()
}

/// Whether reading `folder` would take `file`, which lies in it, for a slice.
pub(crate) fn is_slice_of(file: &Path, folder: &Path) -> bool {
    slices_in(folder).iter().any(|slice| slice == file)
}

/// Runs `read`, names `path` in its error, and fails if what it depends on changes meanwhile.
pub(crate) fn steady<T>(path: &Path, read: impl FnOnce() -> Parsed<T>) -> Result<T> {
    let before = stamps(path);
    let outcome = read();
    let after = stamps(path);
    let changed =
        before.keys().chain(after.keys()).find(|&file| before.get(file) != after.get(file));
    about(path, || match (changed, outcome) {
        (_, Err(Problem::Cancelled)) => Err(Problem::Cancelled),
        // A change also explains whatever damage the reader has met.
        (Some(file), _) => Err(Problem::Changed(Source::File(file.clone()).name())),
        (None, outcome) => outcome,
    })
}

fn stamps(path: &Path) -> BTreeMap<PathBuf, Stamp> {
    let stamped = |file: PathBuf| {
        let stamp = Stamp::of(&file.metadata().ok()?);
        Some((file, stamp))
    };
    files_read(path).into_iter().filter_map(stamped).collect()
}

/// What the file system says of a file, as far as writing or replacing the file changes it.
#[derive(PartialEq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// Which file has the name. Another file may have the same length and time.
    #[cfg(unix)]
    inode: u64,
    /// Seconds and nanoseconds of the last change, which no program can set back.
    #[cfg(unix)]
    changed: [i64; 2],
}

impl Stamp {
    fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: metadata.ino(),
            #[cfg(unix)]
            changed: [metadata.ctime(), metadata.ctime_nsec()],
        }
    }
}
