use voxfuse_volume::{Channels, Grid, Progress, Scale, Voxels};

use super::*;
use crate::metrics::{Metric, Variant, score};

const SIDE: usize = 20;

fn volume(values: impl Into<Voxels>) -> Volume {
    Volume::new(Grid::with_spacing([SIDE, SIDE, 1], [1.0; 3]).unwrap(), values).unwrap()
}

/// Waves and noise that span exactly `low..=high`.
fn texture(random: &mut fastrand::Rng, [low, high]: [f64; 2]) -> Vec<f64> {
    let [across, down] = [random.f64(), random.f64()].map(|share| 0.2 + 0.5 * share);
    let wave = |at: usize| (across * (at % SIDE) as f64).sin() * (down * (at / SIDE) as f64).cos();
    let raw: Vec<f64> = (0..SIDE * SIDE).map(|at| wave(at) + 0.3 * random.f64()).collect();
    let ends = values::extremes(&volume(raw.clone()));
    raw.iter().map(|&value| low + (high - low) * share(value, ends)).collect()
}

fn stored<T>(values: &[f64], store: impl Fn(f64) -> T) -> Volume
where
    Vec<T>: Into<Voxels>,
{
    volume(values.iter().map(|&value| store(value)).collect::<Vec<_>>())
}

fn mixed(a: &[f64], b: &[f64], mix: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    a.iter().zip(b).map(|(&a, &b)| mix(a, b)).collect()
}

fn scores(sources: &[Volume], fused: &Volume, range: Range, variant: Variant) -> Vec<f64> {
    let scale = CommonScale::new(sources, range).unwrap();
    let sources: Vec<Image> = scale.sources().unwrap().into_iter().map(|one| one.image).collect();
    let fused = scale.fusion(fused, None).unwrap().image;
    let found = score(&sources, &fused, None, Metric::ALL, variant, &Progress::default()).unwrap();
    found.scores.iter().map(|score| score.value.unwrap_or(-1.0)).collect()
}

#[track_caller]
fn assert_tie(found: &[f64], expected: &[f64], tolerance: f64, case: &str) {
    for ((found, expected), metric) in found.iter().zip(expected).zip(Metric::ALL) {
        let difference = (found - expected).abs();
        assert!(difference <= tolerance * expected.abs(), "{case}: {metric:?} {found}, {expected}");
    }
}

/// Tones in 0..1, as programs store them.
fn storages(tones: &[f64]) -> Vec<Volume> {
    let byte = |tone: f64| ((tone * 255.0 * 1e4).round() / 1e4).round_ties_even() as u8;
    let grey: Vec<u8> = tones.iter().flat_map(|&tone| [byte(tone); 3]).collect();
    let scale = Scale { slope: 1.0 / 50_000.0, intercept: 0.5 };
    vec![
        stored(tones, byte),
        stored(tones, |tone| i16::from(byte(tone))),
        stored(tones, |tone| u16::from(byte(tone)) * 257),
        stored(tones, |tone| tone as f32),
        stored(tones, |tone| tone * 255.0),
        stored(tones, |tone| (tone * 65535.0).round() as u16),
        stored(tones, |tone| ((tone - 0.5) * 50_000.0).round() as i32).with_scale(scale),
        Volume::with_channels(*volume(tones.to_vec()).grid(), grey, Channels::Rgb).unwrap(),
    ]
}

#[test]
fn a_fusion_of_pictures_scores_as_its_8_bit_file_however_anything_is_stored() {
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let [a, b] = [[0.0, 255.0], [random.f64() * 40.0, 150.0 + random.f64() * 100.0]]
            .map(|ends| texture(&mut random, ends).iter().map(|v| v.round()).collect::<Vec<_>>());
        // A mean, a dark picture, and one that overshoots both ends.
        let (gain, offset) = [(0.5, 0.0), (0.1, 4.0), (0.75, -45.0)][seed as usize % 3];
        let tones = mixed(&a, &b, |a, b| (gain * (a + b) + offset) / 255.0);
        let range = [Range::Own, Range::Shared, Range::Fixed([40.0, 180.0])][random.usize(..3)];
        let variant = [Variant::Textbook, Variant::Vifb][seed as usize % 2];
        let sources = [&a, &b].map(|levels| stored(levels, |level| level as u8));
        let files = storages(&tones);

        // The oracle: bytes against bytes, with nothing to decide.
        let ends = if let Range::Fixed(ends) = range { ends } else { [0.0, 255.0] };
        let plain = |volume: &Volume| Image { volume: volume.clone(), ends };
        let images = sources.each_ref().map(plain);
        let expected =
            score(&images, &plain(&files[0]), None, Metric::ALL, variant, &Progress::default());
        let expected: Vec<f64> =
            expected.unwrap().scores.iter().map(|score| score.value.unwrap()).collect();

        for (n, file) in files.iter().enumerate() {
            let case = format!("seed {seed}, storage {n}");
            assert_tie(&scores(&sources, file, range, variant), &expected, 1e-6, &case);
        }
        for white in FULL_SCALES {
            let sources = [&a, &b].map(|one| stored(one, |level| (level / PEAK * white) as f32));
            let range = match range {
                Range::Fixed(ends) => Range::Fixed(ends.map(|end| end / PEAK * white)),
                other => other,
            };
            let found = scores(&sources, &files[3], range, Variant::Textbook);
            if variant == Variant::Textbook {
                assert_tie(&found, &expected, 1e-4, &format!("seed {seed}, sources to {white}"));
            }
        }
    }
}

