//! Telling label maps from scans.

use voxfuse_volume::{DVec3, Grid, Identity, Meta, Mismatch, Modality, Scale, Volume, VolumeError};

use crate::random_vector;

fn cube() -> Grid {
    Grid::centred([32; 3], [1.0; 3]).unwrap()
}

/// Each voxel has the id of the nearest of some random seeds.
fn cells(random: &mut fastrand::Rng, grid: Grid, ids: &[u32]) -> Volume {
    let seeds: Vec<(DVec3, u32)> =
        ids.iter().map(|id| (random_vector(random, 16.0), *id)).collect();
    Volume::from_fn(grid, |_, point| {
        let nearest =
            seeds.iter().min_by(|a, b| a.0.distance(point).total_cmp(&b.0.distance(point)));
        nearest.unwrap().1 as f32
    })
}

fn noise([i, j, k]: [usize; 3]) -> f32 {
    fastrand::Rng::with_seed((i + 100 * j + 10_000 * k) as u64).u8(..100).into()
}

#[test]
fn patches_of_ids_are_labels_however_they_were_scaled_for_storage() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..20 {
        let ids: Vec<u32> = (0..random.usize(2..60)).map(|_| random.u32(0..2036)).collect();
        let thick_slices = Grid::centred([32, 32, 4], [1.0, 1.0, 8.0]).unwrap();
        let exact = cells(&mut random, if round % 2 == 0 { cube() } else { thick_slices }, &ids);
        // As nibabel stores floats under an int16 header.
        let slope = exact.stats().max / 65535.0;
        let scale = Scale { slope, intercept: 32768.0 * slope };
        let stored = |id: &f32| ((f64::from(*id) - scale.intercept) / slope).round() as i16;
        let stored: Vec<i16> = exact.to_f32().iter().map(stored).collect();
        let scaled = Volume::new(*exact.grid(), stored).unwrap().with_scale(scale);
        for volume in [&exact, &scaled] {
            let labels = volume.recognise_labels().unwrap();
            assert!(labels.meta().is_labels);
            assert_eq!(labels.to_f32(), exact.to_f32());
        }
    }
}

#[test]
fn thin_and_scattered_structures_are_labels() {
    let vessel = Volume::from_fn(cube(), |[i, j, k], _| if i == j && j == k { 255.0 } else { 0.0 });
    let landmarks = Volume::from_fn(cube(), |[i, j, k], _| match [i % 8, j, k] {
        [0, 5, 9] => (i / 8 + 1) as f32,
        _ => 0.0,
    });
    let many_landmarks = Volume::from_fn(cube(), |[i, j, k], _| match [i % 4, j % 8, k] {
        [0, 0, 9] => (i / 4 + j + 1) as f32,
        _ => 0.0,
    });
    assert!(many_landmarks.looks_like_labels());
    assert!(vessel.looks_like_labels());
    assert!(landmarks.looks_like_labels());
}

#[test]
fn stacked_levels_high_ids_and_masks_under_a_scans_header_are_labels() {
    assert!(Volume::from_fn(cube(), |[_, _, k], _| (k / 2 + 1) as f32).looks_like_labels());

    let exact = cells(&mut fastrand::Rng::with_seed(4), cube(), &[0, 17, 1002, 2035]);
    let shrunk = Volume::from_fn(cube(), |index, _| exact.value(index) as f32 * 0.99998);
    assert_eq!(shrunk.recognise_labels().unwrap().to_f32(), exact.to_f32());

    let mut mask = cells(&mut fastrand::Rng::with_seed(5), cube(), &[0, 1, 2]);
    mask.meta_mut().modality = Modality::Ct;
    assert!(mask.looks_like_labels());
    mask.meta_mut().frame_of_reference = Some(Identity::of("from a scanner"));
    assert!(!mask.looks_like_labels());
}

#[test]
fn scans_of_whole_numbers_are_no_labels() {
    let wide = Grid::centred([160, 160, 2], [1.0; 3]).unwrap();
    let scans = [
        ("noisy", Volume::from_fn(cube(), |index, _| noise(index))),
        ("enlarged", Volume::from_fn(cube(), |index, _| noise(index.map(|n| n / 2)))),
        ("smooth", Volume::from_fn(wide, |_, point| (point.length() * 0.4).round() as f32)),
        ("diffusivity", Volume::from_fn(cube(), |index, _| noise(index) * 1e-5)),
        ("a ratio", Volume::from_fn(cube(), |index, _| 1.0 + noise(index) * 1e-6)),
        ("tiny and flat", Volume::from_fn(cube(), |[i, ..], _| (i / 16) as f32 * 7e-4)),
        ("a ramp", Volume::from_fn(cube().region([0; 3], [6; 3]).unwrap(), |[i, ..], _| i as f32)),
        ("signed", Volume::from_fn(cube(), |_, point| point.x.signum() as f32)),
        ("missing", Volume::from_fn(cube(), |_, _| f32::NAN)),
        (
            "stripped",
            Volume::from_fn(cube(), |index, at| if at.length() < 8.0 { noise(index) } else { 0.0 }),
        ),
    ];
    for (kind, scan) in scans {
        assert!(!scan.looks_like_labels(), "{kind}");
    }
    let mut phantom = cells(&mut fastrand::Rng::with_seed(2), cube(), &[0, 40, 900]);
    phantom.meta_mut().modality = Modality::Ct;
    assert!(!phantom.looks_like_labels());
}

#[test]
fn a_value_that_is_no_id_is_named() {
    let row = Grid::centred([3, 1, 1], [1.0; 3]).unwrap();
    for value in [1.5, -2.0, 1.01, f64::INFINITY] {
        let volume = Volume::new(row, vec![1.0, value, 7.25]).unwrap();
        assert_eq!(volume.to_labels().unwrap_err(), VolumeError::NotAnId(value));
    }
}

#[test]
fn scans_mismatch_only_where_both_files_tell() {
    let scan = |patient: Option<&str>, frame: Option<&str>| {
        let mut meta = Meta::default();
        meta.patient = patient.map(Identity::of);
        meta.frame_of_reference = frame.map(Identity::of);
        meta
    };
    let ct = scan(Some("a"), Some("1.2"));
    let mut mr = scan(Some("a"), Some("1.3"));
    assert_eq!(ct.mismatch(&scan(None, None)), None);
    assert_eq!(ct.mismatch(&scan(Some("b"), Some("1.2"))), Some(Mismatch::Patient));
    assert_eq!(ct.mismatch(&mr), Some(Mismatch::FrameOfReference));
    mr.align_with(&ct);
    assert_eq!(ct.mismatch(&mr), None);
}
