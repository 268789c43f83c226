//! What a PET series says of its values, so that a viewer gets from them the SUV that voxfuse does.
//!
//! Scanners state the time that the activity stands for in half a dozen ways, some private, and a
//! viewer that meets a derived series looks only at the series time. So that time is settled as in
//! reading, and written as the series' and every acquisition's, with the injection by the same clock.

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::elements::Elements;
use crate::dicom::clock::Time;
use crate::dicom::dataset::DataSet;
use crate::dicom::groups::FrameHeader;
use crate::dicom::slice::Slice;
use crate::dicom::suv::scan_start;
use crate::dicom::units::{self, ACTIVITY};

const CODE: &[Tag] = &[tags::CODE_VALUE, tags::CODING_SCHEME_DESIGNATOR, tags::CODE_MEANING];

/// The Units and the SUV Type of a PET image in `unit`, if it is one that the standard has.
pub(super) fn unit_codes(unit: &str) -> Option<(&'static str, Option<&str>)> {
    match units::suv_type(unit) {
        Some("BSA") => Some(("CM2ML", Some("BSA"))),
        Some(kind) => Some(("GML", Some(kind))),
        None => (unit == ACTIVITY).then_some(("BQML", None)),
    }
}

/// The elements of a PET series in `unit` about which nothing else is known.
pub(super) fn without_dose(unit: &str) -> Elements {
    let mut set = Elements::of(&[
        (tags::COUNTS_SOURCE, "EMISSION"),
        (tags::CORRECTED_IMAGE, ""),
        (tags::DECAY_CORRECTION, "NONE"),
        (tags::COLLIMATOR_TYPE, ""),
        (tags::ACQUISITION_DATE, ""),
        (tags::ACQUISITION_TIME, ""),
        (tags::ACTUAL_FRAME_DURATION, ""),
        (tags::FRAME_REFERENCE_TIME, "0"),
        (tags::RADIOPHARMACEUTICAL_INFORMATION_SEQUENCE, ""),
        (tags::PATIENT_ORIENTATION_CODE_SEQUENCE, ""),
        (tags::PATIENT_GANTRY_RELATIONSHIP_CODE_SEQUENCE, ""),
    ]);
    let (units, suv_type) = unit_codes(unit).unwrap_or(("NONE", None));
    set.text(tags::UNITS, units);
    if let Some(suv_type) = suv_type {
        // An SUV allows for the decay since the injection.
        set.texts(&[(tags::DECAY_CORRECTION, "ADMIN"), (tags::DECAY_FACTOR, "1")]);
        set.words(tags::SUV_TYPE, suv_type);
    }
    set
}

/// The injection behind `slices`, of which `header` is the first's; none if they give no SUV by one
/// factor. `today` is the date of times that have none.
pub(super) fn dose(slices: &[Slice], header: DataSet, today: Time) -> Option<Elements> {
    let start = scan_start(slices);
    let pet = slices[0].plane.pet.as_ref()?;
    let timing = pet.decay.timing(start)?;
    let is_alike = |slice: &Slice| {
        let own = slice.plane.pet.as_ref().and_then(|pet| pet.decay.timing(start));
        own.is_some_and(|own| (own.reference.rank() - timing.reference.rank()).abs() < 1.0)
    };
    if !slices.iter().all(is_alike) {
        return None;
    }

    let sequence = tags::RADIOPHARMACEUTICAL_INFORMATION_SEQUENCE;
    let stated = FrameHeader::common(header).holder(sequence).item(sequence).unwrap_or_default();
    let injected = timing.injected.time_text();
    let mut drug = Elements::of(&[
        (tags::RADIOPHARMACEUTICAL_START_TIME, &injected),
        (tags::RADIONUCLIDE_CODE_SEQUENCE, ""),
    ]);
    if let Some(date) = timing.injected.date_text() {
        drug.text(tags::RADIOPHARMACEUTICAL_START_DATE_TIME, &(date + &injected));
    }
    drug.decimals(tags::RADIONUCLIDE_TOTAL_DOSE, &[pet.dose?]);
    drug.decimals(tags::RADIONUCLIDE_HALF_LIFE, &[timing.half_life]);
    drug.copy(stated, &[tags::RADIOPHARMACEUTICAL]);
    for sequence in [tags::RADIONUCLIDE_CODE_SEQUENCE, tags::RADIOPHARMACEUTICAL_CODE_SEQUENCE] {
        let is_whole = |code: &DataSet| CODE.iter().all(|tag| !code.code(*tag).is_empty());
        if let Some(code) = stated.item(sequence).filter(is_whole) {
            let mut item = Elements::default();
            item.copy(code, CODE);
            drug.item(sequence, item);
        }
    }

    let date = timing.reference.date_text().or(today.date_text())?;
    let time = timing.reference.time_text();
    let mut set = Elements::of(&[
        (tags::DECAY_CORRECTION, "START"),
        (tags::DECAY_FACTOR, "1"),
        (tags::SERIES_DATE, &date),
        (tags::SERIES_TIME, &time),
        (tags::ACQUISITION_DATE, &date),
        (tags::ACQUISITION_TIME, &time),
    ]);
    set.decimals(tags::PATIENT_WEIGHT, &[pet.weight?]);
    set.copy(header, &[tags::CORRECTED_IMAGE]);
    set.item(sequence, drug);
    Some(set)
}
