use super::*;

#[test]
fn refinement_converges_on_each_pixels_coverage() {
    let mut frame = frame(vec![volume(cube(|_| 0.0), uniform(WHITE, 1.0))]);
    frame.cuts = vec![Cut::Plane { point: DVec3::X * 0.3, normal: DVec3::X }];
    assert_eq!(pixel_at(&frame, 0.5, 0.0), [0; 4]);
    frame.quality = Quality::Best;
    let mut shown = 0;
    let picture =
        renderer(|_| {}).render_progressively(&frame, &Progress::default(), &mut |_| shown += 1);
    assert_pixel(picture.unwrap().pixels[index_of(&frame, DVec3::X * 0.5)], rgba(WHITE, 0.3), 16.0);
    assert_eq!(shown, 31);
}

/// How much brighter each place in the plane y = 0 is at the best quality than at the normal one.
fn gains<const N: usize>(shape: Volume, direction: [f32; 3], places: [[f64; 2]; N]) -> [f32; N] {
    let mut frame = frame(vec![isosurface(shape, 0.0, [0.6, 0.6, 0.6, 1.0])]);
    (frame.size, frame.step_mm) = ([128, 128], Some(0.25));
    frame.lighting = Some(Lighting { direction, ..Lighting::default() });
    let normal = draw(&frame);
    frame.quality = Quality::Best;
    let best = draw(&frame);
    let at = places.map(|[x, z]| index_of(&frame, DVec3::new(x, 0.0, z)));
    at.map(|at| f32::from(best.pixels[at][0]) / f32::from(normal.pixels[at][0]))
}

#[test]
fn a_ball_casts_a_soft_shadow_away_from_the_light() {
    // The light stands at 45° towards the picture's left, which is the patient's right.
    let shape = cube(|p| (4.0 - p.distance(DVec3::Y * 12.0)).max(-p.y));
    let [shadow, edge, open] =
        gains(shape, [-1.0, 0.0, 1.0], [[-12.0, 0.0], [-12.0, 4.0], [12.0, 0.0]]);
    assert!(shadow < 0.8 && open > 0.99, "{shadow}, {open}");
    assert!(shadow + 0.05 < edge && edge < open - 0.05, "{shadow}, {edge}, {open}");
}

#[test]
fn the_staircase_of_a_segment_or_of_colours_is_smoothed() {
    // A plane that steps every four voxels.
    let inside = |p: DVec3| p.y < p.x / 4.0;
    let plain = cube(|p| f64::from(inside(p)));
    let mut segmented = plain.clone();
    segmented.meta_mut().segments = vec![Segment { name: "inside".into(), min: 1.0, max: 1.0 }];
    let bytes: Vec<u8> =
        segmented.to_f32().iter().flat_map(|&v| [255, 255, 255, (v * 250.0) as u8]).collect();
    let colours =
        Volume::with_channels(*segmented.grid(), bytes, voxfuse_volume::Channels::Rgba).unwrap();
    let [plain, segmented, colours] = [plain, segmented, colours].map(|data| {
        let mut frame = frame(vec![volume(data, ramp(0.0, 1.0, WHITE, 0.98))]);
        frame.lighting = Some(Lighting::default());
        let picture = draw(&frame);
        let greys = (14..34).map(|x| picture.pixels[picture.index(x, 24)][0]);
        u32::from(greys.clone().max().unwrap() - greys.min().unwrap())
    });
    assert!(3 * segmented.max(colours) < plain, "{plain}, {segmented}, {colours}");
}

#[test]
fn a_groove_is_darker_and_a_slope_is_not() {
    let shape = cube(|p| p.z * 0.5 - p.y - 3.0 * (1.0 - (p.x - 0.5).abs()).max(0.0));
    let [groove, slope, far] =
        gains(shape, [0.0, 0.0, 1.0], [[0.5, 0.0], [10.0, 0.0], [-10.0, 10.0]]);
    assert!(
        groove < 0.85 && slope > 0.99 && (slope - far).abs() < 0.02,
        "{groove}, {slope}, {far}"
    );
}
