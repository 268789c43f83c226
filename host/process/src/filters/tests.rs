use voxfuse_volume::{
    Bounds, DAffine3, DVec3, Grid, Progress, Scale, Volume, Voxel, VoxelType, Voxels,
};

use super::*;
use crate::field::index_of;
use crate::fixtures::on_threads;

fn quiet() -> Progress {
    Progress::default()
}

fn values(volume: &Volume) -> Vec<f64> {
    let mut values = vec![0.0; volume.voxels().len()];
    volume.read_f64(0, &mut values);
    values
}

fn same(a: &[f64], b: &[f64]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b || a.is_nan() && b.is_nan())
}

/// The definition, one voxel at a time.
fn plain_median(volume: &Volume, size: [usize; 3], recursive: bool) -> Vec<f64> {
    let shape = volume.shape();
    let input = values(volume);
    let mut output = input.clone();
    let mirror = |mut at: isize, length: isize| {
        while at < 0 || at >= length {
            at = if at < 0 { -at - 1 } else { 2 * length - 1 - at };
        }
        at as usize
    };
    for voxel in (0..input.len()).filter(|&voxel| !input[voxel].is_nan()) {
        let source = if recursive { &output } else { &input };
        let neighbour = |tap| {
            let at = index_of(voxel, shape);
            let tap = index_of(tap, size);
            let along = |n: usize| (at[n] + tap[n]) as isize - (size[n] / 2) as isize;
            source[volume.grid().offset([0, 1, 2].map(|n| mirror(along(n), shape[n] as isize)))]
        };
        let mut window: Vec<_> =
            (0..size.iter().product()).map(neighbour).filter(|value| !value.is_nan()).collect();
        window.sort_by(f64::total_cmp);
        output[voxel] = window[window.len() / 2];
    }
    output
}

#[test]
fn medians_equal_their_definition_for_every_type_window_and_thread_count() {
    let mut random = fastrand::Rng::with_seed(6);
    for round in 0..60 {
        let shape = [[1, 2, 7, 131, 140][round % 5], random.usize(1..8), random.usize(1..7)];
        let size = match round {
            0..20 => [3; 3],
            52 => [13; 3],
            _ => [(); 3].map(|()| 2 * random.usize(0..4) + 1),
        };
        let grid = Grid::with_spacing(shape, [1.0; 3]).unwrap();
        let voxel_type = VoxelType::ALL[round / 2 % VoxelType::ALL.len()];
        let mut voxels = Voxels::zeroed(voxel_type, grid.voxel_count()).unwrap();
        voxfuse_volume::with_voxels!(&mut voxels, values => for value in values {
            let gap = round % 2 == 1 && random.u8(..40) == 0;
            let full = voxel_type.full_scale().min(1e15);
            *value = Voxel::from_f64(if gap { f64::NAN } else { (random.f64() * 1.5 - 0.5) * full });
        });
        let volume =
            Volume::new(grid, voxels).unwrap().with_padding((round % 4 == 1).then_some(0.0));
        for (filter, recursive) in [(median as fn(_, _, _) -> _, false), (recursive_median, true)] {
            let progress = Box::leak(Box::default());
            let result =
                on_threads(1 + round % 3, || filter(&volume, Window::Voxels(size), &*progress))
                    .unwrap();
            assert_eq!(result.voxels().voxel_type(), voxel_type);
            let expected = plain_median(&volume, size, recursive);
            assert!(
                same(&values(&result), &expected),
                "{shape:?} {size:?} {voxel_type:?} {recursive}"
            );
        }
    }
}

#[test]
fn a_radius_in_millimetres_follows_the_spacing() {
    let grid = Grid::with_spacing([9, 8, 5], [0.5, 1.0, 5.0]).unwrap();
    let volume = Volume::from_fn(grid, |[i, j, k], _| ((i * 37 + j * 101 + k * 53) % 23) as f32);
    let result = median(&volume, Window::RadiusMm(1.0), &quiet()).unwrap();
    assert_eq!(values(&result), plain_median(&volume, [5, 3, 1], false));
    let even = median(&volume, Window::Voxels([4, 3, 3]), &quiet()).unwrap_err();
    assert!(even.to_string().contains("odd"), "{even}");
}

