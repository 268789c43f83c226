//! The path tracer against closed forms, and against a plain simulation of photons.

use std::f32::consts::PI;

use glam::Vec3;
use voxfuse_volume::Modality;

use super::surfaces::square;
use super::*;
use crate::caster::Caster;
use crate::cinematic::{self, MeanLight};

/// The colour of the key lamp of [`Environment::Dramatic`], which is the smallest.
const KEY_LIGHT: Vec3 = Vec3::new(1.0, 0.88, 0.72);

/// From the front, showing `height_mm` around the origin, under even white light.
fn traced(objects: Vec<Object>, height_mm: f64) -> Frame {
    let camera = Camera::from_side(Side::Anterior, DVec3::ZERO, Lens::Parallel { height_mm });
    let mut frame = Frame::new(objects, camera, [32, 32]);
    frame.quality = Quality::Cinematic;
    frame.cinematic.environment = Environment::Uniform;
    frame.cinematic.samples = 16;
    frame
}

/// Leaves one small lamp, at `direction` (right, up, towards the viewer), and no gloss.
fn by_one_lamp(mut frame: Frame, direction: [f32; 3]) -> Frame {
    let dark = Lighting { ambient: 0.0, fill: 0.0, specular: 0.0, ..Lighting::default() };
    frame.lighting = Some(Lighting { direction, ..dark });
    frame.cinematic.environment = Environment::Dramatic;
    frame
}

fn mean_light(frame: &Frame) -> MeanLight {
    static CASTER: LazyLock<Mutex<Caster>> =
        LazyLock::new(|| Mutex::new(Caster::new(Gpu::shared().unwrap(), Options::default())));
    cinematic::mean_light(&mut CASTER.lock().unwrap_or_else(PoisonError::into_inner), frame)
}

/// The sRGB grey that scatters this part of the light.
fn grey(albedo: f32) -> [f32; 3] {
    [1.055 * albedo.powf(1.0 / 2.4) - 0.055; 3]
}

/// A cube of 40 voxels and `side_mm`, with this optical depth from side to side.
fn cloud(side_mm: f64, colour: [f32; 3], depth: f32) -> Object {
    let voxels = Volume::from_fn(Grid::centred([40; 3], [side_mm / 40.0; 3]).unwrap(), |_, _| 0.0);
    volume(voxels, uniform(colour, 1.0 - (-depth / side_mm as f32).exp()))
}

#[track_caller]
fn assert_near(found: Vec3, expected: Vec3, tolerance: f32) {
    let error = (found / expected - 1.0).abs().max_element();
    assert!(error <= tolerance, "{found} is not {expected}");
}

#[test]
fn a_white_furnace_stays_white() {
    let white = rgba(WHITE, 1.0);
    let scenes = [
        vec![cloud(200.0, WHITE, 4.0)],
        vec![volume(lumps(), ramp(0.2, 0.8, WHITE, 0.9))],
        vec![isosurface(lumps(), 0.5, rgba(WHITE, 0.6)), square(-5.0, white)],
    ];
    for objects in scenes {
        // With many bounces nearly every path gets out, and little is left to the estimate.
        for bounces in [Cinematic::default().bounces, 32] {
            let mut frame = traced(objects.clone(), 30.0);
            frame.cinematic.bounces = bounces;
            frame.cinematic.samples = 4;
            let light = mean_light(&frame);
            assert!(light.opacity > 0.3);
            assert_near(light.scattered, Vec3::splat(light.opacity), 0.01);
        }
    }
}

#[test]
fn black_matter_absorbs_by_beers_law() {
    let light = mean_light(&traced(vec![cloud(40.0, [0.0; 3], 1.0)], 30.0));
    assert!((1.0 - light.opacity - (-1.0_f32).exp()).abs() < 0.002, "{}", light.opacity);
    assert_eq!(light.scattered + light.emitted, Vec3::ZERO);
}

#[test]
fn single_scattering_meets_its_closed_forms() {
    // So little is scattered that twice-scattered light is under a hundredth of it.
    let albedo = 0.01;
    let scene = traced(vec![cloud(40.0, grey(albedo), 1.0)], 2.0);
    // The lamp's irradiance is π times its colour, and the phase function is 1 / 4π.
    let unshaded = albedo * KEY_LIGHT / 4.0;
    let from_the_eye = mean_light(&by_one_lamp(scene.clone(), [0.0, 0.0, 1.0]));
    assert_near(from_the_eye.scattered, unshaded * (1.0 - (-2.0_f32).exp()) / 2.0, 0.02);
    let from_behind = mean_light(&by_one_lamp(scene, [0.0, 0.0, -1.0]));
    assert_near(from_behind.scattered, unshaded * (-1.0_f32).exp(), 0.02);
}

