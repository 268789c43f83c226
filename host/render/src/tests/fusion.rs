use super::*;

fn constant(value: f64, colour: [f32; 3], opacity: f32) -> Source {
    Source::new(cube(|_| value), uniform(colour, opacity).into())
}

#[test]
fn a_colour_fusion_follows_its_formula_and_its_parameters() {
    for weight in [0.0, 0.25, 1.0] {
        let sources = vec![constant(1.0, RED, 0.01), constant(1.0, BLUE, 0.05)];
        let expected = [1.0 - weight, 0.0, weight, slab(0.01 + 0.04 * weight, 40.0)];
        assert_pixel(
            pixel_at(&frame(vec![fused(fusion(sources, MIX, weight))]), 0.0, 0.0),
            expected,
            1.0,
        );
    }
}

#[test]
fn eight_sources_each_keep_their_own_grid() {
    // Source n covers x from −20 up to −15 + 5n.
    let sources = (0..8).map(|n| {
        let spacing = DVec3::new(5.0 / (n + 1) as f64, 40.0, 40.0);
        let affine = DAffine3::from_translation(DVec3::X * (spacing.x / 2.0 - 20.0))
            * DAffine3::from_scale(spacing);
        let voxels =
            Volume::from_fn(Grid::new([(n + 1) * (n + 1), 1, 1], affine).unwrap(), |_, _| n as f32);
        Source {
            tone: Some(ToneMap::linear([0.0, 28.0])),
            ..Source::new(voxels, Transfer::default())
        }
    });
    let text = "fn fuse(s: Sources, at: Place) -> vec4f {
        var sum = vec3f();
        for (var i = 0; i < SOURCES; i++) { sum += vec3f(f32(s[i].present) / 8, s[i].tone, s[i].value / 28); }
        return vec4f(sum, 1);
    }";
    let frame = frame(vec![fused(fusion(sources.collect(), text, 0.0))]);
    for first in 0..8 {
        let sum = (first..8).sum::<i32>() as f32 / 28.0;
        let expected = [(8 - first) as f32 / 8.0, sum, sum, 1.0];
        assert_pixel(pixel_at(&frame, -17.0 + 5.0 * f64::from(first), 0.0), expected, 1.0);
    }
}

#[test]
fn prepared_numbers_are_read_wherever_their_count_puts_them() {
    let text = "fn fuse(s: Sources, at: Place) -> vec4f {
        return vec4f(prepared(1), prepared(i32(params.weight)), prepared(5u), 1);
    }";
    for count in [8, 33, 3584, 3585] {
        let numbers = (0..count).map(|n| (n % 11) as f32 / 10.0).collect();
        let last = vec![("weight".into(), Value::Float((count - 1) as f32))];
        let arguments = Arguments::new(last, numbers);
        let function = PluginFunction::fusion(&Code::new("test", text), 1, arguments).unwrap();
        let fusion = SampleFusion::new(vec![constant(0.0, RED, 0.0).into()], function);
        let expected = [0.1, ((count - 1) % 11) as f32 / 10.0, 0.5, 1.0];
        assert_pixel(pixel_at(&frame(vec![fused(fusion)]), 0.0, 0.0), expected, 1.0);
    }
}

#[test]
fn a_function_knows_its_place() {
    let text = "fn fuse(s: Sources, at: Place) -> vec4f { return vec4f(at.mm.x / 20, at.voxel.z / 40, 0, 1); }";
    let mut frame = frame(vec![fused(fusion(vec![constant(0.0, RED, 0.0)], text, 0.0))]);
    frame.camera.target = DVec3::new(3.0, 0.0, 2.0);
    assert_pixel(pixel_at(&frame, 10.5, 5.5), [10.5 / 20.0, 25.0 / 40.0, 0.0, 1.0], 1.0);
}

