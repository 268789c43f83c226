//! How much of the injected dose is left at the time that a PET image's values stand for.

use std::f64::consts::LN_2;

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::clock::{Clock, DAY, HOUR, Time};
use super::dataset::DataSet;
use super::factor::{Factor, NoFactor, known, positive};
use super::groups::FrameHeader;

/// After this many half-lives nothing is left to scan, so such dates cannot be right.
const LAST_HALF_LIFE: f64 = 15.0;
/// After this many, under half a percent is left, and a wrong date is likelier than so late a scan.
const LATE_HALF_LIFE: f64 = 8.0;
/// With fewer half-lives than this in a day, a scan may well be on a later day than the injection.
const HALF_LIVES_A_DAY: f64 = 8.0;

/// Seconds by which a dynamic scan may start before the injection.
const LONGEST_LEAD: f64 = 600.0;

/// What a frame says about its timing. Durations are in seconds.
#[derive(PartialEq)]
pub(super) struct Decay {
    /// `START`, `ADMIN` or `NONE`.
    pub correction: String,
    pub acquired: Option<Time>,
    half_life: Option<f64>,
    injected: Option<Time>,
    /// The injection by the scanner's own clock, where the file gives that too.
    injected_locally: Option<Time>,
    corrected_to: Option<Time>,
    vendor_start: Option<Time>,
    series_start: Option<Time>,
    frame_offset: Option<f64>,
    frame_duration: Option<f64>,
}

/// What decides how much of the dose is left, once all of a file's doubts are settled.
pub(super) struct Timing {
    pub half_life: f64,
    pub injected: Time,
    pub reference: Time,
}

impl Decay {
    pub fn parse(header: FrameHeader, drug: DataSet) -> Self {
        let clock = Clock::of(header.top);
        let date_time = |tag| clock.date_time(header.holder(tag), tag);
        let date_and_time = |date, time| {
            let on_day = clock.time(header.holder(time), time)?;
            Some(on_day.dated(&header.text(date)))
        };
        let maker = header.text(tags::MANUFACTURER).to_uppercase();
        let vendor_times = [("SIEMENS", Tag(0x71, 0x1022)), ("GE", Tag(0x09, 0x100D))];
        let vendor_time = vendor_times.into_iter().find(|(name, _)| maker.starts_with(name));
        // Enhanced PET says only whether it is corrected, and gives the time.
        let correction = match header.text(tags::DECAY_CORRECTED).as_str() {
            _ if !header.text(tags::DECAY_CORRECTION).is_empty() => {
                header.text(tags::DECAY_CORRECTION)
            }
            "YES" => "START".to_owned(),
            "NO" => "NONE".to_owned(),
            _ => String::new(),
        };
        let content = header.content();
        let acquired = clock
            .date_time(content, tags::FRAME_ACQUISITION_DATE_TIME)
            .or_else(|| date_and_time(tags::ACQUISITION_DATE, tags::ACQUISITION_TIME))
            .or_else(|| date_time(tags::ACQUISITION_DATE_TIME));
        let duration_ms = content
            .first::<f64>(tags::FRAME_ACQUISITION_DURATION)
            .or(header.hint(tags::ACTUAL_FRAME_DURATION));
        let injected_locally = clock.time(drug, tags::RADIOPHARMACEUTICAL_START_TIME);
        // The date-time may stop after the date.
        let injection_date = drug.code(tags::RADIOPHARMACEUTICAL_START_DATE_TIME);
        let injected =
            clock.date_time(drug, tags::RADIOPHARMACEUTICAL_START_DATE_TIME).or(injected_locally
                .map(|time| time.dated(injection_date.get(..8).unwrap_or_default())));
        Self {
            correction,
            acquired,
            half_life: positive(drug.hint(tags::RADIONUCLIDE_HALF_LIFE)),
            injected,
            injected_locally,
            corrected_to: date_time(tags::DECAY_CORRECTION_DATE_TIME),
            vendor_start: vendor_time.and_then(|(_, tag)| date_time(tag)),
            series_start: date_and_time(tags::SERIES_DATE, tags::SERIES_TIME),
            frame_offset: header.hint(tags::FRAME_REFERENCE_TIME).map(|ms| ms / 1000.0),
            frame_duration: positive(duration_ms).map(|ms| ms / 1000.0),
        }
    }

