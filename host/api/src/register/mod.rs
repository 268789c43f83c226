//! Moving one scan onto another.
//!
//! A registration gets its [`Transform`] in one of three ways: it is given, it is fitted to
//! landmarks, or it is searched for. A search runs the step that a scene would, so that the two share
//! the cache. From there on the three are alike: the scan is moved, resampled at most once and from
//! its own voxels, checked against what evidence the user has, and written.

mod alignment;
mod checks;
mod files;
mod geometry;
mod landmarks;
mod options;
mod pair;
mod picture;
mod transforms;

use serde_json::{Map, Value, json};
use voxfuse_process::registration::{self, Model, Start};
use voxfuse_scene::document::Source;
use voxfuse_scene::steps::{Filter, Outcome, StepError, warp_interpolation};
use voxfuse_scene::{Notice, Scene};
use voxfuse_volume::{Grid, Interpolation, Setting, Transform, Volume};

pub use self::alignment::{AlignOptions, Alignment};
pub use self::files::RegisterFiles;
pub use self::options::{LandmarkPairs, RegisterOptions, Registered};
use self::pair::{Pair, is_picture};
use crate::{Error, ErrorKind, Library, Result};

/// The step that moves a source onto another.
pub(crate) const REGISTERING_STEP: &str = "register";

/// A warp that folds more of the body than this share is worth a word.
const NOTABLE_FOLDING: f64 = 1e-4;

const NO_TRANSFORM: &str = "the plugin that replaces the step `register` gives new voxels, so its \
    transform is unknown; have it give only an `affine`, or run it as a filter";

/// The motion of a scan whose affine alone has changed, which is how a lab's step tells of one.
fn motion_between(before: &Volume, after: &Volume) -> Option<Transform> {
    let old = before.to_f32();
    let new = after.to_f32();
    let is_same = |(a, b): (&f32, &f32)| a == b || (a.is_nan() && b.is_nan());
    if before.shape() != after.shape() || !old.iter().zip(new.iter()).all(is_same) {
        return None;
    }
    Some(Transform::from(after.grid().affine() * before.grid().affine().inverse()))
}

impl Library {
    /// Moves `moving` onto `fixed`. A doubtful result is no error; it has [`Registered::doubts`].
    pub fn register(
        &self,
        fixed: impl Into<Source>,
        moving: impl Into<Source>,
        how: &RegisterOptions,
    ) -> Result<Registered> {
        how.check()?;
        let pair = self.open_pair(&Scene::of([fixed.into(), moving.into()], None))?;
        self.register_pair(&pair, how)
    }

    /// As [`Library::register`], and writes the result.
    pub fn register_to_files(
        &self,
        fixed: impl Into<Source>,
        moving: impl Into<Source>,
        how: &RegisterOptions,
        files: &RegisterFiles,
    ) -> Result<Registered> {
        how.check()?;
        let scene = Scene::of([fixed.into(), moving.into()], None);
        files.check(&[scene.inputs(), how.inputs()].concat(), how.deformable)?;
        let pair = self.open_pair(&scene)?;
        let mut how = how.clone();
        // A picture's file keeps no position, so there a new affine would move nothing.
        how.resample |= pair.is_flat() && is_picture(&files.volume);
        let registered = self.register_pair(&pair, &how)?;
        self.write_registration(&pair, &registered, files)?;
        Ok(registered)
    }

    fn register_pair(&self, pair: &Pair, how: &RegisterOptions) -> Result<Registered> {
        let evidence = self.gather_evidence(pair, how)?;
        let given = self.given_transform(how, pair.fixed.grid(), Some(pair.moving.grid()))?;
        self.warn_if_uncovered(pair, &given);
        let mut registered = Registered {
            volume: pair.moving.clone(),
            transform: given,
            doubts: Vec::new(),
            report: Map::new(),
            summary: Vec::new(),
            cached: false,
        };
        // Pictures are compared pixel by pixel, so one that was registered comes on the other's grid.
        let is_found_in_2d = pair.is_flat() && !how.has_given_transform();
        let wants_grid = how.resample || how.deformable || is_found_in_2d;
        if how.interpolation.is_some() && !wants_grid && registered.transform.as_affine().is_some()
        {
            let [interp, resample] = ["interp", "resample"].map(Setting::new);
            return Err(Error::usage(format!("{interp} needs {resample}, or a deformation")));
        }

        let mut warped = None;
        if let Some(lists) = &how.fit {
            let grids = [Some(pair.fixed.grid()), Some(pair.moving.grid())];
            let pairs = self.pair_up(lists, how, grids)?;
            registered.transform = self.fit(lists, &pairs, how, pair.fixed.grid())?;
            if let Some(misses) = registration::landmark_errors(&pairs, &registered.transform) {
                registered.summary.push(format!(
                    "the fit misses its own landmarks by {:.2} mm (largest {:.2})",
                    misses.mean, misses.max
                ));
                registered.report.insert("fit".into(), json!(misses));
            }
        } else if how.searches() {
            let outcome = self.search(pair, how, &registered.transform)?;
            outcome.notices.iter().for_each(|notice| self.tell(&Notice::note(notice)));
            let is_final =
                how.deformable && !how.has_given_transform() && how.interpolation.is_none();
            warped = is_final.then_some(outcome.volume);
            registered.transform =
                registered.transform.then(&outcome.transform.unwrap_or_default());
            registered.doubts = outcome.doubts;
            registered.report = outcome.report;
            registered.cached = outcome.cached;
        }

        let transform = &registered.transform;
        let placed =
            Grid::new(pair.moving.shape(), transform.trend() * pair.moving.grid().affine())?;
        self.warn_if_apart(pair, &placed);
        let interpolation = how.interpolation.or_else(|| self.keep_peaks(pair, transform));
        registered.volume = match warped {
            Some(warped) => warped,
            None if wants_grid || transform.as_affine().is_none() => self.regridded(
                &pair.moving,
                &pair.moving_path,
                transform,
                &pair.fixed,
                interpolation,
            )?,
            None => transform.move_volume(pair.moving.clone())?,
        };
        registered.volume.meta_mut().align_with(pair.fixed.meta());
        self.describe_transform(pair, how, &mut registered)?;
        self.check_result(&evidence, &mut registered)?;
        Ok(registered)
    }

