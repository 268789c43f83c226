//! From a volume to a file, in the format that the extension names.

use std::io::Write;
use std::path::{Path, PathBuf};

use voxfuse_volume::{Progress, Volume, VoxelType};

use crate::error::{Parsed, Result, about, bad_request};
use crate::gzip::write_gzip;
use crate::output::{Staged, folder_of};
use crate::{Notice, metaimage, mgh, nifti, npy, nrrd, raster, storage};

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Nifti { gzip: bool },
    Mgh { gzip: bool },
    Nrrd { detached: bool },
    MetaImage { detached: bool },
    Npy,
    Tiff,
    Png,
}

const ENDINGS: &[(&str, Format)] = &[
    (".nii.gz", Format::Nifti { gzip: true }),
    (".nii", Format::Nifti { gzip: false }),
    (".nrrd", Format::Nrrd { detached: false }),
    (".nhdr", Format::Nrrd { detached: true }),
    (".mha", Format::MetaImage { detached: false }),
    (".mhd", Format::MetaImage { detached: true }),
    (".mgz", Format::Mgh { gzip: true }),
    (".mgh", Format::Mgh { gzip: false }),
    (".tif", Format::Tiff),
    (".tiff", Format::Tiff),
    (".png", Format::Png),
    (".npy", Format::Npy),
];

impl Format {
    fn of(path: &Path) -> Parsed<Self> {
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

    /// Where a detached header keeps its voxels.
    fn data_file(self, path: &Path) -> Option<PathBuf> {
        match self {
            Self::Nrrd { detached: true } => Some(path.with_extension("raw.gz")),
            Self::MetaImage { detached: true } => Some(path.with_extension("raw")),
            _ => None,
        }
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
    let path = path.as_ref();
    let mut notices = Vec::new();
    about(path, || {
        stage(path, volume, progress, &mut notices)?.into_iter().try_for_each(Staged::commit)
    })?;
    Ok(notices)
}

/// The files that writing a volume to `path` may replace.
pub(crate) fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    match Format::of(path) {
        Ok(Format::Png) => files
            .extend((0..).map(|k| raster::slice_path(path, k)).take_while(|slice| slice.exists())),
        format => files.extend(format.ok().and_then(|format| format.data_file(path))),
    }
    files
}

fn stage(
    path: &Path,
    volume: &Volume,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Vec<Staged>> {
    let format = Format::of(path)?;
    let emit = |out: &mut dyn Write, parts: &[&[u8]], gzip: bool| -> Parsed<()> {
        if gzip {
            return write_gzip(out, parts, volume.voxels().voxel_type().size(), progress);
        }
        let blocks: Vec<&[u8]> = parts.iter().flat_map(|part| part.chunks(1 << 24)).collect();
        let done = progress.counter("Writing", blocks.len());
        blocks.iter().try_for_each(|block| Ok(out.write_all(block).map(|()| done())??))
    };
    let single = |parts: &[&[u8]], gzip| Ok(vec![Staged::new(path, |out| emit(out, parts, gzip))?]);
    match format {
        Format::Nifti { gzip } => {
            let volume = storage::for_nifti(volume, notices)?;
            single(&[&nifti::encode_header(&volume)?, volume.voxels().as_bytes()], gzip)
        }
        Format::Mgh { gzip } => {
            let volume = storage::without_notes(volume, mgh::WRITTEN_TYPES, notices)?;
            single(&mgh::encode(&volume, notices)?.each_ref().map(Vec::as_slice), gzip)
        }
        Format::Nrrd { .. } | Format::MetaImage { .. } => {
            let volume = storage::unscaled(volume, VoxelType::ALL, notices)?;
            let (gzip, voxels) =
                (matches!(format, Format::Nrrd { .. }), [volume.voxels().as_bytes()]);
            let data_file = format.data_file(path);
            let name =
                data_file.as_deref().and_then(Path::file_name).map(|name| name.to_string_lossy());
            let header = if gzip {
                nrrd::encode_header(&volume, name.as_deref())
            } else {
                metaimage::encode_header(&volume, name.as_deref())
            }?;
            let data = data_file
                .as_deref()
                .map(|file| Staged::new(file, |out| emit(out, &voxels, gzip)))
                .transpose()?;
            let main = Staged::new(path, |out| {
                out.write_all(header.as_bytes())?;
                if data.is_none() { emit(out, &voxels, gzip) } else { Ok(()) }
            })?;
            Ok(data.into_iter().chain([main]).collect())
        }
        Format::Tiff => {
            let volume = storage::as_array(volume, "TIFF", true, progress, notices)?;
            Ok(vec![Staged::new(path, |out| raster::write_tiff(out, &volume))?])
        }
        Format::Png => raster::stage_pngs(
            path,
            &storage::as_array(volume, "PNG", false, progress, notices)?,
            progress,
            notices,
        ),
        Format::Npy => {
            let volume = storage::as_array(volume, "NumPy", false, progress, notices)?;
            single(&[&npy::encode_header(&volume), volume.voxels().as_bytes()], false)
        }
    }
}
