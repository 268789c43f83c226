//! The picture that bare scans get, by what they hold.

use voxfuse_api::document::{CutShape, Cutoff, Plane, Side};
use voxfuse_api::{Fusion, Grid, Library, Scene, SceneOptions, Source, ViewOptions, Volume, edit};
use voxfuse_scene::Slice;
use voxfuse_testkit::real_data;
use voxfuse_volume::{Bounds, DVec3, Modality};

const LESION: DVec3 = DVec3::new(14.0, 2.0, 2.0);
const MUSCLE: DVec3 = DVec3::new(-14.0, 2.0, 2.0);
const AIR: DVec3 = DVec3::new(38.0, 38.0, 2.0);
/// Only the PET reaches this far.
const FAR_LESION: DVec3 = DVec3::new(2.0, 2.0, 70.0);

fn scan(name: &str, modality: Modality, grid: Grid, value: impl Fn(DVec3) -> f64 + Sync) -> Source {
    let mut volume = Volume::from_fn(grid, |_, at| value(at) as f32);
    volume.meta_mut().modality = modality;
    Source::in_memory(name, volume)
}

fn head_grid() -> Grid {
    Grid::centred([24; 3], [4.0; 3]).unwrap()
}

/// Ripples keep it from looking like labels.
fn ball(at: DVec3, inside: f64, outside: f64) -> f64 {
    if at.length() < 36.0 { inside + 0.37 * (at.x + 0.3 * at.y) } else { outside }
}

pub fn ct() -> Source {
    scan("ct", Modality::Ct, head_grid(), |at| ball(at, 100.0, -1000.0))
}

fn mri() -> Source {
    scan("mri", Modality::Mr, head_grid(), |at| ball(at, 300.0, 0.0))
}

pub fn pet(modality: Modality) -> Source {
    let grid = Grid::centred([24, 24, 44], [4.0; 3]).unwrap();
    scan("pet", modality, grid, |at| {
        let is_hot = at.distance(LESION).min(at.distance(FAR_LESION)) < 9.0;
        if is_hot { 9.5 } else { ball(at, 1000.0, 0.0) / 2000.0 }
    })
}

/// Noise, with 12 at the lesion and −7 in the muscle.
fn t_map() -> Source {
    scan("t", Modality::Unknown, head_grid(), |at| match at {
        _ if at.distance(LESION) < 9.0 => 12.0,
        _ if at.distance(MUSCLE) < 9.0 => -7.0,
        _ if at.length() < 36.0 => (at.dot(DVec3::new(1.3, 7.7, 3.1))).sin(),
        _ => 0.0,
    })
}

/// What a slice shows at a point.
pub fn colour_at(library: &Library, scene: &Scene, point: DVec3) -> [u8; 3] {
    let around = Bounds { min: point - 0.5, max: point + 0.5 };
    let slice = Slice::fitting(Plane::Axial, around, [1, 1]);
    let picture = library.evaluate(scene).unwrap().slice(&scene.shown(), &slice).unwrap();
    let [red, green, blue, _] = picture.pixels()[0];
    [red, green, blue]
}

fn is_grey([red, green, blue]: [u8; 3]) -> bool {
    red == green && green == blue && red > 60
}

fn is_warm([red, _, blue]: [u8; 3]) -> bool {
    red > 120 && red > blue.saturating_add(40)
}

/// With room above the lesion, which would otherwise be white.
fn pet_to_twenty(modality: Modality) -> Source {
    let mut pet = pet(modality);
    pet.look.maximum = Some(20.0);
    pet
}

#[test]
fn uptake_is_in_colour_over_grey_anatomy_in_any_order_and_beyond_its_field() {
    let library = Library::new();
    let stated = || pet_to_twenty(Modality::Pet);
    for (sources, strategy) in [
        (vec![ct(), stated()], None),
        (vec![stated(), ct()], None),
        (vec![pet_to_twenty(Modality::Unknown), mri()], None),
        (vec![ct(), stated(), mri()], None),
        (vec![stated(), ct()], Some(Fusion::new("colour-overlay"))),
    ] {
        let scene = library.scene_of(sources, strategy).unwrap();
        let at = |point| colour_at(&library, &scene, point);
        assert!(is_warm(at(LESION)) && is_warm(at(FAR_LESION)), "{:?} {scene:?}", at(FAR_LESION));
        assert!(is_grey(at(MUSCLE)), "{:?} {scene:?}", at(MUSCLE));
        assert_eq!(at(AIR), [0; 3]);
    }
}

#[test]
fn uptake_alone_is_an_inverse_grey_projection_until_anatomy_joins_it() {
    let library = Library::new();
    let anatomy = ct();
    let uptake = pet(Modality::Pet);
    let alone = library.scene_of([uptake.clone()], None).unwrap();
    assert_eq!(alone.view.projection.as_ref().unwrap().plugin, "maximum");
    assert_eq!(colour_at(&library, &alone, LESION), [0; 3]);
    assert_eq!(colour_at(&library, &alone, AIR), [255; 3]);

    let opened = library.read_for_scene(&alone, [anatomy.clone()], None).unwrap();
    let later = library.add_to_scene(&alone, opened).unwrap();
    assert_eq!(later, library.scene_of([anatomy, uptake], None).unwrap());

    let mut view = ViewOptions::default();
    view.projection = Some(ViewOptions::NO_PROJECTION.into());
    let options = SceneOptions::default();
    let volume = library.scene_to_render([pet(Modality::Pet)], None, &options, &view).unwrap();
    assert!(volume.view.projection.is_none() && volume.view.background.is_none());
}

