use super::*;

/// Red to the right, green in front and blue above, on a grid with any order and sign of axes.
fn marked(order: [usize; 3], signs: [f64; 3]) -> Object {
    let [i, j, k] = [0, 1, 2].map(|n| DVec3::AXES[order[n]] * signs[n] * [1.0, 1.25, 2.0][n]);
    let shape = [40, 32, 20];
    let affine = DAffine3::from_cols(i, j, k, -(i * 19.5 + j * 15.5 + k * 9.5));
    let mut marks = Volume::from_fn(Grid::new(shape, affine).unwrap(), |_, p| {
        let near = |axis: usize| p.distance(DVec3::AXES[axis] * 13.0) < 4.0;
        (0..3).find(|&axis| near(axis)).map_or(0.0, |axis| axis as f32 + 1.0)
    });
    marks.meta_mut().is_labels = true;
    let colours = [[0.0; 4], rgba(RED, 1.0), rgba(GREEN, 1.0), rgba(BLUE, 1.0)];
    volume(marks, Table::new([0.0, 3.0], colours).unwrap())
}

#[test]
fn an_asymmetric_object_lands_on_the_right_side_from_six_directions() {
    const LEFT: Option<[u32; 2]> = Some([11, 24]);
    const RIGHT: Option<[u32; 2]> = Some([37, 24]);
    const TOP: Option<[u32; 2]> = Some([24, 11]);
    const MIDDLE: Option<[u32; 2]> = Some([24, 24]);
    // Where the right, anterior and superior marks are, as someone standing there sees a patient.
    let views = [
        (Side::Anterior, [LEFT, MIDDLE, TOP]),
        (Side::Posterior, [RIGHT, MIDDLE, TOP]),
        (Side::Left, [MIDDLE, LEFT, TOP]),
        (Side::Right, [MIDDLE, RIGHT, TOP]),
        (Side::Superior, [RIGHT, TOP, MIDDLE]),
        (Side::Inferior, [LEFT, TOP, MIDDLE]),
    ];
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        for flips in 0..8 {
            let signs = [1, 2, 4].map(|bit| if flips & bit == 0 { 1.0 } else { -1.0 });
            let mut frame = frame(vec![marked(order, signs)]);
            for (side, places) in views {
                frame.camera = Camera::from_side(side, DVec3::ZERO, frame.camera.lens);
                let picture = draw(&frame);
                for ([x, y], colour) in places.into_iter().flatten().zip([RED, GREEN, BLUE]) {
                    assert_pixel(picture.pixels[picture.index(x, y)], rgba(colour, 1.0), 0.0);
                }
            }
        }
    }
}

#[test]
fn depth_gives_back_the_surface_through_either_lens() {
    let centre = DVec3::new(3.0, -2.0, 4.0);
    let objects = vec![volume(ball(centre, 12.0), ramp(0.0, 0.05, WHITE, 1.0))];
    for mut frame in [frame(objects.clone()), oblique(objects)] {
        frame.step_mm = Some(0.1);
        let picture = draw(&frame);
        assert!(picture.depth[0].is_nan());
        let hits = (0..).zip(&picture.depth).filter(|(_, depth)| depth.is_finite());
        assert!(hits.clone().count() > 400);
        for (n, &depth) in hits {
            let pixel = [n % frame.size[0], n / frame.size[0]].map(|n| f64::from(n) + 0.5);
            let radius = frame.camera.point_at(frame.size, pixel, depth.into()).distance(centre);
            assert!((11.7..12.0).contains(&radius), "{radius}");
        }
    }
}

#[test]
fn an_eye_inside_a_volume_sees_only_what_is_ahead() {
    let mut frame = frame(vec![volume(cube(|_| 0.0), uniform(RED, 0.03))]);
    frame.camera.lens = Lens::Perspective { fov_deg: 20.0, distance_mm: 5.0 };
    assert_pixel(pixel_at(&frame, 0.0, 0.0), rgba(RED, slab(0.03, 25.0)), 1.0);
}

#[test]
fn a_volume_a_metre_from_the_origin_looks_the_same() {
    let away = DVec3::new(900.0, -1200.0, 1500.0);
    let table = ramp(0.2, 0.8, WHITE, 0.6);
    let moved =
        lumps().with_affine(DAffine3::from_translation(away) * lumps().grid().affine()).unwrap();
    let mut far = oblique(vec![volume(moved, table.clone())]);
    far.camera.target = away;
    assert!(difference(&draw(&oblique(vec![volume(lumps(), table)])), &draw(&far)).0 <= 1);
}

#[test]
fn a_fitted_camera_frames_what_is_visible() {
    let mut random = fastrand::Rng::with_seed(9);
    for lens in
        [Lens::Parallel { height_mm: 1.0 }, Lens::Perspective { fov_deg: 30.0, distance_mm: 1.0 }]
    {
        let centre = DVec3::new(random.f64(), random.f64(), random.f64()) * 6.0;
        let mut frame = oblique(vec![volume(ball(centre, 12.0), ramp(0.0, 0.1, WHITE, 1.0))]);
        let points = renderer(|_| {}).outline(&frame).unwrap();
        frame.camera = Camera { lens, ..frame.camera }.fit(&points, frame.size, 0.05);
        let picture = draw(&frame);
        let rows: Vec<_> =
            picture.depth.chunks(96).map(|row| row.iter().any(|d| d.is_finite())).collect();
        assert!(!rows[0] && !rows[79] && rows[8] && rows[71], "{rows:?}");
    }
}

#[test]
fn orbiting_moves_the_camera_right_and_up() {
    let camera = Camera::from_side(Side::Anterior, DVec3::ZERO, Lens::Parallel { height_mm: 1.0 });
    assert!(camera.orbit(90.0, 0.0).direction.abs_diff_eq(-Side::Left.outward(), 1e-12));
    assert!(camera.orbit(0.0, 90.0).direction.abs_diff_eq(-Side::Superior.outward(), 1e-12));
}
