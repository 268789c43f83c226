use voxfuse_volume::{DVec3, Grid, Histogram, Scale, Volume};

fn row(values: impl Into<voxfuse_volume::Voxels>) -> Volume {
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
