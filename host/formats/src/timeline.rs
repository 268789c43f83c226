//! How many frames a series has, and when each was taken.

use std::sync::Arc;

/// Steps that differ by less than this share are one step, rounded.
const EVEN: f64 = 1e-4;

/// The frames of a 4D series, and their times where those are known. A still scan has one frame.
#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    frames: usize,
    times_s: Option<Arc<[f64]>>,
}

impl Default for Timeline {
    fn default() -> Self {
        Self::untimed(1)
    }
}

impl Timeline {
    /// Frames that have no times, such as echoes. There is at least one.
    pub fn untimed(frames: usize) -> Self {
        Self { frames: frames.max(1), times_s: None }
    }

    /// A frame at each of `times_s`; none unless there are some, and they are finite and increase.
    pub fn timed(times_s: &[f64]) -> Option<Self> {
        let are_finite = times_s.iter().all(|time| time.is_finite());
        let increase = times_s.is_sorted_by(|earlier, later| earlier < later);
        let is_sound = !times_s.is_empty() && are_finite && increase;
        is_sound.then(|| Self { frames: times_s.len(), times_s: Some(times_s.into()) })
    }

    /// The number of frames.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Each frame's time in seconds: after the heartbeat for a cine, and else mostly after the
    /// scan's start.
    pub fn times_s(&self) -> Option<&[f64]> {
        self.times_s.as_deref()
    }

    /// The mean time from one frame to the next.
    pub fn mean_step_s(&self) -> Option<f64> {
        let [first, .., last] = self.times_s()? else { return None };
        Some((last - first) / (self.frames - 1) as f64)
    }

    /// A frame's time in words, in the unit that suits the series: `166 ms`, `12.5 s`, `20.0 min`.
    pub fn time_text(&self, frame: usize) -> Option<String> {
        let times = self.times_s()?;
        let time = times.get(frame)?;
        let last = times.last()?;
        let least_step = times.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min);
        Some(if *last < 3.0 {
            format!("{:.0} ms", 1000.0 * time)
        } else if least_step < 0.1 {
            format!("{time:.2} s")
        } else if *last < 600.0 || least_step < 6.0 {
            format!("{time:.1} s")
        } else {
            format!("{:.1} min", time / 60.0)
        })
    }

    /// The start and the mean step, which is all that most headers can say.
    pub(crate) fn rhythm(&self) -> Option<Rhythm> {
        Some(Rhythm { start_s: *self.times_s()?.first()?, step_s: self.mean_step_s()? })
    }

    /// The times, if their [rhythm](Self::rhythm) does not give them.
    pub(crate) fn uneven_times_s(&self) -> Option<&[f64]> {
        let rhythm = self.rhythm()?;
        let is_off =
            |(frame, time): (usize, &f64)| (time - rhythm.at(frame)).abs() > EVEN * rhythm.step_s;
        self.times_s().filter(|times| times.iter().enumerate().any(is_off))
    }
}

/// Evenly spaced times.
#[derive(Clone, Copy)]
pub(crate) struct Rhythm {
    pub start_s: f64,
    pub step_s: f64,
}

impl Rhythm {
    /// What a header says of frames without times.
    pub const COUNTING: Self = Self { start_s: 0.0, step_s: 1.0 };

    /// From a header's numbers, which are in `unit`; none if that is no unit of time.
    pub fn stated(start: f64, step: f64, unit: &str) -> Option<Self> {
        let seconds = seconds_in(unit)?;
        Some(Self { start_s: start * seconds, step_s: step * seconds })
    }

    fn at(self, frame: usize) -> f64 {
        self.start_s + frame as f64 * self.step_s
    }

    pub fn times_s(self, frames: usize) -> Vec<f64> {
        (0..frames).map(|frame| self.at(frame)).collect()
    }
}

/// Seconds in a unit of time, as headers spell it.
pub(crate) fn seconds_in(unit: &str) -> Option<f64> {
    match unit.trim().to_lowercase().as_str() {
        "min" | "minutes" => Some(60.0),
        "s" | "sec" | "second" | "seconds" => Some(1.0),
        "ms" | "msec" | "milliseconds" => Some(1e-3),
        "us" | "usec" => Some(1e-6),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_must_be_finite_and_increase() {
        for times in [&[][..], &[1.0, 1.0], &[2.0, 1.0], &[0.0, f64::NAN], &[0.0, f64::INFINITY]] {
            assert_eq!(Timeline::timed(times), None, "{times:?}");
        }
    }

    #[test]
    fn a_time_is_told_in_a_unit_that_tells_the_frames_apart() {
        let second = |times: &[f64]| Timeline::timed(times).unwrap().time_text(1).unwrap();
        assert_eq!(second(&[0.0, 0.0332, 0.8]), "33 ms");
        assert_eq!(second(&[0.0, 2.5, 3600.0]), "2.5 s");
        assert_eq!(second(&[30.0, 90.0, 3600.0]), "1.5 min");
    }
}
