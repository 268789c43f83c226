use std::sync::{Arc, OnceLock};

use voxfuse_volume::{DAffine3, DVec3, Grid, Interpolation, Progress, Scale, resample};

use super::*;
use crate::field::index_of;
use crate::filters::{Region, crop, gaussian};
use crate::fixtures::{T1, mapped, normal, on_threads, phantom, real};
use crate::registration::moved;

fn strip(head: &Volume) -> (Volume, BrainMask) {
    skull_strip(head, &StripOptions::default(), &Progress::default()).unwrap()
}

fn classify(brain: &Volume) -> Tissues {
    classify_tissues(brain, &TissueOptions::default(), &Progress::default()).unwrap()
}

/// Dice's coefficient of two sets, given whether each voxel is in the one and in the other.
fn dice(voxels: impl Iterator<Item = (bool, bool)>) -> f64 {
    let (both, sizes) = voxels.fold((0, 0), |(both, sizes), (a, b)| {
        (both + u32::from(a && b), sizes + u32::from(a) + u32::from(b))
    });
    2.0 * f64::from(both) / f64::from(sizes)
}

fn pairs(a: &Volume, b: &Volume) -> impl Iterator<Item = (f32, f32)> + use<> {
    a.to_f32().into_owned().into_iter().zip(b.to_f32().into_owned())
}

/// A field from 0.8 to 1.2 that no polynomial gives exactly.
fn wave(scan: &Volume) -> Volume {
    let centre = scan.centroid().unwrap();
    Volume::from_fn(*scan.grid(), |_, p| {
        1.0 + 0.2 * ((p - centre).element_sum() / 70.0).sin() as f32
    })
}

/// `scan` times its wave, with noise of 5% of white matter's 110 wherever it is above zero.
fn degraded(scan: &Volume) -> Volume {
    let mut random = fastrand::Rng::with_seed(1);
    let spoil = |(value, bias): (f32, f32)| {
        if value > 0.0 { (value * bias + 5.5 * normal(&mut random)).abs() } else { 0.0 }
    };
    Volume::new(*scan.grid(), pairs(scan, &wave(scan)).map(spoil).collect::<Vec<_>>()).unwrap()
}

const PHANTOM_BRAIN: [f32; 6] = [0.0, 0.0, 0.0, 30.0, 75.0, 110.0];
const PHANTOM_LABELS: [f32; 6] = [0.0, 0.0, 0.0, 1.0, 2.0, 3.0];

#[test]
fn the_phantoms_brain_is_kept_with_its_values_and_its_scalp_is_not() {
    let head = phantom(1.5, T1.map(|value| value + 50.0))
        .with_scale(Scale { slope: 1.0, intercept: -50.0 });
    let (brain, found) = strip(&head);
    let kept = |value: f32| {
        let part: Vec<_> = pairs(&head, &brain).filter(|(before, _)| *before == value).collect();
        assert!(part.iter().all(|(_, after)| [0.0, value].contains(after)));
        part.iter().filter(|(_, after)| *after == value).count() as f64 / part.len() as f64
    };
    assert!(kept(200.0) == 0.0 && kept(75.0) > 0.99 && kept(110.0) > 0.999);
    assert!(found.warning.is_none() && found.mask.meta().is_labels);
}

#[test]
fn the_phantoms_tissues_are_found_under_bias_and_noise_in_both_contrasts() {
    let t2 = [0.0, 0.0, 0.0, 190.0, 110.0, 75.0];
    for (values, contrast) in [(PHANTOM_BRAIN, Contrast::T1), (t2, Contrast::T2)] {
        let options = TissueOptions { contrast, ..TissueOptions::default() };
        let scan = degraded(&phantom(1.5, values));
        let tissues = classify_tissues(&scan, &options, &Progress::default()).unwrap();
        let labels = tissues.labels().unwrap();
        let truth = phantom(1.5, PHANTOM_LABELS);
        for label in [1.0, 2.0, 3.0] {
            let score = dice(pairs(&labels, &truth).map(|(a, b)| (a == label, b == label)));
            assert!(score > 0.93, "{contrast:?} {label}: {score}");
        }
        assert_eq!(tissues.notices(), [""; 0]);
    }
}

