//! Transforms that are fitted to paired landmarks.
//!
//! Every fit leads from the fixed points to the moving ones, which is the way that voxels are
//! fetched, and makes the sum of the squared misses least there. Points that were placed in one
//! slice say nothing about the third direction, so a fit for a picture leaves that alone.

use glam::{DMat4, DQuat};
use voxfuse_volume::{
    DAffine3, DMat3, DVec3, DisplacementField, Grid, Progress, Transform, VolumeError,
};

use super::Model;

/// A spline's time grows with the cube of its points, and again with each voxel.
const MOST_SPLINE_POINTS: usize = 2000;
/// Points that spread less than this share of their extent in some direction do not span it.
const FLATNESS: f64 = 1e-3;
/// Two points nearer than this share of a voxel are one to a spline.
const SAME_POINT: f64 = 1e-3;

/// One point of the body, in each scan's RAS millimetres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointPair {
    /// Where it is in the fixed scan.
    pub fixed: DVec3,
    /// Where it is in the moving scan.
    pub moving: DVec3,
}

/// Why no transform could be fitted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FitError {
    /// The points leave a motion open.
    #[error("this fit needs at least {needed} landmarks{apart}; place more, further apart")]
    Degenerate {
        /// How many it takes.
        needed: usize,
        /// How they must lie, as a clause.
        apart: &'static str,
    },
    /// These two, counted from 1, are at one place in the fixed scan.
    #[error(
        "the fixed landmarks {0} and {1} are at one place, which no spline can part; remove one"
    )]
    Coincident(usize, usize),
    /// There are this many, which is too many for a spline.
    #[error(
        "a spline takes up to {MOST_SPLINE_POINTS} landmarks, and there are {0}; leave some out"
    )]
    TooMany(usize),
    /// The field could not be made.
    #[error(transparent)]
    Volume(#[from] VolumeError),
}

/// The rigid or affine map from moving to fixed points that fits `pairs` best. It stays in the
/// plane if the `fixed` grid is one slice.
pub fn fit_linear(pairs: &[PointPair], model: Model, fixed: &Grid) -> Result<DAffine3, FitError> {
    let normal = normal_of(fixed);
    let directions = match model {
        Model::Rigid => 2,
        Model::Affine => 3,
    } - usize::from(normal.is_some());
    let degenerate = || FitError::Degenerate {
        needed: directions + 1,
        apart: [" at different places", " that are not on one line", " that are not in one plane"]
            [directions - 1],
    };
    let mut moments = Moments::of(pairs);
    if !spans(moments.fixed, directions) || !spans(moments.moving, directions) {
        return Err(degenerate());
    }
    if let Some(normal) = normal {
        moments.hold(normal);
    }
    let matrix = match model {
        Model::Rigid => best_rotation(moments.cross),
        Model::Affine => moments.cross * moments.fixed.inverse(),
    };
    let shift = moments.centres.moving - matrix * moments.centres.fixed;
    let moving_to_fixed = DAffine3::from_mat3_translation(matrix, shift).inverse();
    Grid::new([1; 3], moving_to_fixed).map_err(|_| degenerate())?;
    Ok(moving_to_fixed)
}

/// The thin-plate spline through `pairs`, which bends least among all maps that match them exactly,
/// as a field on the `fixed` grid.
pub fn fit_spline(
    pairs: &[PointPair],
    fixed: &Grid,
    progress: &Progress,
) -> Result<Transform, FitError> {
    if pairs.len() > MOST_SPLINE_POINTS {
        return Err(FitError::TooMany(pairs.len()));
    }
    // A spline has an affine part, and so needs what an affine fit needs.
    fit_linear(pairs, Model::Affine, fixed)?;
    let basis = SplineBasis::new(pairs, fixed);
    for (later, knot) in basis.knots.iter().enumerate() {
        let is_same = |other: &DVec3| {
            other.distance(*knot) * basis.unit_mm < SAME_POINT * fixed.finest_spacing()
        };
        if let Some(earlier) = basis.knots[..later].iter().position(is_same) {
            return Err(FitError::Coincident(earlier + 1, later + 1));
        }
    }
    let mut rows: Vec<Vec<f64>> = pairs.iter().map(|pair| basis.at(pair.fixed).collect()).collect();
    // The bending terms may hold no affine part of their own.
    for term in pairs.len()..rows[0].len() {
        let mut row: Vec<f64> = rows[..pairs.len()].iter().map(|row| row[term]).collect();
        row.resize(rows[0].len(), 0.0);
        rows.push(row);
    }
    let mut displacements: Vec<DVec3> = pairs.iter().map(|pair| pair.moving - pair.fixed).collect();
    displacements.resize(rows.len(), DVec3::ZERO);
    let weights = solve(rows, displacements);
    let moving_point = |point: DVec3| {
        point + basis.at(point).zip(&weights).map(|(value, weight)| *weight * value).sum::<DVec3>()
    };
    Ok(DisplacementField::from_fn(*fixed, progress, moving_point)?.into())
}

