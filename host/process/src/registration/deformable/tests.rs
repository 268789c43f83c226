use voxfuse_volume::{DVec3, DisplacementField, Grid, Interpolation, Transform};

use super::raster::{Raster, halved, reduce_rows};
use super::*;
use crate::field::index_of;
use crate::fixtures::{mapped, on_threads, real};
use crate::registration::{Model, Options, register};

/// A texture that never repeats, with details of about 15 mm, in −1..1.
fn texture(point: DVec3) -> f32 {
    let mut random = fastrand::Rng::with_seed(3);
    let wave = |_| {
        let direction = DVec3::from([(); 3].map(|()| random.f64() - 0.5)).normalize();
        (point.dot(direction) * (0.08 + 0.3 * random.f64()) + 6.0 * random.f64()).sin()
    };
    ((0..16).map(wave).sum::<f64>() / 6.0).clamp(-1.0, 1.0) as f32
}

/// A textured ball of 60 mm radius in air.
fn body(point: DVec3) -> f32 {
    let inside = ((60.0 - point.length()) / 4.0 + 0.5).clamp(0.0, 1.0) as f32;
    inside * (100.0 + 50.0 * texture(point))
}

/// Where a fixed point lies in the moving scan: up to 7 mm away.
fn bend(point: DVec3) -> DVec3 {
    point + 4.0 * DVec3::new((point.y / 25.0).sin(), (point.x / 30.0).cos(), (point.x / 28.0).sin())
}

fn cube() -> Grid {
    Grid::centred([40; 3], [3.5; 3]).unwrap()
}

fn scan(grid: Grid, value: impl Fn(DVec3) -> f32 + Sync) -> Volume {
    Volume::from_fn(grid, |_, point| value(point))
}

fn warp(fixed: &Volume, moving: &Volume, options: &DeformOptions) -> Deformation {
    deform(fixed, moving, DAffine3::IDENTITY, options, &Progress::default()).unwrap()
}

/// The mean distance from the `truth`, over the voxels that `counts` picks.
fn mean_error(
    grid: &Grid,
    found: &Deformation,
    truth: impl Fn(DVec3) -> DVec3,
    counts: impl Fn(DVec3) -> bool,
) -> f64 {
    let mut errors = Vec::new();
    for (voxel, displacement) in found.displacements.iter().enumerate() {
        let point = grid.voxel_centre(index_of(voxel, grid.shape()));
        if counts(point) {
            errors.push(truth(point).distance(point + glam::Vec3::from(*displacement).as_dvec3()));
        }
    }
    errors.iter().sum::<f64>() / errors.len() as f64
}

fn is_deep(point: DVec3) -> bool {
    point.length() < 50.0
}

#[test]
fn reducing_is_the_transpose_of_expanding_for_any_shape() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..60 {
        let halving = [(); 3].map(|()| random.bool());
        let shape = halving
            .map(|is_halved| if is_halved { 2 * random.usize(1..12) } else { random.usize(1..12) });
        let [fine, coarse] = [shape, halved(shape, halving)].map(|shape| {
            let values = (0..shape.iter().product()).map(|_| random.f32()).collect();
            Raster { shape, values }
        });
        let dot = |a: &Raster, b: &Raster| -> f32 {
            a.values.iter().zip(&b.values).map(|(a, b)| a * b).sum()
        };
        let [reduced] =
            reduce_rows(shape, halving, |place, [row]| row.copy_from_slice(fine.row(place)));
        let covered = (fine.values.len() / coarse.values.len()) as f32;
        let ratio = dot(&fine, &coarse.expanded(shape, halving)) / dot(&reduced, &coarse);
        assert!((ratio / covered - 1.0).abs() < 1e-4, "{shape:?} {halving:?}");
    }
}

