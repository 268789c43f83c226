//! From a volume to a file, in the format that the extension names.

use std::path::{Path, PathBuf};

use voxfuse_volume::{Grid, Progress, Volume};

use crate::error::{Parsed, Result, about, bad_request};
use crate::gzip::write_gzip;
use crate::limits::check_volume;
use crate::output::{OutputSet, Staged, ensure_room, folder_of, write_counted};
use crate::slabs::Streamed;
use crate::{Notice, NoticeKind, SlabWriter, mgh, npy, raster, storage};

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Streamed(Streamed),
    Whole(Whole),
}

/// A format that needs all of a volume at once.
#[derive(Clone, Copy)]
pub(crate) enum Whole {
    Mgh { gzip: bool },
    Npy,
    Tiff,
    Png,
}

const ENDINGS: &[(&str, Format)] = &[
    (".nii.gz", Format::Streamed(Streamed::Nifti { gzip: true })),
    (".nii", Format::Streamed(Streamed::Nifti { gzip: false })),
    (".nrrd", Format::Streamed(Streamed::Nrrd { detached: false })),
    (".nhdr", Format::Streamed(Streamed::Nrrd { detached: true })),
    (".mha", Format::Streamed(Streamed::MetaImage { detached: false })),
    (".mhd", Format::Streamed(Streamed::MetaImage { detached: true })),
    (".mgz", Format::Whole(Whole::Mgh { gzip: true })),
    (".mgh", Format::Whole(Whole::Mgh { gzip: false })),
    (".tif", Format::Whole(Whole::Tiff)),
    (".tiff", Format::Whole(Whole::Tiff)),
    (".png", Format::Whole(Whole::Png)),
    (".npy", Format::Whole(Whole::Npy)),
];

impl Format {
    pub fn of(path: &Path) -> Parsed<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        ENDINGS.iter().find(|(ending, _)| name.ends_with(ending)).map(|entry| entry.1).ok_or_else(
            || {
                let endings: Vec<_> = ENDINGS.iter().map(|entry| entry.0).collect();
                bad_request!(
                    "the ending of the name picks the format of a volume; use one of {}",
                    endings.join(" ")
                )
            },
        )
    }
}

/// Checks, ahead of long work, that `path` names a format of volumes and lies in a folder that exists.
pub fn check_volume_output(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    about(path, || Format::of(path).and_then(|_| folder_of(path).map(drop)))
}

/// Writes `volume` in the format that the extension names, whole or not at all, and returns what the
/// user should know about anything that the format could not hold.
pub fn write(path: impl AsRef<Path>, volume: &Volume, progress: &Progress) -> Result<Vec<Notice>> {
    let mut outputs = OutputSet::new();
    let notices = outputs.add_volume(path, volume, progress)?;
    outputs.commit()?;
    Ok(notices)
}

impl OutputSet {
    /// As [`write()`], for a volume that changes together with the set's other files.
    pub fn add_volume(
        &mut self,
        path: impl AsRef<Path>,
        volume: &Volume,
        progress: &Progress,
    ) -> Result<Vec<Notice>> {
        let mut notices = self.stage_volume(path.as_ref(), volume, progress)?;
        if volume.is_all_missing() {
            let message = "every voxel that was written is missing (NaN); check the input";
            notices.push(Notice::new(NoticeKind::Doubtful, message));
        }
        Ok(notices)
    }

    fn stage_volume(
        &mut self,
        path: &Path,
        volume: &Volume,
        progress: &Progress,
    ) -> Result<Vec<Notice>> {
        match about(path, || Format::of(path))? {
            Format::Streamed(format) => {
                let mut writer = SlabWriter::of_format(path, format, volume.grid());
                writer.append(volume, progress)?;
                writer.finish_in(self)
            }
            Format::Whole(format) => about(path, || {
                let mut notices = Vec::new();
                self.add_staged(stage(path, format, volume, progress, &mut notices)?);
                Ok(notices)
            }),
        }
    }
}

/// Refuses a volume on `grid` that could not be read back, or that the disk has no room for.
pub(crate) fn ensure_writable(
    path: &Path,
    grid: &Grid,
    like: &Volume,
    is_compressed: bool,
) -> Parsed<()> {
    /// The most that deflate can gain. A file that may fit is tried.
    const BEST_COMPRESSION: u64 = 1032;
    let voxel_bytes = like.voxels().voxel_type().size() * like.channels().count();
    let bytes = check_volume(grid.shape(), voxel_bytes)?;
    ensure_room(path, if is_compressed { bytes / BEST_COMPRESSION } else { bytes })
}

/// The files that writing a volume to `path` may replace.
pub(crate) fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    match Format::of(path) {
        Ok(Format::Whole(Whole::Png)) => files
            .extend((0..).map(|k| raster::slice_path(path, k)).take_while(|slice| slice.exists())),
        Ok(Format::Streamed(format)) => files.extend(format.data_file(path)),
        _ => {}
    }
    files
}

fn stage(
    path: &Path,
    format: Whole,
    volume: &Volume,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Vec<Staged>> {
    let is_compressed = !matches!(format, Whole::Mgh { gzip: false } | Whole::Npy);
    ensure_writable(path, volume.grid(), volume, is_compressed)?;
    let single = |parts: &[&[u8]], gzip: bool| {
        let file = Staged::new(path, |out| match gzip {
            true => write_gzip(out, parts, progress),
            false => parts.iter().try_for_each(|part| write_counted(out, part, progress)),
        });
        Ok(vec![file?])
    };
    match format {
        Whole::Mgh { gzip } => {
            let volume = storage::without_notes(volume, mgh::WRITTEN_TYPES, notices)?;
            single(&mgh::encode(&volume, notices)?.each_ref().map(Vec::as_slice), gzip)
        }
        Whole::Tiff => {
            let volume = storage::as_array(volume, "TIFF", true, progress, notices)?;
            Ok(vec![Staged::new(path, |out| raster::write_tiff(out, &volume))?])
        }
        Whole::Png => raster::stage_pngs(
            path,
            &storage::as_array(volume, "PNG", false, progress, notices)?,
            progress,
            notices,
        ),
        Whole::Npy => {
            let volume = storage::as_array(volume, "NumPy", false, progress, notices)?;
            single(&[&npy::encode_header(&volume), volume.voxels().as_bytes()], false)
        }
    }
}