/// The part of the photons that come out again, of those that enter the middle of a unit cube's face
/// and scatter in it. By reciprocity it is the radiance there under an even light of 1.
fn photons_scattered(depth: f32, albedo: f32) -> f32 {
    const PHOTONS: u32 = 50_000;
    let mut random = fastrand::Rng::with_seed(1);
    let mut scattered = 0;
    for _ in 0..PHOTONS {
        let mut at = Vec3::new(0.0, 0.0, -0.5);
        let mut direction = Vec3::Z;
        for bounces in 0.. {
            at -= direction * (1.0 - random.f32()).ln() / depth;
            if at.abs().max_element() > 0.5 {
                scattered += u32::from(bounces > 0);
                break;
            }
            if random.f32() > albedo {
                break;
            }
            let z = 2.0 * random.f32() - 1.0;
            let around = glam::Vec2::from_angle(2.0 * PI * random.f32());
            direction = (around * (1.0 - z * z).sqrt()).extend(z);
        }
    }
    scattered as f32 / PHOTONS as f32
}

#[test]
fn multiple_scattering_agrees_with_a_simulation_of_photons() {
    let mut frame = traced(vec![cloud(200.0, grey(0.8), 3.0)], 4.0);
    frame.cinematic.bounces = 32;
    assert_near(mean_light(&frame).scattered, Vec3::splat(photons_scattered(3.0, 0.8)), 0.03);
}

#[test]
fn a_matte_surface_follows_lamberts_law() {
    let colour = rgba(grey(0.5), 1.0);
    for object in [square(0.0, colour), isosurface(cube(|at| -at.y), 0.0, colour)] {
        let frame = by_one_lamp(traced(vec![object], 8.0), [0.6, 0.0, 0.8]);
        assert_near(mean_light(&frame).scattered, 0.5 * 0.8 * KEY_LIGHT, 0.02);
    }
}

#[test]
fn a_plugins_function_and_a_mesh_cast_shadows_from_outside_the_picture() {
    // A black sheet, 4 mm thick, that lies between the lamp and the middle of the wall.
    let text = "fn fuse(s: Sources, at: Place) -> vec4f {
        let inside = abs(at.mm.y - 10.0) < 2.0 && abs(at.mm.x) > 4.0;
        return vec4f(0, 0, 0, select(0.0, params.weight, inside));
    }";
    let sheet = |opacity| {
        fused(fusion(vec![Source::new(cube(|_| 0.0), Transfer::default())], text, opacity))
    };
    let wall_light = |object: Object| {
        let wall = square(0.0, rgba(WHITE, 1.0));
        mean_light(&by_one_lamp(traced(vec![wall, object], 2.0), [0.8, 0.0, 0.6])).scattered
    };
    let unshaded = 0.6 * KEY_LIGHT;
    assert_near(wall_light(sheet(0.0)), unshaded, 0.02);
    // The medium has the sheet's thickness only to within a cell.
    assert_near(wall_light(sheet(0.1)), unshaded * 0.9_f32.powf(4.0 / 0.6), 0.15);

    let mut blind = square(5.0, [0.0, 0.0, 0.0, 1.0]);
    blind.cuts = vec![Cut::Plane { point: DVec3::new(-2.0, 0.0, 0.0), normal: DVec3::X }];
    assert!(wall_light(blind.clone()).max_element() < 0.01);
    // What is cut away casts none.
    blind.cuts = vec![Cut::Plane { point: DVec3::new(2.0, 0.0, 0.0), normal: -DVec3::X }];
    assert_near(wall_light(blind), unshaded, 0.02);
}

#[test]
fn pet_glows_alone_and_in_a_fusion_and_lights_what_is_near() {
    let mut pet = cube(|_| 0.0);
    pet.meta_mut().modality = Modality::Pet;
    let source = Source::new(pet, uniform(RED, 0.02).into());
    let unseen = Source::new(cube(|_| 0.0), Transfer::default());
    let alone = Object::new("pet", Content::Volume(source.clone()));
    for object in [alone.clone(), fused(fusion(vec![source, unseen], MIX, 0.0))] {
        let mut frame = traced(vec![object], 30.0);
        frame.cinematic.glow = 3.0;
        let emitted = mean_light(&frame).emitted;
        assert!(emitted.abs_diff_eq(3.0 * slab(0.02, 40.0) * Vec3::X, 0.02), "{emitted}");
    }
    let mut dark =
        by_one_lamp(traced(vec![alone, square(0.0, rgba(WHITE, 1.0))], 8.0), [0.0, 0.0, 1.0]);
    dark.lighting.iter_mut().for_each(|lighting| lighting.diffuse = 0.0);
    let on_wall = mean_light(&dark).scattered;
    assert!(on_wall.x > 0.2 && on_wall.y == 0.0, "{on_wall}");
}