#[test]
fn a_smooth_warp_is_found_between_oblique_and_mirrored_grids_after_an_affine() {
    let turned = |spacing: [f64; 3], shape: [usize; 3], angle: f64| {
        let axes = DAffine3::from_rotation_x(angle) * DAffine3::from_scale(spacing.into());
        let middle = DVec3::from(shape.map(|side| (side - 1) as f64 / 2.0));
        Grid::new(shape, axes * DAffine3::from_translation(-middle)).unwrap()
    };
    let away = DAffine3::from_translation(DVec3::new(200.0, -50.0, 30.0))
        * DAffine3::from_rotation_z(0.6)
        * DAffine3::from_scale(DVec3::splat(1.1));
    let fixed = scan(turned([-2.5, 2.5, 5.0], [57, 55, 29], 0.4), |point| body(bend(point)));
    let moving = moved(&scan(turned([3.0; 3], [47; 3], -0.3), body), away).unwrap();
    let found =
        deform(&fixed, &moving, away.inverse(), &DeformOptions::default(), &Progress::default())
            .unwrap();
    let error =
        mean_error(fixed.grid(), &found, |point| away.transform_point3(bend(point)), is_deep);
    assert!(error < 0.5 && found.folded == 0.0, "{error} {}", found.folded);
    assert_eq!(found.doubts, []);
}

#[test]
fn another_contrast_is_followed_alike_on_any_number_of_threads() {
    let fixed = scan(cube(), |point| body(bend(point)));
    let moving = mapped(&scan(cube(), body), |value| value * (1.0 - value / 60.0).exp());
    let [one, three] = [1, 3]
        .map(|threads| on_threads(threads, || warp(&fixed, &moving, &DeformOptions::default())));
    assert!(one == three);
    let error = mean_error(&cube(), &one, bend, is_deep);
    assert!(error < 1.0, "{error}");
}

#[test]
fn a_core_that_slides_far_leaves_its_wall_behind_and_nothing_folds() {
    let radius = |point: DVec3| point.x.hypot(point.y);
    let slide = |point: DVec3| if radius(point) < 35.0 { point + DVec3::Z * 20.0 } else { point };
    let column =
        |point: DVec3| if radius(point) < 62.0 { 100.0 + 50.0 * texture(point) } else { 0.0 };
    let found = warp(
        &scan(cube(), |point| column(slide(point))),
        &scan(cube(), column),
        &DeformOptions::default(),
    );
    for layer in [0.0..27.0, 43.0..58.0] {
        let counts = |point: DVec3| layer.contains(&radius(point)) && point.z.abs() < 40.0;
        let error = mean_error(&cube(), &found, slide, counts);
        assert!(error < 1.0, "{layer:?}: {error}");
    }
    let field = DisplacementField::new(cube(), found.displacements).unwrap();
    assert!(field.jacobian().stats().min > 0.0);
}

#[test]
fn what_either_mask_leaves_out_does_not_pull() {
    // Within this ball, the fixed scan shows a decoy: the body shifted by 7 mm.
    let in_decoy = |point: DVec3| point.length() < 25.0;
    let decoy =
        scan(cube(), |point| body(if in_decoy(point) { point + DVec3::X * 7.0 } else { point }));
    let plain = scan(cube(), body);
    let mask =
        scan(Grid::centred([30; 3], [5.0; 3]).unwrap(), |point| f32::from(point.length() > 30.0));
    let drift = |fixed: &Volume, moving: &Volume, options: DeformOptions| {
        mean_error(&cube(), &warp(fixed, moving, &options), |point| point, in_decoy)
    };
    assert!(drift(&decoy, &plain, DeformOptions::default()) > 4.0);
    let fixed_masked = DeformOptions { fixed_mask: Some(mask.clone()), ..DeformOptions::default() };
    assert!(drift(&decoy, &plain, fixed_masked) < 0.3);
    let moving_masked = DeformOptions { moving_mask: Some(mask), ..DeformOptions::default() };
    assert!(drift(&plain, &decoy, moving_masked) < 0.3);
}

