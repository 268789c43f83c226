//! Chains of affine maps and deformations, against closed forms.

use fastrand::Rng;
use voxfuse_volume::{
    DAffine3, DMat3, DVec3, DisplacementField, Grid, Interpolation, Mesh, Progress, Transform,
    Volume, VolumeError,
};

fn vector(random: &mut Rng, reach: f64) -> DVec3 {
    DVec3::from([(); 3].map(|()| (2.0 * random.f64() - 1.0) * reach))
}

/// Turns by any angle, stretches a little, and mirrors every other time.
fn affine(random: &mut Rng, reach: f64) -> DAffine3 {
    let turn = DMat3::from_axis_angle(vector(random, 1.0).normalize(), 6.0 * random.f64());
    let mirror = DVec3::new(if random.bool() { -1.0 } else { 1.0 }, 1.0, 1.0);
    let stretch = DMat3::from_diagonal((1.0 + vector(random, 0.2)) * mirror);
    DAffine3::from_mat3_translation(turn * stretch, vector(random, reach))
}

/// An oblique grid that holds all points within 30 mm of the origin.
fn grid(random: &mut Rng) -> Grid {
    let upright = Grid::centred([22, 20, 18], [4.0, 4.5, 5.0]).unwrap();
    Grid::new(upright.shape(), affine(random, 1.0) * upright.affine()).unwrap()
}

fn field(grid: Grid, moving_point: impl Fn(DVec3) -> DVec3 + Sync) -> DisplacementField {
    DisplacementField::from_fn(grid, &Progress::default(), moving_point).unwrap()
}

/// Waves of 5 mm that stretch by up to a half, and then an affine map.
fn warp(random: &mut Rng, reach: f64) -> Transform {
    let linear = affine(random, reach);
    let phase = vector(random, 3.0);
    let wave = move |p: DVec3| (DVec3::new(p.y, p.z, p.x) / 10.0 + phase).map(f64::sin) * 5.0;
    field(grid(random), |point| linear.transform_point3(point + wave(point))).into()
}

#[test]
fn a_warp_and_its_inverse_undo_each_other_however_far_it_moves() {
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let transform = warp(random, 1000.0);
        assert_eq!(transform.inverse().inverse(), transform);
        for _ in 0..100 {
            let point = vector(random, 17.0);
            let source = transform.source_of(point);
            assert!(transform.move_point(source).distance(point) < 1e-3, "seed {seed}");
            assert!(transform.inverse().source_of(source).distance(point) < 1e-3, "seed {seed}");
        }
    }
}

#[test]
fn a_chain_acts_link_by_link_and_is_undone_in_reverse() {
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let a = Transform::from(affine(random, 500.0));
        let b = warp(random, 1.0);
        let c = warp(random, 1.0);
        let d = Transform::from(affine(random, 1.0));
        let chain = a.then(&b).then(&c).then(&d);
        assert_eq!(chain, a.then(&b.then(&c.then(&d))));
        assert!(chain.as_affine().is_none());
        for _ in 0..20 {
            let point = vector(random, 6.0);
            let source = a.source_of(b.source_of(c.source_of(d.source_of(point))));
            assert!(chain.source_of(point).distance(source) < 1e-9);
            assert!(chain.move_point(source).distance(point) < 1e-2, "seed {seed}");
            assert!(chain.inverse().move_point(point).distance(source) < 1e-9);
        }
    }
}

#[test]
fn the_inverse_crosses_a_surface_along_which_two_parts_slide() {
    let grid = Grid::centred([40; 3], [2.0; 3]).unwrap();
    let slide = |point: DVec3| point + DVec3::Z * if point.x > 0.0 { 12.0 } else { -6.0 };
    let transform = Transform::from(field(grid, slide));
    let random = &mut Rng::with_seed(1);
    for _ in 0..500 {
        let point = vector(random, 20.0) * DVec3::new(0.2, 1.0, 1.0);
        assert!(transform.move_point(transform.source_of(point)).distance(point) < 1e-2);
    }
}

#[test]
fn an_affine_field_has_its_determinant_for_a_jacobian_and_itself_for_a_trend() {
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let linear = affine(random, 50.0);
        let field = field(grid(random), |point| linear.transform_point3(point));
        assert!(field.trend().abs_diff_eq(linear, 1e-4));
        let stats = field.jacobian().stats();
        let expected = linear.matrix3.determinant();
        assert!((stats.min - expected).abs() < 1e-4 && (stats.max - expected).abs() < 1e-4);
        // Beyond the grid a point follows the trend, so that no mesh is torn at the border.
        let far = DVec3::splat(200.0);
        let moved = Transform::from(field).move_point(linear.transform_point3(far));
        assert!(moved.distance(far) < 15.0, "{moved}");
    }
}