#[test]
fn labels_probabilities_and_intervals_agree_on_any_number_of_threads() {
    let scan = degraded(&phantom(3.0, PHANTOM_BRAIN));
    let tissues = on_threads(1, || classify(&scan));
    let labels = tissues.labels().unwrap();
    let intervals = tissues.intervals().unwrap();
    assert_eq!(intervals.voxels(), on_threads(3, || classify(&scan)).intervals().unwrap().voxels());

    let segments = &intervals.meta().segments;
    let names: Vec<_> = segments.iter().map(|segment| segment.name.as_str()).collect();
    assert_eq!(names, ["csf", "grey-matter", "white-matter"]);
    let probabilities =
        Tissue::ALL.map(|tissue| tissues.probability(tissue).unwrap().to_f32().into_owned());
    for (n, (label, value)) in pairs(&labels, &intervals).enumerate() {
        let segment = segments.iter().position(|segment| segment.contains(value));
        assert_eq!(segment, (label as usize).checked_sub(1));
        let chances = probabilities.each_ref().map(|probability| probability[n]);
        assert!((chances.iter().sum::<f32>() - label.min(1.0)).abs() < 1e-5);
        assert!(segment.is_none_or(|own| chances.iter().all(|chance| *chance <= chances[own])));
    }
}

#[test]
fn a_noiseless_brain_is_classified_exactly_and_a_whole_head_is_stripped_first() {
    let labels = classify(&phantom(3.0, PHANTOM_BRAIN)).labels().unwrap();
    assert!(pairs(&labels, &phantom(3.0, PHANTOM_LABELS)).all(|(a, b)| a == b));

    let head = mapped(&phantom(2.0, T1), |value| value + 1.0);
    let tissues = classify(&head);
    assert!(tissues.notices()[0].contains("stripped first"));
    assert!(
        pairs(&tissues.labels().unwrap(), &head)
            .all(|(label, value)| label == 0.0 || value < 200.0)
    );
}

#[test]
fn what_is_no_head_mri_is_named() {
    let progress = Progress::default();
    let errors = |scan: &Volume| {
        [
            skull_strip(scan, &StripOptions::default(), &progress).err(),
            correct_bias(scan, &BiasOptions::default(), &progress).err(),
            classify_tissues(scan, &TissueOptions::default(), &progress).err(),
        ]
    };
    let slice = Volume::from_fn(Grid::centred([9, 9, 1], [1.0; 3]).unwrap(), |_, p| p.x as f32);
    let mut labels = phantom(6.0, PHANTOM_LABELS);
    labels.meta_mut().is_labels = true;
    for (scan, error) in [
        (phantom(6.0, [0.0; 6]), BrainError::Empty),
        (phantom(6.0, [f32::NAN; 6]), BrainError::Empty),
        (phantom(6.0, [-1000.0, -60.0, 1200.0, 10.0, 40.0, 30.0]), BrainError::Ct),
        (labels, BrainError::NotAScan),
        (slice, BrainError::Thin),
    ] {
        assert_eq!(errors(&scan), [(); 3].map(|()| Some(error.clone())));
    }
    let in_centimetres = moved(&phantom(6.0, T1), DAffine3::from_scale(DVec3::splat(0.1))).unwrap();
    assert!(matches!(errors(&in_centimetres)[0], Some(BrainError::NotAHead { .. })));
    assert_eq!(
        errors(&phantom(6.0, [0.0, 0.0, 0.0, 1.0, 1.0, 1.0]))[2],
        Some(BrainError::TooLittle)
    );
}

#[test]
fn cancelling_gives_one_error_whatever_was_under_way() {
    let ct = phantom(5.0, [-1000.0, -60.0, 1200.0, 10.0, 40.0, 30.0]);
    let options = StripOptions { ct: Some(ct), ..StripOptions::default() };
    for last_task in ["Smoothing", "Resampling", "finding the brain"] {
        let own = Arc::new(OnceLock::<Progress>::new());
        let shared = Arc::clone(&own);
        let progress = own.get_or_init(|| {
            Progress::new(move |task, _| {
                if task == last_task {
                    shared.wait().cancel();
                }
            })
        });
        let error = brain_mask(&phantom(6.0, T1), &options, progress).unwrap_err();
        assert_eq!(error, BrainError::Cancelled(Cancelled), "{last_task}");
    }
}

#[test]
fn the_t1_is_stripped_and_classified_as_freesurfer_did() {
    let Some(t1) = real("freesurfer/T1.mgz") else { return };
    let [aseg, theirs] =
        ["aseg", "brainmask"].map(|name| real(&format!("freesurfer/{name}.mgz")).unwrap());
    for head in [&t1, &degraded(&t1)] {
        let ours = strip(head).1.mask;
        let labelled: Vec<_> = pairs(&aseg, &ours).filter(|(label, _)| *label > 0.0).collect();
        let kept = labelled.iter().filter(|(_, inside)| *inside > 0.0).count() as f64
            / labelled.len() as f64;
        let overlap = dice(pairs(&ours, &theirs).map(|(a, b)| (a > 0.0, b > 0.0)));
        println!("kept {kept:.4}, Dice {overlap:.4}");
        assert!(kept >= 0.98 && overlap >= 0.88);
    }

    // The cerebrum is what FreeSurfer calls cerebral cortex or cerebral white matter.
    let cortex = [3.0, 42.0];
    let white = [2.0, 41.0];
    let ours = strip(&t1).0;
    for (brain, least) in
        [(degraded(&ours), 0.91), (degraded(&theirs), 0.91), (ours, 0.93), (theirs, 0.93)]
    {
        let tissues = classify(&brain);
        let labels = tissues.labels().unwrap();
        let scores = [(2.0, cortex), (3.0, white)].map(|(label, ids)| {
            let cerebrum =
                pairs(&labels, &aseg).filter(|(_, id)| cortex.contains(id) || white.contains(id));
            dice(cerebrum.map(|(ours, id)| (ours == label, ids.contains(&id))))
        });
        println!("cortex and white matter: {scores:.4?}");
        assert!(scores.iter().all(|score| *score >= least) && tissues.notices().is_empty());
    }
}