#[test]
fn a_signed_map_shows_both_its_sides_and_not_its_noise() {
    let library = Library::new();
    let quiet = DVec3::new(2.0, 22.0, 2.0);
    for strategy in [None, Some(Fusion::new("colour-overlay"))] {
        let scene = library.scene_of([t_map(), mri()], strategy).unwrap();
        let at = |point| colour_at(&library, &scene, point);
        let [red, _, blue] = at(MUSCLE);
        assert!(is_warm(at(LESION)) && blue > red + 60, "{:?} {:?}", at(LESION), at(MUSCLE));
        assert!(is_grey(at(quiet)), "{:?}", at(quiet));
        assert_eq!(at(AIR), [0; 3]);
    }
    let mut given = t_map();
    given.set("threshold=8").unwrap();
    let scene = library.scene_of([mri(), given], None).unwrap();
    assert_eq!(scene.sources["t"].look.threshold, Some(Cutoff::Between([-8.0, 8.0])));
    assert!(is_grey(colour_at(&library, &scene, MUSCLE)));
}

#[test]
fn anatomy_with_some_negative_values_is_no_map() {
    let ringing = |at: DVec3| ball(at, 300.0, 20.0 * at.x.sin());
    let standardised = |at: DVec3| ball(at, 300.0, -100.0) / 150.0;
    for values in [&ringing as &(dyn Fn(DVec3) -> f64 + Sync), &standardised] {
        let other = scan("other", Modality::Unknown, head_grid(), values);
        let scene = Library::new().scene_of([ct(), other], None).unwrap();
        assert!(!edit::is_overlay(&scene, "other"));
    }
}

#[test]
fn there_is_no_step_where_one_field_of_view_ends() {
    let library = Library::new();
    let even = |name: &str, length: usize, value: f64| {
        let grid = Grid::centred([8, 8, length], [1.5; 3]).unwrap();
        let mut source = scan(name, Modality::Mr, grid, |at| value + 1e-3 * at.x);
        source.set("minimum=0,maximum=100").unwrap();
        source
    };
    let mut scene =
        library.scene_of([even("short", 60, 100.0), even("long", 120, 20.0)], None).unwrap();
    let mean = &mut scene.fusions.values_mut().next().unwrap().look;
    mean.minimum = Some(0.0);
    mean.maximum = Some(1.0);
    let grey =
        |slice: i32| colour_at(&library, &scene, DVec3::Z * (1.5 * f64::from(slice) + 0.75))[0];
    let profile: Vec<u8> = (0..40).map(grey).collect();
    assert_eq!([profile[0], profile[39]], [153, 51], "the mean, and then the long scan alone");
    assert!(profile.windows(2).all(|pair| pair[0].abs_diff(pair[1]) < 20), "{profile:?}");
}

#[test]
fn an_mri_is_cut_open_and_a_slab_is_seen_along_its_axis() {
    let library = Library::new();
    let first_cut = |source| library.scene_of([source], None).unwrap().view.cuts[0].shape;
    assert_eq!([first_cut(mri()), first_cut(ct())], [CutShape::Corner, CutShape::Box]);
    let mut mask = scan("mask", Modality::Unknown, head_grid(), |at| f64::from(at.length() < 9.0));
    mask.look.labels = Some(Default::default());
    let glass = library.scene_of([ct(), pet(Modality::Pet), mask], None).unwrap();
    assert!(glass.view.cuts.iter().all(|cut| cut.shape == CutShape::Box));
    for (shape, side, towards) in [
        ([24, 24, 6], Side::Inferior, [0.0, 0.0, -1.0]),
        ([6, 24, 24], Side::Left, [-1.0, 0.0, 0.0]),
    ] {
        let grid = Grid::centred(shape, [4.0; 3]).unwrap();
        let slab = scan("slab", Modality::Mr, grid, |at| ball(at, 300.0, 0.0));
        let view = library.scene_of([slab], None).unwrap().view;
        assert_eq!(view.camera.unwrap().from, Some(side));
        assert_eq!((view.cuts[0].shape, view.cuts[0].towards), (CutShape::Plane, Some(towards)));
    }
}

#[test]
fn a_specimen_is_as_bright_at_any_voxel_size() {
    let library = Library::new();
    let brightest = [1.0, 0.02, 0.00038].map(|voxel_mm| {
        let grid = Grid::centred([16; 3], [voxel_mm; 3]).unwrap();
        let ball =
            scan("ball", Modality::Mr, grid, |at| (7.0 - at.length() / voxel_mm).clamp(0.0, 2.0));
        let mut scene = library.scene_of([ball], None).unwrap();
        scene.view.cuts.clear();
        scene.view.size = Some([32, 32]);
        library.render(&scene).unwrap().pixels().iter().map(|pixel| pixel[0]).max().unwrap()
    });
    assert!(
        brightest.iter().all(|grey| *grey > 80 && grey.abs_diff(brightest[0]) < 30),
        "{brightest:?}"
    );
}

