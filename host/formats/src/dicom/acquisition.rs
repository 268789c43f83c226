//! When an image was taken, and with which contrast.

use std::cmp::Ordering;

use dicom_dictionary_std::tags;

use super::clock::Clock;
use super::groups::FrameHeader;

pub(super) const ORDER_KEYS: usize = 7;
pub(super) const CONTRAST_KEYS: usize = 5;
const MAX_DIMENSIONS: usize = 16;

/// A number that may be absent, which sorts last.
#[derive(Clone, Copy)]
pub(super) struct Key(pub f64);

impl Key {
    pub fn of(number: Option<f64>) -> Self {
        Self(number.unwrap_or(f64::NAN))
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key {}

/// What may tell apart the images at one position.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Acquisition {
    /// Most telling first: the temporal position, and last the time of day.
    pub order: [Key; ORDER_KEYS],
    pub dimension_indices: Vec<u32>,
    /// Asked only where all else, the instance number too, is alike.
    pub tie_breakers: [Key; 3],
    /// The echo's number and time, the component as classic and enhanced images name it, and the
    /// kind of Dixon image.
    pub contrast: [Key; CONTRAST_KEYS],
}

/// When an image was taken, in seconds, by each of the clocks that a file may give.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub after_trigger_s: Option<f64>,
    pub after_start_s: Option<f64>,
    pub on_clock_s: Option<f64>,
}

impl Acquisition {
    pub fn parse(header: FrameHeader) -> Self {
        let set = header.top;
        let content = header.content();
        let clock = Clock::of(set);
        let group = |sequence| header.group(sequence).unwrap_or_default();

        // PET counts its images slice by slice, and frame after frame.
        let image_index = header.holder(tags::IMAGE_INDEX).word(tags::IMAGE_INDEX);
        let slice_count = header.holder(tags::NUMBER_OF_SLICES).word(tags::NUMBER_OF_SLICES);
        let pet_frame = || image_index?.checked_sub(1)?.checked_div(slice_count?);
        let temporal_position = content
            .first::<u32>(tags::TEMPORAL_POSITION_INDEX)
            .map(f64::from)
            .or(set.hint(tags::TEMPORAL_POSITION_IDENTIFIER))
            .or(pet_frame().map(f64::from));

        let echo_number = set.hint(tags::ECHO_NUMBERS);
        let echo_time = set.hint(tags::ECHO_TIME);
        let effective_echo_time = group(tags::MR_ECHO_SEQUENCE).first(tags::EFFECTIVE_ECHO_TIME);
        let image_type = set.code(tags::IMAGE_TYPE);
        let component = rank_among(&image_type, ["M", "P", "R", "I"]);
        let frame_component = rank_among(
            &group(tags::MR_IMAGE_FRAME_TYPE_SEQUENCE).code(tags::COMPLEX_IMAGE_COMPONENT),
            ["MAGNITUDE", "PHASE", "REAL", "IMAGINARY"],
        );
        let date = set.code(tags::ACQUISITION_DATE);
        let acquired = clock.time(set, tags::ACQUISITION_TIME).map(|time| time.dated(&date).rank());
        let order = [
            temporal_position,
            header.hint(tags::FRAME_REFERENCE_TIME),
            set.hint(tags::ACQUISITION_NUMBER),
            set.hint(tags::TRIGGER_TIME),
            echo_number.or(echo_time),
            component,
            acquired,
        ];
        let tie_breakers = [
            image_index.map(f64::from),
            group(tags::CARDIAC_SYNCHRONIZATION_SEQUENCE)
                .first(tags::NOMINAL_CARDIAC_TRIGGER_DELAY_TIME),
            clock.date_time(content, tags::FRAME_ACQUISITION_DATE_TIME).map(|time| time.rank()),
        ];
        let dixon = rank_among(&image_type, ["WATER", "FAT", "IN_PHASE", "OUT_PHASE"])
            .or_else(|| rank_among(&image_type, ["W", "F", "IP", "OP"]));
        let contrast =
            [echo_number, effective_echo_time.or(echo_time), component, frame_component, dixon];
        let mut dimension_indices = content.binary(tags::DIMENSION_INDEX_VALUES);
        dimension_indices.truncate(MAX_DIMENSIONS);
        Self {
            order: order.map(Key::of),
            dimension_indices,
            tie_breakers: tie_breakers.map(Key::of),
            contrast: contrast.map(Key::of),
        }
    }

    pub fn moment(&self) -> Moment {
        let known = |key: Key| Some(key.0).filter(|number| !number.is_nan());
        let [_, reference_ms, _, trigger_ms, .., acquired] = self.order.map(known);
        let [_, delay_ms, frame_acquired] = self.tie_breakers.map(known);
        Moment {
            after_trigger_s: delay_ms.or(trigger_ms).map(|ms| ms / 1000.0),
            after_start_s: reference_ms.map(|ms| ms / 1000.0),
            on_clock_s: frame_acquired.or(acquired),
        }
    }

    /// Whether both have one contrast, but for the echo time, which may drift from slice to slice.
    pub fn has_kind_of(&self, other: &Self) -> bool {
        const ECHO_TIME: usize = 1;
        (0..CONTRAST_KEYS).all(|n| n == ECHO_TIME || self.contrast[n] == other.contrast[n])
    }
}

/// The place in `kinds` of the first of some values that is among them.
fn rank_among(values: &str, kinds: [&str; 4]) -> Option<f64> {
    let rank = values.split('\\').find_map(|value| kinds.iter().position(|&kind| kind == value));
    rank.map(|rank| rank as f64)
}
