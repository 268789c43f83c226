use voxfuse_volume::{Channels, Grid, Progress, Volume};

use super::sum::mean;
use super::*;
use crate::fixtures::on_threads;

fn image(shape: [usize; 3], value: impl Fn([usize; 3]) -> f32 + Sync) -> Image {
    let grid = Grid::with_spacing(shape, [1.0; 3]).unwrap();
    Image { volume: Volume::from_fn(grid, |index, _| value(index)), ends: [0.0, 255.0] }
}

fn texture([i, j, k]: [usize; 3], seed: u64) -> f32 {
    fastrand::Rng::with_seed(seed + 7 * (i + 1000 * (j + 1000 * k)) as u64).u8(..).into()
}

fn scores(sources: &[Image], fused: &Image, mask: Option<&Volume>) -> Scores {
    score(sources, fused, mask, Metric::ALL, Variant::Textbook, &Progress::default()).unwrap()
}

fn value(scores: &Scores, metric: Metric) -> Result<f64, Undefined> {
    scores.scores.iter().find(|score| score.metric == metric).unwrap().value
}

#[track_caller]
fn assert_near(scores: &Scores, metric: Metric, expected: f64) {
    let found = value(scores, metric).unwrap();
    assert!(
        (found - expected).abs() <= 1e-5 * expected.abs() + 1e-9,
        "{metric:?}: {found}, not {expected}"
    );
}

#[test]
fn a_ramp_has_its_closed_forms_in_2d_and_3d() {
    for (shape, dimensions) in [([256, 70, 1], 2.0_f64), ([256, 1, 20], 2.0), ([256, 12, 40], 3.0)]
    {
        let ramp = image(shape, |[i, ..]| i as f32);
        let raised = image(shape, |[i, ..]| i as f32 + 5.0);
        let scores = scores(&[ramp.clone(), raised], &ramp, None);
        assert_eq!(scores.voxels, shape.iter().product::<usize>());
        assert_near(&scores, Metric::Entropy, 8.0);
        // The raised ramp's top six values share the last bin.
        assert_near(&scores, Metric::Mi, 16.0 - 6.0 / 256.0 * 6_f64.log2());
        assert_near(&scores, Metric::Sd, ((256.0_f64.powi(2) - 1.0) / 12.0).sqrt());
        assert_near(&scores, Metric::Sf, (255.0_f64 / 256.0).sqrt());
        assert_near(&scores, Metric::Ag, dimensions.recip().sqrt());
        assert_near(&scores, Metric::Mse, 12.5);
        assert_near(&scores, Metric::Psnr, 10.0 * (255.0_f64.powi(2) / 12.5).log10());
        assert_near(&scores, Metric::Qabf, edge_score(1.0, 1.0));
    }
}

fn edge_score(strength: f64, direction: f64) -> f64 {
    0.9994 / (1.0 + (-15.0 * (strength - 0.5)).exp()) * 0.9879
        / (1.0 + (-22.0 * (direction - 0.8)).exp())
}

#[test]
fn edge_preservation_follows_strength_and_the_angle_between_lines() {
    let source = [image([20; 3], |[i, ..]| 4.0 * i as f32)];
    for degrees in [0.0_f32, 10.0, 30.0, 60.0, 165.0] {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        let turned =
            |[i, j, k]: [usize; 3]| cosine * i as f32 + sine * (0.6 * j as f32 + 0.8 * k as f32);
        let found = scores(&source, &image([20; 3], |index| 2.4 * turned(index)), None);
        let expected = edge_score(0.6, 1.0 - f64::from(degrees.min(180.0 - degrees)) / 90.0);
        assert!((value(&found, Metric::Qabf).unwrap() / expected - 1.0).abs() < 1e-4, "{degrees}");
    }
}

#[test]
fn missing_voxels_count_as_if_cropped_away_at_any_thread_count() {
    let inside = |[i, j, k]: [usize; 3]| i < 135 && j < 66 && k < 35;
    let mixed = |index| (texture(index, 1) + texture(index, 2)) / 2.0;
    let cropped =
        scores(&[image([135, 66, 35], |at| texture(at, 1))], &image([135, 66, 35], mixed), None);
    let holed = [image([150, 70, 40], |at| if inside(at) { texture(at, 1) } else { f32::NAN })];
    let run = |threads| on_threads(threads, || scores(&holed, &image([150, 70, 40], mixed), None));
    let found = run(1);
    assert_eq!(found.voxels, cropped.voxels);
    assert_eq!(found, run(3));
    for Score { metric, value } in
        cropped.scores.into_iter().filter(|score| score.metric != Metric::Qcb)
    {
        assert_near(&found, metric, value.unwrap());
    }
}

