use voxfuse_volume::{Channels, DMat3, DVec3, Grid, Interpolation, resample};

use super::*;
use crate::fixtures::{T1, mapped, normal, on_threads, phantom, phantom_part, real};
use crate::{field, survey};

const CT: [f32; 6] = [-1000.0, -60.0, 1200.0, -100.0, 150.0, 30.0];
const AFFINE: Options = Options { model: Model::Affine, start: Start::Search };

fn rigid(fixed: &Volume, moving: &Volume) -> Registration {
    register(fixed, moving, &Options::default(), &Progress::default()).unwrap()
}

/// The furthest apart that two maps put any corner of a brain-sized box around `centre`.
fn disagreement(a: DAffine3, b: DAffine3, centre: DVec3) -> f64 {
    let points = search::cube_points().map(|step| centre + step * DVec3::new(70.0, 90.0, 65.0));
    points.map(|p| a.transform_point3(p).distance(b.transform_point3(p))).fold(0.0, f64::max)
}

/// Twenty motions about `centre` in random directions, growing to 30° and 50 mm.
fn starts(centre: DVec3) -> impl Iterator<Item = DAffine3> {
    let mut random = fastrand::Rng::with_seed(20);
    (1..=20).map(move |n| {
        let mut direction =
            || DVec3::from([(); 3].map(|()| f64::from(normal(&mut random)))).normalize();
        let share = (f64::from(n) / 10.0).min(1.0);
        DAffine3::from_translation(centre + direction() * 50.0 * share)
            * DAffine3::from_axis_angle(direction(), (30.0 * share).to_radians())
            * DAffine3::from_translation(-centre)
    })
}

fn far_away() -> DAffine3 {
    DAffine3::from_translation(DVec3::new(300.0, -400.0, 1000.0))
        * DAffine3::from_axis_angle(DVec3::new(0.6, 0.0, 0.8), 0.5)
}

#[test]
fn a_thick_sliced_part_is_found_a_metre_away_whichever_scan_is_fixed() {
    let whole = phantom(2.0, CT);
    let mirrored = DAffine3::from_translation(DVec3::new(100.0, -105.0, -15.0))
        * DAffine3::from_scale(DVec3::new(-1.5, 1.5, 5.0));
    let top =
        Volume::from_fn(Grid::new([134, 140, 20], mirrored).unwrap(), |_, p| T1[phantom_part(p)]);
    let top = moved(&top, far_away()).unwrap();
    let forwards = rigid(&whole, &top);
    let backwards = rigid(&top, &whole);
    for back in [forwards.moving_to_fixed, backwards.moving_to_fixed.inverse()] {
        assert!(disagreement(back * far_away(), DAffine3::IDENTITY, DVec3::ZERO) < 1.0);
    }
    assert_eq!((forwards.warning(), backwards.warning()), (None, None));
}

#[test]
fn an_affine_recovers_stretch_and_shear() {
    let strain = DMat3::from_cols_array(&[1.1, 0.04, 0.0, -0.03, 0.92, 0.05, 0.0, 0.0, 1.06]);
    let motion = far_away() * DAffine3::from_mat3(strain);
    let moving = moved(&phantom(2.3, T1), motion).unwrap();
    let found = register(&phantom(2.0, CT), &moving, &AFFINE, &Progress::default()).unwrap();
    let error = disagreement(found.moving_to_fixed * motion, DAffine3::IDENTITY, DVec3::ZERO);
    assert!(error < 1.0 && !found.is_doubtful(), "{error} {found:?}");
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let fixed = phantom(3.0, CT);
    let moving = moved(&phantom(3.0, T1), far_away()).unwrap();
    assert_eq!(on_threads(1, || rigid(&fixed, &moving)), on_threads(3, || rigid(&fixed, &moving)));
}

#[test]
fn missing_voxels_an_inverted_scale_and_a_mouse_sized_body_do_no_harm() {
    let mut random = fastrand::Rng::with_seed(2);
    let holed =
        mapped(&phantom(2.0, T1), |v| if random.f32() < 0.1 { f32::NAN } else { 1.0 - v / 1e3 });
    let shrink = DAffine3::from_scale(DVec3::splat(0.1));
    let fixed = moved(&phantom(2.5, T1), shrink).unwrap();
    let found = rigid(&fixed, &moved(&holed, far_away() * shrink).unwrap());
    let error = disagreement(found.moving_to_fixed * far_away() * shrink, shrink, DVec3::ZERO);
    assert!(
        error < 0.4 * fixed.grid().finest_spacing() && !found.is_doubtful(),
        "{error} {found:?}"
    );
}

