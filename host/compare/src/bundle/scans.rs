//! A bundle's volumes: where they lie in it, their cohort file, and if they are wanted, their voxels.

use std::collections::BTreeMap;
use std::path::Path;

use voxfuse_scene::Pipeline;
use voxfuse_scene::document::Source;
use voxfuse_volume::{Modality, Progress, Scale, Volume, VoxelType};

use super::contents::{BundleScans, Contents, ending_of};
use super::renaming::{Names, subject_name};
use crate::cohort::{Member, OUTSIDE_PREFIX};
use crate::comparison::Comparison;
use crate::error::{Result, in_file};
use crate::escape;
use crate::pictures::is_picture;
use crate::privacy::MASK;
use crate::run::Plan;
use crate::scoring::{as_mask, stored};

const COHORT_FILE: &str = "cohort.csv";

/// The plan's comparison with its volumes at their places in the bundle.
pub(super) fn add(
    plan: &Plan,
    names: &Names,
    contents: &mut Contents,
    pipeline: &Pipeline,
    progress: &Progress,
) -> Result<Comparison> {
    let comparison = &plan.comparison;
    let members = &plan.roster.members;
    let mut bundled = comparison.clone();
    if contents.scans == BundleScans::Included {
        bundled.scene.sources.values_mut().for_each(forget_reading);
    }
    let mut writer = ScanWriter { names, contents, pipeline, progress, bundled: &mut bundled };

    let own_volumes = comparison.volumes_of_each_subject();
    let mut lines = Vec::new();
    for (index, member) in members.iter().enumerate() {
        progress.report("Bundling", index as f64 / members.len() as f64)?;
        let subject = subject_name(index, members.len());
        let alone = comparison.of_member(member);
        let mut line = vec![subject.clone()];
        for name in &own_volumes {
            line.push(writer.add(&alone, name, &format!("scans/{subject}"), Some(member))?);
        }
        lines.push(line);
    }
    let any_subject = members.first().map_or(comparison.clone(), |one| comparison.of_member(one));
    let mut paths = BTreeMap::new();
    for name in comparison.scene.sources.keys().filter(|name| !own_volumes.contains(name)) {
        paths.insert(name, writer.add(&any_subject, name, "scans", None)?);
    }
    for (name, source) in &mut bundled.scene.sources {
        source.path = paths.remove(name).unwrap_or_default().into();
        source.memory = None;
    }

    if comparison.is_cohort() {
        let headings = own_volumes.iter().map(|name| heading(comparison, name));
        lines.insert(0, ["subject".to_owned()].into_iter().chain(headings).collect());
        write_cohort_file(&lines, &contents.make_room(COHORT_FILE)?)?;
        bundled.cohort = Some(COHORT_FILE.into());
        bundled.bids = None;
        bundled.pairs = false;
    }
    Ok(bundled)
}

fn heading(comparison: &Comparison, name: &str) -> String {
    if comparison.is_outside(name) {
        format!("{OUTSIDE_PREFIX}{name}")
    } else if comparison.mask.as_deref() == Some(name) {
        MASK.into()
    } else {
        name.into()
    }
}

fn write_cohort_file(lines: &[Vec<String>], path: &Path) -> Result<()> {
    let write = || -> csv::Result<()> {
        let mut writer = csv::Writer::from_path(path)?;
        lines.iter().try_for_each(|line| writer.write_record(line))?;
        Ok(writer.flush()?)
    };
    write().map_err(|error| in_file(path, error))
}

/// Leaves what still applies to a volume that has been read, placed and processed.
fn forget_reading(source: &mut Source) {
    let mut plain = Source::default();
    plain.look = std::mem::take(&mut source.look);
    // A picture's file does not keep it exactly.
    plain.spacing =
        source.spacing.filter(|_| source.steps.is_empty() && source.transform.is_none());
    *source = plain;
}

struct ScanWriter<'a> {
    names: &'a Names,
    contents: &'a mut Contents,
    pipeline: &'a Pipeline,
    progress: &'a Progress,
    bundled: &'a mut Comparison,
}

impl ScanWriter<'_> {
    /// The path in the bundle of the volume `name` of one subject; blank if it has none.
    fn add(
        &mut self,
        alone: &Comparison,
        name: &str,
        folder: &str,
        member: Option<&Member>,
    ) -> Result<String> {
        if alone.require_file(name).is_err() {
            return Ok(String::new());
        }
        let original = alone.scene.locate(&alone.scene.sources[name].path);
        let number = self.names.keys().position(|known| known == name).unwrap_or(0) + 1;
        let title = &self.names[name];
        let stem = format!("{folder}/{}", file_stem(title, self.names, number));
        if self.contents.scans == BundleScans::LeftOut {
            let path = stem + &ending_of(&original);
            if member.is_none() {
                self.contents.to_supply.push(format!("{path}: {title}"));
            }
            return Ok(path);
        }
        let volume = match self.read(alone, name, &original) {
            Ok(volume) => volume,
            Err(error) => {
                self.progress.check()?;
                self.contents.warnings.push(format!("the bundle lacks {stem}: {error}"));
                return Ok(if member.is_some() { String::new() } else { stem });
            }
        };
        let is_in_memory = alone.scene.sources[name].memory.is_some();
        let is_placed = is_in_memory || !stored::keeps_no_position(&original);
        let path = stem + ending_for(&volume, is_placed);
        voxfuse_formats::write(&self.contents.make_room(&path)?, &volume, self.progress)?;
        self.note_kind(name, &volume);
        Ok(path)
    }

    fn read(&self, alone: &Comparison, name: &str, original: &Path) -> Result<Volume> {
        let mut scene = alone.scene.clone();
        scene.sources.retain(|name, _| alone.require_file(name).is_ok());
        if let Some(mask) = alone.mask.as_ref().and_then(|name| scene.sources.get_mut(name)) {
            as_mask(mask);
        }
        let mut volume = self.pipeline.evaluate(&scene, self.progress)?.volume(name)?;
        if alone.is_outside(name) {
            volume = stored::with_written_scale(original, volume);
        }
        let meta = volume.meta_mut();
        meta.patient = None;
        meta.frame_of_reference = None;
        // Segments are named after their sources' files.
        meta.segments.clear();
        Ok(volume)
    }

    /// Has the comparison say what the new file may not.
    fn note_kind(&mut self, name: &str, volume: &Volume) {
        let Some(source) = self.bundled.scene.sources.get_mut(name) else { return };
        if volume.meta().modality != Modality::Unknown {
            source.modality = Some(volume.meta().modality);
        }
        if volume.meta().is_labels {
            source.look.labels.get_or_insert_default();
        }
    }
}

/// `title` as a file's name, with `number` if another of the `names` would give the same.
fn file_stem(title: &str, names: &Names, number: usize) -> String {
    let stem_of = |title: &str| escape::file_name(&title.replace(' ', "-"));
    let stem = stem_of(title);
    let alike = names.values().filter(|other| stem_of(other).eq_ignore_ascii_case(&stem));
    if alike.count() > 1 { format!("{stem}-{number}") } else { stem }
}

/// What had no position must get none, since it is laid on the sources by its size.
fn ending_for(volume: &Volume, is_placed: bool) -> &'static str {
    let is_bytes =
        volume.voxels().voxel_type() == VoxelType::U8 && volume.scale() == Scale::IDENTITY;
    if is_placed || !stored::is_at_origin(volume.grid()) {
        ".nrrd"
    } else if is_bytes && is_picture(volume.grid()) {
        ".png"
    } else {
        ".tif"
    }
}