#[test]
fn a_fusion_of_scans_is_found_to_hold_tones_or_their_unit() {
    let spans = [[-1000.0, 3000.0], [0.0, 900.0], [0.0, 310.5], [0.0, 12.5], [0.0, 40_000.0]];
    let rules: [fn(f64, f64) -> f64; 3] =
        [|a, b| (a + b) / 2.0, f64::max, |a, b| 0.7 * a + 0.3 * b];
    for seed in 0..30 {
        let mut random = fastrand::Rng::with_seed(seed);
        let ends = [spans[seed as usize % 5], spans[random.usize(..5)]];
        let [a, b] = ends.map(|ends| texture(&mut random, ends));
        let rule = rules[seed as usize % 3];
        let scale =
            CommonScale::new(&[volume(a.clone()), volume(b.clone())], Range::Shared).unwrap();
        let ends_of = |fused: &Volume| scale.fusion(fused, None).unwrap().ends;

        let physical = mixed(&a, &b, rule);
        let shared = [ends[0][0].min(ends[1][0]), ends[0][1].max(ends[1][1])];
        assert_eq!(ends_of(&volume(physical.clone())), shared, "seed {seed}");
        assert_eq!(
            ends_of(&stored(&physical, |value| value.round() as i32)),
            shared,
            "seed {seed}"
        );

        let tones = mixed(&a, &b, |a, b| rule(share(a, ends[0]), share(b, ends[1])));
        let whites = [255.0, 255.0, 65535.0, 1.0, 255.0, 65535.0, 1.0, 255.0];
        for (n, (file, white)) in storages(&tones).iter().zip(whites).enumerate() {
            assert_eq!(ends_of(file), [0.0, white], "seed {seed}, storage {n}");
        }
    }
}

#[test]
fn on_their_own_range_gain_and_offset_change_nothing_for_scans_and_signed_results() {
    let mut random = fastrand::Rng::with_seed(1);
    let [a, b] = [[0.0, 255.0]; 2].map(|ends| texture(&mut random, ends));
    let own =
        |sources: &[Volume], fused: &Volume| scores(sources, fused, Range::Own, Variant::Textbook);
    let scans = [volume(a.clone()), volume(b.clone())];
    let mean = mixed(&a, &b, |a, b| (a + b) / 2.0);
    let expected = own(&scans, &volume(mean.clone()));
    for (gain, offset) in
        [(1.0 / 255.0, 0.0), (16.0, -1000.0), (1e100, 0.0), (1e-60, 0.0), (1.0, 1e9)]
    {
        let fused = stored(&mean, |value| gain * value + offset);
        assert_tie(&own(&scans, &fused), &expected, 1e-5, &format!("gain {gain}"));
    }

    let pictures = [&a, &b].map(|levels| stored(levels, |level| level as u8));
    let difference = mixed(&a, &b, |a, b| (a - b) / 255.0);
    let ends = values::extremes(&volume(difference.clone()));
    let stretched = stored(&difference, |value| (65535.0 * share(value, ends)).round() as u16);
    let scale = CommonScale::new(&pictures, Range::Own).unwrap();
    assert_eq!(scale.fusion(&volume(difference), None).unwrap().ends, ends);
    assert_eq!(scale.fusion(&stretched, None).unwrap().ends, [0.0, 65535.0]);
}

#[test]
fn a_stated_scale_replaces_the_guess_and_values_out_of_all_reach_are_refused() {
    let scan = texture(&mut fastrand::Rng::with_seed(2), [0.0, 1000.0]);
    let scale = CommonScale::new(&[volume(scan.clone())], Range::Fixed([0.0, 500.0])).unwrap();
    let dim = stored(&scan, |value| value / 1000.0);
    let guessed = scale.fusion(&dim, None).unwrap();
    assert_eq!(guessed.ends, [0.0, 0.5]);
    assert_eq!(guessed.guess.unwrap().scale, FusedScale::Tones([0.0, 1.0]));
    let stated = scale.fusion(&dim, Some(FusedScale::Sources)).unwrap();
    assert_eq!(stated.ends, [0.0, 500.0]);
    assert_eq!(stated.guess, None);

    let huge = scale.fusion(&stored(&scan, |value| value * 1e100), None);
    assert!(matches!(huge, Err(MetricError::OutOfRange(_))));
}