#[test]
fn a_scalar_fusion_keeps_its_segments_apart() {
    let text = "fn fuse(s: Sources, at: Place) -> f32 {
        if at.mm.z > 15 { return missing(); }
        return select(s[0].value, s[1].value + prepared(0), s[1].value > 0);
    }";
    let mri = Source::new(cube(|p| 10.0 - p.y.abs()), Transfer::default());
    let mut filled = fusion(vec![constant(3.0, RED, 0.0), mri], text, 0.0);
    filled.transfer = ramp(20.0, 50.0, RED, 0.9).into();
    filled.segments = vec![SegmentTransfer::new([100.0, 200.0], uniform(GREEN, 0.03).into())];
    let frame = frame(vec![fused(filled)]);
    assert_pixel(pixel_at(&frame, 0.0, 0.0), rgba(GREEN, slab(0.03, 20.0)), 1.0);
    assert_eq!(pixel_at(&frame, 0.0, 17.0), [0; 4]);
}

#[test]
fn a_source_that_is_cut_away_is_absent_and_faces_are_fused() {
    let faced = |colour| {
        let transfer = Transfer::from(uniform(WHITE, 0.01))
            .with_cut_face(CutFace::Slice(uniform(colour, 1.0)));
        Source::new(cube(|_| 0.0), transfer)
    };
    let mut mixed = fusion(vec![faced(RED), faced(BLUE)], MIX, 0.25);
    mixed.sources[1].cuts = vec![Cut::Plane { point: DVec3::ZERO, normal: DVec3::NEG_X }];
    let mut frame = frame(vec![fused(mixed)]);
    frame.cuts = vec![Cut::Corner { point: DVec3::ZERO, towards: DVec3::new(0.0, 1.0, 1.0) }];
    assert_pixel(pixel_at(&frame, 9.0, 9.0), [0.75, 0.0, 0.25, 1.0], 1.0);
    assert_pixel(pixel_at(&frame, -9.0, -9.0), [0.75, 0.75, 0.75, slab(0.0075, 40.0)], 1.0);
}

/// Waves a few voxels long on a random grid, in about −1..1, sometimes with a missing corner.
fn waves(random: &mut fastrand::Rng) -> Volume {
    let spacing = [(); 3].map(|()| 0.7 + 2.5 * random.f64());
    let grid = Grid::centred(spacing.map(|mm| (36.0 / mm) as usize), spacing).unwrap();
    let turned = DAffine3::from_rotation_z(random.f64()) * grid.affine();
    let pace = 0.15 + 0.3 * random.f64();
    let has_gap = random.bool();
    Volume::from_fn(Grid::new(grid.shape(), turned).unwrap(), |_, p| {
        let wave = ((p.x * pace).sin() + (p.y * pace * 1.3).cos() + (p.z * pace).sin()) / 3.0;
        if has_gap && p.min_element() > 3.0 { f32::NAN } else { wave as f32 }
    })
}

/// A ramp, a band that may be thinner than a step, or a ramp that shows the lowest values.
fn random_table(random: &mut fastrand::Rng, colour: [f32; 3]) -> Table {
    let from = 0.6 * random.f64();
    let width = 0.01 + 0.3 * random.f64().powi(2);
    let [clear, dense] = [0.0, 0.7].map(|opacity| rgba(colour, opacity));
    match random.u8(..3) {
        0 => Table::new([from, from + width], [clear, dense]),
        1 => Table::new([from, from + width], [clear, dense, clear]),
        _ => Table::new([-from - width, -from], [dense, clear]),
    }
    .unwrap()
}

#[test]
fn searching_misses_nothing_whatever_the_tables_and_grids() {
    let mut random = fastrand::Rng::with_seed(5);
    let higher = "fn fuse(s: Sources, at: Place) -> f32 { return max(s[0].value, s[1].value); }";
    for round in 0..12 {
        let sources = [RED, BLUE].map(|colour| {
            Source::new(waves(&mut random), random_table(&mut random, colour).into())
        });
        let objects = match round % 3 {
            0 => sources.map(|source| Object::new("", Content::Volume(source))).into(),
            way => {
                let mut mixed = fusion(sources.into(), [MIX, higher][way - 1], 0.4);
                mixed.transfer = ramp(-1.0, 1.0, GREEN, 0.5).into();
                mixed.follows_sources = true;
                vec![fused(mixed)]
            }
        };
        let mut frame = oblique(objects);
        frame.camera = frame.camera.orbit(360.0 * random.f64(), 0.0);
        if round % 4 == 0 {
            frame.cuts = vec![Cut::Corner { point: DVec3::ZERO, towards: DVec3::ONE }];
        }
        let most = change_by_skipping(frame);
        assert!(most <= 1, "round {round} differs by {most}");
    }
}

