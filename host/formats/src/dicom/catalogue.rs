//! Sorting files into the things that can be read, and choosing one of them.

use std::collections::BTreeMap;

use voxfuse_volume::{Progress, Setting};

use super::cine;
use super::copies::{Version, versions};
use super::instance::{Content, Instance, SeriesKey};
use super::slice::Slice;
use crate::NoticeKind::Selection;
use crate::error::{Parsed, Problem};
use crate::limits::check_count;
use crate::reading::Reading;
use crate::series::Series;

const MAX_STACKS: usize = 4096;

pub(super) struct Entry<'a> {
    pub series: Series,
    pub first: &'a Instance,
    /// Empty for contours, and for a series with no readable file.
    pub slices: Vec<Slice<'a>>,
    /// Second copies of its series' files.
    pub duplicates: usize,
    /// It is one of several versions of its series in one folder.
    pub is_guessed: bool,
    /// For a cine that comes as a series for each slice, the ids of those. Each is an entry too.
    pub parts: Vec<String>,
}

impl<'a> Entry<'a> {
    fn new(first: &'a Instance, slices: Vec<Slice<'a>>) -> Self {
        let series = Series {
            id: first.series.number.unwrap_or(0).to_string(),
            uid: first.series.uid.clone(),
            modality: first.series.modality.clone(),
            description: first.description.clone(),
            size: slices.first().map_or([0, 0], |slice| slice.plane.size),
            images: slices.len(),
            localiser: slices.first().is_some_and(|slice| slice.image.is_localiser),
        };
        let mut entry =
            Self { series, first, slices, duplicates: 0, is_guessed: false, parts: Vec::new() };
        entry.qualify(first.image().map_or("", |image| &image.dose.description));
        entry
    }

    /// The slices of a [cine] together. Its id, such as `5-16`, is one that no single series has.
    fn joining(parts: &[&Self]) -> Self {
        let slices = parts.iter().flat_map(|part| part.slices.iter().copied()).collect();
        let mut entry = Self::new(parts[0].first, slices);
        entry.parts = parts.iter().map(|part| part.series.id.clone()).collect();
        entry.duplicates = parts.iter().map(|part| part.duplicates).sum();
        entry.series.id = format!("{}-{}", entry.parts[0], entry.parts[parts.len() - 1]);
        entry.series.uid.clear();
        if parts.iter().any(|part| part.series.description != entry.series.description) {
            entry.series.description = cine::stem(&entry.series.description).to_owned();
        }
        entry
    }

    /// Adds to the description what tells this entry from others of its series.
    fn qualify(&mut self, remark: &str) {
        if !remark.is_empty() {
            let description = format!("{} ({remark})", self.series.description);
            self.series.description = description.trim_start().to_owned();
        }
    }

    /// Whether the file that the user gave is part of it.
    pub fn holds_named(&self) -> bool {
        self.first.is_named || self.slices.iter().any(|slice| slice.instance.is_named)
    }

    /// Whether it only accompanies the scan that the user is after.
    fn is_companion(&self) -> bool {
        self.series.localiser
            || matches!(self.first.content, Content::Contours)
            || self.series.modality == "SEG"
    }
}

/// What can be read from `instances`, by series number.
pub(super) fn catalogue<'a>(
    instances: &'a [Instance],
    progress: &Progress,
) -> Parsed<Vec<Entry<'a>>> {
    let mut by_series: BTreeMap<&SeriesKey, Vec<&Instance>> = BTreeMap::new();
    for instance in instances {
        by_series.entry(&instance.series).or_default().push(instance);
    }
    let mut entries = Vec::new();
    for members in by_series.into_values() {
        let is_usable =
            |member: &&Instance| matches!(member.content, Content::Image(_) | Content::Contours);
        let usable: Vec<&Instance> = members.iter().copied().filter(is_usable).collect();
        for version in versions(&usable, progress)? {
            entries.extend(entries_of(&version)?);
        }
        // A series of which nothing can be read is still listed, so that choosing it says why.
        if usable.is_empty() && members[0].series != SeriesKey::default() {
            let damaged =
                members.iter().find(|member| matches!(member.content, Content::Unreadable(_)));
            entries.extend(damaged.map(|&first| Entry::new(first, Vec::new())));
        }
    }
    entries.sort_by_key(|entry| entry.first.series.number.unwrap_or(0));
    for namesakes in entries
        .chunk_by_mut(|a, b| a.series.id == b.series.id)
        .filter(|namesakes| namesakes.len() > 1)
    {
        for (n, entry) in namesakes.iter_mut().enumerate() {
            entry.series.id = format!("{}.{}", entry.series.id, n + 1);
        }
    }
    let cines: Vec<Entry> =
        cine::stacks(&entries).iter().map(|parts| Entry::joining(parts)).collect();
    entries.extend(cines);
    Ok(entries)
}

