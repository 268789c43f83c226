//! Oblique slices, layouts, alignment by hand and the anchored layer filter.

use std::sync::{Arc, Mutex};

use voxfuse_api::{
    AlignOptions, DVec3, FigureFormat, Fusion, Grid, LandmarkPairs, Library, Picture, Scene,
    Source, ViewOptions, Volume,
};
use voxfuse_volume::{DAffine3, Modality};

fn grid() -> Grid {
    Grid::centred([40, 40, 20], [2.0, 2.0, 4.0]).unwrap()
}

/// A source in memory whose grey runs from black at 0 to white at 255.
fn source(name: &str, modality: Modality, value: impl Fn(DVec3) -> f64 + Sync) -> Source {
    let mut volume = Volume::from_fn(grid(), |_, at| value(at) as f32);
    volume.meta_mut().modality = modality;
    let mut source = Source::in_memory(name, volume);
    source.set("tone.plugin=window,tone.params.level=127.5,tone.params.window=255").unwrap();
    source
}

fn viewed(scene: &Scene, options: serde_json::Value) -> voxfuse_api::Result<Scene> {
    serde_json::from_value::<ViewOptions>(options).unwrap().applied_to(scene.clone())
}

/// The middle of the pixels that `counts`, as shares of the width and the height.
fn centroid(picture: &Picture, counts: impl Fn([u8; 4]) -> bool) -> [f64; 2] {
    let [width, height] = picture.size();
    let found: Vec<usize> = (0..width * height).filter(|n| counts(picture.pixels()[*n])).collect();
    let mean = |part: &dyn Fn(usize) -> usize| {
        found.iter().map(|n| part(*n) as f64 + 0.5).sum::<f64>() / found.len() as f64
    };
    [mean(&|n| n % width) / width as f64, mean(&|n| n / width) / height as f64]
}

