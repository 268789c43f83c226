//! A plane together with its file, and which of them stack.

use super::instance::{Image, Instance};
use super::plane::Plane;

/// Direction cosines, and relative spacings, that differ by less than this are the same.
const SAMENESS: f64 = 1e-3;

/// A plane, with the file that it is in.
#[derive(Clone, Copy)]
pub(super) struct Slice<'a> {
    pub instance: &'a Instance,
    pub image: &'a Image,
    pub plane: &'a Plane,
}

impl Slice<'_> {
    pub fn stacks_with(&self, other: &Self) -> bool {
        let a = self.plane;
        let b = other.plane;
        let directions = |plane: &Plane| plane.directions.unwrap_or_default();
        let spacing = |plane: &Plane| plane.spacing.unwrap_or_default();
        let either_is_whole = self.image.is_whole || other.image.is_whole;
        (!either_is_whole || std::ptr::eq(self.instance, other.instance))
            && self.image.dose == other.image.dose
            && (a.size, a.position.is_some(), self.image.is_localiser)
                == (b.size, b.position.is_some(), other.image.is_localiser)
            && self.image.meta.inverted == other.image.meta.inverted
            && self.image.format.decoded().1 == other.image.format.decoded().1
            && (0..2).all(|n| {
                directions(a)[n].abs_diff_eq(directions(b)[n], SAMENESS)
                    && (spacing(a)[n] - spacing(b)[n]).abs() <= SAMENESS * spacing(a)[n]
            })
    }
}
