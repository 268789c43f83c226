//! Rigid and affine registration by mutual information, with no manual start.
//!
//! [`register`] tries the smaller body at thousands of places and turns within the larger, refines
//! the best of them from coarse to fine, and then checks the winner by means that the search did
//! not use. The result is the same on every run and for any number of threads.
//!
//! | Module | Job |
//! |---|---|
//! | `pyramid` | each scan at three resolutions, and the random points (probes) that are compared |
//! | `information` | mutual information of the probes at a pose, and its gradient |
//! | `optimise` | the climb from one pose to the nearest peak |
//! | `search` | which poses are climbed from, and which survive to the next level |
//! | `doubt` | the reasons not to trust the winner |
//!
//! Lengths are shares of the smaller body's size and never fixed millimetres, so that a mouse
//! registers as a man does. The probes come from that body whichever scan is fixed: a slab then
//! finds its place in a whole head, and swapping the scans gives the inverse.

mod checkerboard;
mod checks;
mod doubt;
mod information;
mod landmarks;
mod optimise;
mod panels;
mod pyramid;
mod review;
mod search;
#[cfg(test)]
mod tests;

use voxfuse_volume::{Cancelled, DAffine3, Progress, Volume, VolumeError};

pub use checkerboard::checkerboard;
pub use checks::{Dice, LandmarkErrors, dice, folded_share, landmark_errors};
pub use doubt::Doubt;
pub use landmarks::{FitError, PointPair, fit_linear, fit_spline};
pub use panels::as_grey;
pub use review::{ReviewSlice, review};
use search::Pair;

use crate::field::SHORTEST_SIDE;
use crate::survey::Survey;

const TASK: &str = "registering";

/// The motions that a registration may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// Shifts and turns: two scans of one person.
    #[default]
    Rigid,
    /// Stretches and shears too: two people, or a scanner's distortion.
    Affine,
}

impl Model {
    fn freedoms(self) -> usize {
        match self {
            Self::Rigid => 6,
            Self::Affine => 12,
        }
    }
}

/// Where a registration starts from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// Anywhere: the scans may be any distance apart, and turned by up to about 45°.
    #[default]
    Search,
    /// Only from where the scans' own affines put them.
    Header,
}

/// How to register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The motions allowed.
    pub model: Model,
    /// Where to start.
    pub start: Start,
}

/// What a registration found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Registration {
    /// From the moving scan's world to the fixed scan's, in RAS millimetres.
    pub moving_to_fixed: DAffine3,
    /// The mutual information in and around the smaller body, in nats.
    pub mutual_information: f64,
    /// The share of that region which lies in both scans, in 0..1.
    pub overlap: f64,
    /// How alike the edges inside the bodies run: 0 if unrelated, 1 if parallel.
    pub edge_agreement: f64,
    /// The reasons not to trust the result; empty if there are none.
    pub doubts: Vec<Doubt>,
}

impl Registration {
    /// Whether the result should be looked at before it is used.
    pub fn is_doubtful(&self) -> bool {
        !self.doubts.is_empty()
    }

    /// All the doubts in one sentence, if there are any.
    pub fn warning(&self) -> Option<String> {
        let reasons: Vec<String> = self.doubts.iter().map(Doubt::to_string).collect();
        self.is_doubtful().then(|| format!("the registration is doubtful: {}", reasons.join("; ")))
    }
}

/// One of the two scans of a registration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The scan that stays.
    Fixed,
    /// The scan that is moved onto it.
    Moving,
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if *self == Self::Fixed { "fixed" } else { "moving" })
    }
}

/// Why two scans could not be registered.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RegistrationError {
    /// A scan shows nothing.
    #[error(
        "the {0} scan is empty: its voxels are all the same or missing; check the file and the series"
    )]
    Empty(Role),
    /// A scan holds colours.
    #[error("the {0} scan holds colours; register the scalar scan that it was made from")]
    Colour(Role),
    /// A scan is a single image, or nearly.
    #[error(
        "the {0} scan is too thin: registration needs at least {SHORTEST_SIDE} voxels along each axis"
    )]
    Thin(Role),
    /// [`Start::Header`] was asked for, but the scans lie apart.
    #[error("the scans do not overlap where their headers put them; start from a search instead")]
    Apart,
    /// A working copy could not be made.
    #[error(transparent)]
    Volume(#[from] VolumeError),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// Finds the motion that lays `moving` over `fixed`. Check [`Registration::is_doubtful`].
pub fn register(
    fixed: &Volume,
    moving: &Volume,
    options: &Options,
    progress: &Progress,
) -> Result<Registration, RegistrationError> {
    progress.report(TASK, 0.0)?;
    let surveys = rayon::join(|| Scan::new(fixed, Role::Fixed), || Scan::new(moving, Role::Moving));
    let fixed = surveys.0?;
    let moving = surveys.1?;
    if options.start == Start::Header && !fixed.volume.grid().overlaps(moving.volume.grid()) {
        return Err(RegistrationError::Apart);
    }
    let moving_is_source = moving.survey.body_mm3 <= fixed.survey.body_mm3;
    let pair =
        if moving_is_source { Pair::new(&moving, &fixed) } else { Pair::new(&fixed, &moving) }?;
    progress.report(TASK, 0.2)?;

    let found = pair.search(options.model, options.start, progress)?;
    let edge_agreement = doubt::edge_agreement(&pair, found.best.pose);
    let doubts = doubt::doubts(&pair, &found, options.model, edge_agreement);
    progress.report(TASK, 1.0)?;
    let source_to_target = found.best.pose * DAffine3::from_translation(-pair.centre);
    Ok(Registration {
        moving_to_fixed: if moving_is_source {
            source_to_target
        } else {
            source_to_target.inverse()
        },
        mutual_information: found.best.information,
        overlap: found.best.overlap,
        edge_agreement,
        doubts,
    })
}

/// The same voxels, moved through the world by `motion`. Only the affine changes.
pub fn moved(volume: &Volume, motion: DAffine3) -> Result<Volume, VolumeError> {
    volume.clone().with_affine(motion * volume.grid().affine())
}

/// A volume that can be registered, and what is known of the body in it.
struct Scan<'a> {
    volume: &'a Volume,
    survey: Survey,
}

impl<'a> Scan<'a> {
    fn new(volume: &'a Volume, role: Role) -> Result<Self, RegistrationError> {
        if volume.is_colour() {
            return Err(RegistrationError::Colour(role));
        }
        if volume.shape().iter().any(|side| *side < SHORTEST_SIDE) {
            return Err(RegistrationError::Thin(role));
        }
        let survey = Survey::of(volume).ok_or(RegistrationError::Empty(role))?;
        Ok(Self { volume, survey })
    }
}
