//! From a volume to a file, in the format that the extension names.

use std::path::{Path, PathBuf};

use voxfuse_volume::{Progress, Volume};

use crate::error::{Result, about};
use crate::format::{Whole, Writer};
use crate::output::{OutputSet, ensure_writable, folder_of};
use crate::registry::writer_for;
use crate::{Notice, NoticeKind, SlabWriter};

/// Checks, ahead of long work, that `path` names a format of volumes and lies in a folder that exists.
pub fn check_volume_output(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    about(path, || writer_for(path).and_then(|_| folder_of(path).map(drop)))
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
        match about(path, || writer_for(path))? {
            Writer::Streamed(format) => {
                let mut writer = SlabWriter::of_format(path, format, volume.grid());
                writer.append(volume, progress)?;
                writer.finish_in(self)
            }
            Writer::Whole(format) => about(path, || {
                ensure_writable(path, volume.grid(), volume, 1, format.is_compressed)?;
                let mut notices = Vec::new();
                self.add_staged((format.stage)(path, volume, progress, &mut notices)?);
                Ok(notices)
            }),
        }
    }
}

/// The files that writing a volume to `path` may replace.
pub(crate) fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    match writer_for(path) {
        Ok(Writer::Whole(Whole { slice_path: Some(slice_path), .. })) => {
            let slices = (0..).map(|k| slice_path(path, k));
            files.extend(slices.take_while(|slice| slice.exists()));
        }
        Ok(Writer::Streamed(format)) => files.extend(format.data_file(path)),
        _ => {}
    }
    files
}
