//! Finding the images that an RTSTRUCT or a SEG was drawn on, which alone know its thickness.
//!
//! They are looked for among the files that were opened, in the scan that the regions are laid on,
//! and then near the file, since archives put each series of a study in a folder of its own. Only
//! headers are read, and of another folder only a few unless one is of the right series.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::path::{Path, PathBuf};

use dicom_dictionary_std::tags;
use voxfuse_volume::{DVec3, Meta, Progress};

use super::catalogue::stacks;
use super::dataset::DataSet;
use super::discovery::{files_at, scan};
use super::file::with_header;
use super::instance::{Instance, SeriesKey};
use super::order::by_position;
use super::slabs::ScanSlices;
use super::slice::Slice;
use super::stack::axes;
use crate::error::Parsed;
use crate::kind::Kind;
use crate::layout::FLIP_LPS;
use crate::reading::Reading;
use crate::source::{Source, files_in};

/// Folders that are looked into near a file.
const MOST_FOLDERS: usize = 64;
/// Levels below the file's folder, and below the one above it.
const DEEPEST: usize = 2;
/// Files whose headers tell whether a folder is worth reading.
const SAMPLES: usize = 6;

/// The UIDs of the series and images that a file refers to.
#[derive(Default)]
pub(super) struct References {
    series: HashSet<String>,
    images: HashSet<String>,
}

impl References {
    pub fn of(set: DataSet) -> Self {
        let mut series = set.items(tags::REFERENCED_SERIES_SEQUENCE);
        series.extend(set.items_below(&[
            tags::REFERENCED_FRAME_OF_REFERENCE_SEQUENCE,
            tags::RT_REFERENCED_STUDY_SEQUENCE,
            tags::RT_REFERENCED_SERIES_SEQUENCE,
        ]));
        let mut images = frame_sources(set);
        images.extend(set.items(tags::SOURCE_IMAGE_SEQUENCE));
        images.extend(set.items_below(&[
            tags::ROI_CONTOUR_SEQUENCE,
            tags::CONTOUR_SEQUENCE,
            tags::CONTOUR_IMAGE_SEQUENCE,
        ]));
        for one in &series {
            images.extend(one.items(tags::REFERENCED_INSTANCE_SEQUENCE));
            images.extend(one.items(tags::CONTOUR_IMAGE_SEQUENCE));
        }
        let uids = |items: Vec<DataSet>, tag| {
            items.iter().map(|item| item.code(tag)).filter(|uid| !uid.is_empty()).collect()
        };
        Self {
            series: uids(series, tags::SERIES_INSTANCE_UID),
            images: uids(images, tags::REFERENCED_SOP_INSTANCE_UID),
        }
    }

    pub fn image_count(&self) -> usize {
        self.images.len()
    }

    fn include(&self, instance: &Instance) -> bool {
        is_scan(instance)
            && (self.series.contains(&instance.series.uid) || self.images.contains(&instance.uid))
    }
}

