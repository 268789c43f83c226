//! PET values as body-weight SUV: activity × weight / the dose that is left at the time they stand for.

use std::f64::consts::LN_2;

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::clock::{self, DAY};
use super::dataset::DataSet;

pub(crate) const SUV: &str = "SUV";

/// What one PET file says about its values. Masses are in kg, times in seconds and doses in Bq.
pub(super) struct Pet {
    units: String,
    suv_type: String,
    decay_correction: String,
    sex: String,
    weight: Option<f64>,
    height_cm: Option<f64>,
    dose: Option<f64>,
    half_life: Option<f64>,
    injected: Option<f64>,
    pub acquired: Option<f64>,
    series_start: Option<f64>,
    vendor_start: Option<f64>,
    frame_offset: Option<f64>,
    frame_duration: Option<f64>,
    /// Philips' factors from counts to SUV, and to Bq/ml.
    count_factors: [Option<f64>; 2],
}

/// The reason, if there is no answer.
type Answer<T> = Result<T, String>;

fn known(value: Option<f64>, what: &str) -> Answer<f64> {
    value.ok_or_else(|| format!("{what} is missing"))
}

impl Pet {
    pub fn parse(set: DataSet) -> Self {
        let drug = set.item(tags::RADIOPHARMACEUTICAL_INFORMATION_SEQUENCE).unwrap_or_default();
        let positive = |set: DataSet, tag| set.hint(tag).filter(|&value| value > 0.0);
        let maker = set.code(tags::MANUFACTURER).to_uppercase();
        let vendor_time = [("SIEMENS", Tag(0x71, 0x1022)), ("GE", Tag(0x09, 0x100D))]
            .into_iter()
            .find(|(name, _)| maker.starts_with(name));
        Self {
            units: set.text(tags::UNITS),
            suv_type: set.text(tags::SUV_TYPE),
            decay_correction: set.text(tags::DECAY_CORRECTION),
            sex: set.code(tags::PATIENT_SEX),
            // These three are often entered in another unit, which their size gives away.
            weight: positive(set, tags::PATIENT_WEIGHT)
                .map(|weight| if weight > 1000.0 { weight / 1000.0 } else { weight }),
            height_cm: positive(set, tags::PATIENT_SIZE)
                .map(|height| if height > 3.0 { height } else { height * 100.0 }),
            dose: positive(drug, tags::RADIONUCLIDE_TOTAL_DOSE)
                .map(|dose| if dose < 1e4 { dose * 1e6 } else { dose }),
            half_life: positive(drug, tags::RADIONUCLIDE_HALF_LIFE),
            injected: clock::date_time(&drug.code(tags::RADIOPHARMACEUTICAL_START_DATE_TIME))
                .or_else(|| clock::time_of_day(&drug.code(tags::RADIOPHARMACEUTICAL_START_TIME))),
            acquired: clock::moment(set, tags::ACQUISITION_DATE, tags::ACQUISITION_TIME),
            series_start: clock::moment(set, tags::SERIES_DATE, tags::SERIES_TIME),
            vendor_start: vendor_time.and_then(|(_, tag)| clock::date_time(&set.code(tag))),
            frame_offset: set.hint(tags::FRAME_REFERENCE_TIME).map(|ms| ms / 1000.0),
            frame_duration: positive(set, tags::ACTUAL_FRAME_DURATION).map(|ms| ms / 1000.0),
            count_factors: [0x1000, 0x1009].map(|element| positive(set, Tag(0x7053, element))),
        }
    }

    /// The unit of the values as they are stored.
    pub fn unit(&self) -> Option<String> {
        Some(match (self.units.as_str(), self.suv_type.as_str()) {
            ("", _) => return None,
            ("BQML", _) => "Bq/ml".to_owned(),
            ("CNTS", _) => "counts".to_owned(),
            ("GML", "" | "BW") => SUV.to_owned(),
            ("GML", kind) => format!("{SUV} ({kind})"),
            ("CM2ML", _) => format!("{SUV} (BSA)"),
            (other, _) => other.to_owned(),
        })
    }

