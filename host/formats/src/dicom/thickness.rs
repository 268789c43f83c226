//! How thick the planes of a region are, when the images that it was drawn on are not to be had.
//!
//! A file holds only the slices that a region touches, so the gaps between its planes do not say how
//! thick they are: 5 mm may be one thick slice, or a thin one and four empty ones. The evidence is
//! tried from the firmest down, and where the answer is a guess the user is warned:
//!
//! 1. the scan that the region is laid on, if it is evidently made of those images;
//! 2. the step or the thickness that the file states;
//! 3. that scan, if the planes lie on its slices and do not skip them regularly;
//! 4. the gaps that repeat within a region.

use voxfuse_volume::DVec3;

use super::referred::Images;
use super::slabs::{
    ROOM_FOR_A_SLICE, ScanSlices, Slab, WIDEST_PITCH, gaps, halfway, is_same_step, on_even_stack,
    thickness, widest_gap,
};
use crate::NoticeKind::{Doubtful, Placement};
use crate::reading::Reading;

/// The share of its thickness that a region may gain or lose on a scan's slices without a warning.
const TOLERATED_CHANGE: f64 = 0.25;
/// The same for uneven images, which are read onto other slices than those that the user knows.
const TOLERATED_CHANGE_IF_UNEVEN: f64 = 0.05;
/// Millimetres between planes above which skipped slices are as likely as thick ones.
const WIDEST_USUAL_STEP: f64 = 5.1;
/// The thickness in millimetres when nothing at all is known.
const LAST_RESORT: f64 = 1.0;

/// What is known about some parallel planes.
pub(super) struct Evidence<'a> {
    /// In ascending order.
    pub heights: &'a [f64],
    /// For each gap, whether one region has the planes on both its sides.
    pub spanned: Vec<bool>,
    pub stated_step: Option<f64>,
    pub stated_thickness: Option<f64>,
    /// The number of images that the file refers to.
    pub referred_images: usize,
    /// The slices of the scan that the regions are laid on, facing the same way.
    pub scan: Option<&'a ScanSlices>,
}