#[test]
fn a_body_that_can_turn_freely_is_doubtful() {
    let onion = |spacing| {
        let layers =
            |radius: f64| if radius < 60.0 { 1.0 - (radius / 3.2).cos() as f32 } else { 0.0 };
        Volume::from_fn(Grid::centred([70; 3], [spacing; 3]).unwrap(), |_, p| layers(p.length()))
    };
    assert!(rigid(&onion(2.0), &onion(2.3)).doubts.contains(&Doubt::Loose));
}

#[test]
fn a_start_from_the_headers_refines_or_says_that_the_scans_lie_apart() {
    let options = Options { start: Start::Header, ..Options::default() };
    let from = |motion| {
        let moving = moved(&phantom(3.0, T1), motion).unwrap();
        register(&phantom(2.5, CT), &moving, &options, &Progress::default())
    };
    let nudge = DAffine3::from_translation(DVec3::new(4.0, -3.0, 5.0));
    assert!(disagreement(from(nudge).unwrap().moving_to_fixed, nudge.inverse(), DVec3::ZERO) < 1.0);
    assert_eq!(from(far_away()), Err(RegistrationError::Apart));
}

#[test]
fn what_cannot_be_registered_is_named() {
    let head = phantom(6.0, T1);
    let error = |fixed: &Volume, moving: &Volume| {
        register(fixed, moving, &AFFINE, &Progress::default()).unwrap_err()
    };
    assert_eq!(error(&head, &mapped(&head, |_| 0.0)), RegistrationError::Empty(Role::Moving));
    assert_eq!(error(&mapped(&head, |_| f32::NAN), &head), RegistrationError::Empty(Role::Fixed));
    let slice = Volume::from_fn(Grid::centred([9, 9, 1], [1.0; 3]).unwrap(), |_, p| p.x as f32);
    assert_eq!(error(&head, &slice), RegistrationError::Thin(Role::Moving));
    let colours = Volume::with_channels(*head.grid(), vec![9_u8; 3 * 36 * 36 * 36], Channels::Rgb);
    assert_eq!(error(&colours.unwrap(), &head), RegistrationError::Colour(Role::Fixed));
}

#[test]
fn noise_and_specks_are_refused_or_doubted_and_never_panic() {
    let head = phantom(6.0, T1);
    let mut random = fastrand::Rng::with_seed(9);
    for round in 0..12 {
        let shape = [(); 3].map(|()| random.usize(4..24));
        let grid =
            Grid::centred(shape, [(); 3].map(|()| 0.2 * 100_f64.powf(random.f64()))).unwrap();
        let share = [1.0, 0.1, 0.002][round % 3];
        let values =
            (0..grid.voxel_count()).map(|_| if random.f32() < share { random.f32() } else { 0.0 });
        let junk = Volume::new(grid, values.collect::<Vec<_>>()).unwrap();
        let options = if round % 2 == 0 { AFFINE } else { Options::default() };
        if let Ok(found) = register(&head, &junk, &options, &Progress::default()) {
            assert!(found.is_doubtful() && found.moving_to_fixed.is_finite(), "{round}: {found:?}");
        }
    }
}

#[test]
fn the_checkerboard_alternates_and_puts_the_patients_left_on_the_right() {
    let grid = Grid::centred([20; 3], [5.0; 3]).unwrap();
    let bright_left = Volume::from_fn(grid, |_, p| match p.length() < 45.0 {
        true => (100.0 - p.x) as f32,
        false => 0.0,
    });
    let picture = checkerboard(&bright_left, &bright_left).unwrap();
    let pixel = |x: usize, y: usize| &picture.voxels().as_bytes()[4 * (x + 1536 * y)..][..3];
    assert!(pixel(260, 260)[2] > pixel(260, 260)[0] && pixel(250, 260)[2] < pixel(250, 260)[0]);
    assert!(pixel(400, 260)[0] > pixel(140, 260)[0]);
}

#[test]
fn the_t1_comes_back_to_a_remapped_noisy_copy_from_twenty_starts() {
    let Some(t1) = real("freesurfer/T1.mgz") else { return };
    // On a grid of its own, so that no two voxel centres coincide at the answer.
    let oblique = DAffine3::from_rotation_x(0.2) * DAffine3::from_rotation_z(0.3);
    let grid = Grid::new([1; 3], oblique).unwrap().covering(&[*t1.grid()], [1.3; 3]).unwrap();
    let copy = resample(&t1, &grid, Interpolation::Linear, &Progress::default()).unwrap();
    // Grey matter becomes the brightest and fat dark; the noise is 5% of the range.
    let mut random = fastrand::Rng::with_seed(1);
    let copy = mapped(&copy, |v| v * (1.0 - v / 70.0).exp() / 0.7 + 5.0 * normal(&mut random));
    let centre = t1.centroid().unwrap();
    let mut worst = 0.0_f64;
    for start in starts(centre) {
        let found = rigid(&copy, &moved(&t1, start).unwrap());
        assert!(!found.is_doubtful(), "{found:?}");
        worst = worst.max(disagreement(found.moving_to_fixed * start, DAffine3::IDENTITY, centre));
    }
    println!("worst of twenty: {worst:.3} mm");
    assert!(worst < 0.5);
}

