//! Sorting a stack's slices into frames, each in order along its normal.
//!
//! Where several slices share a position, they are first parted by contrast (echo, component, unit),
//! so that no frame mixes two, whatever is missing. Within a contrast, a slice's rank in time at its
//! position is its frame. If slices are missing, rank says nothing, and a tag has to.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Range;

use super::acquisition::{CONTRAST_KEYS, Key, ORDER_KEYS};
use super::slice::Slice;
use super::stack::{SAME_PLACE, axes};
use crate::NoticeKind::{Doubtful, Inconsistent};
use crate::error::{Parsed, damaged};
use crate::notice::counted;
use crate::reading::Reading;

fn in_time(a: &Slice, b: &Slice) -> Ordering {
    let first = &a.plane.acquisition;
    let second = &b.plane.acquisition;
    let by_number = || Key::of(a.instance.number).cmp(&Key::of(b.instance.number));
    first.order.cmp(&second.order).then_with(by_number).then_with(|| first.cmp(second))
}

/// The frames of a stack, in order.
pub(super) fn frames<'a>(
    slices: &[Slice<'a>],
    reading: &mut Reading,
) -> Parsed<Vec<Vec<Slice<'a>>>> {
    let contrasts = by_contrast(slices);
    let mut frames = Vec::new();
    for contrast in &contrasts {
        frames.extend(frames_in_time(contrast, reading)?);
    }
    if contrasts.len() > 1 {
        frames.sort_by(|a, b| in_time(&a[0], &b[0]));
    }
    let complete = frames.len() * by_position(slices).len();
    let present: usize = frames.iter().map(Vec::len).sum();
    if present < complete {
        let lacking = counted(complete - present, "image");
        let count = frames.len();
        reading.notice(Inconsistent, format!("the {count} frames lack {lacking} between them"));
    }
    let mixes_contrasts = |frame: &Vec<Slice>| {
        let contrast = |slice: &Slice| slice.plane.acquisition.contrast;
        frame.iter().any(|slice| contrast(slice) != contrast(&frame[0]))
    };
    if frames.iter().any(mixes_contrasts) {
        reading.advise(
            Doubtful,
            "the slices of one volume differ in their echo, or in being magnitude or phase",
            "check that the series is complete",
        );
    }
    Ok(frames)
}

/// The slices at each position, in ascending order. Those without a position count as at one.
pub(super) fn by_position<'a>(slices: &[Slice<'a>]) -> Vec<Vec<Slice<'a>>> {
    let normal = axes(slices[0].plane)[2];
    let height = |slice: &Slice| slice.plane.position.unwrap_or_default().dot(normal);
    let mut slices = slices.to_vec();
    slices.sort_by(|a, b| height(a).total_cmp(&height(b)));
    slices.chunk_by(|a, b| height(b) - height(a) < SAME_PLACE).map(<[_]>::to_vec).collect()
}

/// Only what differs at one position parts slices, since an echo time may drift from one to the next.
fn by_contrast<'a>(slices: &[Slice<'a>]) -> Vec<Vec<Slice<'a>>> {
    let places = by_position(slices);
    let differs = |are_alike: &dyn Fn(&Slice, &Slice) -> bool| {
        places.iter().any(|place| place.iter().any(|slice| !are_alike(slice, &place[0])))
    };
    let key = |slice: &Slice, n: usize| slice.plane.acquisition.contrast[n];
    let telling: Vec<usize> =
        (0..CONTRAST_KEYS).filter(|&n| differs(&|a, b| key(a, n) == key(b, n))).collect();
    let unit_tells = differs(&|a, b| a.plane.values.unit() == b.plane.values.unit());

    let mut contrasts: BTreeMap<_, Vec<Slice>> = BTreeMap::new();
    for slice in slices {
        let keys: Vec<Key> = telling.iter().map(|&n| key(slice, n)).collect();
        let unit = slice.plane.values.unit().filter(|_| unit_tells);
        contrasts.entry((keys, unit)).or_default().push(*slice);
    }
    let mut contrasts: Vec<_> = contrasts.into_values().collect();
    // Where no tag orders them, the frames of a file keep their order.
    contrasts.sort_by_key(|contrast| contrast[0].plane.frame);
    contrasts
}

fn frames_in_time<'a>(slices: &[Slice<'a>], reading: &mut Reading) -> Parsed<Vec<Vec<Slice<'a>>>> {
    if slices[0].plane.position.is_none() {
        let mut slices = slices.to_vec();
        slices.sort_by_key(|slice| Key(slice.instance.number.unwrap_or(0.0)));
        return Ok(vec![slices]);
    }
    let mut places = by_position(slices);
    for place in &mut places {
        place.sort_by(in_time);
    }
    let most = places.iter().map(Vec::len).max().unwrap_or(1);
    if places.iter().all(|place| place.len() == most) {
        let is_tie = |pair: &[Slice]| {
            in_time(&pair[0], &pair[1]).is_eq() && !std::ptr::eq(pair[0].instance, pair[1].instance)
        };
        if places.iter().any(|place| place.windows(2).any(is_tie)) {
            reading.notice(Doubtful, "no tag orders the images that share a position, so they went into frames by the names of their files; a frame may mix them");
        }
        let frame = |rank: usize| places.iter().map(|place| place[rank]).collect();
        return Ok((0..most).map(frame).collect());
    }

    let repeats_are_few = 2 * places.iter().filter(|place| place.len() > 1).count() <= places.len();
    let named_is_repeat =
        places.iter().flat_map(|place| &place[1..]).any(|slice| slice.instance.is_named);
    let tagged = if !repeats_are_few {
        let single_tags = (0..ORDER_KEYS).map(|tag| tag..tag + 1);
        let all_but_the_time = std::iter::once(0..ORDER_KEYS - 1);
        single_tags.chain(all_but_the_time).find_map(|tags| by_tags(&places, most, tags))
    } else if named_is_repeat {
        // It may belong to a time point that was broken off.
        by_tags(&places, most, 0..1)
    } else {
        None
    };
    if let Some(frames) = tagged {
        return Ok(frames);
    }
    if !repeats_are_few {
        return Err(damaged!(
            "the series has {} for {most} frames of {} slices, and nothing tells which are missing",
            counted(slices.len(), "image"),
            places.len()
        ));
    }
    let repeats = counted(slices.len() - places.len(), "image");
    reading.notice(Inconsistent, format!("left out {repeats} at the position of another"));
    let kept = |place: &Vec<Slice<'a>>| {
        *place.iter().find(|slice| slice.instance.is_named).unwrap_or(&place[0])
    };
    Ok(vec![places.iter().map(kept).collect()])
}

/// The frames, if those `tags` part the slices into `count` with at most one slice at each position.
fn by_tags<'a>(
    places: &[Vec<Slice<'a>>],
    count: usize,
    tags: Range<usize>,
) -> Option<Vec<Vec<Slice<'a>>>> {
    let mut frames: BTreeMap<&[Key], BTreeMap<usize, Slice>> = BTreeMap::new();
    for (position, place) in places.iter().enumerate() {
        for slice in place {
            let frame = frames.entry(&slice.plane.acquisition.order[tags.clone()]).or_default();
            if frame.insert(position, *slice).is_some() {
                return None;
            }
        }
    }
    let in_order = |frame: BTreeMap<usize, Slice<'a>>| frame.into_values().collect();
    (frames.len() == count).then(|| frames.into_values().map(in_order).collect())
}