impl Evidence<'_> {
    /// A slab for each height.
    pub fn slabs(&self, reading: &mut Reading) -> Vec<Slab> {
        let on_scan = self.scan.and_then(|scan| scan.slabs_at(self.heights));
        if let Some(slabs) = on_scan.as_ref().filter(|slabs| self.is_drawn_on_scan(slabs)) {
            return slabs.clone();
        }
        let (slabs, is_guess) = match (self.as_stated(), on_scan) {
            (Some(stated), _) => stated,
            (None, Some(slabs)) if !self.skips_regularly(&slabs) => {
                let is_guess = self.doubt_of_scan(&slabs, reading);
                (slabs, is_guess)
            }
            (None, on_scan) => {
                let (slabs, is_guess) = self.by_gaps();
                let is_guess = is_guess || on_scan.is_some();
                if !is_guess {
                    reading.notice(Placement, format!(
                        "no images that the regions lie on were found, so each plane is as thick as the {:.2} mm between them",
                        thickness(&slabs[0])
                    ));
                }
                (slabs, is_guess)
            }
        };
        if is_guess {
            let thinnest = slabs.iter().map(thickness).fold(f64::INFINITY, f64::min);
            let thickest = slabs.iter().map(thickness).fold(0.0, f64::max);
            let guess = match is_same_step(thinnest, thickest) {
                true => format!("{thinnest:.2}"),
                false => format!("{thinnest:.2} to {thickest:.2}"),
            };
            reading.advise(
Doubtful,
format!("the regions' slices were guessed to be {guess} mm thick, so their volumes may be wrong"),
"put the DICOM images that they were drawn on beside this file",
);
        }
        slabs
    }

    fn is_drawn_on_scan(&self, slabs: &[Slab]) -> bool {
        let has_thickness = |stated| slabs.iter().all(|slab| is_same_step(thickness(slab), stated));
        self.scan.is_some_and(|scan| scan.count() == self.referred_images)
            || self.stated_thickness.is_some_and(has_thickness)
    }

    /// The slabs that the file states, if they fit, and whether that is open to doubt.
    fn as_stated(&self) -> Option<(Vec<Slab>, bool)> {
        let by_step =
            self.stated_step.and_then(|step| Some((step, on_even_stack(self.heights, step)?)));
        if let Some((step, slabs)) = by_step {
            // Some writers state the distance between the slices that they kept, or 1 for a lone one.
            let is_lone = self.heights.len() == 1;
            let is_at_odds = |stated: f64| {
                step > WIDEST_PITCH * stated || (is_lone && stated > WIDEST_PITCH * step)
            };
            return Some((slabs, self.stated_thickness.is_some_and(is_at_odds)));
        }
        let stated = self.stated_thickness?;
        let slabs = on_even_stack(self.heights, stated)?;
        let gaps = gaps(self.heights);
        let has_neighbours = gaps.iter().any(|&gap| is_same_step(gap, stated));
        let wider: Vec<f64> = self
            .repeated_gaps()
            .into_iter()
            .flatten()
            .filter(|&gap| !is_same_step(gap, stated))
            .collect();
        // Slices with gaps between them must not have empty ones put in.
        if !has_neighbours && wider.iter().any(|&gap| gap < WIDEST_PITCH * stated) {
            return None;
        }
        Some((slabs, !wider.is_empty()))
    }

    /// For each gap, its width if it may be that between two neighbouring slices.
    fn possible_steps(&self) -> Vec<Option<f64>> {
        let widest = widest_gap(self.stated_thickness);
        let possible = |(gap, &spanned): (f64, &bool)| (spanned && gap <= widest).then_some(gap);
        gaps(self.heights).into_iter().zip(&self.spanned).map(possible).collect()
    }

    /// Those of the possible steps that the gap before or after repeats.
    fn repeated_gaps(&self) -> Vec<Option<f64>> {
        let steps = self.possible_steps();
        let repeated = |n: usize| {
            let step = steps[n]?;
            let mut beside = [n.checked_sub(1), Some(n + 1)].into_iter().flatten();
            beside
                .any(|other| {
                    steps
                        .get(other)
                        .copied()
                        .flatten()
                        .is_some_and(|other| is_same_step(step, other))
                })
                .then_some(step)
        };
        (0..steps.len()).map(repeated).collect()
    }

    fn skips_regularly(&self, slabs: &[Slab]) -> bool {
        self.repeated_gaps()
            .iter()
            .zip(slabs.windows(2))
            .any(|(gap, pair)| gap.is_some() && !touch(pair))
    }

    /// Whether a region may have been drawn on thicker slices than the scan's `slabs`.
    fn doubt_of_scan(&self, slabs: &[Slab], reading: &mut Reading) -> bool {
        let steps = self.possible_steps();
        if steps.iter().zip(slabs.windows(2)).any(|(step, pair)| step.is_some() && touch(pair)) {
            return false;
        }
        let has_gaps = steps.iter().any(Option::is_some);
        if !has_gaps {
            reading.notice(Placement, "the images that the regions were drawn on were not found, so each plane is as thick as the scan's slice there");
        }
        has_gaps
    }

    /// The slabs that the gaps suggest, and whether they are a guess.
    fn by_gaps(&self) -> (Vec<Slab>, bool) {
        let possible = self.possible_steps();
        let repeated = self.repeated_gaps();
        let steps: Vec<f64> = repeated.iter().flatten().copied().collect();
        let is_regular =
            !steps.is_empty() && steps.iter().all(|&step| is_same_step(step, steps[0]));
        let step = if is_regular {
            steps.iter().sum::<f64>() / steps.len() as f64
        } else {
            let is_plausible =
                |gap: &f64| self.stated_thickness.is_none_or(|stated| *gap < WIDEST_PITCH * stated);
            let least_gap =
                possible.iter().flatten().copied().filter(is_plausible).reduce(f64::min);
            least_gap
                .or(self.stated_step)
                .or(self.stated_thickness)
                .or(self.scan.map(ScanSlices::thinnest))
                .unwrap_or(LAST_RESORT)
        };
        let may_skip_slices = match self.stated_thickness {
            Some(stated) => step >= ROOM_FOR_A_SLICE * stated,
            None => step > WIDEST_USUAL_STEP,
        };
        let is_guess = !is_regular || may_skip_slices;
        if let Some(slabs) =
            on_even_stack(self.heights, step).filter(|_| is_regular || steps.is_empty())
        {
            return (slabs, is_guess);
        }
        let is_joined = |gap: usize| {
            let beside =
                repeated[gap.saturating_sub(1)..repeated.len().min(gap + 2)].iter().flatten();
            let local_step = beside.copied().fold(step, f64::max);
            possible[gap].is_some_and(|width| width < ROOM_FOR_A_SLICE * local_step)
        };
        (halfway(self.heights, is_joined, |_| step), is_guess)
    }
}

/// Warns if the grid that `reading` lays the region `name` on is too coarse to keep its thickness.
pub(super) fn check_sampling(
    name: &str,
    normal: DVec3,
    slabs: &[Slab],
    images: &Images,
    reading: &mut Reading,
) {
    let grid = reading.options.reference.as_ref();
    let Some(scan) = grid.and_then(|grid| ScanSlices::of_grid(grid, normal)) else { return };
    let drawn: f64 = slabs.iter().map(thickness).sum();
    let sampled: f64 = slabs.iter().map(|slab| scan.sampled_thickness(slab)).sum();
    let tolerated = if images.are_uneven() { TOLERATED_CHANGE_IF_UNEVEN } else { TOLERATED_CHANGE };
    if (sampled - drawn).abs() > tolerated * drawn {
        let kind = if images.are_uneven() { crate::NoticeKind::UnevenRegion } else { Doubtful };
        reading.notice(kind, format!(
            "`{name}` is {drawn:.2} mm thick, but {sampled:.2} mm on the scan's slices; for its volume, read it alone or on a finer grid"
        ));
    }
}

/// Whether two slabs are neighbours.
fn touch(pair: &[Slab]) -> bool {
    pair[1].start - pair[0].end < 0.1 * thickness(&pair[0])
}
