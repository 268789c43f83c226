//! Rigid and affine registration by mutual information, with no manual start, and the warp that may
//! follow it ([`deform`]).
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
//! | `scrutiny` | the reasons not to trust the winner |
//! | `plane` | single pictures, which move within their plane |
//! | `deformable` | the warp, which has a design of its own |
//!
//! Lengths are shares of the smaller body's size and never fixed millimetres, so that a mouse
//! registers as a man does. The probes come from that body whichever scan is fixed: a slab then
//! finds its place in a whole head, and swapping the scans gives the inverse.

mod checkerboard;
mod checks;
mod deformable;
mod doubt;
mod information;
mod landmarks;
mod optimise;
mod panels;
mod plane;
mod pyramid;
mod review;
mod scrutiny;
mod search;
#[cfg(test)]
mod tests;

use voxfuse_volume::{Cancelled, DAffine3, Progress, Volume, VolumeError};

pub use checkerboard::checkerboard;
pub use checks::{Dice, LandmarkErrors, dice, folded_share, landmark_errors};
pub use deformable::{DeformOptions, Deformation, deform};
use deformable::{Image, Kinds, TrialWarp};
pub use doubt::Doubt;
pub use landmarks::{FitError, PointPair, fit_linear, fit_spline};
pub use panels::as_grey;
use plane::Plane;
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
    /// A scan has only a few slices, or is a single picture while the other is a volume.
    #[error(
        "the {0} scan is too thin: registration needs at least {SHORTEST_SIDE} voxels along each axis, or two single pictures"
    )]
    Thin(Role),
    /// [`Start::Header`] was asked for, but the scans lie apart.
    #[error("the scans do not overlap where their headers put them; start from a search instead")]
    Apart,
    /// A mask leaves nothing to compare.
    #[error(
        "the {0} mask marks no part of the body in the {0} scan; check that it is a mask of that scan, and not in colour"
    )]
    Mask(Role),
    /// [`DeformOptions::smoothness`] is out of range.
    #[error("{setting} is {0}, but must be from 0.01 to 100", setting = voxfuse_volume::Setting::new("smoothness"))]
    Smoothness(f64),
    /// A working copy could not be made.
    #[error(transparent)]
    Volume(#[from] VolumeError),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

/// Finds the motion that lays `moving` over `fixed`. Check [`Registration::is_doubtful`].
///
/// Two single pictures are brought into one plane, and moved only within it.
pub fn register(
    fixed: &Volume,
    moving: &Volume,
    options: &Options,
    progress: &Progress,
) -> Result<Registration, RegistrationError> {
    progress.report(TASK, 0.0)?;
    let [fixed, moving] = Scan::pair(fixed, moving)?;
    let kinds = Kinds::of(&fixed, &moving);
    let Some((fixed_plane, moving_plane)) =
        Plane::of(fixed.volume.grid()).zip(Plane::of(moving.volume.grid()))
    else {
        return register_volumes(&fixed, &moving, kinds, options, progress);
    };
    let [lay_fixed, lay_moving] = fixed_plane.laid_flat_with(&moving_plane);
    let thickness_mm = fixed.size_mm();
    let fixed_slab = fixed_plane.extruded(fixed.volume, lay_fixed, thickness_mm)?;
    let moving_slab = moving_plane.extruded(moving.volume, lay_moving, thickness_mm)?;
    let fixed = Scan { volume: &fixed_slab, ..fixed };
    let moving = Scan { volume: &moving_slab, ..moving };
    let found = register_volumes(&fixed, &moving, kinds, options, progress)?;
    Ok(Registration {
        moving_to_fixed: lay_fixed.inverse() * found.moving_to_fixed * lay_moving,
        ..found
    })
}

/// Registers two volumes, or two pictures that have been extruded.
fn register_volumes(
    fixed: &Scan,
    moving: &Scan,
    kinds: Kinds,
    options: &Options,
    progress: &Progress,
) -> Result<Registration, RegistrationError> {
    if options.start == Start::Header && !fixed.volume.grid().overlaps(moving.volume.grid()) {
        return Err(RegistrationError::Apart);
    }
    let moving_is_source = moving.size_mm() <= fixed.size_mm();
    let pair = if moving_is_source { Pair::new(moving, fixed) } else { Pair::new(fixed, moving) }?;
    progress.report(TASK, 0.2)?;

    let found = pair.search(options.model, options.start, progress)?;
    let source_to_target = found.best.pose * DAffine3::from_translation(-pair.centre);
    let edge_agreement = scrutiny::edge_agreement(&pair, found.best.pose);
    let source = Image::of_level(&pair.source[scrutiny::LEVEL], pair.is_picture)?;
    let target = Image::of_level(&pair.target[scrutiny::LEVEL], pair.is_picture)?;
    let trial = TrialWarp::new(source, target, source_to_target, kinds, progress)?;
    let doubts = scrutiny::doubts(&pair, &found, options.model, edge_agreement, &trial);
    progress.report(TASK, 1.0)?;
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
    /// The area of the body, if the scan is a single picture.
    area_mm2: Option<f64>,
}

impl<'a> Scan<'a> {
    fn new(volume: &'a Volume, role: Role) -> Result<Self, RegistrationError> {
        if volume.is_colour() {
            return Err(RegistrationError::Colour(role));
        }
        let plane = Plane::of(volume.grid());
        if plane.is_none() && volume.shape().iter().any(|side| *side < SHORTEST_SIDE) {
            return Err(RegistrationError::Thin(role));
        }
        let survey = Survey::of(volume).ok_or(RegistrationError::Empty(role))?;
        let area_mm2 = plane.map(|plane| plane.area_mm2(survey.body_mm3));
        Ok(Self { volume, survey, area_mm2 })
    }

    /// Two volumes, or two pictures.
    fn pair(fixed: &'a Volume, moving: &'a Volume) -> Result<[Self; 2], RegistrationError> {
        let scans =
            rayon::join(|| Self::new(fixed, Role::Fixed), || Self::new(moving, Role::Moving));
        let scans = [scans.0?, scans.1?];
        match scans.each_ref().map(|scan| scan.area_mm2.is_some()) {
            [true, false] => Err(RegistrationError::Thin(Role::Fixed)),
            [false, true] => Err(RegistrationError::Thin(Role::Moving)),
            _ => Ok(scans),
        }
    }

    /// The side of a cube, or for a picture a square, as large as the body.
    fn size_mm(&self) -> f64 {
        self.area_mm2.map_or(self.survey.body_mm3.cbrt(), f64::sqrt)
    }
}
