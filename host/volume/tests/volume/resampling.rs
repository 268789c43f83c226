use voxfuse_volume::Interpolation::{Cubic, Linear, Nearest};
use voxfuse_volume::{
    Channels, DAffine3, DVec3, Grid, Progress, Resampler, Segment, Volume, resample,
};

use crate::random_grid;

fn along_x(values: Vec<f32>) -> Volume {
    Volume::new(Grid::with_spacing([values.len(), 1, 1], [1.0; 3]).unwrap(), values).unwrap()
}

#[test]
fn a_linear_field_is_reproduced_between_any_two_grids() {
    let mut random = fastrand::Rng::with_seed(4);
    let field = |point: DVec3| (3.0 * point.x - 2.0 * point.y + 0.5 * point.z + 7.0) as f32;
    let mut compared = 0;
    for (interpolation, margin) in [(Linear, 0.0), (Cubic, 1.0)].repeat(30) {
        let from = random_grid(&mut random);
        let to = random_grid(&mut random);
        let source = Volume::from_fn(from, |_, point| field(point));
        let result = resample(&source, &to, interpolation, &Progress::default()).unwrap();
        let [nx, ny, _] = to.shape();
        for (n, value) in result.to_f32().iter().enumerate() {
            let point = to.voxel_centre([n % nx, n / nx % ny, n / nx / ny]);
            let index = from.to_index(point);
            let last = DVec3::from(from.shape().map(|s| s as f64 - 1.0));
            let depth = index.min(last - index).min_element();
            assert_eq!(value.is_nan(), depth < -0.5);
            if depth >= margin {
                assert!((value - field(point)).abs() < 1e-3);
                compared += 1;
            }
        }
    }
    assert!(compared > 2000);
}

#[test]
fn a_box_equals_that_part_of_the_whole() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..30 {
        let source =
            Volume::from_fn(random_grid(&mut random), |[i, j, k], _| (i * j + k * k) as f32);
        let to = random_grid(&mut random);
        let whole = resample(&source, &to, Linear, &Progress::default()).unwrap();
        let mut part = [0.0; 12];
        Resampler::new(&source, &to, Linear).read_box([1, 2, 1], [3, 2, 2], &mut part);
        for (n, value) in part.iter().enumerate() {
            let expected = whole.value([1 + n % 3, 2 + n / 3 % 2, 1 + n / 6]) as f32;
            assert!(*value == expected || value.is_nan() && expected.is_nan());
        }
    }
}

#[test]
fn a_flipped_or_shifted_grid_gets_the_exact_voxels() {
    let source = along_x(vec![0.1, 0.7, 0.3]);
    let read = |step: f64, first: f64| {
        let affine = DAffine3::from_translation(DVec3::X * first)
            * DAffine3::from_scale(DVec3::new(step, 1.0, 1.0));
        let mut out = [0.0; 3];
        Resampler::new(&source, &Grid::new([3, 1, 1], affine).unwrap(), Cubic)
            .read_row([0; 3], &mut out);
        format!("{out:?}")
    };
    assert_eq!(read(-1.0, 2.00001), "[0.3, 0.7, 0.1]");
    assert_eq!(read(1.0, -1.0), "[NaN, 0.1, 0.7]");
    assert_eq!(read(1.0, 2.0), "[0.3, NaN, NaN]");
}

#[test]
fn a_missing_voxel_neither_spreads_nor_shrinks() {
    let floats = along_x(vec![4.0, f32::NAN, 8.0]);
    let padded = along_x(vec![4.0, -1.0, 8.0]).with_padding(Some(-1.0));
    for volume in [floats, padded] {
        for interpolation in [Nearest, Linear, Cubic] {
            let at = |x: f64| volume.sample(DVec3::X * x, interpolation);
            assert_eq!((at(0.4), at(1.6)), (4.0, 8.0));
            assert!(at(0.6).is_nan() && at(1.4).is_nan() && at(2.6).is_nan());
        }
    }
}

#[test]
fn labels_and_segments_are_never_mixed() {
    let mut labels = along_x(vec![2.0, 40.0]);
    labels.meta_mut().is_labels = true;
    assert_eq!([0.4, 0.6].map(|x| labels.sample(DVec3::X * x, Linear)), [2.0, 40.0]);

    let mut hybrid = along_x(vec![30.0, 3500.0, 3600.0]);
    hybrid.meta_mut().segments = vec![Segment { name: "mr".into(), min: 3000.0, max: 4000.0 }];
    for interpolation in [Linear, Cubic] {
        let values = [0.25, 0.75, 1.5].map(|x| hybrid.sample(DVec3::X * x, interpolation));
        assert_eq!(values, [30.0, 3500.0, 3550.0]);
    }
}

#[test]
fn colours_are_interpolated_by_channel_and_keep_their_type() {
    let grid = Grid::with_spacing([2, 1, 1], [1.0; 3]).unwrap();
    let colours =
        Volume::with_channels(grid, vec![0_u8, 100, 255, 50, 200, 255], Channels::Rgb).unwrap();
    let fine = Grid::with_spacing([5, 1, 1], [0.5, 1.0, 1.0]).unwrap();
    let result = resample(&colours, &fine, Linear, &Progress::default()).unwrap();
    let bytes = result.voxels().as_slice::<u8>().unwrap();
    assert_eq!((&bytes[3..6], &bytes[12..]), (&[25, 150, 255][..], &[0; 3][..]));
    let mut rgba = [[0.0; 4]; 2];
    colours.read_rgba(0, &mut rgba);
    assert_eq!(
        rgba.map(|c| c.map(|v| (v * 255.0).round())),
        [[0.0, 100.0, 255.0, 255.0], [50.0, 200.0, 255.0, 255.0]]
    );
}

#[test]
fn cancelled_work_stops() {
    let progress = Progress::default();
    progress.cancel();
    let target = Grid::centred([4; 3], [0.3; 3]).unwrap();
    assert!(resample(&along_x(vec![1.0; 2]), &target, Linear, &progress).is_err());
}

#[test]
fn a_box_one_voxel_wide_is_that_part_of_the_whole() {
    let from = Grid::centred([7, 6, 5], [1.1, 0.7, 1.3]).unwrap();
    let source = Volume::from_fn(from, |[i, j, k], _| (i * 31 + j * j * 7 + k * k * k) as f32);
    let halves = Grid::centred([19, 17, 13], [0.55, 0.35, 0.65]).unwrap();
    let turn = voxfuse_volume::DAffine3::from_rotation_z(0.4);
    for to in [from, halves, Grid::new(halves.shape(), turn * halves.affine()).unwrap()] {
        let [nx, ny, nz] = to.shape();
        for interpolation in [Nearest, Linear, Cubic] {
            let resampler = Resampler::new(&source, &to, interpolation);
            let (mut whole, mut part) = (vec![0.0; nx * ny * nz], vec![0.0; (ny - 1) * nz]);
            resampler.read_box([0; 3], to.shape(), &mut whole);
            for i in 0..nx {
                resampler.read_box([i, 1, 0], [1, ny - 1, nz], &mut part);
                for (n, value) in part.iter().enumerate() {
                    let expected = whole[to.offset([i, 1 + n % (ny - 1), n / (ny - 1)])];
                    assert_eq!(value.to_bits(), expected.to_bits());
                }
            }
        }
    }
}
