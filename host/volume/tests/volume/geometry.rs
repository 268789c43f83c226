use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, VolumeError};

use crate::{random_grid, random_vector};

fn holds(grid: &Grid, point: DVec3, slack: f64) -> bool {
    let index = grid.to_index(point);
    (0..3).all(|n| index[n] >= -0.5 - slack && index[n] <= grid.shape()[n] as f64 - 0.5 + slack)
}

#[test]
fn degenerate_grids_are_refused() {
    assert_eq!(Grid::with_spacing([2, 0, 2], [1.0; 3]), Err(VolumeError::Shape([2, 0, 2])));
    assert!(Grid::with_spacing([usize::MAX, 2, 2], [1.0; 3]).is_err());
    for spacing in [0.0, f64::NAN, f64::INFINITY] {
        assert_eq!(Grid::with_spacing([2; 3], [1.0, spacing, 1.0]), Err(VolumeError::Affine));
    }
    let flat = DAffine3::from_mat3(DMat3::from_cols(DVec3::X, DVec3::Y, DVec3::X + DVec3::Y));
    assert_eq!(Grid::new([2; 3], flat), Err(VolumeError::Affine));
}

#[test]
fn axis_codes_name_each_world_axis_once() {
    assert_eq!(Grid::with_spacing([2; 3], [-1.0, -1.0, 3.0]).unwrap().axis_codes(), "LPS");
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let codes = random_grid(&mut random).axis_codes();
        for pair in [['L', 'R'], ['A', 'P'], ['I', 'S']] {
            assert_eq!(codes.matches(pair).count(), 1, "{codes}");
        }
    }
}

#[test]
fn the_union_covers_every_grid_on_the_finest_lattice() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..100 {
        let grids = [(); 3].map(|()| random_grid(&mut random));
        let union = Grid::union(&grids).unwrap();
        let finest = Grid::finest(&grids).unwrap();
        assert!(grids.iter().flat_map(Grid::corners).all(|corner| holds(&union, corner, 2e-3)));
        let origin = union.to_index(finest.voxel_centre([0; 3]));
        assert!(origin.abs_diff_eq(origin.round(), 1e-9));
        assert!(Grid::union(&[finest]).unwrap().coincides_with(&finest));
    }
}

#[test]
fn overlap_agrees_with_a_search_for_a_shared_point() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut seen = [0; 2];
    for _ in 0..200 {
        let a = random_grid(&mut random);
        let b = random_grid(&mut random);
        let moved = DAffine3::from_translation(random_vector(&mut random, 16.0)) * b.affine();
        let b = Grid::new(b.shape(), moved).unwrap();
        let fine = a.covering(&[a], a.spacing().map(|mm| mm / 3.0)).unwrap();
        let [nx, ny, nz] = fine.shape();
        let points =
            || (0..nx * ny * nz).map(|n| fine.voxel_centre([n % nx, n / nx % ny, n / nx / ny]));
        if a.overlaps(&b) {
            assert!(points().any(|point| holds(&b, point, 1.0)));
        } else {
            assert!(!points().any(|point| holds(&a, point, 0.0) && holds(&b, point, 0.0)));
        }
        seen[usize::from(a.overlaps(&b))] += 1;
    }
    assert!(seen[0] > 20 && seen[1] > 20, "{seen:?}");
}