    /// The nearest voxel, with a note, if `transform` deforms a scan whose peaks must be kept.
    fn keep_peaks(&self, pair: &Pair, transform: &Transform) -> Option<Interpolation> {
        let takes_nearest = matches!(warp_interpolation(&pair.moving), Interpolation::Nearest);
        if !takes_nearest || transform.as_affine().is_some() {
            return None;
        }
        let message = format!(
            "each voxel took the nearest one of the PET, which keeps SUVmax; {} is smoother, and lowers it",
            Setting::new("interp").set_to("cubic")
        );
        self.tell(&Notice::of_file(&pair.moving_path, &Notice::note(message)));
        Some(Interpolation::Nearest)
    }

    /// Runs the step, from where `start` puts the moving scan.
    fn search(&self, pair: &Pair, how: &RegisterOptions, start: &Transform) -> Result<Outcome> {
        let mut params = Map::new();
        let mut set = |key: &str, value: Value| params.insert(key.to_owned(), value);
        set("model", json!(if how.model == Model::Affine { "affine" } else { "rigid" }));
        set("deformable", json!(how.deformable));
        set(
            "start",
            json!(match how.start {
                _ if how.has_given_transform() => "placed",
                Start::Header => "header",
                _ => "search",
            }),
        );
        if let Some(smoothness) = how.smoothness {
            // JSON has no NaN, which would pass for the default.
            set(
                "smoothness",
                if smoothness.is_finite() {
                    json!(smoothness)
                } else {
                    json!(smoothness.to_string())
                },
            );
        }

        let mut others: Vec<(&str, Volume)> = vec![("fixed", pair.fixed.clone())];
        if let Some(mask) = &how.fixed_mask {
            others.push(("fixed_mask", self.open_labels_of(mask, &pair.fixed)?));
        }
        if let Some(mask) = &how.moving_mask {
            others.push((
                "moving_mask",
                start.move_volume(self.open_labels_of(mask, &pair.moving)?)?,
            ));
        }
        for (key, _) in &others {
            set(key, json!(key));
        }
        let mut other = |key: &str| {
            let found = others.iter().find(|(name, _)| *name == key);
            Ok::<_, StepError>(found.map_or(&pair.fixed, |(_, volume)| volume).clone())
        };

        let moving = start.move_volume(pair.moving.clone())?;
        let outcome = Filter::find(REGISTERING_STEP, &self.plugins()).and_then(|step| {
            step.run(
                &moving,
                &step.params(&params)?,
                &mut other,
                self.pipeline.cache(),
                &self.progress,
            )
        });
        let mut outcome = outcome.map_err(|error| match error {
            _ if error.is_cancelled() => Error::new(ErrorKind::Cancelled, error),
            _ if error.is_usage() => Error::new(ErrorKind::Usage, error),
            _ => pair.failure(error),
        })?;
        if outcome.transform.is_none() {
            let motion = motion_between(&moving, &outcome.volume);
            outcome.transform = Some(motion.ok_or_else(|| pair.failure(NO_TRANSFORM))?);
        }
        Ok(outcome)
    }

    /// Reports a linear transform's matrix, or how much a deformation folds.
    fn describe_transform(
        &self,
        pair: &Pair,
        how: &RegisterOptions,
        registered: &mut Registered,
    ) -> Result<()> {
        let Registered { transform, report, doubts, .. } = registered;
        if let Some(matrix) = transform.as_affine() {
            report.insert("matrix".into(), json!(Grid::new([1; 3], matrix)?.affine_rows()));
            return Ok(());
        }
        // A search has judged its own warp, but does not know what it started from.
        if how.searches() && !how.has_given_transform() {
            return Ok(());
        }
        report.remove("matrix");
        let field = transform.field_on(pair.fixed.grid(), &self.progress)?;
        let folded = registration::folded_share(&field, &pair.fixed);
        report.insert("folded".into(), json!(folded));
        if folded > NOTABLE_FOLDING {
            let cause = format!("the deformation folds {:.2}% of the body", 100.0 * folded);
            match how.fit {
                Some(_) => {
                    doubts.push(format!("{cause}; check that the landmarks are paired rightly"))
                }
                None => self.tell(&Notice::warning(cause)),
            }
        }
        Ok(())
    }
}
