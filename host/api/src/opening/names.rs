//! What a DICOM series is called in a scene. Its folder's name is often a number, or the patient's.

use voxfuse_volume::SeriesName;

/// Longer names do not fit a list or a colour bar.
const MOST_LETTERS: usize = 32;

/// The modality in everyday words, and then the description.
pub(super) fn of_series(series: &SeriesName) -> Option<String> {
    let modality = match series.modality.as_str() {
        "PT" => "PET",
        "NM" => "SPECT",
        "RTSTRUCT" => "Contours",
        code => code,
    };
    // Names are typed in lists and patterns, and become parts of files' names.
    let is_kept = |letter: char| letter.is_alphanumeric() || "-+.".contains(letter);
    let words = series.description.split(|letter| !is_kept(letter)).filter(|word| !word.is_empty());
    let mut name = modality.to_owned();
    for word in words.filter(|word| !word.eq_ignore_ascii_case(modality)) {
        name = format!("{name} {word}");
    }
    let name: String = name.chars().take(MOST_LETTERS).collect();
    Some(name.trim().to_owned()).filter(|name| !name.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(modality: &str, description: &str) -> Option<String> {
        let mut series = SeriesName::default();
        series.modality = modality.into();
        series.description = description.into();
        of_series(&series)
    }

    #[test]
    fn a_name_has_the_modality_once_and_no_signs_that_mean_something_elsewhere() {
        assert_eq!(name("PT", "WB_pet  AC").unwrap(), "PET WB AC");
        assert_eq!(name("MR", "../T2*, fs=1.5\n").unwrap(), "MR .. T2 fs 1.5");
        assert_eq!(name("CT", "").unwrap(), "CT");
        assert_eq!(name("CT", &"ä".repeat(99)).unwrap().chars().count(), MOST_LETTERS);
        assert_eq!(name("", ""), None);
    }
}