/// The items by which the frames of a segmentation name the images that they lie on.
pub(super) fn frame_sources(set: DataSet<'_>) -> Vec<DataSet<'_>> {
    set.items_below(&[
        tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE,
        tags::DERIVATION_IMAGE_SEQUENCE,
        tags::SOURCE_IMAGE_SEQUENCE,
    ])
}

fn is_scan(instance: &Instance) -> bool {
    instance.image().is_some() && instance.series.modality != "SEG"
}

/// The stacks of images that may tell how thick a file's regions are.
#[derive(Default)]
pub(super) struct Images {
    /// Those that the file refers to, each with the UIDs of its images.
    referred: Vec<(ScanSlices, HashSet<String>)>,
    /// Others in its frame of reference.
    others: Vec<ScanSlices>,
}

impl Images {
    /// `opened` are the files that were read along with `file`, and `meta` has its identities.
    pub fn find(
        file: &Source,
        references: &References,
        meta: &Meta,
        opened: &[Instance],
        reading: &Reading,
    ) -> Parsed<Self> {
        let mut images = Self::default();
        images.add(opened, references, meta)?;
        if let Some(path) =
            reading.options.reference_path.as_ref().filter(|_| images.referred.is_empty())
        {
            images.add(&scan(&files_at(path), reading.progress)?, references, meta)?;
        }
        if images.referred.is_empty() && !opened.iter().any(is_scan) {
            images.add(&near(file, references, reading.progress)?, references, meta)?;
        }
        Ok(images)
    }

    fn add(&mut self, instances: &[Instance], references: &References, meta: &Meta) -> Parsed<()> {
        let mut by_series: BTreeMap<&SeriesKey, Vec<&Instance>> = BTreeMap::new();
        for instance in instances.iter().filter(|instance| is_scan(instance)) {
            by_series.entry(&instance.series).or_default().push(instance);
        }
        let found: HashSet<&String> = instances.iter().map(|instance| &instance.uid).collect();
        let present = references.images.iter().filter(|uid| found.contains(uid)).count();
        // If none is there by its UID, the images were given new ones.
        let some_are_missing = (1..references.images.len()).contains(&present);
        for members in by_series.values() {
            let is_referred = members.iter().any(|member| references.include(member));
            for stack in stacks(members)? {
                let Some(slices) = slices_of(&stack, is_referred && some_are_missing) else {
                    continue;
                };
                if is_referred {
                    let uids = stack.iter().map(|slice| slice.instance.uid.clone());
                    self.referred.push((slices, uids.collect()));
                } else if stack[0].image.meta.mismatch(meta).is_none() {
                    self.others.push(slices);
                }
            }
        }
        Ok(())
    }

    /// The stacks across `normal` that the file refers to, those with the image `uid` first.
    pub fn referred(&self, normal: DVec3, uid: &str) -> Vec<ScanSlices> {
        let mut stacks: Vec<_> = self.referred.iter().collect();
        stacks.sort_by_key(|(_, uids)| !uids.contains(uid));
        stacks.iter().filter_map(|(slices, _)| slices.facing(normal)).collect()
    }

    /// Whether the file refers to images whose slices differ in thickness.
    pub fn are_uneven(&self) -> bool {
        self.referred.iter().any(|(slices, _)| !slices.is_even())
    }

    /// The slices across `normal` of the scan that the regions are laid on, or were opened with.
    pub fn scan(&self, normal: DVec3, reading: &Reading) -> Option<ScanSlices> {
        let mut others = self.others.iter().filter_map(|slices| slices.facing(normal));
        // Of several, nothing says which is meant.
        let only = others.next().filter(|_| others.next().is_none());
        let on_grid = || ScanSlices::of_grid(reading.options.reference.as_ref()?, normal);
        let is_the_scan =
            reading.options.reference.is_none() || reading.options.reference_path.is_some();
        only.filter(|_| is_the_scan).or_else(on_grid)
    }
}

fn slices_of(stack: &[Slice], is_incomplete: bool) -> Option<ScanSlices> {
    let normal = axes(stack[0].plane)[2];
    let height = |place: &Vec<Slice>| Some(place[0].plane.position?.dot(normal));
    let heights = by_position(stack).iter().map(height).collect::<Option<_>>()?;
    let normal = FLIP_LPS.transform_vector3(normal);
    let depth = stack.iter().filter_map(|slice| slice.plane.depth()).reduce(f64::max);
    match is_incomplete {
        true => ScanSlices::incomplete(normal, heights, depth),
        false => ScanSlices::new(normal, heights, depth),
    }
}

/// The files of the series that `references` name, from the nearest folder that has any.
fn near(file: &Source, references: &References, progress: &Progress) -> Parsed<Vec<Instance>> {
    let Some(own) = file.path().and_then(Path::parent) else { return Ok(Vec::new()) };
    if references.series.is_empty() && references.images.is_empty() {
        return Ok(Vec::new());
    }
    let progress = progress.unreported();
    for (n, folder) in folders_near(own).iter().enumerate() {
        let mut files = files_in(folder, false).unwrap_or_default();
        let is_own = n == 0;
        files.retain(|other| !is_own || other.name() != file.name());
        if !is_own {
            let stride = files.len().div_ceil(SAMPLES).max(1);
            let samples: Vec<Source> = files.iter().step_by(stride).cloned().collect();
            let sampled = scan(&samples, &progress)?;
            // Without the series' UID, only a few of its images may be named.
            let may_match = |instance: &Instance| {
                references.include(instance) || (references.series.is_empty() && is_scan(instance))
            };
            if !sampled.iter().any(may_match) {
                continue;
            }
        }
        let mut instances = scan(&files, &progress)?;
        let referred = instances.iter().filter(|instance| references.include(instance));
        let series: Vec<SeriesKey> = referred.map(|instance| instance.series.clone()).collect();
        if !series.is_empty() {
            instances.retain(|instance| series.contains(&instance.series));
            return Ok(instances);
        }
    }
    Ok(Vec::new())
}

/// `own`, the folder above it, and those below the two, nearest first.
fn folders_near(own: &Path) -> Vec<PathBuf> {
    let own = if own == Path::new("") { Path::new(".") } else { own };
    let mut queue = VecDeque::from([(own.to_owned(), 0), (own.join(".."), 0)]);
    let mut seen = HashSet::new();
    let mut folders = Vec::new();
    while let Some((folder, depth)) = queue.pop_front().filter(|_| folders.len() < MOST_FOLDERS) {
        if !folder.canonicalize().is_ok_and(|canonical| seen.insert(canonical)) {
            continue;
        }
        if depth < DEEPEST {
            queue.extend(subfolders(&folder).into_iter().map(|below| (below, depth + 1)));
        }
        folders.push(folder);
    }
    folders
}

fn subfolders(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let visible = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let mut folders: Vec<_> =
        visible.map(|entry| entry.path()).filter(|path| path.is_dir()).collect();
    folders.sort();
    folders
}

/// The images nearby that reading `files` takes its thickness from; none if they hold a scan.
pub(crate) fn images_near(files: &[PathBuf]) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for file in files.iter().cloned().map(Source::File) {
        if !matches!(Kind::of(&file), Ok(Kind::Dicom)) {
            return Vec::new();
        }
        let references = with_header(&file, |header| {
            let is_scan = header.pixels.is_some() && header.set.code(tags::MODALITY) != "SEG";
            Ok((!is_scan).then(|| References::of(header.set)))
        });
        match references {
            Ok(None) => return Vec::new(),
            Ok(Some(references)) => {
                found.extend(near(&file, &references, &Progress::default()).unwrap_or_default());
            }
            Err(_) => {}
        }
    }
    found.iter().map(|instance| instance.source.location().to_owned()).collect()
}
