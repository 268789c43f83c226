//! PET values as body-weight SUV: activity × weight / the dose that is left at the time they stand for.

use super::clock::Time;
use super::factor::{Factor, NoFactor, known};
use super::slice::Slice;
use crate::NoticeKind::{Doubtful, NoSuv, Values};
use crate::reading::Reading;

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
    reading: &mut Reading,
) -> Option<Vec<f64>> {
    let factor = |slice: &Slice| {
        let pet = slice.plane.pet.as_ref().ok_or(NoFactor::NotPet)?;
        let unit = known(slice.plane.values.unit(), "the unit of the values")?;
        let mut factor = pet.factor(unit, scan_start)?;
        factor.doubts.extend(pet.doubt_of_attenuation.map(str::to_owned));
        Ok(factor)
    };
    let factors = match slices.iter().map(factor).collect::<Result<Vec<_>, NoFactor>>() {
        Ok(factors) => factors,
        Err(reason) => {
            let unit = slices[0].plane.values.unit().unwrap_or("their own unit");
            reading.notice(NoSuv, format!("no SUV: {reason}; the values stay in {unit}"));
            return None;
        }
    };
    if is_first {
        let Factor { value, source, .. } = &factors[0];
        reading.notice(Values, format!("body-weight SUV comes from {source} (factor {value:.6e})"));
    }
    for doubt in factors.iter().flat_map(|factor| &factor.doubts) {
        reading.notice(Doubtful, doubt);
    }
    Some(factors.iter().map(|factor| factor.value).collect())
}