    /// The factor from rescaled values to SUV, and how it was found. `scan_start` is the earliest
    /// acquisition of the series.
    pub fn factor(&self, scan_start: Option<f64>) -> Answer<(f64, String)> {
        let weight = known(self.weight, "the patient's weight");
        let height = known(self.height_cm, "the patient's height");
        match (self.units.as_str(), self.suv_type.as_str(), self.count_factors) {
            ("BQML", ..) => self.per_activity(scan_start),
            ("GML", "" | "BW", _) => Ok((1.0, "the values, which are SUV already".to_owned())),
            ("CM2ML", ..) | ("GML", "BSA", _) => {
                let weight = weight?;
                let surface_cm2 = 71.84 * height?.powf(0.725) * weight.powf(0.425);
                Ok((1000.0 * weight / surface_cm2, "SUV by body surface".to_owned()))
            }
            ("GML", kind, _) => Ok((
                weight.clone()? / self.reference_mass(weight?, height?)?,
                format!("SUV by {kind}"),
            )),
            ("CNTS", _, [Some(factor), _]) => {
                Ok((factor, "counts, by Philips' SUV factor".to_owned()))
            }
            ("CNTS", _, [_, Some(to_activity)]) => self
                .per_activity(scan_start)
                .map(|(factor, how)| (factor * to_activity, format!("counts, as {how}"))),
            ("CNTS", ..) => {
                Err("the values are counts with no usable calibration factor".to_owned())
            }
            (other, ..) => Err(format!("the unit `{other}` is neither an activity nor an SUV")),
        }
    }

    /// The lean or ideal mass that an SUV was normalised by.
    fn reference_mass(&self, weight: f64, height: f64) -> Answer<f64> {
        let build = (weight / height).powi(2);
        let mass_index = weight / (height / 100.0).powi(2);
        let [male, female] = match self.suv_type.as_str() {
            "LBM" => [1.10 * weight - 120.0 * build, 1.07 * weight - 148.0 * build],
            "LBMJAMES128" => [1.10 * weight - 128.0 * build, 1.07 * weight - 148.0 * build],
            "LBMJANMA" => [
                9270.0 * weight / (6680.0 + 216.0 * mass_index),
                9270.0 * weight / (8780.0 + 244.0 * mass_index),
            ],
            "IBW" => [48.0 + 1.06 * (height - 152.0), 45.5 + 0.91 * (height - 152.0)],
            other => return Err(format!("the SUV type `{other}` is unknown")),
        };
        let mass = match self.sex.as_str() {
            "M" => male,
            "F" => female,
            "O" => (male + female) / 2.0,
            _ => return Err("the patient's sex is missing".to_owned()),
        };
        if mass > 0.0 {
            Ok(mass)
        } else {
            Err("the patient's weight and height give no positive mass".to_owned())
        }
    }

    fn per_activity(&self, scan_start: Option<f64>) -> Answer<(f64, String)> {
        let undecayed = 1000.0 * known(self.weight, "the patient's weight")?
            / known(self.dose, "the injected dose")?;
        if self.decay_correction == "ADMIN" {
            return Ok((undecayed, "Bq/ml, decay-corrected to the injection".to_owned()));
        }
        let half_life = known(self.half_life, "the half-life")?;
        let rate = LN_2 / half_life;
        // The moment at which the activity equals its mean over the frame.
        let mid_frame = || -> Answer<f64> {
            let decays = rate * known(self.frame_duration, "the frame duration")?;
            Ok(known(self.acquired, "the acquisition time")?
                + (decays / -(-decays).exp_m1()).ln() / rate)
        };
        let series_start = self.series_start.filter(|&series| {
            scan_start.is_none_or(|scan| interval(scan, series, f64::INFINITY) <= 1.0)
        });
        let (reference, how) =
            match (self.decay_correction.as_str(), self.vendor_start, series_start) {
                ("NONE", ..) => (mid_frame()?, "with each slice's decay undone"),
                ("START", Some(time), _) => (time, "decay-corrected to the vendor's scan time"),
                ("START", _, Some(time)) => (time, "decay-corrected to the series time"),
                ("START", ..) => (
                    mid_frame()? - known(self.frame_offset, "the frame reference time")?,
                    "decay-corrected to a start found from the frame times",
                ),
                (other, ..) => return Err(format!("the decay correction `{other}` is unknown")),
            };
        let elapsed =
            interval(known(self.injected, "the injection time")?, reference, 15.0 * half_life);
        if !(-3600.0..15.0 * half_life).contains(&elapsed) {
            return Err(format!(
                "the injection is dated {:.1} hours before the scan",
                elapsed / 3600.0
            ));
        }
        Ok((undecayed * (rate * elapsed).exp(), format!("Bq/ml, {how}")))
    }
}

/// Seconds from one moment to another. Where a date is missing, or cannot be right because it was
/// shifted for anonymity, the clocks decide: across midnight, or up to an hour backwards.
fn interval(from: f64, to: f64, longest: f64) -> f64 {
    let dated = from > 2.0 * DAY && to > 2.0 * DAY;
    match to - from {
        seconds if dated && (longest.is_infinite() || (0.0..longest).contains(&seconds)) => seconds,
        seconds => (seconds + 3600.0).rem_euclid(DAY) - 3600.0,
    }
}
