//! The patient, the dose and the calibration of an emission scan, and the factor to SUV that they give.

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::clock::Time;
use super::decay::Decay;
use super::factor::{Factor, NoFactor, known, positive};
use super::groups::FrameHeader;
use super::units::{self, COUNTS};

/// What one frame of an emission scan says about its values. Masses are in kg and doses in Bq.
#[derive(PartialEq)]
pub(super) struct Pet {
    sex: String,
    pub weight: Option<f64>,
    height_cm: Option<f64>,
    pub dose: Option<f64>,
    /// The file lists several injections, and does not say which the frame shows.
    is_drug_ambiguous: bool,
    pub decay: Decay,
    /// Whether the list of corrections names decay, if there is a list.
    lists_decay: Option<bool>,
    pub doubt_of_attenuation: Option<&'static str>,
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
    pub fn factor(&self, unit: &str, scan_start: Option<Time>) -> Result<Factor, NoFactor> {
        if let Some(kind) = units::suv_type(unit) {
            return self.renormalised(kind);
        }
        if let Some(becquerels) = units::becquerels_per_ml(unit) {
            return self.per_activity(becquerels, unit, scan_start);
        }
        if unit != COUNTS {
            return Err(NoFactor::Unit(unit.into()));
        }
        match (self.counts_to_suv, self.counts_to_activity) {
            (Some(factor), _) => Ok(Factor::new(factor, "counts, by Philips' SUV factor")),
            (_, Some(becquerels)) => self.per_activity(becquerels, "counts, as Bq/ml", scan_start),
            _ => Err(NoFactor::Uncalibrated),
        }
    }

    /// The factor for values that are an SUV of type `kind`.
    fn renormalised(&self, kind: &str) -> Result<Factor, NoFactor> {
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
    fn reference_mass(&self, kind: &str, weight: f64, height: f64) -> Result<f64, NoFactor> {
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
            other => {
                return Err(NoFactor::UnknownCode { what: "the SUV type", code: other.into() });
            }
        };
        let mass = match self.sex.as_str() {
            "M" => male,
            "F" => female,
            "O" => (male + female) / 2.0,
            _ => return Err(NoFactor::Missing("the patient's sex")),
        };
        if mass > 0.0 { Ok(mass) } else { Err(NoFactor::NoMass) }
    }

    /// The factor for values in `unit`, of which one is `becquerels` in a millilitre.
    fn per_activity(
        &self,
        becquerels: f64,
        unit: &str,
        start: Option<Time>,
    ) -> Result<Factor, NoFactor> {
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
