//! Finding the DICOM files at a path, and reading their headers.

use std::path::{Component, Path};

use rayon::prelude::*;
use voxfuse_volume::Progress;

use super::instance::{Content, Instance};
use crate::error::{Parsed, damaged};
use crate::kind::Kind;
use crate::source::{Source, files_in};

/// The headers of those of `files` that are DICOM, or that cannot be opened to find out.
pub(super) fn scan(files: &[Source], progress: &Progress) -> Parsed<Vec<Instance>> {
    let done = progress.counter("Scanning files", files.len());
    let found = files.par_iter().map(|file| {
        done()?;
        let is_special = file.path().is_some_and(|path| path.exists() && !path.is_file());
        let is_dicom = !is_special && Kind::of(file).map_or(true, |kind| kind == Kind::Dicom);
        Ok(is_dicom.then(|| Instance::read(file)))
    });
    Ok(found.collect::<Parsed<Vec<_>>>()?.into_iter().flatten().collect())
}

/// The files that reading `path` may take a DICOM scan from.
pub(super) fn files_at(path: &Path) -> Vec<Source> {
    let source = Source::File(path.to_owned());
    let files = match Kind::of(&source) {
        Ok(Kind::Folder) => files_in(path, true),
        Ok(Kind::Zip) => source.members(),
        Ok(Kind::Dicom) => match Instance::read(&source).content {
            Content::Directory(paths) => listed_files(&source, &paths),
            _ => files_in(path.parent().unwrap_or(Path::new("")), false),
        },
        _ => Ok(Vec::new()),
    };
    files.unwrap_or_default()
}

/// The files that a DICOMDIR lists. Discs that are mounted on Linux often show them in lower case.
pub(super) fn listed_files(directory: &Source, paths: &[String]) -> Parsed<Vec<Source>> {
    let locate = |path: &String| {
        if !Path::new(&path.replace('\\', "/"))
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
        {
            return Err(damaged!("the DICOMDIR lists a file outside its folder"));
        }
        let exact = directory.beside(path)?;
        let lower = directory.beside(&path.to_lowercase())?;
        Ok(if !exact.location().exists() && lower.location().exists() { lower } else { exact })
    };
    paths.iter().map(locate).collect()
}