#[test]
fn a_curved_table_is_hidden_from_rays_and_stays_in_the_data() {
    let library = Library::new();
    let grid = Grid::centred([48, 48, 32], [3.0, 3.0, 9.0]).unwrap();
    let with_table = |has_table: bool| {
        scan("ct", Modality::Ct, grid, |at| match at.truncate().length() {
            53.0..59.0 if has_table && at.y < 0.0 => 600.0,
            _ => ball(at * 0.8, 100.0, -1000.0),
        })
    };
    let from_behind = |source| {
        let mut scene = library.scene_of([source], None).unwrap();
        let mut camera = voxfuse_api::document::Camera::default();
        camera.from = Some(Side::Posterior);
        scene.view.camera = Some(camera);
        scene.view.size = Some([32, 32]);
        // Around all of it, so that only `body` can hide the table.
        scene.view.cuts[0].min_mm = Some([-150.0; 3]);
        scene.view.cuts[0].max_mm = Some([150.0; 3]);
        (library.render(&scene).unwrap(), scene)
    };
    let (picture, scene) = from_behind(with_table(true));
    let (bare, _) = from_behind(with_table(false));
    let pairs = picture.pixels().iter().zip(bare.pixels());
    assert!(pairs.into_iter().all(|(first, second)| first[0].abs_diff(second[0]) < 8));
    assert_eq!(colour_at(&library, &scene, DVec3::new(1.5, -55.5, 1.5)), [255; 3]);
}

#[test]
fn renaming_follows_every_use_of_the_name() {
    let library = Library::new();
    let plugins = library.plugins();
    let mut moved = mri();
    moved.set("steps=[{filter='register',params={fixed='ct',model='rigid'}}]").unwrap();
    let mut scene = Scene::of([ct(), moved], Some(Fusion::new("maximum")));
    edit::rename(&mut scene, "ct", "rigid", &plugins).unwrap();
    edit::rename(&mut scene, "rigid", "CT head", &plugins).unwrap();
    edit::rename(&mut scene, "maximum", "both", &plugins).unwrap();
    library.evaluate(&scene).unwrap();
    assert_eq!(scene.fusions["both"].sources, ["CT head", "mri"]);
    assert_eq!(scene.sources["mri"].steps[0].params["fixed"], "CT head");
    assert_eq!(scene.sources["mri"].steps[0].params["model"], "rigid");
    for refused in ["mri", " ", "union", "a\nb"] {
        assert!(edit::rename(&mut scene, "both", refused, &plugins).is_err(), "{refused}");
    }
}

#[test]
fn real_pet_opens_in_suv_over_its_ct_under_the_names_of_the_series() {
    let Some(study) = real_data("pet-ct-mr") else { return };
    let library = Library::new();
    let mut sources = ["scanner-pet", "dicom/CT"].map(|folder| Source::new(study.join(folder)));
    sources[0].set("maximum=8,threshold=2.5").unwrap();
    let scene = library.scene_of(sources, None).unwrap();
    let [anatomy, pet] = scene.names().collect::<Vec<_>>()[..] else { panic!("{scene:?}") };
    assert!(anatomy.starts_with("CT") && pet.starts_with("PET"), "{anatomy}, {pet}");
    assert!(edit::is_overlay(&scene, pet) && !edit::is_overlay(&scene, anatomy));
    let volume = library.evaluate(&scene).unwrap().volume(pet).unwrap();
    assert_eq!(volume.meta().unit.as_deref(), Some("SUV"));
}

#[test]
fn real_scans_that_state_no_modality_are_told_by_their_values() {
    for (file, is_overlay) in [
        ("pet-ct-mr/nifti/PET_image.nii.gz", true),
        ("pet-ct-mr/nifti/MR_T1_image.nii.gz", false),
        ("pet-ct-mr/nifti/CT_image.nii.gz", false),
        ("liver-mri/26/fixed.nii.gz", false),
        ("bids/sub-unf02/anat/sub-unf02_T2w.nii.gz", false),
    ] {
        let Some(path) = real_data(file) else { return };
        let scene = Library::new().scene_of([Source::new(path), mri()], None).unwrap();
        assert_eq!(scene.names().any(|name| edit::is_overlay(&scene, name)), is_overlay, "{file}");
    }
}

#[test]
fn real_contours_start_as_outlines() {
    let Some(study) = real_data("pet-suv/DRO_0_0") else { return };
    let sources = ["PT", "RS"].map(|folder| Source::new(study.join(folder)));
    let scene = Library::new().scene_of(sources, None).unwrap();
    let labels = scene.sources.values().find_map(|source| source.look.labels.as_ref());
    assert_eq!(labels.unwrap().fill, Some(0.0));
}