#[test]
fn an_inverted_field_carries_points_on_and_beyond_its_border() {
    let grid = Grid::centred([8; 3], [2.0; 3]).unwrap();
    let shift = DVec3::new(35.0, -4.0, 2.0);
    let inverse = Transform::from(field(grid, |point| point + shift)).inverse();
    for x in [0.0, 7.5, 8.0, 9.0, -200.0] {
        let point = DVec3::X * x;
        assert!(inverse.move_point(point).distance(point + shift) < 1e-3, "{x}");
    }
}

#[test]
fn a_ramp_is_resampled_exactly_through_a_chain_and_is_missing_outside() {
    let ramp = |point: DVec3| point.dot(DVec3::new(1.0, -2.0, 0.5)) as f32;
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let moving = Volume::from_fn(grid(random), |_, point| ramp(point));
        let chain = warp(random, 5.0).then(&warp(random, 5.0));
        let last = DVec3::from(moving.shape().map(|side| side as f64)) - 1.0;
        for target in [chain.fixed_grid().unwrap(), grid(random)] {
            let moved =
                chain.resample(&moving, &target, Interpolation::Linear, &Progress::default());
            let moved = moved.unwrap();
            let mut checked = 0;
            for _ in 0..300 {
                let at = target.shape().map(|side| random.usize(..side));
                let source = chain.source_of(target.voxel_centre(at));
                let index = moving.grid().to_index(source);
                if index.cmpge(DVec3::ZERO).all() && index.cmple(last).all() {
                    assert!((moved.value(at) as f32 - ramp(source)).abs() < 1e-3);
                    checked += 1;
                } else if index.min_element() < -0.51 || (index - last).max_element() > 0.51 {
                    assert!(moved.value(at).is_nan());
                }
            }
            assert!(checked > 50);
        }
    }
}

#[test]
fn a_warp_mixes_no_labels_and_does_not_spread_a_missing_voxel() {
    let grid = Grid::with_spacing([4, 1, 1], [1.0; 3]).unwrap();
    let shift = Transform::from(field(grid, |point| point + DVec3::X * 0.75));
    let mut labels = Volume::new(grid, vec![1_u32, 614_454_277, 614_454_278, 9]).unwrap();
    labels.meta_mut().is_labels = true;
    let moved = shift.move_volume(labels).unwrap();
    assert_eq!(moved.voxels().as_slice::<u32>().unwrap(), [614_454_277, 614_454_278, 9, 0]);

    let scan = Volume::new(grid, vec![0.0, f32::NAN, 4.0, 8.0]).unwrap();
    let moved = shift.move_volume(scan).unwrap();
    assert_eq!(format!("{:?}", moved.to_f32()), "[NaN, 4.0, 7.0, NaN]");
}

#[test]
fn a_field_must_be_whole_and_finite() {
    let grid = Grid::with_spacing([2, 1, 1], [1.0; 3]).unwrap();
    let error_of = |vectors| DisplacementField::new(grid, vectors).unwrap_err();
    assert_eq!(error_of(vec![[0.0; 3]]), VolumeError::Length { expected: 6, found: 3 });
    assert_eq!(error_of(vec![[0.0; 3], [0.0, f32::NAN, 0.0]]), VolumeError::Displacements(1));
}

#[test]
fn a_mirror_keeps_a_triangle_facing_out_as_a_matrix_and_as_a_field() {
    let shift = Transform::from(DAffine3::from_translation(DVec3::X));
    let flip = DAffine3::from_scale(DVec3::new(-1.0, 1.0, 1.0));
    let around = Grid::centred([8; 3], [1.0; 3]).unwrap();
    for mirror in [flip.into(), field(around, |point| flip.transform_point3(point)).into()] {
        let mut mesh = Mesh {
            positions: vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
            triangles: vec![[0, 1, 2]],
            ..Mesh::default()
        };
        shift.then(&mirror).move_mesh(&mut mesh);
        let corner = |n: u32| DVec3::from(mesh.positions[n as usize].map(f64::from));
        assert!(corner(1).abs_diff_eq(DVec3::new(-2.0, 0.0, 0.0), 1e-4));
        let [a, b, c] = mesh.triangles[0].map(corner);
        assert!((b - a).cross(c - a).abs_diff_eq(DVec3::Z, 1e-3));
    }
}
