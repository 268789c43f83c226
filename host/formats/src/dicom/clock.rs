//! DICOM dates and times, as seconds of local time. A time without a date falls on day zero.

use dicom_core::Tag;

use super::dataset::DataSet;

pub(super) const DAY: f64 = 86_400.0;

/// The moment that a date element and a time element give together.
pub(super) fn moment(set: DataSet, date: Tag, time: Tag) -> Option<f64> {
    Some(days(&set.code(date)).unwrap_or(0.0) * DAY + time_of_day(&set.code(time))?)
}

/// `YYYYMMDDHHMMSS.FFFFFF`, of which any zone suffix is passed over: the other times have none.
pub(super) fn date_time(text: &str) -> Option<f64> {
    let (date, time) = text.split(['+', '-']).next()?.split_at_checked(8)?;
    Some(days(date)? * DAY + time_of_day(time)?)
}

/// `HHMMSS.FFFFFF`, which may stop after the hours or the minutes, or have colons.
pub(super) fn time_of_day(text: &str) -> Option<f64> {
    let text = text.replace(':', "");
    let part = |digits: Option<&str>| {
        digits
            .filter(|digits| !digits.is_empty())
            .map_or(Some(0.0), |digits| digits.parse::<f64>().ok())
    };
    Some(
        3600.0 * text.get(..2)?.parse::<f64>().ok()?
            + 60.0 * part(text.get(2..4))?
            + part(text.get(4..))?,
    )
    .filter(|seconds| (0.0..=DAY + 1.0).contains(seconds))
}

fn days(text: &str) -> Option<f64> {
    let digits: i64 = text
        .replace(['.', '-'], "")
        .parse()
        .ok()
        .filter(|digits| (10_000_101..100_000_000).contains(digits))?;
    // Counting from March puts the leap day at the end of the year.
    let months = digits / 10_000 * 12 + digits / 100 % 100 - 3;
    let (year, month) = (months / 12, months % 12);
    Some(
        (365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + digits % 100)
            as f64,
    )
}