    /// The injected dose over what is left of it. `scan_start` is the series' earliest acquisition.
    pub fn factor(&self, scan_start: Option<Time>) -> Result<Factor, NoFactor> {
        if self.correction == "ADMIN" {
            return Ok(Factor::new(1.0, "decay-corrected to the injection"));
        }
        let half_life = known(self.half_life, "the half-life")?;
        let rate = LN_2 / half_life;
        let (reference, source) = self.reference_time(rate, scan_start)?;
        let injected = known(self.injected, "the injection time")?;

        let possible = -HOUR..LAST_HALF_LIFE * half_life;
        let by_dates = reference.since(injected).filter(|seconds| possible.contains(seconds));
        let elapsed = by_dates.unwrap_or_else(|| reference.since_by_clock(injected));
        let hours = elapsed / HOUR;
        if !possible.contains(&elapsed) {
            return Err(NoFactor::InjectionTime { hours });
        }

        let mut factor = Factor::new((rate * elapsed).exp(), source);
        // Anonymisers shift one date and miss the other.
        let dates_conflict = by_dates.is_none() && injected.is_dated() && reference.is_dated();
        if dates_conflict {
            factor.source += ", by the clocks, since the injection's date cannot be right";
        }
        if by_dates.is_none() && DAY / half_life < HALF_LIVES_A_DAY {
            factor.doubts.push(format!(
                "the injection's day is unknown, and the scan was taken to be within a day of it; for each further day the true SUV is {:.2} times as high",
                (rate * DAY).exp()
            ));
        }
        if elapsed < -LONGEST_LEAD {
            factor.doubts.push(format!(
                "the injection is timed {:.0} minutes after the scan's start; check both times",
                -elapsed / 60.0
            ));
        } else if by_dates.is_none() && elapsed > DAY / 2.0 {
            factor.doubts.push(format!(
                "the injection's day is unknown, and by the clocks it was {hours:.1} hours before the scan; check both times"
            ));
        } else if elapsed > LATE_HALF_LIFE * half_life {
            factor.doubts.push(format!(
                "the injection is dated {:.1} half-lives before the scan; check both dates and times",
                elapsed / half_life
            ));
        }
        if injected.zone.is_some() != reference.zone.is_some() && !self.is_injection_local() {
            factor.doubts.push(
                "only one of the injection and the scan states its time zone, and both were taken to be in it; if they are not, the SUV is wrong".to_owned(),
            );
        }
        Ok(factor)
    }

    /// The injection, and the time that the values stand for, if one serves all slices.
    pub fn timing(&self, scan_start: Option<Time>) -> Option<Timing> {
        let half_life = self.half_life?;
        let rate = LN_2 / half_life;
        let reference = match self.correction.as_str() {
            "ADMIN" => self.injected?,
            "START" => self.reference_time(rate, scan_start).ok()?.0,
            _ => return None,
        };
        // By the reference's clock, whatever zone or date the file gave it.
        let elapsed = self.factor(scan_start).ok()?.value.ln() / rate;
        Some(Timing { half_life, injected: reference.plus(-elapsed), reference })
    }

    /// Whether the injection's date-time, for all its zone, shows what the scanner's clock showed.
    fn is_injection_local(&self) -> bool {
        self.injected.zip(self.injected_locally).is_some_and(|(stated, local)| {
            stated.zone.is_some() && (stated.clock - local.clock).abs() < 60.0
        })
    }

    /// The time that the values stand for, and how it was found.
    fn reference_time(
        &self,
        rate: f64,
        scan_start: Option<Time>,
    ) -> Result<(Time, &'static str), NoFactor> {
        match self.correction.as_str() {
            "START" => {}
            "NONE" => return Ok((self.mid_frame(rate)?, "with each slice's decay undone")),
            "" => return Err(NoFactor::DecayUnstated),
            other => {
                return Err(NoFactor::UnknownCode {
                    what: "the decay correction",
                    code: other.into(),
                });
            }
        }
        // A series that was reconstructed later bears the time of that.
        let precedes_scan = |series: &Time| {
            scan_start.is_none_or(|scan| {
                series.since(scan).unwrap_or_else(|| series.since_by_clock(scan)) <= 1.0
            })
        };
        if let Some(time) = self.corrected_to {
            Ok((time, "decay-corrected to the stated time"))
        } else if let Some(time) = self.vendor_start {
            Ok((time, "decay-corrected to the vendor's scan time"))
        } else if let Some(time) = self.series_start.filter(precedes_scan) {
            Ok((time, "decay-corrected to the series time"))
        } else {
            let mid_frame = self.mid_frame(rate)?;
            let offset = known(self.frame_offset, "the frame reference time")?;
            Ok((mid_frame.plus(-offset), "decay-corrected to a start found from the frame times"))
        }
    }

    /// The moment at which the activity equals its mean over the frame.
    fn mid_frame(&self, rate: f64) -> Result<Time, NoFactor> {
        let decays = rate * known(self.frame_duration, "the frame duration")?;
        let start = known(self.acquired, "the acquisition time")?;
        Ok(start.plus((decays / -(-decays).exp_m1()).ln() / rate))
    }
}
