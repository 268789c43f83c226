//! PET values as body-weight SUV: activity × weight / the dose that is left at the time they stand for.

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::catalogue::Slice;
use super::clock::Time;
use super::decay::Decay;
use super::groups::FrameHeader;
use super::units::{self, COUNTS};
use crate::NoticeKind::{Doubtful, NoSuv, Values};
use crate::job::Job;

/// The reason, if there is no answer.
pub(super) type Answer<T> = Result<T, String>;

pub(super) fn known<T>(value: Option<T>, what: &str) -> Answer<T> {
    value.ok_or_else(|| format!("{what} is missing"))
}

pub(super) fn positive(value: Option<f64>) -> Option<f64> {
    value.filter(|&value| value > 0.0 && value.is_finite())
}

/// A number to multiply values by.
pub(super) struct Factor {
    value: f64,
    /// How it was found.
    pub source: String,
    /// Why it may be wrong.
    pub doubts: Vec<String>,
}

impl Factor {
    pub fn new(value: f64, source: impl Into<String>) -> Self {
        Self { value, source: source.into(), doubts: Vec::new() }
    }
}

/// The earliest acquisition among `slices`.
pub(super) fn scan_start(slices: &[Slice]) -> Option<Time> {
    let times = slices.iter().filter_map(|slice| slice.plane.pet.as_ref()?.decay.acquired);
    times.min_by(|a, b| a.rank().total_cmp(&b.rank()))
}

/// Each slice's factor to SUV; none, with a warning, unless all have one. `is_first` tells whether
/// this is the first frame to be read, whose factor stands for the others in the notice.
pub(super) fn factors(
    slices: &[Slice],
    scan_start: Option<Time>,
    is_first: bool,
    job: &mut Job,
) -> Option<Vec<f64>> {
    let factor = |slice: &Slice| {
        let pet = slice.plane.pet.as_ref().ok_or("this is not a PET series")?;
        let unit = known(slice.plane.values.unit(), "the unit of the values")?;
        let mut factor = pet.factor(unit, scan_start)?;
        factor.doubts.extend(pet.doubt_of_attenuation.map(str::to_owned));
        Answer::Ok(factor)
    };
    let factors = match slices.iter().map(factor).collect::<Answer<Vec<_>>>() {
        Ok(factors) => factors,
        Err(reason) => {
            let unit = slices[0].plane.values.unit().unwrap_or("their own unit");
            job.notice(NoSuv, format!("no SUV: {reason}; the values stay in {unit}"));
            return None;
        }
    };
    if is_first {
        let Factor { value, source, .. } = &factors[0];
        job.notice(Values, format!("body-weight SUV comes from {source} (factor {value:.6e})"));
    }
    for doubt in factors.iter().flat_map(|factor| &factor.doubts) {
        job.notice(Doubtful, doubt);
    }
    Some(factors.iter().map(|factor| factor.value).collect())
}

/// What one frame of an emission scan says about its values. Masses are in kg and doses in Bq.
#[derive(PartialEq)]
pub(super) struct Pet {
    sex: String,
    weight: Option<f64>,
    height_cm: Option<f64>,
    dose: Option<f64>,
    /// The file lists several injections, and does not say which the frame shows.
    is_drug_ambiguous: bool,
    decay: Decay,
    /// Whether the list of corrections names decay, if there is a list.
    lists_decay: Option<bool>,
    doubt_of_attenuation: Option<&'static str>,
    /// Philips' factors.
    counts_to_suv: Option<f64>,
    counts_to_activity: Option<f64>,
}

