use voxfuse_volume::{DVec3, Grid, Histogram, Scale, Volume, VoxelType, Voxels};

fn row(values: impl Into<Voxels>) -> Volume {
    let values = values.into();
    Volume::new(Grid::with_spacing([values.len(), 1, 1], [2.0; 3]).unwrap(), values).unwrap()
}

#[test]
fn a_ramp_far_from_zero_has_the_textbook_mean_and_deviation() {
    let n = 100_003.0_f64;
    let stats = row((0..n as u32).map(|v| 1e9 + f64::from(v)).collect::<Vec<_>>()).stats();
    assert_eq!((stats.min, stats.max), (1e9, 1e9 + n - 1.0));
    assert!((stats.mean - 1e9 - (n - 1.0) / 2.0).abs() < 1e-5);
    assert!((stats.deviation - ((n * n - 1.0) / 12.0).sqrt()).abs() < 1e-5);
}

#[test]
fn missing_values_are_left_out() {
    let stats = row(vec![f32::NAN, 1.0, f32::INFINITY, 3.0]).stats();
    assert_eq!(
        (stats.count, stats.missing, stats.min, stats.max, stats.mean),
        (2, 2, 1.0, 3.0, 2.0)
    );
    let padded = row(vec![-2000_i16, 10, 20]).with_padding(Some(-2000.0));
    let scaled = padded.with_scale(Scale { slope: -0.5, intercept: 1.0 });
    assert_eq!((scaled.stats().min, scaled.stats().max), (-9.0, -4.0));
    assert!(scaled.to_f32()[0].is_nan());
    let nothing = row(vec![f32::NAN; 3]);
    assert!(nothing.stats().mean.is_nan() && nothing.centroid().is_none());
    assert!(Histogram::of(&nothing, 8).quantile(0.5).is_nan());
}

#[test]
fn the_centroid_and_the_bounds_are_in_millimetres() {
    let volume = row(vec![5_u8, 6, 5, 8]);
    assert_eq!(volume.centroid(), Some(DVec3::new(5.0, 0.0, 0.0)));
    let bounds = volume.bounds_where(|value| value > 5.0).unwrap();
    assert_eq!((bounds.min, bounds.max), (DVec3::new(1.0, -1.0, -1.0), DVec3::new(7.0, 1.0, 1.0)));
}

#[test]
fn quantiles_of_a_ramp_and_the_threshold_between_two_classes() {
    let ramp = Histogram::of(&row((0..=10_000_u16).collect::<Vec<_>>()), 100);
    assert!((ramp.quantile(0.25) - 2500.0).abs() < 1.0);
    let classes = Histogram::of(&row(vec![0_u8, 10, 0, 10, 90, 100]), 100);
    assert!((classes.otsu_threshold() - 50.0).abs() <= 1.0);
    assert_eq!(Histogram::of(&row(vec![7_u8; 4]), 16).quantile(0.9), 7.0);
}

#[test]
fn integers_at_the_ends_of_their_types_are_summed_exactly() {
    let unsigned = row([u16::MAX, u16::MAX, u16::MAX, 0].repeat(10_001)).stats();
    assert!((unsigned.mean - 0.75 * 65535.0).abs() < 1e-8);
    assert!((unsigned.deviation - 65535.0 * 3_f64.sqrt() / 4.0).abs() < 1e-8);
    let signed = row([i16::MIN, i16::MAX].repeat(20_001));
    let scaled = signed.with_scale(Scale { slope: -2.0, intercept: 1.0 }).stats();
    assert_eq!((scaled.min, scaled.max, scaled.mean), (-65533.0, 65537.0, 2.0));
    assert!((scaled.deviation - 65535.0).abs() < 1e-8);
}

#[test]
fn histograms_of_narrow_integers_equal_those_of_the_same_values_as_floats() {
    let mut random = fastrand::Rng::with_seed(5);
    for &voxel_type in &VoxelType::ALL[..4] {
        let mut voxels = Voxels::zeroed(voxel_type, 300_007).unwrap();
        // Noise with the ends of the type in it, and then runs of one value.
        let (noise, runs) = voxels.as_bytes_mut().split_at_mut(200_000);
        noise.fill_with(|| [0, 0x7F, 0x80, 0xFF, random.u8(..)][random.usize(..5)]);
        runs.chunks_mut(1001).for_each(|run| run.fill(random.u8(..3)));
        let stored = row(voxels);
        let scaled = stored.clone().with_scale(Scale { slope: -0.37, intercept: 11.0 });
        for volume in [stored.clone(), scaled, stored.with_padding(Some(0.0))] {
            let floats = row(volume.to_f32().into_owned());
            let whole = [floats.stats().min, floats.stats().max];
            for (range, bins) in [(whole, 4096), ([-20.0, 30.0], 7)] {
                let counted = Histogram::over(&volume, range, bins);
                assert_eq!(counted, Histogram::over(&floats, range, bins), "{voxel_type:?}");
            }
            let all: u64 = Histogram::over(&volume, whole, 3).counts().iter().sum();
            assert_eq!(all as usize, volume.stats().count);
        }
    }
}