/// One of each kind of thing, cut open, under the usual lamps.
fn staged(objects: Vec<Object>) -> Frame {
    let mut frame = oblique(objects);
    frame.size = [48, 40];
    frame.cuts = vec![Cut::Corner { point: DVec3::ZERO, towards: DVec3::new(-1.0, 1.0, 1.0) }];
    frame.quality = Quality::Cinematic;
    frame.cinematic.samples = 2;
    frame
}

#[test]
fn every_kind_of_object_has_the_ray_casters_opacity_and_depth() {
    for (name, objects) in one_of_each() {
        let mut frame = staged(objects);
        frame.background = [0.0; 4];
        frame.cinematic.samples = 1;
        let traced = draw(&frame);
        frame.quality = Quality::Normal;
        frame.shortcuts.stop_early = false;
        let cast = draw(&frame);
        let pairs = || traced.pixels.iter().zip(&cast.pixels);
        let unlike = pairs().filter(|(traced, cast)| traced[3].abs_diff(cast[3]) > 8).count();
        assert!(unlike <= 10, "{name}: {unlike}");
        assert!(pairs().filter(|(traced, _)| traced[..3] != [0; 3]).count() > 100, "{name}");
        let depths = traced.depth.iter().zip(&cast.depth);
        assert!(depths.filter(|(a, b)| (*a - *b).abs() < 0.6).count() > 100, "{name}");
    }
}

#[test]
fn a_frame_gives_one_picture_whatever_its_tiles() {
    let mut objects = one_of_each().remove(0).1;
    objects.push(square(0.0, rgba(GREEN, 1.0)));
    let frame = staged(objects);
    let tiled = draw_with(&frame, |options| options.tile_side = Some(27));
    assert_eq!(difference(&draw(&frame), &tiled).0, 0);
}

#[test]
fn bricks_leave_no_seams() {
    let mut frame = staged(one_of_each().remove(0).1);
    frame.size = [32, 28];
    frame.cinematic.samples = 48;
    let pictures = |frame: &Frame| {
        [draw(frame), draw_with(frame, |options| options.max_texture_side = Some(48))]
    };
    // Each brick has paths of its own, so the two pictures differ by their noise.
    let [whole, bricked] = pictures(&frame);
    let (most, mean) = difference(&whole, &bricked);
    assert!(most <= 24 && mean < 0.5, "{most}, {mean}");

    // A white furnace has none, and shows any sample that is lost or taken twice.
    frame.objects = vec![volume(lumps(), ramp(0.2, 0.8, WHITE, 0.3))];
    frame.cinematic.environment = Environment::Uniform;
    frame.cinematic.samples = 1;
    frame.cinematic.denoise = false;
    frame.shortcuts.stop_early = false;
    let [whole, bricked] = pictures(&frame);
    assert!(difference(&whole, &bricked).0 <= 1);
}

#[test]
fn the_denoiser_brings_a_picture_nearer_to_the_converged_one() {
    let mut frame = staged(one_of_each().remove(0).1);
    frame.cinematic.samples = 4;
    let filtered = draw(&frame);
    frame.cinematic.denoise = false;
    let noisy = draw(&frame);
    frame.cinematic.samples = 128;
    let converged = draw(&frame);
    let [before, after] = [noisy, filtered].map(|picture| difference(&converged, &picture).1);
    assert!(after < 0.85 * before, "{before} became {after}");
}

#[test]
fn the_picture_is_shown_as_it_is_refined_and_has_its_windows() {
    let mut frame = staged(one_of_each().remove(0).1);
    frame.cinematic.samples = 5;
    let middle = Region::Ellipse { centre: [0.5; 2], radii: [0.1; 2] };
    frame.windows = vec![Window::new(middle, [""; 0])];
    let mut shown = Vec::new();
    let mut show = |picture: &Picture| shown.push(picture.clone());
    let last =
        renderer(|_| {}).render_progressively(&frame, &Progress::default(), &mut show).unwrap();
    assert_eq!(last.pixels[last.index(24, 20)], [0, 0, 0, 255]);
    let errors: Vec<f64> = shown.iter().map(|picture| difference(&last, picture).1).collect();
    assert!(errors.len() == 3 && errors.is_sorted_by(|a, b| a > b), "{errors:?}");
}

#[test]
fn settings_out_of_range_are_refused() {
    let mut frame = staged(Vec::new());
    assert!(draw(&frame).pixels.iter().all(|&pixel| pixel == [0, 0, 0, 255]));
    frame.cinematic.exposure = f32::NAN;
    assert!(try_draw(&frame).unwrap_err().to_string().contains("`exposure`"));
}