impl Pet {
    pub fn parse(header: FrameHeader) -> Self {
        let sequence = tags::RADIOPHARMACEUTICAL_INFORMATION_SEQUENCE;
        let drugs = header.holder(sequence).items(sequence);
        let agent = header
            .group(tags::RADIOPHARMACEUTICAL_USAGE_SEQUENCE)
            .and_then(|usage| usage.word(tags::RADIOPHARMACEUTICAL_AGENT_NUMBER));
        let used = agent.and_then(|agent| {
            drugs
                .iter()
                .find(|drug| drug.word(tags::RADIOPHARMACEUTICAL_AGENT_NUMBER) == Some(agent))
        });
        let drug = used.or(drugs.first()).copied().unwrap_or_default();

        let corrections = header.holder(tags::CORRECTED_IMAGE).code(tags::CORRECTED_IMAGE);
        let lists =
            |correction| (!corrections.is_empty()).then(|| corrections.contains(correction));
        let is_attenuation_corrected = match header.text(tags::ATTENUATION_CORRECTED).as_str() {
            "" => lists("ATTN"),
            stated => Some(stated == "YES"),
        };
        let doubt_of_attenuation = match is_attenuation_corrected {
            Some(true) => None,
            Some(false) => Some(
                "the image has no attenuation correction, so its SUV is too low inside the body; use the corrected series",
            ),
            None => Some(
                "the file does not say that it has attenuation correction, without which the SUV is too low inside the body",
            ),
        };

        // These three are often entered in another unit, which their size gives away.
        let weight = positive(header.hint(tags::PATIENT_WEIGHT));
        let height = positive(header.hint(tags::PATIENT_SIZE));
        let dose = positive(drug.hint(tags::RADIONUCLIDE_TOTAL_DOSE));
        // Classic PET states the dose in Bq and the others in MBq, of which a therapy takes thousands.
        let is_classic =
            header.text(tags::MODALITY) == "PT" && !header.text(tags::UNITS).is_empty();
        let most_mbq = if is_classic { 1e4 } else { 1e5 };
        Self {
            sex: header.text(tags::PATIENT_SEX),
            weight: weight.map(|weight| if weight > 1000.0 { weight / 1000.0 } else { weight }),
            height_cm: height.map(|height| if height > 3.0 { height } else { height * 100.0 }),
            dose: dose.map(|dose| if dose < most_mbq { dose * 1e6 } else { dose }),
            is_drug_ambiguous: used.is_none() && drugs.len() > 1,
            decay: Decay::parse(header, drug),
            lists_decay: lists("DECY"),
            doubt_of_attenuation,
            counts_to_suv: positive(header.hint(Tag(0x7053, 0x1000))),
            counts_to_activity: positive(header.hint(Tag(0x7053, 0x1009))),
        }
    }

    /// The factor from values in `unit` to SUV.
    fn factor(&self, unit: &str, scan_start: Option<Time>) -> Answer<Factor> {
        if let Some(kind) = units::suv_type(unit) {
            return self.renormalised(kind);
        }
        if let Some(becquerels) = units::becquerels_per_ml(unit) {
            return self.per_activity(becquerels, unit, scan_start);
        }
        if unit != COUNTS {
            return Err(format!("the unit `{unit}` is neither an activity nor an SUV"));
        }
        match (self.counts_to_suv, self.counts_to_activity) {
            (Some(factor), _) => Ok(Factor::new(factor, "counts, by Philips' SUV factor")),
            (_, Some(becquerels)) => self.per_activity(becquerels, "counts, as Bq/ml", scan_start),
            _ => Err("the values are counts with no usable calibration factor".to_owned()),
        }
    }

    /// The factor for values that are an SUV of type `kind`.
    fn renormalised(&self, kind: &str) -> Answer<Factor> {
        if kind == "BW" {
            return Ok(Factor::new(1.0, "the values, which are SUV already"));
        }
        let weight = known(self.weight, "the patient's weight")?;
        let height = known(self.height_cm, "the patient's height")?;
        if kind == "BSA" {
            let surface_cm2 = 71.84 * height.powf(0.725) * weight.powf(0.425);
            return Ok(Factor::new(1000.0 * weight / surface_cm2, "SUV by body surface"));
        }
        let mass = self.reference_mass(kind, weight, height)?;
        Ok(Factor::new(weight / mass, format!("SUV by {kind}")))
    }

    /// The lean or ideal mass that an SUV was normalised by.
    fn reference_mass(&self, kind: &str, weight: f64, height: f64) -> Answer<f64> {
        let build = (weight / height).powi(2);
        let mass_index = weight / (height / 100.0).powi(2);
        let [male, female] = match kind {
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

    /// The factor for values in `unit`, of which one is `becquerels` in a millilitre.
    fn per_activity(&self, becquerels: f64, unit: &str, start: Option<Time>) -> Answer<Factor> {
        let grams = 1000.0 * known(self.weight, "the patient's weight")?;
        let dose = known(self.dose, "the injected dose")?;
        let mut factor = self.decay.factor(start)?;
        factor.value *= becquerels * grams / dose;
        factor.source = format!("{unit}, {}", factor.source);
        if self.is_drug_ambiguous {
            let doubt = "the file lists several injections, and the SUV counts only the first";
            factor.doubts.push(doubt.to_owned());
        }
        let correction = &self.decay.correction;
        if self.lists_decay == Some(correction == "NONE") {
            factor.doubts.push(format!(
                "the decay correction is `{correction}`, which the list of corrections contradicts; the SUV goes by the former"
            ));
        }
        Ok(factor)
    }
}
