//! One spelling for each unit, however a file states it.

use dicom_dictionary_std::tags;

use super::dataset::DataSet;
use super::groups::FrameHeader;

pub(crate) const SUV: &str = "SUV";
const HOUNSFIELD: &str = "HU";
pub(super) const ACTIVITY: &str = "Bq/ml";
pub(super) const COUNTS: &str = "counts";

/// The unit of a frame's rescaled values. `rescale_type` is what the rescale or the modality LUT says.
pub(super) fn of_rescale(header: FrameHeader, rescale_type: &str) -> Option<String> {
    let stated = match header.text(tags::UNITS).as_str() {
        "" => header.text(tags::DOSE_UNITS),
        emission => emission.to_owned(),
    };
    let is_ct = header.top.code(tags::MODALITY) == "CT";
    let is_original = header.top.code(tags::IMAGE_TYPE).starts_with("ORIGINAL");
    let code = match (stated.as_str(), rescale_type) {
        // A CT may leave the type out only if it is this one.
        ("", "") if is_ct => HOUNSFIELD,
        // An original CT image is in no other unit, though some scanners call it unspecified.
        ("", "US") if is_ct && is_original => HOUNSFIELD,
        ("", rescale_type) => rescale_type,
        (stated, _) => stated,
    };
    let unit = match code.to_uppercase().as_str() {
        "" | "US" | "NONE" | "NORMALIZED" | "NO UNITS" => return None,
        "HU" => HOUNSFIELD,
        spelt_out if spelt_out.starts_with("HOUN") => HOUNSFIELD,
        "BQML" => ACTIVITY,
        "CNTS" => COUNTS,
        "GML" => return Some(suv_by(&header.text(tags::SUV_TYPE))),
        "CM2ML" => return Some(suv_by("BSA")),
        "MGML" => "mg/ml",
        "PCT" => "%",
        "GY" => "Gy",
        "CGY" => "cGy",
        "RELATIVE" => "relative",
        _ => code,
    };
    Some(unit.to_owned())
}

/// The unit that an item of a code sequence stands for (PS3.16, CID 83 to 85).
pub(super) fn of_code(item: DataSet) -> Option<String> {
    let value = item.text(tags::CODE_VALUE);
    let is_ucum = matches!(item.code(tags::CODING_SCHEME_DESIGNATOR).as_str(), "UCUM" | "");
    let code = if is_ucum && !value.is_empty() { value } else { item.text(tags::CODE_MEANING) };
    let lower = code.to_lowercase();
    let suv_kind = lower.split_once("{suv").and_then(|(_, rest)| rest.split('}').next());
    if let Some(kind) = suv_kind {
        return Some(suv_by(&kind.replace(['(', ')'], "").to_uppercase()));
    }
    let unit = match lower.as_str() {
        "" | "1" | "no units" => return None,
        "[hnsf'u]" | "hu" => HOUNSFIELD,
        spelt_out if spelt_out.starts_with("hounsfield") => HOUNSFIELD,
        "bq/ml" => ACTIVITY,
        "{counts}" => COUNTS,
        _ => &code,
    };
    Some(unit.to_owned())
}

/// Whether a window in Hounsfield units suits values in `unit`.
pub(super) fn is_hounsfield(unit: &str) -> bool {
    matches!(unit, HOUNSFIELD | "HU_MOD")
}

/// The unit of an SUV of one of DICOM's SUV types.
fn suv_by(kind: &str) -> String {
    match kind {
        "" | "BW" => SUV.to_owned(),
        kind => format!("{SUV} ({kind})"),
    }
}

/// The SUV type of `unit`, if it is an SUV.
pub(super) fn suv_type(unit: &str) -> Option<&str> {
    match unit.strip_prefix(SUV)? {
        "" => Some("BW"),
        rest => rest.strip_prefix(" (")?.strip_suffix(')'),
    }
}

/// Bq/ml in one `unit`, if it is a concentration of activity.
pub(super) fn becquerels_per_ml(unit: &str) -> Option<f64> {
    match unit.replace("/mL", "/ml").replace("/cm3", "/ml").as_str() {
        ACTIVITY => Some(1.0),
        "kBq/ml" => Some(1e3),
        "MBq/ml" => Some(1e6),
        "uCi/ml" => Some(37e3),
        "mCi/ml" => Some(37e6),
        _ => None,
    }
}