#[test]
fn the_head_mri_lands_on_the_ct_as_published_and_from_twenty_starts() {
    let Some(ct) = real("head/ct") else { return };
    let Some(mri) = real("head/mri.mha") else { return };
    let found = rigid(&ct, &mri);
    let centre = mri.centroid().unwrap();
    assert_eq!(found.warning(), None);
    let estimate =
        real("head/mri_aligned.nii.gz").unwrap().grid().affine() * mri.grid().affine().inverse();
    let from_estimate = disagreement(found.moving_to_fixed, estimate, centre);

    // Dense bone gives no signal, so the MRI under it is dark, and brighter after any small shift.
    let placed = moved(&mri, found.moving_to_fixed).unwrap();
    let values = ct.to_f32();
    let bone = (0..values.len()).step_by(7).filter(|n| values[*n] > 1200.0);
    let bone: Vec<DVec3> =
        bone.map(|n| ct.grid().voxel_centre(field::index_of(n, ct.shape()))).collect();
    let under_bone = |shift: DVec3| {
        let values = bone.iter().map(|point| placed.sample(*point + shift, Interpolation::Linear));
        survey::quantile(&survey::sorted(values.filter(|value| value.is_finite())), 0.5)
    };
    let brain =
        placed.sample(found.moving_to_fixed.transform_point3(centre + 20.0), Interpolation::Linear);
    assert!(under_bone(DVec3::ZERO) < 0.6 * brain);
    for shift in DVec3::AXES.into_iter().flat_map(|axis| [3.0 * axis, -3.0 * axis]) {
        assert!(under_bone(shift) > under_bone(DVec3::ZERO), "{shift}");
    }

    let error = |start| {
        let again = rigid(&ct, &moved(&mri, start).unwrap());
        disagreement(again.moving_to_fixed * start, found.moving_to_fixed, centre)
    };
    let worst = starts(centre).map(error).fold(0.0, f64::max);
    println!("from the estimate: {from_estimate:.2} mm; worst of twenty: {worst:.3} mm");
    assert!(from_estimate < 6.0 && worst < 1.5);
}

#[test]
fn the_thigh_stays_in_place_or_is_doubtful() {
    let scans = ["CT", "MR_T1"].map(|name| real(&format!("pet-ct-mr/nifti/{name}_image.nii.gz")));
    let [Some(ct), Some(mri)] = scans else { return };
    let affine = register(&ct, &mri, &AFFINE, &Progress::default()).unwrap();
    for found in [rigid(&ct, &mri), rigid(&mri, &ct), affine] {
        let drift = disagreement(found.moving_to_fixed, DAffine3::IDENTITY, mri.grid().centre());
        assert!(drift < 5.0 || found.is_doubtful(), "{drift} {found:?}");
    }
}

#[test]
fn different_body_parts_are_told_from_different_people() {
    let Some(head_ct) = real("head/ct") else { return };
    let [t1, head_mri, trunk, thigh] = [
        "freesurfer/T1.mgz",
        "head/mri.mha",
        "body-ct/example_ct.nii.gz",
        "pet-ct-mr/nifti/MR_T1_image.nii.gz",
    ]
    .map(|name| real(name).unwrap());
    for (fixed, moving) in
        [(&trunk, &head_mri), (&head_ct, &thigh), (&head_ct, &trunk), (&t1, &thigh)]
    {
        assert_eq!(rigid(fixed, moving).doubts, [Doubt::Unrelated]);
        assert!(register(fixed, moving, &AFFINE, &Progress::default()).unwrap().is_doubtful());
    }

    // A fit that is tilted by 20° is a peak too, of 0.325 nats.
    for start in [DAffine3::IDENTITY, far_away(), DAffine3::from_rotation_x(-0.4)] {
        let moving = moved(&t1, start).unwrap();
        let found = register(&head_ct, &moving, &AFFINE, &Progress::default()).unwrap();
        assert!(!found.is_doubtful() && found.mutual_information > 0.36, "{found:?}");
    }
}

#[test]
fn two_of_the_largest_floats_do_not_make_a_scan_empty() {
    let grid = voxfuse_volume::Grid::centred([20; 3], [1.0; 3]).unwrap();
    let ball = |index: [usize; 3], at: DVec3| match index {
        [3, 3, 3] => f32::MAX,
        [4, 4, 4] => f32::MIN,
        _ => (800.0 - 100.0 * at.length()).max(0.0) as f32,
    };
    let survey = crate::survey::Survey::of(&Volume::from_fn(grid, ball)).unwrap();
    assert!(survey.range[0] == 0.0 && survey.range[1] < 800.0, "{survey:?}");
}
