//! Files that claim to be the same instance: second copies, and edited ones that kept their UID.
//!
//! Only such files are decoded here, to see whether they hold the same image. If all do, one of each
//! is kept. Otherwise the series comes in several versions, which are never read as one.

use std::collections::{BTreeMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use rayon::prelude::*;
use voxfuse_volume::Progress;

use super::frames::decode;
use super::instance::{Image, Instance};
use super::slice::Slice;
use crate::error::Parsed;

/// One file for each instance of a series.
pub(super) struct Version<'a> {
    pub members: Vec<&'a Instance>,
    /// Second copies that were passed over.
    pub duplicates: usize,
    /// What tells it from the other versions, if there are any.
    pub name: Option<String>,
    /// It shares a folder with another version, so only their names say which files go together.
    pub is_guessed: bool,
}

/// The files that claim to be one instance.
struct Claimants<'a> {
    files: Vec<&'a Instance>,
    differ: bool,
}

/// The versions of the series that consists of the readable files `members`.
pub(super) fn versions<'a>(
    members: &[&'a Instance],
    progress: &Progress,
) -> Parsed<Vec<Version<'a>>> {
    let instances = claimants(members, progress)?;
    if !instances.iter().any(|instance| instance.differ) {
        return Ok(vec![version(&instances, 0)]);
    }
    let mut by_folder: BTreeMap<&Path, Vec<&Instance>> = BTreeMap::new();
    for &member in members {
        let folder = member.source.location().parent().unwrap_or(Path::new(""));
        by_folder.entry(folder).or_default().push(member);
    }
    let mut versions = Vec::new();
    for (folder, members) in &by_folder {
        let instances = claimants(members, progress)?;
        let edited = instances.iter().filter(|instance| instance.differ);
        let count = edited.map(|instance| instance.files.len()).max().unwrap_or(1);
        for rank in 0..count {
            let name = if count > 1 {
                format!("version {} of {count}", rank + 1)
            } else {
                format!("version in `{}`", folder.file_name().unwrap_or(".".as_ref()).display())
            };
            let name = Some(name);
            versions.push(Version { name, is_guessed: count > 1, ..version(&instances, rank) });
        }
    }
    Ok(versions)
}

/// The version with the file of that `rank` of each instance that was edited.
fn version<'a>(instances: &[Claimants<'a>], rank: usize) -> Version<'a> {
    let mut version = Version { members: Vec::new(), duplicates: 0, name: None, is_guessed: false };
    let is_edited = instances.iter().any(|instance| instance.differ);
    for Claimants { files, .. } in instances {
        let named = files.iter().find(|file| file.is_named).filter(|_| !is_edited);
        version.members.push(named.or(files.get(rank)).unwrap_or(&files[0]));
        version.duplicates += if is_edited { 0 } else { files.len() - 1 };
    }
    version
}

fn claimants<'a>(members: &[&'a Instance], progress: &Progress) -> Parsed<Vec<Claimants<'a>>> {
    // Anonymisers have been known to give every file the same UID, so that alone proves nothing.
    let uids: HashSet<&str> = members.iter().map(|member| member.uid.as_str()).collect();
    let uids_tell = uids.len().pow(2) >= members.len();
    let mut groups: Vec<Vec<&Instance>> = Vec::new();
    let mut group_of = BTreeMap::new();
    for (n, &member) in members.iter().enumerate() {
        let plane = member.image().map(|image| &image.planes[0]);
        let position = plane.and_then(|plane| plane.position);
        // Otherwise a copy that was moved is still a copy.
        let is_volume = member.image().is_some_and(|image| image.planes.len() > 1);
        let needs_position = member.number.is_none() || !(uids_tell || is_volume);
        let claim = (
            &member.uid,
            member.uid.is_empty().then_some(n),
            member.number.map(f64::to_bits),
            plane.map(|plane| &plane.acquisition),
            position
                .filter(|_| needs_position)
                .map(|position| position.to_array().map(f64::to_bits)),
        );
        let group = *group_of.entry(claim).or_insert(groups.len());
        if group == groups.len() {
            groups.push(Vec::new());
        }
        groups[group].push(member);
    }
    groups.into_par_iter().map(|files| compared(files, progress)).collect()
}

fn compared<'a>(mut files: Vec<&'a Instance>, progress: &Progress) -> Parsed<Claimants<'a>> {
    if files.len() == 1 {
        return Ok(Claimants { files, differ: false });
    }
    // An edited copy mostly has the original's name and something more.
    files.sort_by_key(|file| (file.source.name().len(), file.source.location()));
    let has_other_header = |file: &&Instance| {
        file.image().zip(files[0].image()).is_some_and(|(a, b)| !a.is_described_like(b))
    };
    if files.iter().any(has_other_header) {
        return Ok(Claimants { files, differ: true });
    }
    let mut digests = Vec::new();
    for file in &files {
        progress.check()?;
        digests.push(digest(file).ok());
    }
    let differ = digests.iter().any(|digest| *digest != digests[0]);
    Ok(Claimants { files, differ })
}

/// A digest of what reading `file` gives, which does not depend on how its pixels are compressed.
fn digest(file: &Instance) -> Parsed<u64> {
    let mut hasher = DefaultHasher::new();
    match file.image() {
        Some(image) => hash_image(file, image, &mut hasher)?,
        None => file.source.bytes()?.hash(&mut hasher),
    }
    Ok(hasher.finish())
}

fn hash_image(instance: &Instance, image: &Image, hasher: &mut DefaultHasher) -> Parsed<()> {
    let mut frames = vec![0; image.planes.len()];
    let slices = image.planes.iter().map(|plane| Slice { instance, image, plane });
    decode(slices.zip(&mut frames).collect(), &Progress::default(), |_, frame, digest| {
        let mut hasher = DefaultHasher::new();
        frame.as_bytes().hash(&mut hasher);
        **digest = hasher.finish();
        Ok(())
    })?;
    frames.hash(hasher);
    image.lut.hash(hasher);
    for plane in &image.planes {
        let mut numbers: Vec<f64> = image.padding.into_iter().flatten().collect();
        (plane.size, plane.segment, plane.values.unit()).hash(hasher);
        let vectors = plane.position.into_iter().chain(plane.directions.into_iter().flatten());
        numbers.extend(vectors.flat_map(|vector| vector.to_array()));
        numbers.extend(plane.spacing.into_iter().flatten());
        numbers.extend(plane.values.coefficients());
        bytemuck::cast_slice::<f64, u64>(&numbers).hash(hasher);
    }
    Ok(())
}
