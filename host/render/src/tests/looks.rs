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
    frame.size = [128, 128];
    frame.step_mm = Some(0.25);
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

/// How far a row of a close view strays from its own mean over three voxels, in `measure`.
/// Facets, rings and grain all show in it.
fn ripple(ball: Object, lighting: Option<Lighting>, measure: fn([f32; 4]) -> f32) -> f32 {
    let mut frame = frame(vec![ball]);
    frame.camera.lens = Lens::Parallel { height_mm: 16.0 };
    frame.size = [160; 2];
    frame.lighting = lighting;
    frame.camera = frame.camera.orbit(25.0, 15.0);
    let picture = draw(&frame);
    let pixels = (0..160).map(|x| picture.pixels[picture.index(x, 100)].map(f32::from));
    let row: Vec<f32> = pixels.map(measure).collect();
    let gap = |near: &[f32]| (near[15] - near.iter().sum::<f32>() / 31.0).abs();
    row.windows(31).map(gap).fold(0.0, f32::max)
}

/// A ball whose edge is about as sharp as a scanner's.
fn scanned_ball() -> Volume {
    cube(|p| 0.5 + 0.5 * (0.8 * (16.0 - p.length())).tanh())
}

#[test]
fn a_ball_has_no_facets_or_rings_at_ten_pixels_to_a_voxel() {
    let ball = volume(scanned_ball(), ramp(0.4, 0.6, WHITE, 0.9));
    let levels = ripple(ball, Some(Lighting::default()), |pixel| pixel[0]);
    assert!(levels < 2.5, "{levels}");
}

#[test]
fn lighting_evens_out_the_colours_on_a_segments_steps() {
    let mut ball = scanned_ball();
    ball.meta_mut().segments = vec![Segment { name: "ball".into(), min: 0.5, max: 1.0 }];
    let entry = |n: u8| [1.0, 1.0, f32::from(n) / 100.0, if n > 0 { 0.99 } else { 0.0 }];
    let table = Table::new([0.5, 1.0], (0..=100).map(entry).collect::<Vec<_>>()).unwrap();
    let matte = Lighting { specular: 0.0, ..Lighting::default() };
    let [lit, unlit] = [Some(matte), None].map(|lighting| {
        ripple(volume(ball.clone(), table.clone()), lighting, |pixel| pixel[2] / pixel[0])
    });
    assert!(2.0 * lit < unlit, "{lit}, {unlit}");
}

#[test]
fn a_haze_of_varying_density_has_no_dark_pits() {
    let haze = cube(|p| 0.5 + 0.5 * (p.x * 1.5).sin() * (p.z * 1.5).sin());
    let table = Table::new([0.0, 1.0], [[0.6, 0.6, 0.6, 0.012], [0.6, 0.6, 0.6, 0.03]]).unwrap();
    let mut frame = frame(vec![volume(haze, table)]);
    frame.size = [128, 128];
    let even =
        Lighting { ambient: 0.9, diffuse: 0.0, fill: 0.0, specular: 0.0, ..Default::default() };
    frame.lighting = Some(even);
    let normal = draw(&frame);
    frame.quality = Quality::High;
    let high = draw(&frame);
    for at in (40..88).map(|n| normal.index(n, n)) {
        let gain = f32::from(high.pixels[at][0]) / f32::from(normal.pixels[at][0]);
        assert!(gain > 0.95, "{gain}");
    }
}

#[test]
fn a_colour_volumes_edge_has_no_rings() {
    // The edge's voxels are as dark as they are empty, like a fusion of partly filled ones.
    let shares = cube(|p| (p.x / 12.0 - p.y + 0.5).clamp(0.0, 1.0));
    let voxel = |share: &f32| [255.0, 255.0 * share, 0.0, 200.0 * share.sqrt()].map(|c| c as u8);
    let bytes: Vec<u8> = shares.to_f32().iter().flat_map(voxel).collect();
    let colours = Volume::with_channels(*shares.grid(), bytes, voxfuse_volume::Channels::Rgba);
    let source = Source::new(colours.unwrap(), Transfer::default());
    let as_they_are = "fn fuse(s: Sources, at: Place) -> vec4f { return s[0].colour; }";
    let drawn = Object::new("colours", Content::Volume(source.clone()));
    // A plane is the same everywhere, so its picture should be of one colour.
    let [evened, plain] = [drawn, fused(fusion(vec![source], as_they_are, 0.0))].map(|object| {
        let picture = draw(&Frame { step_mm: Some(0.1), smooth: true, ..frame(vec![object]) });
        let greens = (10..38).map(|x| picture.pixels[picture.index(x, 24)][1]);
        u32::from(greens.clone().max().unwrap() - greens.min().unwrap())
    });
    assert!(2 * evened < plain, "{evened}, {plain}");
}

#[test]
fn opacity_is_that_of_the_frames_slab() {
    let grid = Grid::centred([40; 3], [0.005; 3]).unwrap();
    let specimen = Volume::from_fn(grid, |_, _| 0.0);
    let source = Source::new(specimen.clone(), uniform(RED, 0.03).into());
    let first = "fn fuse(s: Sources, at: Place) -> vec4f { return s[0].colour; }";
    for object in [volume(specimen, uniform(RED, 0.03)), fused(fusion(vec![source], first, 0.0))] {
        let mut frame = frame(vec![object]);
        frame.camera.lens = Lens::Parallel { height_mm: 0.24 };
        frame.slab_mm = 0.005;
        assert_pixel(pixel_at(&frame, 0.0, 0.0), rgba(RED, slab(0.03, 40.0)), 1.0);
    }
}
