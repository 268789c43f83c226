//! Finding the series that a result joins, and what the new files take from it.

use std::collections::{BTreeSet, HashSet};

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use voxfuse_volume::{Grid, Meta, Mismatch, Progress, Setting, Volume};

use super::DicomScan;
use super::elements::{Elements, new_uid};
use super::geometry::shares_voxels;
use crate::dicom::catalogue::{Entry, catalogue, choose};
use crate::dicom::clock::{Clock, Time};
use crate::dicom::dataset::DataSet;
use crate::dicom::discovery::{files_at, scan};
use crate::dicom::file::with_header;
use crate::dicom::instance::Instance;
use crate::dicom::order::by_position;
use crate::dicom::slice::Slice;
use crate::dicom::stack;
use crate::error::{Parsed, bad_request};
use crate::reading::Reading;
use crate::source::Source;
use crate::{Notice, NoticeKind, Problem, ReadOptions};

/// What every file has of the patient and the study, if only empty.
const REQUIRED: &[Tag] = &[
    tags::PATIENT_NAME,
    tags::PATIENT_ID,
    tags::PATIENT_BIRTH_DATE,
    tags::PATIENT_SEX,
    tags::STUDY_INSTANCE_UID,
    tags::STUDY_DATE,
    tags::STUDY_TIME,
    tags::STUDY_ID,
    tags::ACCESSION_NUMBER,
    tags::REFERRING_PHYSICIAN_NAME,
    tags::POSITION_REFERENCE_INDICATOR,
];
/// What archives also match or show, and is copied where the study has it.
const OPTIONAL: &[Tag] = &[
    tags::ISSUER_OF_PATIENT_ID,
    tags::PATIENT_AGE,
    tags::PATIENT_SIZE,
    tags::PATIENT_WEIGHT,
    tags::STUDY_DESCRIPTION,
    tags::TIMEZONE_OFFSET_FROM_UTC,
    tags::FRAME_OF_REFERENCE_UID,
];
/// New series are numbered from here, clear of those that a scanner may still add.
const FIRST_SERIES_NUMBER: i64 = 9001;
const DISCLAIMER: &str = "Derived by voxfuse. For research, not for diagnosis.";

/// The headers of the files that the user named.
pub(super) struct Study<'a> {
    instances: Vec<Instance>,
    named: Option<Instance>,
    options: ReadOptions,
    progress: &'a Progress,
}

/// The series that a result joins.
pub(super) struct Reference<'a> {
    pub slices: Vec<Slice<'a>>,
    pub grid: Grid,
    /// What all files of the new series have: patient, study, frame of reference and equipment.
    pub common: Elements,
    /// How the patient lay, such as `HFS`.
    pub position: String,
    pub now: Time,
}

impl<'a> Study<'a> {
    pub fn open(at: &DicomScan, progress: &'a Progress) -> Parsed<Self> {
        if !at.path.exists() {
            return Err(Problem::NotFound);
        }
        let instances = scan(&files_at(&at.path), progress)?;
        if instances.iter().all(|instance| instance.image().is_none()) {
            return Err(no_images());
        }
        let named = at.path.is_file().then(|| Instance::read(&Source::File(at.path.clone())));
        Ok(Self {
            instances,
            named: named.filter(|named| named.image().is_some()),
            options: ReadOptions { series: at.series.clone(), ..ReadOptions::default() },
            progress,
        })
    }

    /// The scans that the user may have meant: all, unless a file or a series was named.
    pub fn scans(&self) -> Parsed<Vec<Entry<'_>>> {
        let mut entries = catalogue(&self.instances, self.progress)?;
        if self.options.series.is_some() {
            let all: Vec<&Entry> = entries.iter().collect();
            let chosen = choose(&all, &mut self.reading())?.series.id.clone();
            entries.retain(|entry| entry.series.id == chosen);
        } else if let Some(named) = self.named.as_ref().filter(|it| it.series.modality != "SEG") {
            entries.retain(|entry| entry.parts.is_empty() && entry.first.series == named.series);
        }
        entries.retain(|entry| !entry.slices.is_empty() && entry.series.modality != "SEG");
        if entries.is_empty() { Err(no_images()) } else { Ok(entries) }
    }

    fn reading(&self) -> Reading<'_> {
        Reading::new(&self.options, self.progress)
    }

    /// The scan of the volume's patient and frame of reference that it lies on best.
    pub fn reference_for(
        &self,
        volume: &Volume,
        notices: &mut Vec<Notice>,
    ) -> Parsed<Reference<'_>> {
        let mut scans = self.scans()?;
        keep_related(&mut scans, volume.meta())?;
        let mut candidates = Vec::new();
        for entry in scans {
            let one_each: Vec<Slice> = by_position(&entry.slices).iter().map(|at| at[0]).collect();
            let (grid, _) = stack::place(&one_each, &mut self.reading())?;
            candidates.push((Fit::of(volume.grid(), &grid, &entry), grid, entry));
        }
        let best = candidates.iter().map(|(fit, ..)| *fit).max().ok_or_else(no_images)?;
        candidates.retain(|(fit, ..)| *fit == best);
        let mut places = BTreeSet::new();
        for (.., entry) in &candidates {
            let uids = [tags::STUDY_INSTANCE_UID, tags::FRAME_OF_REFERENCE_UID];
            places.insert(from_header(entry.first, &|set| uids.map(|tag| set.code(tag)))?);
        }
        if places.len() > 1 {
            return Err(ambiguous("studies or frames of reference"));
        }
        if !best.overlaps {
            let cause = "the result does not overlap the study's images";
            let doubt = Notice::new(NoticeKind::Doubtful, cause);
            notices.push(doubt.with_remedy("check that it is registered to them"));
        }
        // Of scans that serve alike, the one of the volume's own kind and then the fullest.
        let preference = |(.., entry): &(Fit, Grid, Entry)| {
            let is_other_kind = entry.slices[0].image.meta.modality != volume.meta().modality;
            (is_other_kind, std::cmp::Reverse(entry.slices.len()))
        };
        let (_, grid, entry) =
            candidates.into_iter().min_by_key(preference).ok_or_else(no_images)?;
        let series_number = self.next_series_number();
        from_header(entry.first, &|set| {
            Reference::new(set, entry.slices.clone(), grid, series_number)
        })?
    }

    fn next_series_number(&self) -> usize {
        let taken: HashSet<i64> = self.instances.iter().filter_map(|it| it.series.number).collect();
        (FIRST_SERIES_NUMBER..).find(|number| !taken.contains(number)).unwrap_or(0) as usize
    }
}

