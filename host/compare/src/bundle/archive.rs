//! Zipping a folder.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use voxfuse_volume::Progress;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::error::Result;

/// Writes all that is in `folder` to `path`, whole or not at all.
pub(super) fn write(folder: &Path, path: &Path, progress: &Progress) -> Result<()> {
    let written = voxfuse_formats::write_atomically(path, |out| {
        let mut zip = ZipWriter::new_stream(out);
        add_folder(&mut zip, folder, "", progress)?;
        zip.finish()?;
        Ok(())
    });
    progress.check()?;
    Ok(written?)
}

fn add_folder(
    zip: &mut ZipWriter<impl Write + io::Seek>,
    folder: &Path,
    prefix: &str,
    progress: &Progress,
) -> io::Result<()> {
    let mut entries = folder.read_dir()?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(|entry| entry.file_name());
    for entry in entries {
        progress.check().map_err(io::Error::other)?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            add_folder(zip, &entry.path(), &format!("{name}/"), progress)?;
            continue;
        }
        // With room for what deflating may add.
        let needs_zip64 = entry.metadata()?.len() > u64::from(u32::MAX / 2);
        zip.start_file(name, SimpleFileOptions::default().large_file(needs_zip64))?;
        io::copy(&mut File::open(entry.path())?, zip)?;
    }
    Ok(())
}
