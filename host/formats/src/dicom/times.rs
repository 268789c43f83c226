//! When each frame of a series was taken.
//!
//! No one tag says so. A cine has the delay after the heartbeat, PET the time since its start, and
//! other scans only the time of day. The first of these that increases from frame to frame is taken.
//! The slices of a frame may differ, as those of a cine do with the heart rate, and their mean counts.

use super::acquisition::Moment;
use super::slice::Slice;
use crate::Timeline;

/// The times of `frames` in seconds; none for frames that are echoes or other contrasts.
pub(super) fn of(frames: &[Vec<Slice>]) -> Option<Vec<f64>> {
    let contrast = |frame: &Vec<Slice>| frame[0].plane.acquisition.contrast;
    if frames.iter().any(|frame| contrast(frame) != contrast(&frames[0])) {
        return None;
    }
    let by = |time_of: fn(Moment) -> Option<f64>| {
        let times: Option<Vec<f64>> = frames.iter().map(|frame| mean(frame, time_of)).collect();
        times.filter(|times| Timeline::timed(times).is_some())
    };
    let since_first = |times: Vec<f64>| times.iter().map(|time| time - times[0]).collect();
    by(|taken| taken.after_trigger_s)
        .or_else(|| by(|taken| taken.after_start_s))
        .or_else(|| by(|taken| taken.on_clock_s).map(since_first))
}

fn mean(frame: &[Slice], time_of: fn(Moment) -> Option<f64>) -> Option<f64> {
    // About the first, since a time of day with its date is too large to sum exactly.
    let first = time_of(frame[0].plane.acquisition.moment())?;
    let offsets =
        frame.iter().map(|slice| Some(time_of(slice.plane.acquisition.moment())? - first));
    Some(first + offsets.sum::<Option<f64>>()? / frame.len() as f64)
}
