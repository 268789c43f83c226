//! Other adapters' ways, and their limits, forced on this one.

use wgpu::naga;

use super::*;
use crate::cinematic::program as paths;
use crate::plan::Plan;
use crate::store::Store;

#[test]
fn every_way_of_sampling_gives_the_same_picture() {
    for (name, objects) in one_of_each()
        .into_iter()
        .filter(|(name, _)| ["scalar", "segments", "gradient", "isosurface"].contains(name))
    {
        let frame = oblique(objects);
        let [packed, plain, filtered] = [Sampling::Packed, Sampling::Plain, Sampling::Filtered]
            .map(|sampling| draw_with(&frame, |options| options.sampling = sampling));
        assert!(difference(&packed, &plain).0 <= 1, "{name}");
        let (most, mean) = difference(&packed, &filtered);
        assert!(mean < 0.05, "{name}: {most}, {mean}");
    }
}

#[test]
fn the_forced_hardware_path_is_really_taken() {
    let frame = oblique(one_of_each().remove(0).1);
    let text = &shaders_of(&frame, Sampling::Filtered);
    assert_eq!(text.contains("textureSampleLevel"), Gpu::shared().unwrap().report().filters_16_bit);
    assert!(!shaders_of(&frame, Sampling::Packed).contains("textureSampleLevel"));
}

#[test]
fn bricks_leave_no_seams() {
    for (name, objects) in one_of_each() {
        let mut frame = oblique(objects);
        frame.cuts = vec![Cut::Corner { point: DVec3::ZERO, towards: DVec3::new(-1.0, 1.0, 1.0) }];
        // Rounding can move an early end by one sample, anywhere in the picture.
        frame.shortcuts.stop_early = false;
        let bricked = draw_with(&frame, |options| options.max_texture_side = Some(36));
        frame.shortcuts.shade_runs = false;
        let (most, mean) = difference(&draw(&frame), &bricked);
        assert!(most <= 1, "{name}: {most}, {mean}");
    }
}

#[test]
fn a_ray_that_runs_between_two_bricks_is_drawn_once() {
    let mut frame = frame(vec![volume(cube(|_| 0.0), uniform(RED, 0.03))]);
    frame.size = [39, 39];
    frame.camera.lens = Lens::Parallel { height_mm: 39.0 };
    for pixel in draw_with(&frame, |options| options.max_texture_side = Some(30)).pixels {
        assert_pixel(pixel, rgba(RED, slab(0.03, 40.0)), 1.0);
    }
}

#[test]
fn a_memory_budget_is_kept() {
    let mut frame = oblique(one_of_each().remove(1).1);
    frame.lighting = None;
    let mut small = renderer(|options| options.memory_budget = Some(100_000));
    let bricked = small.render(&frame, &Progress::default()).unwrap();
    assert!((1..=100_000).contains(&small.voxel_bytes()));
    assert!(difference(&draw(&frame), &bricked).0 <= 1);
}

#[test]
fn a_volume_longer_than_the_adapters_limit_is_drawn() {
    let length = Gpu::shared().unwrap().report().max_texture_side_3d as usize + 500;
    let rod =
        Volume::from_fn(Grid::centred([4, length, 4], [10.0, 0.01, 10.0]).unwrap(), |_, _| 0.0);
    let mut frame = frame(vec![volume(rod, uniform(RED, 0.01))]);
    frame.step_mm = Some(0.05);
    assert_pixel(pixel_at(&frame, 0.0, 0.0), rgba(RED, slab(0.01, length as f32 / 100.0)), 1.0);
}

#[test]
fn an_upload_goes_when_its_volume_does() {
    let mut renderer = renderer(|_| {});
    let mut bytes = || {
        let frame = frame(vec![volume(cube(|_| 0.0), uniform(RED, 0.1))]);
        renderer.render(&frame, &Progress::default()).unwrap();
        renderer.voxel_bytes()
    };
    assert_eq!(bytes(), bytes());
}

#[test]
fn tiles_give_the_same_picture() {
    let mut frame = oblique(one_of_each().remove(0).1);
    frame.windows =
        vec![Window::new(Region::Ellipse { centre: [0.5; 2], radii: [0.2; 2] }, [""; 0])];
    let whole = draw(&frame);
    let tiled = draw_with(&frame, |options| options.tile_side = Some(27));
    assert_eq!(difference(&whole, &tiled).0, 0);
    assert!(whole.depth.iter().zip(tiled.depth).all(|(a, b)| a.to_bits() == b.to_bits()));
}

