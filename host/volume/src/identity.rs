//! Telling whether two scans belong together, without holding anyone's name or id.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use crate::Meta;

/// Stands for a patient or a frame of reference. It can only be compared with another.
///
/// It is a digest under a key that is drawn anew in each process, so it means nothing outside it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity(u64);

impl Identity {
    /// The identity that `identifier`, such as a UID, stands for.
    pub fn of(identifier: &str) -> Self {
        static KEY: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        Self(KEY.hash_one(identifier))
    }
}

impl std::fmt::Debug for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Identity")
    }
}

/// Why two volumes may not belong together. Its text follows "A and B".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Mismatch {
    /// They are of two people.
    #[error("are from different patients; check that these are the right files")]
    Patient,
    /// Their coordinates are unrelated.
    #[error(
        "are in different frames of reference, so their positions are unrelated; register one to the other"
    )]
    FrameOfReference,
}

impl Meta {
    /// Why this volume may not belong with `other`, as far as both files tell.
    pub fn mismatch(&self, other: &Self) -> Option<Mismatch> {
        let differ =
            |a: Option<Identity>, b: Option<Identity>| a.zip(b).is_some_and(|(a, b)| a != b);
        if differ(self.patient, other.patient) {
            Some(Mismatch::Patient)
        } else if differ(self.frame_of_reference, other.frame_of_reference) {
            Some(Mismatch::FrameOfReference)
        } else {
            None
        }
    }

    /// Records that the volume now has the coordinates of `fixed`, as after a registration.
    pub fn align_with(&mut self, fixed: &Self) {
        self.frame_of_reference = fixed.frame_of_reference;
        self.space = fixed.space;
    }
}
