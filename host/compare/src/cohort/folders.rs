//! Folders whose files are matched by name, as the data sets of fusion papers are laid out.
//!
//! A name is a file's without its ending, so `MRI/7.png` goes with `PET/7.tif`. A folder within is a
//! scan too, such as a DICOM series.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use voxfuse_formats::has_ending;

use super::member::{Member, Roster};
use crate::error::{CompareError, Result, at, in_file};

/// Endings of what lies among scans and is none: notes, sidecars and file managers' caches.
const NO_SCAN_ENDINGS: [&str; 9] = ["json", "txt", "md", "csv", "tsv", "db", "ini", "bval", "bvec"];
const PICTURE_ENDINGS: [&str; 7] = ["png", "tif", "tiff", "jpg", "jpeg", "bmp", "gif"];

/// A folder, and the name of the source or the strategy whose files it holds.
pub(crate) struct NamedFolder<'a> {
    pub name: &'a str,
    pub path: PathBuf,
}

/// A folder's scans, by name.
type Scans = BTreeMap<String, PathBuf>;

/// A subject for each name that all the `folders` have.
pub(crate) fn of_pairs(folders: &[NamedFolder]) -> Result<Roster> {
    let listings = folders.iter().map(|folder| scans_in(&folder.path));
    let listings = listings.collect::<Result<Vec<_>>>()?;
    let mut names: Vec<&String> = listings.iter().flat_map(Scans::keys).collect();
    names.sort_by_cached_key(|name| (natural_order(name), *name));
    names.dedup();

    let mut roster = Roster::default();
    for name in names {
        let mut files = BTreeMap::new();
        let mut lacking = Vec::new();
        for (folder, scans) in folders.iter().zip(&listings) {
            match scans.get(name) {
                Some(path) => drop(files.insert(folder.name.to_owned(), path.clone())),
                None => lacking.push(folder.name),
            }
        }
        if lacking.is_empty() {
            roster.members.push(Member::new(name.clone(), files));
            continue;
        }
        for (source, path) in &files {
            roster.unmatched.push(format!(
                "{} of {source} is left out: {} has no file of that name",
                file_name(path),
                lacking.join(" and ")
            ));
        }
    }
    if roster.members.is_empty() {
        return Err(nothing_shared(folders, &listings));
    }
    Ok(roster)
}

/// Gives each member the file in `folder` that is named after it.
pub(crate) fn add_files(roster: &mut Roster, folder: &NamedFolder) -> Result<()> {
    let mut scans = scans_in(&folder.path)?;
    let mut matched = 0;
    for member in &mut roster.members {
        if let Some(path) = scans.remove(&member.subject) {
            member.files.insert(folder.name.to_owned(), path);
            matched += 1;
        } else {
            roster.unmatched.push(format!("{} has no file for {}", folder.name, member.subject));
        }
    }
    if let Some(first) = roster.members.first().filter(|_| matched == 0) {
        let message = format!("no file here is named after a subject, such as `{}`", first.subject);
        return Err(in_file(&folder.path, message + "; rename them"));
    }
    for path in scans.values() {
        let name = file_name(path);
        roster
            .unmatched
            .push(format!("{name} of {} is left out: no subject has that name", folder.name));
    }
    Ok(())
}

/// Whether there are several folders, of pictures alone, that have names in common.
pub(crate) fn look_like_pairs(folders: &[NamedFolder]) -> bool {
    let holds_pictures = |folder: &NamedFolder| {
        let scans = scans_in(&folder.path).unwrap_or_default();
        !scans.is_empty() && scans.values().all(|path| has_ending(path, &PICTURE_ENDINGS))
    };
    folders.len() > 1 && folders.iter().all(holds_pictures) && of_pairs(folders).is_ok()
}

fn nothing_shared(folders: &[NamedFolder], listings: &[Scans]) -> CompareError {
    let example = |(folder, scans): (&NamedFolder, &Scans)| {
        let first = scans.values().next().map_or("nothing".into(), |path| file_name(path));
        format!("{} has {first}", folder.path.display())
    };
    let examples: Vec<String> = folders.iter().zip(listings).map(example).collect();
    CompareError::Sources(format!(
        "no name is in all the folders ({}); give the files of a pair one name, or list them in a \
         cohort file",
        examples.join(", ")
    ))
}

fn scans_in(folder: &Path) -> Result<Scans> {
    if folder.is_file() {
        return Err(in_file(folder, "this is a file; give a folder with a file for each subject"));
    }
    let mut scans = Scans::new();
    for path in visible_entries(folder)? {
        if has_ending(&path, &NO_SCAN_ENDINGS) {
            continue;
        }
        let name = name_of(&path);
        // A header and its data file are one scan.
        match scans.get(&name) {
            Some(known) if voxfuse_formats::files_read(known).contains(&path) => {}
            Some(known) if !voxfuse_formats::files_read(&path).contains(known) => {
                let both = format!("{} and {}", file_name(known), file_name(&path));
                return Err(in_file(folder, format!("{both} have one name; move one of them out")));
            }
            _ => drop(scans.insert(name, path)),
        }
    }
    Ok(scans)
}

/// What is in `folder` and not hidden, in order.
pub(super) fn visible_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in folder.read_dir().map_err(at(folder))? {
        paths.push(entry.map_err(at(folder))?.path());
    }
    paths.retain(|path| !file_name(path).starts_with('.'));
    paths.sort_by_cached_key(|path| (natural_order(&file_name(path)), path.clone()));
    Ok(paths)
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// A folder's name, or a file's without its ending, which may be compressed as `.nii.gz` is.
pub(super) fn name_of(path: &Path) -> String {
    if path.is_dir() {
        return file_name(path);
    }
    let is_compressed = has_ending(path, &["gz", "bz2"]);
    let plain = if is_compressed { path.with_extension("") } else { path.to_owned() };
    file_name(&plain.with_extension(""))
}

/// A key that puts `9` before `10`: each run of digits is led by its length.
fn natural_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec());
    runs.map(key).collect()
}