#[test]
fn an_oblique_slice_of_a_linear_field_is_its_closed_form() {
    let field = |at: DVec3| 128.0 + at.dot(DVec3::new(1.0, -2.0, 3.0));
    let scene = Scene::of([source("field", Modality::Mr, field)], None);
    let point = DVec3::new(3.0, -4.0, 5.0);
    let (sin, cos) = 25_f64.to_radians().sin_cos();
    // Each is turned by 25 degrees about one axis, so its right and its top are known.
    for (tilt, right, up) in [
        (r#"{"plane": "axial", "turn": [25, 0, 0]}"#.into(), [-1.0, 0.0, 0.0], [0.0, cos, sin]),
        (r#"{"plane": "coronal", "turn": [0, 0, 25]}"#.into(), [-cos, -sin, 0.0], [0.0, 0.0, 1.0]),
        (format!(r#"{{"normal": [-{cos}, 0, {sin}]}}"#), [0.0, -1.0, 0.0], [sin, 0.0, cos]),
    ] {
        let mut options: serde_json::Value = serde_json::from_str(&tilt).unwrap();
        options["crosshair"] = point.to_array().into();
        options["size"] = [21, 21].into();
        options["annotations"] = false.into();
        let mut scene = viewed(&scene, options).unwrap();
        let slices = scene.view.slices.as_mut().unwrap();
        slices.centre_mm = Some(point.into());
        slices.height_mm = Some(21.0);
        let picture = Library::new().render(&scene).unwrap();
        for (n, pixel) in picture.pixels().iter().enumerate() {
            let [x, y] = [n % 21, n / 21].map(|index| index as f64 - 10.0);
            let expected = field(point + DVec3::from(right) * x - DVec3::from(up) * y);
            assert!((f64::from(pixel[0]) - expected).abs() < 1.0, "{tilt}: {pixel:?} {expected}");
        }
    }
}

#[test]
fn options_that_place_nothing_or_contradict_each_other_are_refused() {
    let scene = Scene::of([source("a", Modality::Mr, |at| at.x)], None);
    for (options, words) in [
        (r#"{"turn": [1, 0, 0]}"#, "there are none"),
        (r#"{"normal": [0, 0, 0]}"#, "point somewhere"),
        (r#"{"normal": [0, 1, 1], "turn": [1, 0, 0]}"#, "give one"),
        (r#"{"slices": 3, "crosshair": [0, 0, 0]}"#, "spread over"),
        (r#"{"layout": "hanging", "plane": "axial"}"#, "slices of its own"),
        (r#"{"reveal": ["bone"]}"#, "a point"),
        (r#"{"layout": "axial:b"}"#, "no source or fusion is called `b`"),
        (r#"{"layout": "axial,axial", "size": [40, 40]}"#, "too small"),
    ] {
        let scene = viewed(&scene, serde_json::from_str(options).unwrap());
        let error = scene.and_then(|scene| Library::new().render(&scene)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

const SPOT: DVec3 = DVec3::new(-19.0, 1.0, 10.0);

fn pet_ct() -> Scene {
    let ct = source("ct", Modality::Ct, |at| if at.length() < 34.0 { 100.0 } else { 0.0 });
    let pet = source("pet", Modality::Pet, |at| if at.distance(SPOT) < 8.0 { 255.0 } else { 0.0 });
    Scene::of([pet, ct], Some(Fusion::new("maximum")))
}

#[test]
fn each_tile_shows_its_own_source_through_the_one_crosshair() {
    let library = Library::new();
    let middle_pixels = |crosshair: DVec3| {
        let options = serde_json::json!({
            "layout": "axial:ct,axial:pet:inverse,coronal:pet",
            "crosshair": crosshair.to_array(),
            "size": [600, 220],
            "annotations": false,
        });
        let mut scene = viewed(&pet_ct(), options).unwrap();
        for pane in ["axial", "coronal"] {
            let framing = serde_json::json!({ "zoom": 4, "pan_mm": SPOT.to_array() });
            let framings = &mut scene.viewer.as_mut().unwrap().framings;
            framings.insert(
                serde_json::from_value(pane.into()).unwrap(),
                serde_json::from_value(framing).unwrap(),
            );
        }
        let picture = library.render(&scene).unwrap();
        assert_eq!(picture.size(), [600, 220]);
        [100, 300, 500].map(|x| picture.pixels()[120 * 600 + x][0])
    };
    assert_eq!(middle_pixels(SPOT), [100, 0, 255]);
    assert_eq!(middle_pixels(SPOT - DVec3::Z * 20.0), [100, 255, 255]);
}

#[test]
fn the_hanging_is_a_figure_with_headings_and_bars_and_its_projection_turns() {
    let library = Library::new();
    let options = serde_json::json!({ "layout": "hanging", "figure": { "dpi": 50 }, "crosshair": SPOT.to_array() });
    let figure = library.figure(&viewed(&pet_ct(), options).unwrap()).unwrap();
    let svg = String::from_utf8(figure.encode(FigureFormat::Svg).unwrap()).unwrap();
    for words in [">ct<", ">pet + ct<", ">S 10.0 mm<", ">A 1.0 mm<", ">maximum intensity<", ">250<"]
    {
        assert!(svg.contains(words), "{words}");
    }

    let options = serde_json::json!({
        "layout": "projection:pet", "turntable": 2, "size": [160, 160], "annotations": false,
    });
    let turning = viewed(&pet_ct(), options).unwrap();
    let pictures = library.evaluate(&turning).unwrap().animation().unwrap();
    // Text is grey, and the spot's edge is in the colours of uptake.
    let [front, back] =
        [0, 1].map(|n| centroid(&pictures[n], |pixel| pixel[0] > pixel[2].saturating_add(80))[0]);
    assert!(front > 0.6 && (front + back - 1.0).abs() < 0.03, "{front} {back}");
}

#[test]
fn a_source_that_a_fusion_leaves_in_its_own_colours_has_one_bar() {
    let mut scene = pet_ct();
    scene.fusions.clear();
    let fusion = scene.add_fusion(Fusion::new("layered").of(["ct", "pet"]));
    scene.view.show = vec![fusion];
    let images = |layout: &str| {
        let options = serde_json::json!({ "layout": layout, "figure": { "dpi": 50 } });
        let figure = Library::new().figure(&viewed(&scene, options).unwrap()).unwrap();
        let svg = String::from_utf8(figure.encode(FigureFormat::Svg).unwrap()).unwrap();
        svg.matches("<image").count()
    };
    assert_eq!(images("axial:ct,axial"), images("axial,axial"));
    assert_eq!(images("axial:ct:inverse,axial"), images("axial,axial") + 1);
}

#[test]
fn a_ruler_and_a_region_are_in_the_tiles_whose_slices_hold_them() {
    let mut scene = pet_ct();
    let ends = [SPOT, SPOT + DVec3::new(12.0, 16.0, 0.0)].map(|end| end.to_array());
    let rulers = serde_json::json!({ "across": { "from_mm": ends[0], "to_mm": ends[1] } });
    scene.rulers = serde_json::from_value(rulers).unwrap();
    let region = serde_json::json!({ "on": "pet", "colour": [0, 1, 0], "threshold": { "seed_mm": ends[0], "share": 0.4 } });
    scene.regions.insert("lesion".into(), serde_json::from_value(region).unwrap());
    let counts = |crosshair: DVec3| {
        let options = serde_json::json!({
            "layout": "axial:ct,axial:pet,coronal", "figure": { "dpi": 50 }, "crosshair": crosshair.to_array(),
        });
        let figure = Library::new().figure(&viewed(&scene, options).unwrap()).unwrap();
        let svg = String::from_utf8(figure.encode(FigureFormat::Svg).unwrap()).unwrap();
        assert_eq!(svg.matches(">lesion<").count(), 1);
        ["20.0 mm<", "stroke=\"#00ff00\""].map(|words| svg.matches(words).count())
    };
    let [rulers, outlines] = counts(SPOT);
    let [rulers_below, outlines_below] = counts(SPOT - DVec3::Z * 24.0);
    // Only the two axial tiles lose them.
    assert_eq!([rulers, rulers_below, outlines - outlines_below], [2, 0, 2]);
}

#[test]
fn a_source_follows_hands_and_landmarks_without_being_filtered_again() {
    let stages = Arc::new(Mutex::new(0));
    let counter = stages.clone();
    let progress = voxfuse_api::Progress::new(move |_, _| *counter.lock().unwrap() += 1);
    let library = Library::new().reporting_to(&progress);
    let mut scene = pet_ct();
    let step = voxfuse_api::Step::new("median", Default::default());
    scene.sources.get_mut("pet").unwrap().steps.push(step);
    let volume = |scene: &Scene| library.evaluate(scene).unwrap().volume("pet").unwrap();
    let before = volume(&scene);
    let look = |scene: &Scene| library.evaluate(scene).unwrap().appearance("pet").unwrap();
    let look_before = look(&scene);
    assert!(std::mem::take(&mut *stages.lock().unwrap()) > 0);

    let alignment = library.alignment(&scene, "pet").unwrap();
    let pet = scene.sources.get_mut("pet").unwrap();
    alignment.shift(pet, DVec3::new(4.0, 0.0, -1.0));
    alignment.turn(pet, DVec3::new(5.0, 0.0, 0.0), DVec3::Z, 90.0);
    let spot_index = before.grid().to_index(SPOT);
    let moved = volume(&scene);
    // The shift takes it to (-15, 1, 9), which is (-20, 1) from the pivot.
    assert!(moved.grid().to_world(spot_index).abs_diff_eq(DVec3::new(4.0, -20.0, 9.0), 1e-4));
    assert_eq!(moved.voxels().as_bytes().as_ptr(), before.voxels().as_bytes().as_ptr());
    assert!(Arc::ptr_eq(&look(&scene), &look_before));
    assert_eq!(*stages.lock().unwrap(), 0);

    // The fixed points are a tenth further from their middle, which no rigid motion can undo.
    let truth = DAffine3::from_translation(DVec3::new(7.0, -3.0, 2.0))
        * DAffine3::from_axis_angle(DVec3::new(1.0, 2.0, 2.0) / 3.0, 0.7);
    let moving: Vec<DVec3> =
        DVec3::AXES.iter().flat_map(|axis| [*axis * 20.0, *axis * -20.0]).collect();
    let fixed = moving.iter().map(|point| truth.transform_point3(*point * 1.1)).collect();
    let mut how = AlignOptions::default();
    how.landmarks = Some(LandmarkPairs::Points([fixed, moving]));
    let alignment = library.align(&mut scene, "pet", &how).unwrap();
    assert!((alignment.residual_mm(&scene.sources["pet"]).unwrap() - 2.0).abs() < 1e-4);
    let spot = volume(&scene).grid().to_world(spot_index);
    assert!(spot.abs_diff_eq(truth.transform_point3(SPOT), 1e-4));

    let folder = voxfuse_testkit::tempdir().unwrap();
    let path = folder.path().join("pet.tfm");
    library.write_placement(&scene, "pet", &path).unwrap();
    assert!(library.read_transform(&path).unwrap().move_point(SPOT).abs_diff_eq(spot, 1e-4));

    // What a transform did before the steps and the hand is part of the motion that is saved.
    scene.sources.get_mut("pet").unwrap().transform = Some(path);
    let twice = library.placement(&scene, "pet").unwrap().move_point(SPOT);
    assert!(twice.distance(spot) > 1.0);
    assert!(twice.abs_diff_eq(volume(&scene).grid().to_world(spot_index), 1e-4));

    let aligned = scene.clone();
    how.landmarks =
        Some(LandmarkPairs::Points([vec![DVec3::X, DVec3::Y], vec![DVec3::X, DVec3::Y]]));
    assert!(library.align(&mut scene, "pet", &how).unwrap_err().to_string().contains("at least 3"));
    assert!(library.align(&mut scene, "maximum", &how).is_err());
    assert_eq!(scene, aligned);
}

#[test]
fn an_anchored_window_stays_on_its_anatomy_all_the_way_round() {
    let mut scene = pet_ct();
    scene.fusions.clear();
    scene.view.show.clear();
    for (name, colour) in [("ct", "0,0,1"), ("pet", "1,0,0")] {
        let keys = format!("isosurface.value=50,isosurface.colour={colour}");
        scene.sources.get_mut(name).unwrap().set(&keys).unwrap();
    }
    let camera = serde_json::json!({ "height_mm": 100, "target_mm": [0, 0, 0] });
    scene.view.camera = Some(serde_json::from_value(camera).unwrap());
    let options = serde_json::json!({
        "reveal": ["pet"], "reveal_radius": 4, "crosshair": SPOT.to_array(), "turntable": 4, "size": [100, 100],
    });
    let scene = viewed(&scene, options).unwrap();
    let pictures = Library::new().evaluate(&scene).unwrap().animation().unwrap();
    // From the front, the left, the back and the right.
    for (picture, across_mm) in pictures.iter().zip([-SPOT.x, -SPOT.y, SPOT.x, SPOT.y]) {
        let is_red = |pixel: [u8; 4]| pixel[0] > pixel[2].saturating_add(40);
        let [x, y] = centroid(picture, is_red).map(|share| 100.0 * (share - 0.5));
        assert!((x - across_mm).abs() < 0.7 && (y + SPOT.z).abs() < 0.7, "{x} {y}");
        let area = picture.pixels().iter().filter(|pixel| is_red(**pixel)).count() as f64;
        assert!((area - std::f64::consts::PI * 16.0).abs() < 6.0, "{area}");
    }
}
