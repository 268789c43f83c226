//! The trials of a reader. Only its author has files in its format, so they start from its cases.

use std::path::Path;

use voxfuse_volume::Progress;

use super::report::{Event, Failure, Judgement, Verdict, is_fault, passed};
use crate::{Decoded, Error, Plugin};

pub(super) const DAMAGED_FILES: &str = "damaged files";

/// Whether two readings gave the same bits in the same place.
fn agree(a: &Decoded, b: &Decoded) -> bool {
    a.volume.grid() == b.volume.grid()
        && a.volume.voxels().as_bytes() == b.volume.voxels().as_bytes()
}

pub(super) fn determinism(plugin: &Plugin, sample: &Path) -> Judgement {
    let read = || plugin.read(sample, 0, &Progress::default()).map_err(Failure::new);
    match agree(&read()?, &read()?) {
        true => passed("two readings agree to the bit"),
        false => {
            Err(Failure::new("two readings of one file differ. Is some memory left unwritten?"))
        }
    }
}

/// Reads an empty file, half of `sample` and foreign bytes. Each should be refused in words.
pub(super) fn damaged_files(plugin: &Plugin, sample: Option<&Path>) -> Judgement {
    let progress = Progress::default();
    let bytes = sample.and_then(|sample| std::fs::read(sample).ok()).unwrap_or_default();
    let intact = sample.and_then(|sample| plugin.read(sample, 0, &progress).ok());
    let foreign: Vec<u8> = (0..=u8::MAX).rev().collect();
    let damaged = [
        ("on an empty file", &[][..]),
        ("on half a file", &bytes[..bytes.len() / 2]),
        ("on a file of another format", &foreign[..]),
    ];
    let folder = tempfile::tempdir().map_err(Failure::new)?;
    let path = folder.path().join(format!("damaged.{}", plugin.declaration().extensions[0]));
    let mut notes = Vec::new();
    for (name, content) in damaged {
        Event::Running { trial: DAMAGED_FILES.into(), input: name.into() }.send();
        std::fs::write(&path, content).map_err(Failure::new)?;
        match plugin.read(&path, 0, &progress) {
            // An exception does refuse the file, if not in the best words.
            Err(Error::Failed { message, .. }) if message.starts_with("it raised") => {
                notes.push(format!(
                    "{name}, it raises an exception; `job.fail` can say why instead"
                ));
            }
            Err(Error::Failed { message, .. }) if is_fault(&message) => {
                return Err(Failure::on(name, message));
            }
            Err(_) => {}
            Ok(read) if intact.as_ref().is_some_and(|intact| agree(intact, &read)) => {}
            Ok(read) if !read.doubts.is_empty() => {}
            Ok(_) => {
                return Err(Failure::on(name, "it gives a volume, with no error and no doubt"));
            }
        }
    }
    match notes.is_empty() {
        true => passed("an empty file, half a file and a foreign one are each refused"),
        false => Ok((Verdict::Noted, notes.join("\n"))),
    }
}
