//! Pictures that spend fewer rays, samples or voxels, against those that do not.

use super::*;
use crate::plan::Plan;
use crate::store::Store;

fn adaptive(frame: &Frame) -> Frame {
    Frame { adaptive: true, ..frame.clone() }
}

/// About three pixels to a voxel.
fn close_up(objects: Vec<Object>) -> Frame {
    Frame { size: [160, 150], ..oblique(objects) }
}

/// A dense ball in a wide haze.
fn ball_in_haze() -> Object {
    let entry = |n: u8| match n {
        0 => rgba(RED, 0.0),
        1..12 => rgba(RED, 0.03),
        _ => rgba(WHITE, 0.8),
    };
    let table = Table::new([0.0, 18.0], (0..=18).map(entry).collect::<Vec<_>>()).unwrap();
    volume(ball(DVec3::ZERO, 18.0), table)
}

#[test]
fn an_adaptive_picture_is_close_to_the_exact_one() {
    let mut kinds = one_of_each();
    kinds.retain(|(name, _)| ["scalar", "fusion", "labels"].contains(name));
    kinds.push(("haze", vec![ball_in_haze()]));
    for (name, objects) in kinds {
        let frame = close_up(objects);
        let (_, mean) = difference(&draw(&frame), &draw(&adaptive(&frame)));
        assert!(mean < 1.0, "{name}: {mean}");
        assert!(mean > 0.0 || !Gpu::shared().unwrap().report().software, "{name} is exact");
    }
}

#[test]
fn long_steps_through_haze_keep_its_opacity() {
    let mut frame = adaptive(&frame(vec![volume(cube(|_| 0.0), uniform(RED, 0.03))]));
    for step_mm in [0.37, 0.5, 1.9] {
        frame.step_mm = Some(step_mm);
        assert_pixel(pixel_at(&frame, 0.5, 0.5), rgba(RED, slab(0.03, 40.0)), 1.0);
    }
}

#[test]
fn adaptive_tiles_leave_no_seams() {
    let frame = adaptive(&close_up(vec![ball_in_haze()]));
    let tiled = draw_with(&frame, |options| options.tile_side = Some(67));
    assert_eq!(difference(&draw(&frame), &tiled).0, 0);
}

#[test]
fn no_speck_or_thread_falls_between_the_rays() {
    // Each is narrower than a voxel, in a haze that makes the lattice its widest.
    let is_thin = |p: DVec3| {
        let [x, y, z] = p.floor().to_array().map(|at| (at as i32).rem_euclid(7));
        x == 0 && y == 0 && p.y.abs() < 3.0 && (z == 0 || p.x > 0.0)
    };
    let mut entries = [rgba(BLUE, 0.002); 11];
    entries[7..].fill(rgba(RED, 0.99));
    let table = Table::new([0.0, 1.0], entries).unwrap();
    let mut frame = frame(vec![volume(cube(|p| f64::from(is_thin(p))), table)]);
    frame.size = [137, 137];
    let exact = draw(&frame);
    let found = draw(&adaptive(&frame));
    let reds = exact
        .pixels
        .iter()
        .zip(&found.pixels)
        .filter(|(exact, _)| exact[0] > 200 && exact[3] > 100);
    assert!(reds.clone().count() > 100);
    for (exact, found) in reds {
        assert!(exact[3].abs_diff(found[3]) <= 2, "{exact:?}, {found:?}");
    }
}

#[test]
fn the_higher_qualities_stay_exact() {
    let mut frame = frame(vec![ball_in_haze()]);
    frame.quality = Quality::High;
    assert_eq!(draw(&frame).pixels, draw(&adaptive(&frame)).pixels);
}

#[test]
fn a_one_off_picture_uploads_less_and_looks_the_same() {
    // Off the middle, and cut by one of the volume's sides.
    let centre = DVec3::new(9.0, -6.0, 24.0);
    let grid = Grid::centred([104; 3], [0.5; 3]).unwrap();
    let ball = Volume::from_fn(grid, |_, at| (8.0 - at.distance(centre)) as f32);
    let haze = volume(cube(|_| 0.0), uniform(BLUE, 0.01));
    let mut frame = oblique(vec![volume(ball, ramp(0.0, 1.0, WHITE, 0.3)), haze]);
    frame.camera.target = centre;
    let one_off = Frame { one_off: true, ..frame.clone() };

    let mut usual = renderer(|_| {});
    let mut sparing = renderer(|_| {});
    let expected = usual.render(&frame, &Progress::default()).unwrap();
    let found = sparing.render(&one_off, &Progress::default()).unwrap();
    assert!(difference(&expected, &found).0 <= 1);
    assert!(4 * sparing.voxel_bytes() < usual.voxel_bytes());
    assert_eq!(usual.outline(&frame).unwrap(), sparing.outline(&one_off).unwrap());

    // A volume that is drawn again and again is uploaded whole after all.
    let mut store = Store::new(Gpu::shared().unwrap(), Options::default());
    let mut is_cropped = || {
        store.count_picture(&one_off).unwrap();
        Plan::new(&one_off, &mut store).unwrap().fields().any(|field| field.held != field.extent)
    };
    assert_eq!([(); 4].map(|()| is_cropped()), [true, true, true, false]);
}
