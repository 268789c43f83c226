//! Subjects in a BIDS folder, whose images lie at `sub-X/[ses-Y/]TYPE/sub-X_..._SUFFIX.nii.gz`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::folders::{file_name, name_of, visible_entries};
use super::member::{Member, Roster};
use crate::error::{Result, in_file};

/// A subject for each `sub-` folder, or each session in it, with one image for every selector. A
/// selector is a suffix, after any entities that the image must have.
pub(crate) fn of_bids(root: &Path, selectors: &[String]) -> Result<Roster> {
    let sessions = sessions_in(root)?;
    if sessions.is_empty() {
        return Err(in_file(
            root,
            "there is no `sub-` folder here; give the root of a BIDS data set",
        ));
    }
    let mut roster = Roster::default();
    let mut suffixes_seen = BTreeSet::new();
    for (name, folder) in sessions {
        let images = images_in(&folder)?;
        suffixes_seen.extend(images.iter().filter_map(|image| parts_of(image).pop()));
        let mut files = BTreeMap::new();
        for selector in selectors {
            let found: Vec<_> =
                images.iter().filter(|image| is_selected(image, selector)).collect();
            match found[..] {
                [only] => drop(files.insert(selector.clone(), only.clone())),
                [] => roster.unmatched.push(format!("{name} is left out: it has no {selector}")),
                [first, second, ..] => roster.unmatched.push(format!(
                    "{name} is left out: {} and {} are both its {selector}; put the entity that \
                     tells them apart before the suffix, as in run-1_{selector}",
                    file_name(first),
                    file_name(second)
                )),
            }
        }
        if files.len() == selectors.len() {
            roster.members.push(Member::new(name, files));
        }
    }
    if roster.members.is_empty() {
        let seen = Vec::from_iter(suffixes_seen).join(", ");
        let example = roster.unmatched.first().map_or("", String::as_str);
        let message =
            format!("no subject has one image of each kind ({example}). The suffixes are: {seen}");
        return Err(in_file(root, message));
    }
    Ok(roster)
}

/// The name and the folder of each session, or of each subject that has none.
fn sessions_in(root: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut found = Vec::new();
    for subject in folders_in(root, "sub-")? {
        let sessions = folders_in(&subject, "ses-")?;
        if sessions.is_empty() {
            found.push((file_name(&subject), subject.clone()));
        }
        for session in sessions {
            found.push((format!("{}_{}", file_name(&subject), file_name(&session)), session));
        }
    }
    Ok(found)
}

fn folders_in(parent: &Path, prefix: &str) -> Result<Vec<PathBuf>> {
    let mut entries = visible_entries(parent)?;
    entries.retain(|path| path.is_dir() && file_name(path).starts_with(prefix));
    Ok(entries)
}

fn images_in(session: &Path) -> Result<Vec<PathBuf>> {
    let mut images = Vec::new();
    for data_type in folders_in(session, "")? {
        images.extend(visible_entries(&data_type)?);
    }
    images.retain(|path| [".nii", ".nii.gz"].iter().any(|end| file_name(path).ends_with(end)));
    Ok(images)
}

/// An image's entities, and last its suffix.
fn parts_of(image: &Path) -> Vec<String> {
    name_of(image).split('_').map(String::from).collect()
}

fn is_selected(image: &Path, selector: &str) -> bool {
    let parts = parts_of(image);
    let has_suffix = parts.last().map(String::as_str) == selector.rsplit('_').next();
    has_suffix && selector.split('_').all(|wanted| parts.iter().any(|part| part == wanted))
}
