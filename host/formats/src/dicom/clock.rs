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

    /// `YYYYMMDD`, if it has a date.
    pub fn date_text(self) -> Option<String> {
        let (days_on, _) = self.in_microseconds();
        // The inverse of `days`, in eras of 400 years that start in March.
        let day = self.day? as i64 + days_on - 1;
        let of_era = day.rem_euclid(146_097);
        let year = (of_era - of_era / 1460 + of_era / 36_524 - of_era / 146_096) / 365;
        let of_year = of_era - (365 * year + year / 4 - year / 100);
        let month = (5 * of_year + 2) / 153;
        let of_month = of_year - (153 * month + 2) / 5 + 1;
        let months = (400 * day.div_euclid(146_097) + year) * 12 + month + 2;
        Some(format!("{:04}{:02}{of_month:02}", months / 12, months % 12 + 1))
    }

    /// `HHMMSS.FFFFFF`.
    pub fn time_text(self) -> String {
        let (_, of_day) = self.in_microseconds();
        let seconds = of_day / 1_000_000;
        let minutes = seconds / 60;
        format!(
            "{:02}{:02}{:02}.{:06}",
            minutes / 60,
            minutes % 60,
            seconds % 60,
            of_day % 1_000_000
        )
    }

    /// The midnights that the clock has run past, and the microseconds since the last.
    fn in_microseconds(self) -> (i64, i64) {
        const A_DAY: i64 = 86_400_000_000;
        let microseconds = (self.clock * 1e6).round() as i64;
        (microseconds.div_euclid(A_DAY), microseconds.rem_euclid(A_DAY))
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

    /// The present in the file's zone, or else in UTC.
    pub fn now(self) -> Time {
        let since_1970 = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as f64;
        Time {
            day: days("19700101"),
            clock: since_1970 + self.zone.unwrap_or(0.0),
            zone: self.zone,
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_written_as_the_calendar_has_it() {
        let after = |date: &str, seconds: f64| {
            let time = Time { day: days(date), clock: 0.0, zone: None }.plus(seconds);
            format!("{} {}", time.date_text().unwrap(), time.time_text())
        };
        assert_eq!(after("20240228", DAY + 3661.5), "20240229 010101.500000");
        assert_eq!(after("21000301", -1.0), "21000228 235959.000000");
        assert_eq!(after("19700101", 1e9), "20010909 014640.000000");
        assert_eq!(after("20000101", -0.000_000_1), "20000101 000000.000000");
    }
}