#[test]
fn a_blurred_t1_at_2_mm_has_the_tissue_volumes_of_the_sharp_one() {
    let progress = Progress::default();
    let volumes = |brain: &Volume| {
        let tissues = classify(brain);
        [Tissue::GreyMatter, Tissue::WhiteMatter].map(|tissue| tissues.millilitres(tissue))
    };
    for name in [
        "freesurfer/brainmask.mgz",
        "brains/sub-0002/brain.nii.gz",
        "brains/sub-0003/brain.nii.gz",
        "glioma/t1.nii.gz",
    ] {
        let Some(whole) = real(name) else { return };
        let sharp =
            crop(&whole, Region::World(whole.bounds_where(|value| value > 0.0).unwrap()), 8.0)
                .unwrap();
        let expected = volumes(&sharp);
        let coarse_grid = sharp.grid().covering(&[*sharp.grid()], [2.0; 3]).unwrap();
        for (sigma_mm, limit) in [(0.85, 0.05), (1.3, 0.05), (2.0, 0.06)] {
            let blurred = gaussian(&sharp, [sigma_mm; 3], &progress).unwrap();
            let coarse =
                resample(&blurred, &coarse_grid, Interpolation::Linear, &progress).unwrap();
            let found = volumes(&coarse);
            let errors = [0, 1].map(|n| found[n] / expected[n] - 1.0);
            println!("{name}, sigma {sigma_mm} mm: grey and white are off by {errors:.3?}");
            assert!(errors.iter().all(|error| error.abs() < limit));
        }
    }
}

#[test]
fn a_bias_added_to_the_whole_t1_is_found() {
    let Some(t1) = real("freesurfer/T1.mgz") else { return };
    let found = bias_field(&degraded(&t1), &BiasOptions::default(), &Progress::default()).unwrap();
    let aseg = real("freesurfer/aseg.mgz").unwrap();
    let aseg = aseg.to_f32();
    let in_brain = pairs(&found, &wave(&t1)).zip(aseg.iter()).filter(|(_, id)| **id > 0.0);
    let logs: Vec<f64> =
        in_brain.map(|((found, added), _)| f64::from(found / added).ln()).collect();
    let mean = logs.iter().sum::<f64>() / logs.len() as f64;
    let spread =
        (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / logs.len() as f64).sqrt();
    // The field that was added spreads by 0.13.
    println!("what is left spreads by {spread:.4}");
    assert!(spread < 0.025);
}

#[test]
fn the_thick_sliced_mri_is_stripped_to_the_inside_of_the_cts_skull() {
    let Some(mri) = real("head/mri_aligned.nii.gz") else { return };
    let Some(ct) = real("head/ct") else { return };
    for (guide, most_outside) in [(None, 0.15), (Some(ct.clone()), 0.06)] {
        let options = StripOptions { ct: guide, ..StripOptions::default() };
        let (brain, found) = skull_strip(&mri, &options, &Progress::default()).unwrap();
        let mask = found.mask.voxels().as_bytes();
        let inside = (0..mask.len()).filter(|n| mask[*n] != 0);
        let points: Vec<DVec3> =
            inside.map(|n| mri.grid().voxel_centre(index_of(n, mri.shape()))).collect();
        let centre = points.iter().sum::<DVec3>() / points.len() as f64;
        // A voxel is in or beyond the skull if there is bone on its way to the brain's centre.
        let is_outside = |point: &&DVec3| {
            let inwards = (centre - **point).normalize();
            (0..12).any(|mm| {
                ct.sample(**point + inwards * f64::from(mm), Interpolation::Nearest) > 500.0
            })
        };
        let outside = points.iter().filter(is_outside).count() as f64 / points.len() as f64;
        println!("{:.0} ml, of which {outside:.3} in or beyond bone", found.millilitres);
        assert!((1300.0..1750.0).contains(&found.millilitres) && outside < most_outside);
        assert!(classify(&brain).notices()[0].contains("barely differ"));
    }
}
