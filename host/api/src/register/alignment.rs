//! Aligning a source of a scene by hand, or by paired landmarks.
//!
//! Both end as the source's `rotate_deg` and `translate_mm`. Those come after its steps and change
//! only its affine, so no move reads, filters or resamples the scan again.

use std::path::Path;

use voxfuse_process::registration::{self, Model, PointPair};
use voxfuse_scene::document::{LandmarkPair, Source};
use voxfuse_scene::{Evaluation, Scene};
use voxfuse_volume::{DAffine3, DVec3, Grid, Transform};

use super::options::{LandmarkPairs, RegisterOptions};
use crate::{Error, ErrorKind, Library, Result};

/// The means to move one source. It stays good for as long as the source's file and steps do.
#[derive(Clone, Copy, Debug)]
pub struct Alignment {
    /// Where the scan lies after its steps, before it is moved by hand.
    grid: Grid,
}

impl Alignment {
    pub(crate) fn of(run: &Evaluation, name: &str) -> Result<Self> {
        let placed = run.grid(name)?;
        let source = run.scene().sources.get(name).ok_or_else(|| {
            Error::usage(format!("`{name}` is a fusion; align one of its sources"))
        })?;
        // A turn is about the middle, so only the shift has moved that.
        let centre = placed.centre() - DVec3::from(source.translate_mm.unwrap_or_default());
        let affine = source.placement(centre).inverse() * placed.affine();
        Ok(Self { grid: Grid::new(placed.shape(), affine)? })
    }

    /// The motion by hand so far, from the source's own millimetres to the scene's.
    pub fn motion(&self, source: &Source) -> DAffine3 {
        source.placement(self.grid.centre())
    }

    /// Moves it further, in RAS millimetres.
    pub fn shift(&self, source: &mut Source, by_mm: DVec3) {
        self.move_further(source, DAffine3::from_translation(by_mm));
    }

    /// Turns it further, right-handedly about the line through `pivot` along `axis`.
    pub fn turn(&self, source: &mut Source, pivot: DVec3, axis: DVec3, degrees: f64) {
        let Some(axis) = axis.try_normalize() else { return };
        let turn = DAffine3::from_axis_angle(axis, degrees.to_radians());
        let to_pivot = DAffine3::from_translation(pivot);
        self.move_further(source, to_pivot * turn * to_pivot.inverse());
    }

    fn move_further(&self, source: &mut Source, motion: DAffine3) {
        source.set_placement(self.grid.centre(), motion * self.motion(source));
    }

    /// Notes that the point of the source which is now seen at `seen` belongs at `fixed`.
    pub fn add_landmark(&self, source: &mut Source, fixed: DVec3, seen: DVec3) {
        let moving = self.motion(source).inverse().transform_point3(seen);
        source.landmarks.push(LandmarkPair::new(fixed, moving));
    }

    /// For each landmark, where it belongs and where it is now seen.
    pub fn landmarks(&self, source: &Source) -> Vec<[DVec3; 2]> {
        let motion = self.motion(source);
        let ends = |pair: &LandmarkPair| {
            [pair.fixed_mm.into(), motion.transform_point3(pair.moving_mm.into())]
        };
        source.landmarks.iter().map(ends).collect()
    }

    /// How far each landmark is from where it belongs.
    pub fn residuals_mm(&self, source: &Source) -> Vec<f64> {
        self.landmarks(source).into_iter().map(|[fixed, seen]| fixed.distance(seen)).collect()
    }

    /// The root of the mean square of those, if there are any.
    pub fn residual_mm(&self, source: &Source) -> Option<f64> {
        let residuals = self.residuals_mm(source);
        let squares: f64 = residuals.iter().map(|residual| residual * residual).sum();
        (!residuals.is_empty()).then(|| (squares / residuals.len() as f64).sqrt())
    }

    /// Places it by the rigid motion that fits its landmarks best, wherever it was before.
    pub fn fit(&self, source: &mut Source) -> Result<()> {
        let points = |pair: &LandmarkPair| PointPair {
            fixed: pair.fixed_mm.into(),
            moving: pair.moving_mm.into(),
        };
        let pairs: Vec<PointPair> = source.landmarks.iter().map(points).collect();
        let motion = registration::fit_linear(&pairs, Model::Rigid, &self.grid)
            .map_err(|error| Error::new(ErrorKind::Data, error.to_string()))?;
        source.set_placement(self.grid.centre(), motion);
        Ok(())
    }
}

/// How to move a source of a scene. The fit comes first, then the turn and then the shift.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AlignOptions {
    /// Points of the scene and of the source, which replace its landmarks and are fitted.
    pub landmarks: Option<LandmarkPairs>,
    /// The axes of files of points that do not name them.
    pub landmark_space: Option<crate::MeshSpace>,
    /// Fits the landmarks that the source has.
    pub fit: bool,
    /// A further turn about its middle: degrees about R, then A, then S.
    pub turn_deg: Option<[f64; 3]>,
    /// A further shift, in RAS millimetres.
    pub shift_mm: Option<[f64; 3]>,
}

impl Library {
    /// The means to move the source `name`.
    pub fn alignment(&self, scene: &Scene, name: &str) -> Result<Alignment> {
        Alignment::of(&self.evaluate(scene)?, name)
    }

    /// Moves the source `name` within `scene`, which stays as it was if that fails.
    pub fn align(&self, scene: &mut Scene, name: &str, how: &AlignOptions) -> Result<Alignment> {
        if !how.turn_deg.iter().chain(&how.shift_mm).flatten().all(|number| number.is_finite()) {
            return Err(Error::usage("a turn and a shift take finite numbers"));
        }
        let alignment = self.alignment(scene, name)?;
        let mut source = scene.sources[name].clone();
        if let Some(lists) = &how.landmarks {
            let reading =
                RegisterOptions { landmark_space: how.landmark_space, ..Default::default() };
            let pairs = self.pair_up(lists, &reading, [None, Some(&alignment.grid)])?;
            source.landmarks =
                pairs.iter().map(|pair| LandmarkPair::new(pair.fixed, pair.moving)).collect();
        }
        if how.fit || how.landmarks.is_some() {
            alignment.fit(&mut source)?;
        }
        let middle = alignment.motion(&source).transform_point3(alignment.grid.centre());
        for (axis, degrees) in DVec3::AXES.into_iter().zip(how.turn_deg.into_iter().flatten()) {
            alignment.turn(&mut source, middle, axis, degrees);
        }
        if let Some(shift) = how.shift_mm {
            alignment.shift(&mut source, shift.into());
        }
        scene.sources.insert(name.to_owned(), source);
        Ok(alignment)
    }

    /// The motion of the source `name` from where its file has it to where the scene does: that of
    /// its transforms and steps, and then that by hand.
    pub fn placement(&self, scene: &Scene, name: &str) -> Result<Transform> {
        let run = self.evaluate(scene)?;
        let by_hand = Alignment::of(&run, name)?.motion(&scene.sources[name]);
        let by_steps = run.motion_by_steps(name)?.ok_or_else(|| {
            Error::usage(format!(
                "`{name}` has been bent, so no matrix stands for its place; save the scene, or the scan's values"
            ))
        })?;
        Ok((by_hand * by_steps).into())
    }

    /// Writes that motion as ITK's text, which a source takes as its `transform`.
    pub fn write_placement(&self, scene: &Scene, name: &str, path: &Path) -> Result<()> {
        voxfuse_formats::ensure_not_input(path, scene.inputs())?;
        crate::outputs::check_output(path, super::transforms::MATRIX_ENDINGS)?;
        self.write_transform(path, &self.placement(scene, name)?, None)
    }
}