#[test]
fn a_mask_picks_the_voxels_and_windows_may_look_past_it() {
    let source = [image([40, 30, 1], |at| texture(at, 1))];
    let fused = image([40, 30, 1], |at| texture(at, if at[0] < 20 { 1 } else { 2 }));
    let masked = |edge| {
        scores(&source, &fused, Some(&image([40, 30, 1], |[i, ..]| f32::from(i < edge)).volume))
    };
    assert_eq!(masked(15).voxels, 450);
    assert_near(&masked(15), Metric::Ssim, 1.0);
    assert_eq!(value(&masked(20), Metric::Psnr), Err(Undefined::Identical));
    assert!(value(&masked(20), Metric::Ssim).unwrap() < 0.99);
    assert!(masked(0).scores.iter().all(|score| score.value == Err(Undefined::NoVoxels)));
}

#[test]
fn constant_empty_and_tiny_images_give_a_stated_value_or_none() {
    let flat = image([16, 16, 1], |_| 7.0);
    let flat = [Image { ends: Range::Own.ends(&flat.volume, &[]), ..flat }];
    for variant in [Variant::Textbook, Variant::Vifb] {
        let found =
            score(&flat, &flat[0], None, Metric::ALL, variant, &Progress::default()).unwrap();
        for metric in
            [Metric::Entropy, Metric::Mi, Metric::Sd, Metric::Sf, Metric::Ag, Metric::Rmse]
        {
            assert_eq!(value(&found, metric).map(f64::to_bits), Ok(0), "{metric:?}");
        }
        assert_eq!(value(&found, Metric::Ssim), Ok(1.0));
        assert_eq!(value(&found, Metric::Psnr), Err(Undefined::Identical));
        assert_eq!(
            [Metric::Qabf, Metric::Qcb].map(|metric| value(&found, metric)),
            [Err(Undefined::Flat); 2]
        );
    }
    for gap in [f32::NAN, f32::INFINITY] {
        let empty = scores(&flat, &image([16, 16, 1], |_| gap), None);
        assert!(empty.scores.iter().all(|score| score.value == Err(Undefined::NoVoxels)));
    }
    for shape in [[1; 3], [9, 1, 1], [30, 30, 4]] {
        let tiny =
            scores(&[image(shape, |at| texture(at, 1))], &image(shape, |at| texture(at, 2)), None);
        assert_eq!(value(&tiny, Metric::Ssim), Err(Undefined::NoWindow));
    }
}

#[test]
fn colours_are_scored_by_channel_and_opacity_is_ignored() {
    let shape = [24, 20, 1];
    let source = [image(shape, |at| texture(at, 1))];
    let planes = [1, 2, 3, 4].map(|seed| image(shape, |at| texture(at, seed)));
    let values = planes.each_ref().map(|plane| plane.volume.to_f32());
    let bytes: Vec<u8> = (0..24 * 20 * 4).map(|n| values[n % 4][n / 4] as u8).collect();
    let volume = Volume::with_channels(*source[0].volume.grid(), bytes, Channels::Rgba).unwrap();
    let colour =
        scores(&source, &Image { ends: Range::Fixed([3.0, 4.0]).ends(&volume, &[]), volume }, None);
    for metric in
        [Metric::Entropy, Metric::Mi, Metric::Qabf, Metric::Ssim, Metric::Mse, Metric::Qcb]
    {
        let each = planes[..3].iter().map(|plane| value(&scores(&source, plane, None), metric));
        assert_near(&colour, metric, mean(each).unwrap());
    }
}

fn every_score(sources: &[Image], fused: &Image, mask: Option<&Volume>) -> Scores {
    score(sources, fused, mask, Metric::EVERY, Variant::Textbook, &Progress::default()).unwrap()
}

#[test]
fn a_copy_of_equal_sources_gets_full_marks() {
    let picture = image([44, 70, 1], |at| texture(at, 1));
    let found = every_score(&[picture.clone(), picture.clone()], &picture, None);
    for metric in [Metric::Cc, Metric::Viff, Metric::Qs, Metric::Qw, Metric::Qe, Metric::Qy] {
        assert_near(&found, metric, 1.0);
    }
    assert_near(&found, Metric::Fmi, 1.0);
    assert_near(&found, Metric::MefSsim, 1.0);
    assert_near(&found, Metric::Vif, 2.0);
    assert_near(&found, Metric::Qmi, 2.0);
    assert_near(&found, Metric::Nabf, 0.0);
    assert_near(&found, Metric::Qcv, 0.0);
    assert_eq!(value(&found, Metric::Scd), Err(Undefined::Unfused));
}

#[test]
fn rounding_does_not_decide_windows_that_are_flat_and_bright() {
    let flat = |level: f32| image([12, 12, 1], move |_| level);
    let found = every_score(&[flat(255.0), flat(251.0)], &flat(253.0), None);
    let brightness = |level: f64| 2.0 * level * 253.0 / (level * level + 253.0 * 253.0);
    assert_near(&found, Metric::Qy, (brightness(255.0) + brightness(251.0)) / 2.0);
}