#[test]
fn a_picture_is_turned_and_then_warped_within_its_plane_whichever_axis_is_flat() {
    for flat in 0..3 {
        let mut shape = [110; 3];
        shape[flat] = 1;
        let grid = Grid::centred(shape, [1.5; 3]).unwrap();
        let normal = DVec3::AXES[flat];
        let motion = DAffine3::from_translation(DVec3::new(9.0, -6.0, 5.0).reject_from(normal))
            * DAffine3::from_axis_angle(normal, 0.5);
        let moving = scan(grid, body);

        let turned = scan(grid, |point| body(motion.transform_point3(point)));
        let rigid = register(&turned, &moving, &Options::default(), &Progress::default()).unwrap();
        let left = rigid.moving_to_fixed * motion;
        assert!(
            grid.corners()
                .iter()
                .all(|corner| left.transform_point3(*corner).distance(*corner) < 0.3),
            "{rigid:?}"
        );
        assert_eq!(rigid.doubts, []);

        let truth = |point: DVec3| motion.transform_point3(bend(point).reject_from(normal));
        let bent = scan(grid, |point| body(truth(point)));
        let found = deform(
            &bent,
            &moving,
            rigid.moving_to_fixed,
            &DeformOptions::default(),
            &Progress::default(),
        )
        .unwrap();
        let error = mean_error(&grid, &found, truth, is_deep);
        assert!(error < 0.5 && found.doubts.is_empty(), "{flat}: {error} {:?}", found.doubts);
    }
}

#[test]
fn a_rigid_result_says_when_the_body_has_deformed() {
    let doubts = |fixed: &Volume| {
        register(fixed, &scan(cube(), body), &Options::default(), &Progress::default())
            .unwrap()
            .doubts
    };
    let bent = doubts(&scan(cube(), |point| body(bend(point))));
    assert!(matches!(bent[..], [Doubt::Deformed { distance_mm: 2.0..8.0 }]), "{bent:?}");
    assert_eq!(doubts(&scan(cube(), |point| body(point + 3.0))), []);
}

#[test]
fn a_warp_between_unrelated_scans_is_doubted() {
    let mut random = fastrand::Rng::with_seed(4);
    let noise = mapped(&scan(cube(), |_| 0.0), |_| random.f32());
    let found = warp(&scan(cube(), body), &noise, &DeformOptions::default());
    assert!(found.doubts.contains(&Doubt::Mismatched), "{:?}", found.doubts);
}

#[test]
fn what_cannot_be_warped_is_named() {
    let ball = scan(Grid::centred([12; 3], [12.0; 3]).unwrap(), body);
    let error = |start: DAffine3, options: DeformOptions, progress: &Progress| {
        deform(&ball, &ball, start, &options, progress).unwrap_err()
    };
    let still = DAffine3::IDENTITY;
    let running = Progress::default();
    let blank =
        DeformOptions { moving_mask: Some(mapped(&ball, |_| 0.0)), ..DeformOptions::default() };
    assert_eq!(error(still, blank, &running), RegistrationError::Mask(Role::Moving));
    let limp = DeformOptions { smoothness: 0.0, ..DeformOptions::default() };
    assert_eq!(error(still, limp, &running), RegistrationError::Smoothness(0.0));
    let far = DAffine3::from_translation(DVec3::X * 500.0);
    assert_eq!(error(far, DeformOptions::default(), &running), RegistrationError::Apart);
    running.cancel();
    assert!(matches!(
        error(still, DeformOptions::default(), &running),
        RegistrationError::Cancelled(_)
    ));
}

#[test]
fn noise_with_holes_on_any_small_grid_gives_a_finite_warp() {
    let mut random = fastrand::Rng::with_seed(8);
    for round in 0..30 {
        let [fixed, moving] = [(); 2].map(|()| {
            let mut shape = [(); 3].map(|()| random.usize(4..14));
            if round % 3 == 0 {
                shape[round / 3 % 3] = 1;
            }
            let grid =
                Grid::centred(shape, [(); 3].map(|()| 0.3 * 30_f64.powf(random.f64()))).unwrap();
            mapped(
                &scan(grid, |_| 0.0),
                |_| if random.f32() < 0.02 { f32::NAN } else { random.f32() },
            )
        });
        let found = warp(&fixed, &moving, &DeformOptions::default());
        assert_eq!(found.displacements.len(), fixed.grid().voxel_count());
        assert!(found.displacements.as_flattened().iter().all(|part| part.is_finite()), "{round}");
    }
}

