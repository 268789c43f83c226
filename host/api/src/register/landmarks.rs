//! Pairing two lists of landmarks, and fitting a transform to them.

use std::collections::BTreeSet;
use std::path::Path;

use voxfuse_formats::Landmark;
use voxfuse_process::registration::{self, FitError, PointPair};
use voxfuse_scene::Notice;
use voxfuse_volume::{DVec3, Grid, Transform};

use super::options::{LandmarkPairs, RegisterOptions};
use crate::{Error, ErrorKind, Library, Result};

impl LandmarkPairs {
    /// What messages call the two lists.
    fn names(&self) -> [String; 2] {
        match self {
            Self::Files(paths) => paths.each_ref().map(|path| path.display().to_string()),
            Self::Points(_) => ["the fixed landmarks".into(), "the moving landmarks".into()],
        }
    }
}

impl Library {
    /// `grids` are the fixed and the moving scan's, as far as they are known.
    pub(super) fn pair_up(
        &self,
        lists: &LandmarkPairs,
        how: &RegisterOptions,
        grids: [Option<&Grid>; 2],
    ) -> Result<Vec<PointPair>> {
        let names = lists.names();
        let [fixed, moving] = match lists {
            LandmarkPairs::Points(points) => points.clone(),
            LandmarkPairs::Files([fixed, moving]) => {
                let fixed = read(fixed, how, grids[0])?;
                let mut moving = read(moving, how, grids[1].or(grids[0]))?;
                if sort_by_names(&mut moving, &fixed) {
                    let message = format!(
                        "{} lists the landmarks in another order, so they were paired by name",
                        names[1]
                    );
                    self.tell(&Notice::note(message));
                }
                [fixed, moving].map(|list| list.iter().map(|landmark| landmark.position).collect())
            }
        };
        if fixed.len() != moving.len() || fixed.is_empty() {
            return Err(Error::new(
                ErrorKind::Data,
                format!(
                    "there are {} points in {} and {} in {}; give the same points in both, in the same order",
                    fixed.len(),
                    names[0],
                    moving.len(),
                    names[1]
                ),
            ));
        }
        for ((points, name), grid) in [&fixed, &moving].into_iter().zip(&names).zip(grids) {
            self.check_inside(points, name, grid)?;
        }
        Ok(fixed
            .into_iter()
            .zip(moving)
            .map(|(fixed, moving)| PointPair { fixed, moving })
            .collect())
    }

    /// Points in the wrong space, in voxels or of the other scan mostly show by lying outside.
    fn check_inside(&self, points: &[DVec3], name: &str, grid: Option<&Grid>) -> Result<()> {
        if !points.iter().all(|point| point.is_finite()) {
            return Err(Error::new(
                ErrorKind::Data,
                format!("a point in {name} is not finite; leave it out of both lists"),
            ));
        }
        let Some(grid) = grid else { return Ok(()) };
        let count_outside = |signs: DVec3| {
            points.iter().filter(|point| !grid.holds_index(grid.to_index(**point * signs))).count()
        };
        let outside = count_outside(DVec3::ONE);
        if outside == 0 {
            return Ok(());
        }
        let cause =
            format!("{outside} of the {} points in {name} lie outside their scan", points.len());
        let remedy = if count_outside(DVec3::new(-1.0, -1.0, 1.0)) == 0 {
            "all would lie inside with RAS and LPS exchanged, so check which they are in"
        } else {
            "check that they are this scan's, and in millimetres rather than voxels"
        };
        if 2 * outside > points.len() {
            return Err(Error::new(ErrorKind::Data, format!("{cause}; {remedy}")));
        }
        self.tell(&Notice::warning(cause).with_remedy(remedy));
        Ok(())
    }

    /// The transform of the kind that `how` asks for which fits `pairs`, from `lists`.
    pub(super) fn fit(
        &self,
        lists: &LandmarkPairs,
        pairs: &[PointPair],
        how: &RegisterOptions,
        fixed: &Grid,
    ) -> Result<Transform> {
        let fitted = if how.deformable {
            registration::fit_spline(pairs, fixed, &self.progress)
        } else {
            registration::fit_linear(pairs, how.model, fixed).map(Transform::from)
        };
        fitted.map_err(|error| match error {
            FitError::Volume(error) => error.into(),
            _ => {
                let [fixed, moving] = lists.names();
                Error::new(ErrorKind::Data, format!("cannot fit {moving} to {fixed}: {error}"))
            }
        })
    }
}

/// The points of a scan on `grid`.
pub(super) fn read(
    path: &Path,
    how: &RegisterOptions,
    grid: Option<&Grid>,
) -> Result<Vec<Landmark>> {
    Ok(if grid.is_some_and(|grid| grid.shape()[2] == 1) {
        voxfuse_formats::read_landmarks_2d(path, how.landmark_space)?
    } else {
        voxfuse_formats::read_landmarks(path, how.landmark_space)?
    })
}

/// Puts `list` in the order of `model`, if both have the same distinct names in different orders.
fn sort_by_names(list: &mut [Landmark], model: &[Landmark]) -> bool {
    let names = |list: &[Landmark]| -> BTreeSet<String> {
        list.iter().map(|landmark| landmark.name.clone()).collect()
    };
    let wanted = names(model);
    let are_same =
        wanted.len() == model.len() && list.len() == model.len() && names(list) == wanted;
    let is_shuffled = are_same && list.iter().zip(model).any(|(a, b)| a.name != b.name);
    if is_shuffled {
        list.sort_by_cached_key(|landmark| {
            model.iter().position(|other| other.name == landmark.name)
        });
    }
    is_shuffled
}