/// The normal of a grid of one slice.
fn normal_of(grid: &Grid) -> Option<DVec3> {
    let thin = grid.shape().iter().rposition(|side| *side == 1)?;
    let directions = grid.directions();
    Some(directions[(thin + 1) % 3].cross(directions[(thin + 2) % 3]).normalize())
}

/// The means of the points, and the sums of products of their offsets from those.
struct Moments {
    centres: PointPair,
    fixed: DMat3,
    moving: DMat3,
    /// Moving offsets by rows, and fixed ones by columns.
    cross: DMat3,
}

impl Moments {
    fn of(pairs: &[PointPair]) -> Self {
        let count = pairs.len().max(1) as f64;
        let centres = PointPair {
            fixed: pairs.iter().map(|pair| pair.fixed).sum::<DVec3>() / count,
            moving: pairs.iter().map(|pair| pair.moving).sum::<DVec3>() / count,
        };
        let mut moments =
            Self { centres, fixed: DMat3::ZERO, moving: DMat3::ZERO, cross: DMat3::ZERO };
        for pair in pairs {
            let fixed = pair.fixed - centres.fixed;
            let moving = pair.moving - centres.moving;
            moments.fixed += outer(fixed, fixed);
            moments.moving += outer(moving, moving);
            moments.cross += outer(moving, fixed);
        }
        moments
    }

    /// Adds pairs on both sides of the points' plane, heavy enough that it cannot be turned over.
    fn hold(&mut self, normal: DVec3) {
        let held = outer(normal, normal) * (trace(self.fixed) + trace(self.moving));
        self.fixed += held;
        self.cross += held;
    }
}

fn outer(column: DVec3, row: DVec3) -> DMat3 {
    DMat3::from_cols(column * row.x, column * row.y, column * row.z)
}

fn trace(matrix: DMat3) -> f64 {
    matrix.x_axis.x + matrix.y_axis.y + matrix.z_axis.z
}

/// Whether points with this `scatter` spread in so many directions. The three invariants of the
/// matrix are near the products of its largest one, two and three eigenvalues.
fn spans(scatter: DMat3, directions: usize) -> bool {
    let lengths = trace(scatter);
    let areas = (lengths * lengths - trace(scatter * scatter)) / 2.0;
    let least = FLATNESS * FLATNESS * lengths;
    let spreads = [lengths > 1e-12, areas > least * lengths, scatter.determinant() > least * areas];
    spreads[..directions].iter().all(|spreads| *spreads)
}

/// Horn's closed form: the best rotation is the leading eigenvector of a 4 × 4 matrix, as a quaternion.
fn best_rotation(cross: DMat3) -> DMat3 {
    /// Each squaring doubles the power, in which the leading eigenvector comes to outweigh the rest.
    const SQUARINGS: usize = 48;
    let skew = cross - cross.transpose();
    let axis = DVec3::new(skew.y_axis.z, skew.z_axis.x, skew.x_axis.y);
    let block = cross + cross.transpose() - DMat3::IDENTITY * trace(cross);
    let [x, y, z] = [0, 1, 2].map(|n| block.col(n).extend(axis[n]));
    let horn = DMat4::from_cols(x, y, z, axis.extend(trace(cross)));
    let size = |matrix: DMat4| matrix.to_cols_array().iter().map(|n| n * n).sum::<f64>().sqrt();
    // The shift makes every eigenvalue positive, so that the largest is the one that grows.
    let mut power = horn + DMat4::IDENTITY * size(horn);
    for _ in 0..SQUARINGS {
        power /= size(power);
        power *= power;
    }
    let columns = (0..4).map(|n| power.col(n));
    let leading = columns.max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
    DMat3::from_quat(DQuat::from_vec4(leading.unwrap_or_default()).normalize())
}

/// The functions of which a thin-plate spline is a sum, in coordinates near 1.
struct SplineBasis {
    to_own: DAffine3,
    unit_mm: f64,
    knots: Vec<DVec3>,
    axes: usize,
}

impl SplineBasis {
    fn new(pairs: &[PointPair], grid: &Grid) -> Self {
        let normal = normal_of(grid);
        let unit_mm = grid.bounds().size().max_element();
        let rows = normal.map_or(DMat3::IDENTITY, |normal| {
            let (across, down) = normal.any_orthonormal_pair();
            DMat3::from_cols(across, down, DVec3::ZERO).transpose()
        });
        let to_own =
            DAffine3::from_mat3(rows / unit_mm) * DAffine3::from_translation(-grid.centre());
        let knots = pairs.iter().map(|pair| to_own.transform_point3(pair.fixed)).collect();
        Self { to_own, unit_mm, knots, axes: if normal.is_some() { 2 } else { 3 } }
    }

    /// A bending term for each knot, and then the affine terms.
    fn at(&self, point: DVec3) -> impl Iterator<Item = f64> {
        let own = self.to_own.transform_point3(point);
        let bending = move |knot: &DVec3| {
            let squared = own.distance_squared(*knot);
            match self.axes {
                2 if squared > 0.0 => squared * libm::log(squared),
                _ => squared.sqrt(),
            }
        };
        self.knots
            .iter()
            .map(bending)
            .chain([1.0, own.x, own.y, own.z].into_iter().take(1 + self.axes))
    }
}