#[test]
fn a_gaussian_spreads_a_point_by_sigma_millimetres_on_every_axis() {
    let grid = Grid::centred([41, 21, 15], [0.5, 1.0, 1.5]).unwrap();
    let point = Volume::from_fn(grid, |_, mm| f32::from(mm.length() < 0.1));
    let smooth = gaussian(&point, [2.0; 3], &quiet()).unwrap();
    let moments =
        Volume::from_fn(grid, |index, mm| (smooth.value(index) * mm.length_squared()) as f32);
    assert!((values(&smooth).iter().sum::<f64>() - 1.0).abs() < 1e-5);
    assert!((values(&moments).iter().sum::<f64>() - 12.0).abs() < 0.02);
}

#[test]
fn smoothing_neither_spreads_nor_fills_missing_voxels() {
    let grid = Grid::with_spacing([12, 9, 7], [1.0; 3]).unwrap();
    let volume = Volume::from_fn(grid, |[i, j, _], _| if i < 4 && j > 2 { f32::NAN } else { 50.0 });
    let round = gaussian(&volume, [1.5; 3], &quiet()).unwrap();
    for smooth in [round, adaptive_gaussian(&volume, 1.5, None, &quiet()).unwrap()] {
        let rounded: Vec<_> =
            values(&smooth).iter().map(|value| (value * 1e3).round() / 1e3).collect();
        assert!(same(&rounded, &values(&volume)));
    }
}

#[test]
fn the_adaptive_kernel_has_the_stated_widths_on_a_sheared_grid() {
    let axes = glam::DMat3::from_cols_array(&[0.5, 0.1, 0.0, 0.0, 0.6, 0.0, 0.2, 0.0, 0.7]);
    let grid = Grid::new([45; 3], DAffine3::from_mat3(axes)).unwrap();
    let along = DVec3::new(2.0, 1.0, 2.0) / 3.0;
    let centre = grid.voxel_centre([22; 3]);
    // A parabola gains its direction's variance. The ramp's gradient equals the reference.
    for (direction, sigma) in [(along, 1.0), (along.any_orthonormal_vector(), 2.0_f64)] {
        let field = |mm: DVec3| 3.0 * mm.dot(along) + mm.dot(direction).powi(2);
        let volume = Volume::from_fn(grid, |_, mm| field(mm - centre) as f32);
        let gain = adaptive_gaussian(&volume, 2.0, Some(3.0), &quiet()).unwrap().value([22; 3]);
        assert!((gain.sqrt() / sigma - 1.0).abs() < 0.04, "{} for {sigma}", gain.sqrt());
    }
}

#[test]
fn the_adaptive_gaussian_leaves_a_sharper_edge_than_a_gaussian_that_removes_as_much_noise() {
    let grid = Grid::centred([64, 48, 24], [1.0; 3]).unwrap();
    let mut random = fastrand::Rng::with_seed(3);
    let noisy = |n: usize| f32::from(n % 64 >= 32) * 100.0 + 35.0 * (random.f32() - 0.5);
    let volume = Volume::new(grid, (0..grid.voxel_count()).map(noisy).collect::<Vec<_>>()).unwrap();
    let part = |volume: &Volume, from, to| {
        crop(volume, Region::Voxels([from, 0, 0], [to, 47, 23]), 0.0).unwrap().stats()
    };
    let noise = |volume: &Volume| part(volume, 0, 20).deviation;
    let rise = |volume: &Volume| part(volume, 32, 32).mean - part(volume, 31, 31).mean;
    let adaptive = adaptive_gaussian(&volume, 1.5, None, &quiet()).unwrap();
    let rounds =
        (8..20).map(|tenths| gaussian(&volume, [f64::from(tenths) / 10.0; 3], &quiet()).unwrap());
    // The widest Gaussian that still leaves more noise: the comparison is against the adaptive one.
    let round = rounds.take_while(|round| noise(round) > noise(&adaptive)).last().unwrap();
    assert!(noise(&adaptive) < noise(&volume) / 5.0);
    assert!(rise(&adaptive) > 2.0 * rise(&round), "{} and {}", rise(&adaptive), rise(&round));
}