/// How well a volume lies on a scan. A greater one is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    overlaps: bool,
    is_placed_scan: bool,
    shares_voxels: bool,
}

impl Fit {
    fn of(volume: &Grid, scan: &Grid, entry: &Entry) -> Self {
        Self {
            overlaps: volume.overlaps(scan),
            is_placed_scan: !entry.series.localiser && entry.slices[0].plane.position.is_some(),
            shares_voxels: shares_voxels(volume, scan),
        }
    }
}

/// Leaves the scans that a volume with `meta` may join. Writing one person's anatomy under another's
/// name, or in the wrong place, is the worst that can happen here, so any doubt is an error.
fn keep_related(scans: &mut Vec<Entry>, meta: &Meta) -> Parsed<()> {
    let mismatch = |entry: &Entry| meta.mismatch(&entry.slices[0].image.meta);
    scans.retain(|entry| mismatch(entry) != Some(Mismatch::Patient));
    if scans.is_empty() {
        return Err(bad_request!(
            "this study is of another patient than the volume; name the study that it came from"
        ));
    }
    let patient = |entry: &Entry| entry.slices[0].image.meta.patient;
    if scans.iter().any(|entry| patient(entry) != patient(&scans[0])) {
        return Err(ambiguous("patients"));
    }
    scans.retain(|entry| mismatch(entry).is_none());
    if scans.is_empty() {
        return Err(bad_request!(
            "this study is in another frame of reference than the volume, so their positions are unrelated; register the volume to it, or name the study that it came from"
        ));
    }
    Ok(())
}

fn no_images() -> Problem {
    let option = Setting::new("dicom");
    bad_request!(
        "there is no DICOM image here; {option} takes the study to join, or one of its files"
    )
}

fn ambiguous(things: &str) -> Problem {
    bad_request!("there are several {things} here; name one file of the series to join")
}

/// What `extract` finds in the header of `instance`.
pub(super) fn from_header<T>(instance: &Instance, extract: &dyn Fn(DataSet) -> T) -> Parsed<T> {
    let mut found = None;
    visit_header(instance, &mut |set| found = Some(extract(set)))?;
    found.ok_or_else(no_images)
}

/// Not generic, so that the parser of headers is compiled for the writer only once.
#[inline(never)]
fn visit_header(instance: &Instance, visit: &mut dyn FnMut(DataSet)) -> Parsed<()> {
    with_header(&instance.source, |header| {
        visit(header.set);
        Ok(())
    })
}

impl<'a> Reference<'a> {
    fn new(set: DataSet, slices: Vec<Slice<'a>>, grid: Grid, number: usize) -> Parsed<Self> {
        if set.code(tags::STUDY_INSTANCE_UID).is_empty() {
            return Err(bad_request!(
                "these images have no Study Instance UID, so there is no study to join; name another"
            ));
        }
        let now = Clock::of(set).now();
        let date = now.date_text().unwrap_or_default();
        let time = now.time_text();
        let mut common = Elements::of(&[
            (tags::SERIES_INSTANCE_UID, &new_uid()),
            (tags::FRAME_OF_REFERENCE_UID, &new_uid()),
            (tags::SERIES_DATE, &date),
            (tags::SERIES_TIME, &time),
            (tags::CONTENT_DATE, &date),
            (tags::CONTENT_TIME, &time),
            (tags::MANUFACTURER, "voxfuse"),
            (tags::MANUFACTURER_MODEL_NAME, "voxfuse"),
            (tags::DEVICE_SERIAL_NUMBER, "0"),
            (tags::SOFTWARE_VERSIONS, env!("CARGO_PKG_VERSION")),
            (tags::DERIVATION_DESCRIPTION, DISCLAIMER),
            (tags::IMAGE_COMMENTS, DISCLAIMER),
            (tags::CONTENT_QUALIFICATION, "RESEARCH"),
            (tags::BURNED_IN_ANNOTATION, "NO"),
        ]);
        common.count(tags::SERIES_NUMBER, number);
        common.copy_or_blank(set, REQUIRED);
        common.copy(set, OPTIONAL);
        // The first may be there only with the second.
        let anonymity = [tags::PATIENT_IDENTITY_REMOVED, tags::DEIDENTIFICATION_METHOD];
        if anonymity.iter().all(|tag| !set.code(*tag).is_empty()) {
            common.copy(set, &anonymity);
        }
        Ok(Self {
            slices,
            grid,
            common,
            position: set.code(tags::PATIENT_POSITION).to_uppercase(),
            now,
        })
    }

    /// The common elements, for a series that lists show under `description`.
    pub fn described(&self, description: &str) -> Elements {
        let mut set = self.common.clone();
        // First, since lists cut long descriptions short.
        set.words(tags::SERIES_DESCRIPTION, &format!("RESEARCH {description}"));
        set
    }
}
