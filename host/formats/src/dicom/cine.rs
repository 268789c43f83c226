//! A cine that comes as a series for each slice, as many scanners store it.
//!
//! Nothing in the files says that such series belong together, so much has to agree: the patient, the
//! frame of reference, the description but for a closing number, the size, orientation and contrast
//! of the images, and the number of phases. Each must be one slice that was timed by the heartbeat,
//! since only then do the phases of slices that were taken minutes apart show one moment. A slice
//! that comes again starts another stack, as when a study is repeated under stress.

use std::collections::BTreeSet;

use super::acquisition::Key;
use super::catalogue::Entry;
use super::order::by_position;
use super::slice::Slice;

/// The stacks among `entries`, which are in the order of their numbers. Each has two slices or more.
pub(super) fn stacks<'e, 'a>(entries: &'e [Entry<'a>]) -> Vec<Vec<&'e Entry<'a>>> {
    let mut stacks: Vec<Vec<&Entry>> = Vec::new();
    for entry in entries.iter().filter(|entry| is_one_beating_slice(entry)) {
        let latest = stacks.iter_mut().rfind(|stack| are_alike(stack[0], entry));
        match latest.filter(|stack| is_new_position(stack, entry)) {
            Some(stack) => stack.push(entry),
            None => stacks.push(vec![entry]),
        }
    }
    stacks.retain(|stack| stack.len() > 1);
    stacks
}

/// A description without the number of its slice.
pub(super) fn stem(description: &str) -> &str {
    description.trim_end_matches(|c: char| c.is_ascii_digit() || " _-.#".contains(c))
}

fn is_one_beating_slice(entry: &Entry) -> bool {
    let slices = &entry.slices;
    let delay = |slice: &Slice| slice.plane.acquisition.moment().after_trigger_s.map(Key);
    let phases: BTreeSet<Key> = slices.iter().filter_map(delay).collect();
    slices.len() > 1
        && phases.len() == slices.len()
        && !entry.is_guessed
        && !entry.series.localiser
        && slices[0].plane.position.is_some()
        && by_position(slices).len() == 1
}

fn are_alike(a: &Entry, b: &Entry) -> bool {
    let first = &a.slices[0];
    let second = &b.slices[0];
    a.slices.len() == b.slices.len()
        && a.first.series != b.first.series
        && a.series.modality == b.series.modality
        && stem(&a.series.description) == stem(&b.series.description)
        && first.image.meta == second.image.meta
        && first.plane.acquisition.has_kind_of(&second.plane.acquisition)
        && first.stacks_with(second)
}

fn is_new_position(stack: &[&Entry], entry: &Entry) -> bool {
    let mut slices: Vec<Slice> = stack.iter().map(|member| member.slices[0]).collect();
    slices.push(entry.slices[0]);
    by_position(&slices).len() == slices.len()
}