/// Gaussian elimination with partial pivoting, for three right sides at once.
fn solve(mut rows: Vec<Vec<f64>>, mut sides: Vec<DVec3>) -> Vec<DVec3> {
    let count = rows.len();
    for column in 0..count {
        let by_size =
            |a: &usize, b: &usize| rows[*a][column].abs().total_cmp(&rows[*b][column].abs());
        let largest = (column..count).max_by(by_size).unwrap_or(column);
        rows.swap(column, largest);
        sides.swap(column, largest);
        let (above, below) = rows.split_at_mut(column + 1);
        let pivot = &above[column][column..];
        for (row, number) in below.iter_mut().zip(column + 1..) {
            let factor = row[column] / pivot[0];
            row[column..].iter_mut().zip(pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
            sides[number] = sides[number] - sides[column] * factor;
        }
    }
    for number in (0..count).rev() {
        let known: DVec3 =
            (number + 1..count).map(|later| sides[later] * rows[number][later]).sum();
        sides[number] = (sides[number] - known) / rows[number][number];
    }
    sides
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn vector(random: &mut Rng, reach: f64) -> DVec3 {
        DVec3::from([(); 3].map(|()| (2.0 * random.f64() - 1.0) * reach))
    }

    fn pairs_under(
        moving_to_fixed: DAffine3,
        fixed: impl IntoIterator<Item = DVec3>,
    ) -> Vec<PointPair> {
        let back = moving_to_fixed.inverse();
        fixed
            .into_iter()
            .map(|fixed| PointPair { fixed, moving: back.transform_point3(fixed) })
            .collect()
    }

    fn cube() -> Grid {
        Grid::centred([12; 3], [10.0; 3]).unwrap()
    }

    #[test]
    fn the_fewest_points_give_back_any_turn_and_any_affine() {
        for seed in 0..50 {
            let random = &mut Rng::with_seed(seed);
            let angle = if seed == 0 { std::f64::consts::PI } else { 6.3 * random.f64() };
            let turn = DMat3::from_axis_angle(vector(random, 1.0).normalize(), angle);
            let rigid = DAffine3::from_mat3_translation(turn, vector(random, 1000.0));
            let affine = rigid * DAffine3::from_scale(1.0 + vector(random, 0.3));
            let points = [(); 4].map(|()| vector(random, 50.0));
            let found = fit_linear(&pairs_under(rigid, points)[..3], Model::Rigid, &cube());
            assert!(found.unwrap().abs_diff_eq(rigid, 1e-5), "seed {seed}");
            let found = fit_linear(&pairs_under(affine, points), Model::Affine, &cube());
            assert!(found.unwrap().abs_diff_eq(affine, 1e-5), "seed {seed}");
        }
    }

    #[test]
    fn a_rigid_fit_never_mirrors_and_a_picture_is_never_turned_over() {
        let random = &mut Rng::with_seed(3);
        let mirror = DAffine3::from_scale(DVec3::new(-1.0, 1.0, 1.0));
        let points = [(); 9].map(|()| vector(random, 50.0));
        let found = fit_linear(&pairs_under(mirror, points), Model::Rigid, &cube()).unwrap();
        assert!((found.matrix3.determinant() - 1.0).abs() < 1e-9);

        let picture = Grid::centred([12, 12, 1], [10.0; 3]).unwrap();
        let flat = points.map(|point| point.with_z(0.0));
        let found = fit_linear(&pairs_under(mirror, flat), Model::Rigid, &picture).unwrap();
        assert!(found.matrix3.z_axis.abs_diff_eq(DVec3::Z, 1e-9));
        let turn = DAffine3::from_rotation_z(2.0);
        let found = fit_linear(&pairs_under(turn, flat)[..2], Model::Rigid, &picture).unwrap();
        assert!(found.abs_diff_eq(turn, 1e-9));
    }

    #[test]
    fn points_that_leave_a_motion_open_are_refused() {
        let still = |points: &[DVec3]| pairs_under(DAffine3::IDENTITY, points.iter().copied());
        let needed = |points: &[DVec3], model| match fit_linear(&still(points), model, &cube()) {
            Err(FitError::Degenerate { needed, .. }) => needed,
            other => panic!("{other:?}"),
        };
        assert_eq!(needed(&[], Model::Rigid), 3);
        assert_eq!(needed(&[DVec3::ZERO, DVec3::ONE, DVec3::splat(7.0)], Model::Rigid), 3);
        assert_eq!(
            needed(&[DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::X + DVec3::Y], Model::Affine),
            4
        );
        let twice = still(&[DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z, DVec3::X]);
        let error = fit_spline(&twice, &cube(), &Progress::default()).unwrap_err();
        assert_eq!(error, FitError::Coincident(2, 5));
    }
}