#[test]
fn a_lesions_contrast_is_in_deviations_of_its_surroundings() {
    // Slabs, so that the shell has as many voxels of 90 as of 110.
    let is_lesion = |[_, _, k]: [usize; 3]| (14..16).contains(&k);
    let fused = image([6, 4, 30], |at| match at {
        _ if is_lesion(at) => 135.0,
        [_, _, 0..4 | 26..] => 250.0,
        [i, ..] => 90.0 + 20.0 * (i % 2) as f32,
    });
    let lesion = image([6, 4, 30], |at| f32::from(is_lesion(at))).volume;
    let sources = [fused.clone()];
    assert_near(&every_score(&sources, &fused, Some(&lesion)), Metric::Cnr, 3.5);
    assert_eq!(value(&every_score(&sources, &fused, None), Metric::Cnr), Err(Undefined::NoLesion));
    let everything = every_score(&sources, &fused, Some(&fused.volume));
    assert_eq!(value(&everything, Metric::Cnr), Err(Undefined::NoSurroundings));
}

#[test]
fn what_a_metric_cannot_take_is_its_reason() {
    let noise = |shape, seed| image(shape, move |at| texture(at, seed));
    let picture = [noise([48, 48, 1], 1)];
    let inverse = image([48, 48, 1], |at| 255.0 - texture(at, 1));
    let found = every_score(&picture, &inverse, None);
    assert_near(&found, Metric::Cc, -1.0);
    assert_eq!(value(&found, Metric::MefSsim), Err(Undefined::Opposed));
    assert_eq!(value(&found, Metric::MsSsim), Err(Undefined::NoCoarseWindow));
    assert_eq!(value(&found, Metric::Scd), Err(Undefined::OnlyPairs));
    assert_eq!(value(&found, Metric::Qy), Err(Undefined::OnlyPairs));

    let masked = every_score(&picture, &inverse, Some(&inverse.volume));
    assert_eq!(value(&masked, Metric::Qcv), Err(Undefined::Masked));
    let holed = image([48, 48, 1], |at| if at == [0; 3] { f32::NAN } else { texture(at, 2) });
    assert_eq!(value(&every_score(&picture, &holed, None), Metric::Qcv), Err(Undefined::Gaps));

    let volume = every_score(&[noise([9; 3], 1)], &noise([9; 3], 2), None);
    assert_eq!(value(&volume, Metric::Fmi), Err(Undefined::Only2d));
    assert_eq!(value(&volume, Metric::Qcv), Err(Undefined::Only2d));
    assert_eq!(value(&volume, Metric::Vif), Err(Undefined::NoCoarseWindow));

    let constant = [image([48, 48, 1], |_| 200.0)];
    assert_eq!(value(&every_score(&constant, &inverse, None), Metric::Vif), Err(Undefined::Flat));
    assert_eq!(value(&every_score(&constant, &inverse, None), Metric::Cc), Err(Undefined::Flat));
    let progress = Progress::default();
    let lenient = score(&constant, &inverse, None, &[Metric::Vif], Variant::Cddfuse, &progress);
    assert_near(&lenient.unwrap(), Metric::Vif, 1.0);
}

#[test]
fn any_shape_scores_alike_alone_or_together_and_at_any_thread_count() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut shapes = vec![[1; 3], [2, 2, 1], [1, 45, 1], [41, 1, 41], [42, 70, 1], [8; 3]];
    shapes.extend((0..6).map(|_| [0; 3].map(|_| random.usize(1..14))));
    for shape in shapes {
        let sources = [1, 2].map(|seed| image(shape, move |at| texture(at, seed)));
        let fused = image(shape, |at| texture(at, 1).max(texture(at, 2)));
        for variant in [Variant::Textbook, Variant::Vifb, Variant::Cddfuse] {
            let run =
                |metrics| score(&sources, &fused, None, metrics, variant, &Progress::default());
            let Ok(together) = on_threads(3, || run(Metric::EVERY)) else {
                assert!(variant != Variant::Textbook && !shape.contains(&1));
                continue;
            };
            for (metric, expected) in Metric::EVERY.chunks(1).zip(together.scores) {
                assert_eq!(on_threads(1, || run(metric)).unwrap().scores, [expected]);
                assert!(
                    expected.value.err().is_none_or(|why| Undefined::is_reason(&why.to_string()))
                );
            }
        }
    }
}

#[test]
fn windows_reach_through_the_slices_of_a_volume() {
    // Slices of 1, 3, 1, 3... against 2, 2, 4, 4...: uncorrelated in every window of eight.
    let shape = [9, 40, 12];
    let source = image(shape, |[_, _, k]| [1.0, 3.0][k % 2]);
    let fused = image(shape, |[_, _, k]| [1.0, 3.0][k % 2] + [2.0, 2.0, 4.0, 4.0][k % 4]);
    let found = every_score(&[source], &fused, None);
    // The means are 2 and 5, the variances 1 and 2, and the covariance 1.
    assert_near(&found, Metric::Qs, (2.0 * 2.0 * 5.0) / (4.0 + 25.0) * (2.0 / 3.0));
}