/// The slices of the images among `members`, in stacks of one size and orientation, largest first.
pub(super) fn stacks<'a>(members: &[&'a Instance]) -> Parsed<Vec<Vec<Slice<'a>>>> {
    let mut stacks: Vec<Vec<Slice>> = Vec::new();
    for &instance in members {
        let Some(image) = instance.image() else { continue };
        for slice in image.planes.iter().map(|plane| Slice { instance, image, plane }) {
            match stacks.iter_mut().find(|stack| stack[0].stacks_with(&slice)) {
                Some(stack) => stack.push(slice),
                None => stacks.push(vec![slice]),
            }
            check_count(stacks.len(), MAX_STACKS, "orientations in a series")?;
        }
    }
    stacks.sort_by_key(|stack| std::cmp::Reverse(stack.len()));
    Ok(stacks)
}

fn entries_of<'a>(version: &Version<'a>) -> Parsed<Vec<Entry<'a>>> {
    let stacks = stacks(&version.members)?;
    let has_volume = stacks.first().is_some_and(|largest| largest.len() > 2);
    let mut entries: Vec<Entry> =
        stacks.into_iter().map(|slices| Entry::new(slices[0].instance, slices)).collect();
    let contours = version.members.iter().filter(|member| member.image().is_none());
    entries.extend(contours.map(|member| Entry::new(member, Vec::new())));
    for entry in &mut entries {
        // A lone image beside a stack is the picture that shows where the stack lies.
        let is_picture =
            |slice: &Slice| !slice.image.is_whole && slice.image.dose.description.is_empty();
        entry.series.localiser |=
            has_volume && matches!(&entry.slices[..], [lone] if is_picture(lone));
        entry.duplicates = version.duplicates;
        entry.is_guessed = version.is_guessed;
        entry.qualify(version.name.as_deref().unwrap_or_default());
    }
    Ok(entries)
}

/// The entry that the options ask for; or, if they ask for none, the only scan.
pub(super) fn choose<'a, 'b>(
    entries: &[&'b Entry<'a>],
    reading: &mut Reading,
) -> Parsed<&'b Entry<'a>> {
    let asked = reading.options.series.as_deref();
    let wanted = asked.map(|asked| asked.trim().to_lowercase());
    let tests: [fn(&Series, &str) -> bool; 4] = [
        |series, wanted| series.id == wanted || series.uid == wanted,
        |series, wanted| series.id.split('.').next() == Some(wanted),
        |series, wanted| {
            series.description.to_lowercase() == wanted || series.modality.to_lowercase() == wanted
        },
        // A mistyped number must not match the digits of a description.
        |series, wanted| {
            wanted.parse::<f64>().is_err() && series.description.to_lowercase().contains(wanted)
        },
    ];
    let passing = |test: &fn(&Series, &str) -> bool| -> Vec<&'b Entry<'a>> {
        entries
            .iter()
            .copied()
            .filter(|entry| wanted.as_ref().is_none_or(|wanted| test(&entry.series, wanted)))
            .collect()
    };
    let matches = tests.iter().map(passing).find(|matches| !matches.is_empty()).unwrap_or_default();
    let matches = whole_or_parts(&matches);
    let (companions, scans): (Vec<&Entry>, Vec<&Entry>) =
        matches.iter().partition(|entry| entry.is_companion());
    match (&scans[..], &companions[..]) {
        ([only], []) | ([], [only]) => Ok(only),
        ([scan], _) => {
            let describe = |entry: &&Entry| {
                format!(
                    "{} ({})",
                    entry.series.id,
                    if entry.series.localiser { "localiser" } else { &entry.series.modality }
                )
            };
            let left_out: Vec<String> = companions.iter().map(describe).collect();
            reading.notice(
                Selection,
                format!(
                    "series {} was read; {} can pick what was left out: {}",
                    scan.series.id,
                    Setting::new("series"),
                    left_out.join(", ")
                ),
            );
            Ok(scan)
        }
        _ => Err(Problem::ChooseSeries {
            asked: asked.map(str::to_owned),
            series: entries.iter().map(|entry| entry.series.clone()).collect(),
        }),
    }
}

/// A cine stands for its slices where all of them match, and gives way where only some do.
fn whole_or_parts<'a, 'b>(matches: &[&'b Entry<'a>]) -> Vec<&'b Entry<'a>> {
    let mut kept = matches.to_vec();
    for cine in matches.iter().filter(|entry| !entry.parts.is_empty()) {
        let is_part = |entry: &Entry| cine.parts.contains(&entry.series.id);
        match matches.iter().filter(|entry| is_part(entry)).count() {
            0 => {}
            all if all == cine.parts.len() => kept.retain(|entry| !is_part(entry)),
            _ => kept.retain(|entry| entry.series.id != cine.series.id),
        }
    }
    kept
}
