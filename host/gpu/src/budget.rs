//! How much of the adapter's memory may be used.

use std::sync::Mutex;

use crate::{GpuError, MEMORY_VARIABLE, lock};

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;

static CHOSEN: Mutex<Option<MemoryBudget>> = Mutex::new(None);

/// The most graphics memory to use for volumes, tiles and plugins' buffers.
///
/// It is written as `512M`, `2G` or `1.5GiB`. Units are binary, and a bare number is in MiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MemoryBudget(u64);

impl MemoryBudget {
    const LEAST: Self = Self(MIB);

    /// The budget in bytes.
    pub fn bytes(self) -> u64 {
        self.0
    }

    /// None if that is too little to work in.
    pub(crate) fn halved(self) -> Option<Self> {
        Some(Self(self.0 / 2)).filter(|&half| half >= Self::LEAST)
    }

    /// What [`set_memory_budget`] or else [`MEMORY_VARIABLE`] asks for.
    pub(crate) fn configured() -> Result<Option<Self>, GpuError> {
        if let Some(chosen) = *lock(&CHOSEN) {
            return Ok(Some(chosen));
        }
        let text = std::env::var_os(MEMORY_VARIABLE).filter(|text| !text.is_empty());
        text.map(|text| text.to_string_lossy().parse()).transpose()
    }
}

impl Default for MemoryBudget {
    fn default() -> Self {
        Self(4 * GIB)
    }
}

impl std::str::FromStr for MemoryBudget {
    type Err = GpuError;

    fn from_str(text: &str) -> Result<Self, GpuError> {
        let refusal = || GpuError::BadMemoryBudget(text.to_owned());
        let size = text.trim().to_ascii_lowercase();
        let number = size.trim_end_matches(char::is_alphabetic);
        let unit = match &size[number.len()..] {
            "" | "m" | "mb" | "mib" => MIB,
            "g" | "gb" | "gib" => GIB,
            _ => return Err(refusal()),
        };
        let count: f64 = number.trim().parse().map_err(|_| refusal())?;
        let budget = Self((count * unit as f64) as u64);
        if budget < Self::LEAST { Err(refusal()) } else { Ok(budget) }
    }
}

impl std::fmt::Display for MemoryBudget {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} MiB", self.0 as f64 / MIB as f64)
    }
}

/// Sets the budget of every device that is opened from now on, in place of [`MEMORY_VARIABLE`].
pub fn set_memory_budget(budget: MemoryBudget) {
    *lock(&CHOSEN) = Some(budget);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_is_read_and_written_back() {
        for (text, mebibytes) in [("512M", 512), ("2g", 2048), (" 1.5 GiB ", 1536), ("64", 64)] {
            let budget: MemoryBudget = text.parse().unwrap();
            assert_eq!(budget.bytes(), mebibytes << 20);
            assert_eq!(budget.to_string().parse(), Ok(budget));
        }
    }

    #[test]
    fn what_is_no_usable_size_is_refused() {
        for text in ["", "lots", "0", "-4G", "0.5M", "12 parsecs", "inf", "nan G", "1,5G", "2é"] {
            assert!(text.parse::<MemoryBudget>().is_err(), "{text}");
        }
    }
}
