//! Values from a study that break the standard, as those of anonymised and old files often do.
//!
//! Copied as they are, they would make the new files invalid too. What identifies the patient or the
//! study is the exception: a shortened id may be another person's.

use dicom_core::{Tag, VR};
use dicom_dictionary_std::tags;

use super::elements::decimal;

const SHORT_STRING_BYTES: usize = 16;
pub(super) const LONG_STRING_BYTES: usize = 64;

/// `text` as a valid value of the element `tag`; empty if it cannot be made one.
pub(super) fn repaired(tag: Tag, vr: VR, text: &str) -> String {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let valid = match (tag, vr) {
        (tags::PATIENT_ID | tags::ISSUER_OF_PATIENT_ID, _) => Some(text.to_owned()),
        (tags::ACCESSION_NUMBER, _) => (text.len() <= SHORT_STRING_BYTES).then(|| text.to_owned()),
        (tags::PATIENT_SEX, _) => {
            Some(text.to_uppercase()).filter(|it| ["M", "F", "O"].contains(&&**it))
        }
        (_, VR::SH) => Some(shortened(text, SHORT_STRING_BYTES)),
        (_, VR::LO) => Some(shortened(text, LONG_STRING_BYTES)),
        (_, VR::DA) => {
            Some(text.replace(['.', '-'], "")).filter(|it| it.len() == 8 && is_digits(it))
        }
        (_, VR::TM) => Some(text.replace(':', "")).filter(|time| {
            let (whole, fraction) = time.split_once('.').unwrap_or((time, ""));
            matches!((whole.len(), fraction.len()), (2 | 4, 0) | (6, 0..=6))
                && is_digits(whole)
                && is_digits(fraction)
        }),
        (_, VR::AS) => Some(format!("{text:0>4}")).filter(|age| {
            age.len() == 4 && age.strip_suffix(['D', 'W', 'M', 'Y']).is_some_and(is_digits)
        }),
        (_, VR::DS) => text.parse().ok().filter(|number: &f64| number.is_finite()).map(decimal),
        (_, VR::CS) => Some(text.to_uppercase()),
        _ => Some(text.to_owned()),
    };
    valid.unwrap_or_default()
}

/// One value of at most `bytes`. A backslash would make it two.
pub(super) fn shortened(text: &str, bytes: usize) -> String {
    let text = text.replace('\\', "/").replace(char::is_control, " ");
    text[..text.floor_char_boundary(bytes)].trim().to_owned()
}
