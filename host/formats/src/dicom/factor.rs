//! A factor on the way to SUV, and why there may be none.

/// Why a PET image's values cannot be turned into SUV.
#[derive(Debug, thiserror::Error)]
pub(super) enum NoFactor {
    #[error("this is not a PET series")]
    NotPet,
    #[error("{0} is missing")]
    Missing(&'static str),
    #[error("{what} `{code}` is unknown")]
    UnknownCode { what: &'static str, code: String },
    #[error("the unit `{0}` is neither an activity nor an SUV")]
    Unit(String),
    #[error("the values are counts with no usable calibration factor")]
    Uncalibrated,
    #[error("the patient's weight and height give no positive mass")]
    NoMass,
    #[error("the injection is dated {hours:.1} hours before the scan")]
    InjectionTime { hours: f64 },
    #[error("the file does not say whether decay is corrected")]
    DecayUnstated,
}

pub(super) fn known<T>(value: Option<T>, what: &'static str) -> Result<T, NoFactor> {
    value.ok_or(NoFactor::Missing(what))
}

pub(super) fn positive(value: Option<f64>) -> Option<f64> {
    value.filter(|&value| value > 0.0 && value.is_finite())
}

/// A number to multiply values by.
pub(super) struct Factor {
    pub value: f64,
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
