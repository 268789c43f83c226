use std::f64::consts::PI;

use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, Progress, Volume};

use super::*;

fn oblique_grid() -> Grid {
    let turn = DMat3::from_axis_angle(DVec3::new(1.0, 2.0, 3.0).normalize(), 0.7);
    let upright = Grid::centred([60, 50, 40], [0.7, 0.9, 1.2]).unwrap();
    Grid::new(upright.shape(), DAffine3::from_mat3(turn) * upright.affine()).unwrap()
}

fn cubic_mm(selection: &Selection) -> f64 {
    let mask = selection.mask().unwrap();
    f64::from(mask.to_f32().iter().sum::<f32>()) * mask.grid().voxel_volume()
}

fn assert_near(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 0.015, "{found} is not {expected}");
}

#[test]
fn shapes_have_their_volumes_and_places_on_an_oblique_grid() {
    let centre = DVec3::new(1.0, -2.0, 3.0);
    let turn = DMat3::from_rotation_z(0.4);
    let axes = [turn.x_axis, turn.y_axis, turn.z_axis];
    let ends = [centre - 5.0 * DVec3::X, centre + 5.0 * DVec3::X];
    for (shape, expected) in [
        (Shape::sphere(centre, 12.0), 4.0 / 3.0 * PI * 1728.0),
        (Shape::Cuboid { centre, axes, size: DVec3::new(20.0, 10.0, 15.0) }, 3000.0),
        (Shape::Capsule { ends, radius: 6.0 }, PI * 36.0 * 10.0 + 4.0 / 3.0 * PI * 216.0),
    ] {
        let mut selection = Selection::empty(oblique_grid()).unwrap();
        selection.fill(shape, true);
        assert_near(cubic_mm(&selection), expected);
        assert!(selection.mask().unwrap().centroid().unwrap().distance(centre) < 0.1);
    }
}

#[test]
fn a_brush_smaller_than_a_voxel_paints_one_and_erases_it() {
    let grid = Grid::with_spacing([4; 3], [5.0; 3]).unwrap();
    let mut selection = Selection::empty(grid).unwrap();
    let points = [DVec3::splat(6.5)];
    selection.brush(&points, 0.1, true);
    assert_eq!(cubic_mm(&selection), 125.0);
    selection.brush(&points, 0.1, false);
    selection.brush(&[DVec3::splat(-50.0)], 3.0, true);
    assert_eq!(cubic_mm(&selection), 0.0);
}

#[test]
fn a_share_of_a_gaussian_is_the_same_sphere_wherever_it_is_clicked() {
    let grid = oblique_grid();
    let top = grid.voxel_centre([30, 25, 20]);
    let gaussian = |point: DVec3| 9.0 * (-point.distance_squared(top) / (2.0 * 64.0)).exp();
    let scan = Volume::from_fn(grid, |_, point| gaussian(point) as f32);
    let radius = 8.0 * (-2.0 * 0.4_f64.ln()).sqrt();
    for seed in [DVec3::ZERO, DVec3::new(9.0, 0.0, 0.0), DVec3::new(-5.0, 12.0, 4.0)] {
        let mut threshold = Threshold::new(&scan, Level::Share(0.4));
        threshold.seed = Some(seed);
        let found = threshold.select(&Progress::default()).unwrap();
        assert_near(cubic_mm(&found.selection), 4.0 / 3.0 * PI * radius.powi(3));
        assert_eq!(found.value, Some(0.4 * 9.0));
    }
}

/// Which voxels of a row of `values`, 1 mm apart, are found; and whether the region is cut short.
fn found_in(
    values: &[f32],
    level: Level,
    seed: Option<f64>,
    limit: Option<Shape>,
) -> (String, bool) {
    let grid = Grid::with_spacing([values.len(), 1, 1], [1.0; 3]).unwrap();
    let scan = Volume::new(grid, values.to_vec()).unwrap();
    let mut threshold = Threshold::new(&scan, level);
    threshold.seed = seed.map(|x| DVec3::X * x);
    threshold.limit = limit;
    let found = threshold.select(&Progress::default()).unwrap();
    let sign = |i| if found.selection.contains([i, 0, 0]) { '#' } else { '.' };
    ((0..values.len()).map(sign).collect(), found.is_cut_short)
}

#[test]
fn a_share_is_of_the_whole_lesion_and_never_jumps_to_a_hotter_neighbour() {
    let share = Level::Share(0.4);
    let uneven = [0.0, 3.0, 6.0, 5.0, 10.0, 3.0, 0.0, 20.0];
    assert_eq!(found_in(&uneven, share, Some(1.0), None), ("..###...".into(), false));
    let by_the_bladder = [0.0, 5.0, 3.0, 40.0, 1.0];
    assert_eq!(found_in(&by_the_bladder, share, Some(1.0), None), (".#...".into(), true));
    let far_from_it = [4.0, 3.5, 8.0, 2.0, 2.0, 30.0];
    assert_eq!(found_in(&far_from_it, share, Some(0.0), None), ("###...".into(), false));
    let limit = Some(Shape::sphere(DVec3::X, 1.0));
    assert_eq!(found_in(&by_the_bladder, share, Some(1.0), limit), (".##..".into(), false));
}

#[test]
fn a_value_stops_at_what_is_missing_and_without_a_seed_takes_all_in_the_limit() {
    let values = [3.0, 2.5, f32::NAN, 9.0, 1.0, 4.0];
    let level = Level::Value(2.5);
    assert_eq!(found_in(&values, level, Some(1.0), None).0, "##....");
    let limit = Some(Shape::sphere(DVec3::X * 3.0, 2.0));
    assert_eq!(found_in(&values, level, None, limit).0, ".#.#.#");
    for (level, seed) in [(level, 2.0), (level, 99.0), (Level::Value(5.0), 0.0)] {
        assert_eq!(found_in(&values, level, Some(seed), None).0, "......");
    }
    assert_eq!(found_in(&[-5.0, 0.0], Level::Share(0.4), Some(1.0), None).0, "..");
}