#[test]
fn a_threshold_keeps_the_stored_type_unless_the_fill_does_not_fit() {
    let grid = Grid::with_spacing([4, 1, 1], [1.0; 3]).unwrap();
    let scale = Scale { slope: 1.0, intercept: -1024.0 };
    let ct = Volume::new(grid, vec![0_u16, 1000, 1324, 3000]).unwrap().with_scale(scale);
    let bone = Threshold { min: Some(300.0), ..Threshold::default() };
    let kept = threshold(&ct, &bone).unwrap();
    assert_eq!(kept.voxels().as_slice::<u16>().unwrap(), [0, 0, 1324, 3000]);
    let missing = threshold(&ct, &Threshold { fill: Some(f64::NAN), ..bone.clone() }).unwrap();
    assert!(same(&values(&missing), &[f64::NAN, f64::NAN, 300.0, 1976.0]));
    let binary = threshold(&ct, &Threshold { binary: true, max: Some(300.0), ..bone }).unwrap();
    assert_eq!(values(&binary), [0.0, 0.0, 1.0, 0.0]);
    let beyond = threshold(&ct, &Threshold { min: Some(5e3), ..Threshold::default() }).unwrap_err();
    assert!(beyond.to_string().contains("-1024 to 1976"), "{beyond}");
}

#[test]
fn masks_and_crops_go_by_position_not_by_index() {
    let grid = Grid::centred([10, 6, 4], [1.0; 3]).unwrap();
    let volume = Volume::from_fn(grid, |_, mm| 10.0 + mm.x as f32);
    let mirrored =
        Grid::new([10, 6, 4], DAffine3::from_scale([-1.0, 1.0, 1.0].into()) * grid.affine());
    let labels = Volume::from_fn(mirrored.unwrap(), |_, mm| if mm.x > 2.0 { 7.0 } else { 3.0 });
    let settings = Mask { labels: vec![7], fill: Some(0.0), ..Mask::default() };
    let row = |volume: Volume| values(&volume)[5..10].to_vec();
    assert_eq!(row(mask(&volume, &labels, &settings).unwrap()), [0.0, 0.0, 12.5, 13.5, 14.5]);
    let grown = Mask { margin_mm: 1.0, invert: true, ..settings };
    assert_eq!(row(mask(&volume, &labels, &grown).unwrap()), [10.5, 0.0, 0.0, 0.0, 0.0]);

    let world = Bounds { min: DVec3::new(2.0, -9.0, -9.0), max: DVec3::splat(9.0) };
    for region in
        [Region::Mask(&labels, &[7]), Region::World(world), Region::Voxels([7, 0, 0], [99; 3])]
    {
        let cropped = crop(&volume, region, 0.0).unwrap();
        assert_eq!(cropped.shape(), [3, 6, 4]);
        assert_eq!((cropped.value([0; 3]), cropped.grid().voxel_centre([0; 3]).x), (12.5, 2.5));
    }
    assert!(crop(&volume, Region::Voxels([10, 0, 0], [12; 3]), 0.0).is_err());
    assert!(crop(&volume, Region::Mask(&labels, &[8]), 0.0).is_err());
}