#[test]
fn no_ray_is_cut_short_by_a_loop_limit() {
    // 200,000 samples a ray, and then 800 samples of 300 turns each, of which nothing warns.
    let mut long = frame(vec![volume(cube(|_| 0.0), uniform(RED, 0.03))]);
    long.step_mm = Some(0.0002);
    let text = "fn fuse(s: Sources, at: Place) -> vec4f {
        var sum = 0.0;
        for (var i = 0.0; i < params.weight; i += 1.0) { sum += 0.0001; }
        return vec4f(1, 0, 0, sum);
    }";
    let mut busy = frame(vec![fused(fusion(
        vec![Source::new(cube(|_| 0.0), Transfer::default())],
        text,
        300.0,
    ))]);
    busy.step_mm = Some(0.05);
    for mut frame in [long, busy] {
        frame.size = [2, 2];
        frame.camera.lens = Lens::Parallel { height_mm: 2.0 };
        assert_pixel(draw(&frame).pixels[0], rgba(RED, slab(0.03, 40.0)), 1.5);
    }
}

fn shaders_of(frame: &Frame, sampling: Sampling) -> String {
    assembled_by(crate::program::assemble, frame, sampling)
}

fn assembled_by(
    assemble: impl Fn(&Plan, crate::program::Variant) -> voxfuse_shaders::engine::Assembly,
    frame: &Frame,
    sampling: Sampling,
) -> String {
    let mut store = Store::new(Gpu::shared().unwrap(), Options { sampling, ..Options::default() });
    let layers = frame.objects.iter().filter(|o| matches!(o.content, Content::Geometry(_))).count();
    let divided = sampling == Sampling::Plain;
    let covered = sampling == Sampling::Packed;
    let plan = Plan::new(frame, &mut store).unwrap();
    let variant = crate::program::Variant {
        layers,
        divided,
        covered,
        listed: covered && frame.adaptive,
        strides: plan.can_stride(),
        storage_textures: 16 * u32::from(covered),
        ..Default::default()
    };
    assemble(&plan, variant).text
}

/// Every part of the ray caster and the path tracer under every kind of choice, and the rasteriser.
fn every_shader() -> Vec<String> {
    let mut kinds = one_of_each();
    let source =
        Source::new(lumps(), Transfer::from(uniform(RED, 0.1)).with_cut_face(CutFace::Solid));
    let mut scalar = fusion(
        vec![source.clone()],
        "fn fuse(s: Sources, at: Place) -> f32 { return prepared(40); }",
        0.0,
    );
    scalar.transfer = source.transfer.clone();
    scalar.segments = vec![SegmentTransfer::new([0.0, 1.0], source.transfer)];
    kinds.push(("scalar fusion", vec![fused(scalar)]));
    kinds.push(("mesh", vec![super::surfaces::square(0.0, [1.0; 4])]));
    let mut shaders = vec![crate::geometry::assemble(true).text];
    for (_, objects) in kinds {
        let mut frame = oblique(objects);
        frame.cuts = vec![Cut::Corner { point: DVec3::ZERO, towards: DVec3::ONE }];
        shaders.extend(
            [Sampling::Packed, Sampling::Filtered].map(|sampling| shaders_of(&frame, sampling)),
        );
        shaders.push(shaders_of(
            &Frame { adaptive: true, smooth: true, ..frame.clone() },
            Sampling::Packed,
        ));
        frame.shortcuts = Shortcuts::NONE;
        frame.lighting = None;
        shaders.push(shaders_of(&frame, Sampling::Plain));
        for task in [paths::Task::Survey, paths::Task::Trace] {
            let assemble = |plan: &Plan, variant| paths::assemble(plan, variant, task);
            shaders.push(assembled_by(assemble, &frame, Sampling::Plain));
        }
        frame.projection = super::fusion::projection("state", "state.x");
        shaders.extend(frame.check().is_ok().then(|| shaders_of(&frame, Sampling::Filtered)));
    }
    shaders
}

#[test]
fn every_shader_translates() {
    use naga::back::{hlsl, spv};
    for text in every_shader() {
        let module = naga::front::wgsl::parse_str(&text)
            .unwrap_or_else(|e| panic!("{}", e.emit_to_string(&text)));
        let packs_halves = naga::valid::Capabilities::SHADER_FLOAT16_IN_FLOAT32;
        let info = naga::valid::Validator::new(Default::default(), packs_halves).validate(&module);
        let info = info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(&text)));
        assert!(spv::write_vec(&module, &info, &Default::default(), None).unwrap().len() > 500);
        let mut out = String::new();
        let options = hlsl::Options::default();
        let stages = Default::default();
        let written =
            hlsl::Writer::new(&mut out, &options, &stages).write(&module, &info, None).unwrap();
        assert!(written.entry_point_names.iter().all(Result::is_ok));
        #[cfg(feature = "test-metal")]
        {
            use naga::back::msl;
            let options = msl::Options { lang_version: (2, 1), ..Default::default() };
            let (_, written) =
                msl::write_string(&module, &info, &options, &Default::default()).unwrap();
            assert!(written.entry_point_names.iter().all(Result::is_ok));
        }
    }
}