#[test]
fn a_source_that_shows_alone_is_lit_as_if_it_were_not_fused() {
    let either = "fn fuse(s: Sources, at: Place) -> vec4f {
        return select(s[0].colour, s[1].colour, s[1].colour.a > 0);
    }";
    let left = Source::new(ball(DVec3::X * -10.0, 8.0), ramp(0.0, 2.0, RED, 0.4).into());
    // Either source may be the smaller, which is lit in another place in the shader.
    for side in [30, 50] {
        let grid = Grid::centred([side; 3], [40.0 / side as f64; 3]).unwrap();
        let right = Volume::from_fn(grid, |_, at| (8.0 - at.distance(DVec3::X * 10.0)) as f32);
        let sources = vec![left.clone(), Source::new(right, ramp(0.0, 2.0, BLUE, 0.4).into())];
        let apart = sources.iter().map(|source| Object::new("", Content::Volume(source.clone())));
        let mut frame = oblique(apart.collect());
        frame.shortcuts.pre_integrate = false;
        let unfused = draw(&frame);
        frame.objects = vec![fused(fusion(sources, either, 0.0))];
        let (most, mean) = difference(&unfused, &draw(&frame));
        assert!(most <= 2, "{side}: {most}, {mean}");
    }
}

pub(super) fn projection(accumulate: &str, finish: &str) -> Option<Projection> {
    let text = format!(
        "fn start() -> vec4f {{ return vec4f(); }}
         fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f {{ return {accumulate}; }}
         fn finish(state: vec4f) -> f32 {{ return {finish}; }}"
    );
    Some(Projection::new(
        PluginFunction::projection(&Code::new("test", text), Arguments::default()).unwrap(),
    ))
}

#[test]
fn projections_match_their_closed_forms() {
    // The tone is 0.8 in the far quarter and 0.2 elsewhere.
    let mut source =
        Source::new(cube(|p| if p.y < -10.0 { 8.0 } else { 2.0 }), Transfer::default());
    source.tone = Some(ToneMap::linear([0.0, 10.0]));
    let halved = "fn fuse(s: Sources, at: Place) -> f32 { return s[0].tone / 2; }";
    for (accumulate, finish, expected) in [
        ("max(state, vec4f(tone))", "state.x", 0.8),
        ("state + vec4f(tone, 1, 0, 0)", "state.x / state.y", 0.35),
        ("max(state, vec4f(depth * f32(tone < 0.25)))", "state.x", 29.58 / 40.0),
    ] {
        let mut frame = frame(vec![Object::new("", Content::Volume(source.clone()))]);
        frame.projection = projection(accumulate, finish);
        frame.step_mm = Some(0.1);
        let picture = draw(&frame);
        let middle = index_of(&frame, DVec3::ZERO);
        assert!((picture.values[middle] - expected).abs() < 0.005, "{}", picture.values[middle]);
        assert_pixel(picture.pixels[middle], [expected, expected, expected, 1.0], 2.0);
        assert!(picture.values[0].is_nan() && picture.pixels[0] == [0; 4]);
        let bricked = draw_with(&frame, |options| options.max_texture_side = Some(24));
        assert!((bricked.values[middle] - picture.values[middle]).abs() < 1e-4);
        if expected == 0.8 {
            frame.objects = vec![fused(fusion(vec![source.clone()], halved, 0.0))];
            assert!((draw(&frame).values[middle] - 0.4).abs() < 0.001);
        }
    }
}