/// The default way: a rigid search, and then the warp, which must raise no doubt.
fn align(fixed: &Volume, moving: &Volume) -> (Vec<Doubt>, Transform) {
    let progress = Progress::default();
    let rigid = register(fixed, moving, &Options::default(), &progress).unwrap();
    let found =
        deform(fixed, moving, rigid.moving_to_fixed, &DeformOptions::default(), &progress).unwrap();
    assert_eq!(found.doubts, []);
    (rigid.doubts, DisplacementField::new(*fixed.grid(), found.displacements).unwrap().into())
}

fn landmarks(relative: &str) -> Vec<DVec3> {
    let text = std::fs::read_to_string(voxfuse_testkit::real_data(relative).unwrap()).unwrap();
    let point = |line: &str| {
        let parts: Vec<f64> = line.split(',').map(|part| part.parse().unwrap()).collect();
        DVec3::from_slice(&parts)
    };
    text.lines().skip(1).map(point).collect()
}

#[test]
fn real_lungs_and_a_sliding_liver_meet_at_their_landmarks() {
    for (pair, most) in
        [("lung-ct/dirlab-4", 1.5), ("lung-ct/follow-up", 1.4), ("liver-mri/26", 3.0)]
    {
        let scans = ["fixed", "moving"].map(|role| real(&format!("{pair}/{role}.nii.gz")));
        let [Some(fixed), Some(moving)] = scans else { return };
        let (rigid_doubts, transform) = align(&fixed, &moving);
        assert!(matches!(rigid_doubts[..], [Doubt::Deformed { .. }]), "{pair}: {rigid_doubts:?}");
        let [from, to] =
            ["fixed", "moving"].map(|role| landmarks(&format!("{pair}/{role}_points.csv")));
        let errors =
            from.iter().zip(&to).map(|(from, to)| transform.source_of(*from).distance(*to));
        let error = errors.sum::<f64>() / from.len() as f64;
        assert!(error <= most, "{pair}: {error}");
    }
}

#[test]
fn real_brains_of_two_people_raise_no_doubt_under_an_affine() {
    let scans = [2, 3].map(|subject| real(&format!("brains/sub-000{subject}/brain.nii.gz")));
    let [Some(fixed), Some(moving)] = scans else { return };
    let options = Options { model: Model::Affine, ..Options::default() };
    assert_eq!(register(&fixed, &moving, &options, &Progress::default()).unwrap().doubts, []);
}

#[test]
fn real_flair_stays_on_its_t1_and_comes_back_from_a_warp() {
    let [Some(t1), Some(flair)] =
        ["t1", "flair"].map(|name| real(&format!("glioma/{name}.nii.gz")))
    else {
        return;
    };
    let bent = scan(*t1.grid(), |point| t1.sample(bend(point), Interpolation::Linear));
    let unmoved: fn(DVec3) -> DVec3 = |point| point;
    for (fixed, truth, most) in [(&t1, unmoved, 0.5), (&bent, bend, 1.0)] {
        let (_, transform) = align(fixed, &flair);
        let values = fixed.to_f32();
        let brain = (0..values.len()).step_by(97).filter(|voxel| values[*voxel] > 0.0);
        let points = brain.map(|voxel| fixed.grid().voxel_centre(index_of(voxel, fixed.shape())));
        let errors: Vec<f64> =
            points.map(|point| transform.source_of(point).distance(truth(point))).collect();
        let error = errors.iter().sum::<f64>() / errors.len() as f64;
        assert!(error < most, "{error}");
    }
}
