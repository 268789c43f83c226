//! DICOM dates and times.

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::dataset::DataSet;

pub(super) const HOUR: f64 = 3600.0;
pub(super) const DAY: f64 = 24.0 * HOUR;

/// A moment as a clock showed it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Time {
    /// Days since an arbitrary epoch, if there is a date.
    day: Option<f64>,
    /// Seconds since midnight.
    pub clock: f64,
    /// Seconds by which the clock is ahead of UTC, if that is stated.
    pub zone: Option<f64>,
}

impl Time {
    /// This time on `date`, if that is one.
    pub fn dated(self, date: &str) -> Self {
        Self { day: days(date), ..self }
    }

    pub fn is_dated(self) -> bool {
        self.day.is_some()
    }

    pub fn plus(self, seconds: f64) -> Self {
        Self { clock: self.clock + seconds, ..self }
    }

    /// A number that orders the times of one series.
    pub fn rank(self) -> f64 {
        self.day.unwrap_or(0.0) * DAY + self.clock - self.zone.unwrap_or(0.0)
    }

    /// Seconds since `earlier`, if both have a date.
    pub fn since(self, earlier: Self) -> Option<f64> {
        Some((self.day? - earlier.day?) * DAY + self.clock_difference(earlier))
    }

    /// Seconds since `earlier` by the clocks alone: across midnight, or up to an hour backwards.
    pub fn since_by_clock(self, earlier: Self) -> f64 {
        (self.clock_difference(earlier) + HOUR).rem_euclid(DAY) - HOUR
    }

    /// Unless both state their zone, they are taken to share one.
    fn clock_difference(self, earlier: Self) -> f64 {
        let zones = self.zone.zip(earlier.zone).map_or(0.0, |(later, earlier)| later - earlier);
        self.clock - earlier.clock - zones
    }
}

/// Reads the times of one file, which are in that file's zone unless they state their own.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    zone: Option<f64>,
}

impl Clock {
    pub fn of(set: DataSet) -> Self {
        let stated = zone(&set.code(tags::TIMEZONE_OFFSET_FROM_UTC));
        // An acquisition that is given both with and without a zone shows that of the other times.
        let implied = || {
            let with_zone = Self { zone: None }.date_time(set, tags::ACQUISITION_DATE_TIME)?;
            let plain = time_of_day(&set.code(tags::ACQUISITION_TIME))?;
            with_zone.zone.filter(|_| (with_zone.clock - plain).abs() < 1.0)
        };
        Self { zone: stated.or_else(implied) }
    }

    pub fn time(self, set: DataSet, time: Tag) -> Option<Time> {
        Some(Time { day: None, clock: time_of_day(&set.code(time))?, zone: self.zone })
    }

    /// `YYYYMMDDHHMMSS.FFFFFF`, perhaps followed by a zone.
    pub fn date_time(self, set: DataSet, tag: Tag) -> Option<Time> {
        let text = set.code(tag);
        let (local, suffix) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
        let (date, time) = local.split_at_checked(8)?;
        Some(Time {
            day: Some(days(date)?),
            clock: time_of_day(time)?,
            zone: zone(suffix).or(self.zone),
        })
    }
}

/// `+HHMM` or `-HHMM`, in seconds.
fn zone(text: &str) -> Option<f64> {
    match text.split_at_checked(1)? {
        ("+", offset) => time_of_day(offset),
        ("-", offset) => time_of_day(offset).map(|seconds| -seconds),
        _ => None,
    }
}

/// `HHMMSS.FFFFFF`, which may stop after the hours or the minutes, or have colons.
fn time_of_day(text: &str) -> Option<f64> {
    let text = text.replace(':', "");
    let optional = |digits: Option<&str>| match digits {
        None | Some("") => Some(0.0),
        Some(digits) => digits.parse::<f64>().ok(),
    };
    let hours: f64 = text.get(..2)?.parse().ok()?;
    let seconds = HOUR * hours + 60.0 * optional(text.get(2..4))? + optional(text.get(4..))?;
    (0.0..=DAY + 1.0).contains(&seconds).then_some(seconds)
}

fn days(text: &str) -> Option<f64> {
    let digits: i64 = text
        .replace(['.', '-'], "")
        .parse()
        .ok()
        .filter(|digits| (10_000_101..100_000_000).contains(digits))?;
    // Counting from March puts the leap day at the end of the year.
    let months = digits / 10_000 * 12 + digits / 100 % 100 - 3;
    let year = months / 12;
    let month = months % 12;
    Some(
        (365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + digits % 100)
            as f64,
    )
}