#[test]
fn a_mask_tells_large_ids_apart() {
    let grid = Grid::with_spacing([2, 1, 1], [1.0; 3]).unwrap();
    let atlas = Volume::new(grid, vec![614_454_277_u32, 614_454_278]).unwrap();
    let settings = Mask { labels: vec![614_454_278], fill: Some(0.0), ..Mask::default() };
    let kept = mask(&Volume::from_fn(grid, |_, _| 5.0), &atlas, &settings).unwrap();
    assert_eq!(values(&kept), [0.0, 5.0]);
}

#[test]
fn strays_go_and_touching_bodies_can_be_parted() {
    let grid = Grid::centred([61, 31, 31], [1.0; 3]).unwrap();
    let volume = Volume::from_fn(grid, |_, mm| {
        let balls = mm.distance(DVec3::X * 12.0) < 10.0 || mm.distance(DVec3::X * -12.0) < 7.0;
        let bridge = mm.x.abs() < 12.0 && mm.y.hypot(mm.z) < 1.5;
        let speck = mm.distance(DVec3::new(-27.0, 12.0, 0.0)) < 1.5;
        if balls || speck { 100.0 } else { 60.0 * f32::from(bridge) }
    });
    let left_over = |settings: Strays| {
        let result =
            remove_strays(&volume, &Strays { min: Some(50.0), ..settings }, &quiet()).unwrap();
        let probes = [[21.0, 0.0], [-18.0, 0.0], [-27.0, 12.0]];
        probes.map(|[x, y]| result.sample(DVec3::new(x, y, 0.0), Default::default()) > 50.0)
    };
    assert_eq!(left_over(Strays::default()), [true, true, false]);
    assert_eq!(left_over(Strays { min_volume_mm3: Some(5.0), ..Strays::default() }), [true; 3]);
    let largest = Strays { largest: Some(1), separate_mm: 2.0, ..Strays::default() };
    assert_eq!(left_over(largest), [true, false, false]);
    let seeded = Strays { seed: Some([-12.0, 8.0, 0.0]), core: Some(80.0), ..Strays::default() };
    assert_eq!(left_over(seeded), [false, true, false]);
}

#[test]
fn the_table_goes_though_it_touches_and_the_ear_and_the_lung_stay() {
    let grid = Grid::centred([101, 61, 70], [2.0; 3]).unwrap();
    let volume = Volume::from_fn(grid, |_, mm| match (mm.x, mm.y, mm.x.hypot(mm.y)) {
        (_, _, ..15.0) => -800.0,
        (_, _, ..41.0) => 40.0,
        (0.0..57.0, -3.0..3.0, _) if mm.z.abs() < 60.0 => 30.0,
        (_, -47.0..-41.0, _) => 400.0,
        _ => -1000.0,
    });
    let result = remove_table(&volume, &Table::default(), &quiet()).unwrap();
    let at = |x, y| result.sample(DVec3::new(x, y, 1.0), Default::default());
    assert_eq!([at(0.0, 0.0), at(0.0, -38.0), at(54.0, 0.0)], [-800.0, 40.0, 30.0]);
    assert_eq!([at(50.0, -44.0), at(-30.0, -44.0)], [-1000.0; 2]);
}

#[test]
fn a_short_head_rest_goes_and_the_ear_that_it_touches_stays() {
    let grid = Grid::centred([71, 61, 70], [2.0; 3]).unwrap();
    let volume = Volume::from_fn(grid, |_, mm| match (mm.x, mm.y, mm.x.hypot(mm.y)) {
        (_, _, ..41.0) => 40.0,
        (0.0..57.0, -3.0..3.0, _) if mm.z.abs() < 25.0 => 30.0,
        (57.0..61.0, -30.0..30.0, _) => 600.0,
        _ => -1000.0,
    });
    let result = remove_table(&volume, &Table::default(), &quiet()).unwrap();
    let at = |x, y| result.sample(DVec3::new(x, y, 1.0), Default::default());
    assert_eq!([at(52.0, 0.0), at(58.0, 0.0), at(60.0, 20.0)], [30.0, -1000.0, -1000.0]);
}
