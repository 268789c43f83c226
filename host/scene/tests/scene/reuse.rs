use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use voxfuse_scene::document::{Fusion, Plane, Source};
use voxfuse_scene::{Pipeline, Scene, Slice};
use voxfuse_volume::{Grid, Progress, Volume};

fn ramp(shape: [usize; 3], gain: f32) -> Volume {
    Volume::from_fn(Grid::centred(shape, [1.0; 3]).unwrap(), |[i, j, k], _| {
        gain * (i + j + k) as f32
    })
}

fn pipeline() -> Pipeline {
    Pipeline::new(voxfuse_scene::load_plugins(&[]).into())
        .with_cache(voxfuse_scene::cache::Cache::disabled())
}

#[test]
fn only_what_a_change_touches_is_made_again() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let progress = Progress::default();
    let pipeline = pipeline();
    let paths = ["a.nii", "b.nii"].map(|name| folder.path().join(name));
    paths.iter().for_each(|path| {
        drop(voxfuse_formats::write(path, &ramp([4; 3], 1.0), &progress).unwrap())
    });
    let mut scene =
        Scene::of(paths.clone().map(Source::new), Some(Fusion::new("weighted-average")));
    let volumes = |scene: &Scene| {
        ["a", "b", "weighted-average"]
            .map(|name| pipeline.evaluate(scene, &progress).unwrap().volume(name).unwrap())
    };
    let mut before = volumes(&scene);
    let mut kept = |scene: &Scene| {
        let earlier = std::mem::replace(&mut before, volumes(scene));
        [0, 1, 2].map(|n| Arc::ptr_eq(earlier[n].voxels(), before[n].voxels()))
    };

    scene.view.step_mm = Some(0.3);
    assert_eq!(kept(&scene), [true, true, true]);
    scene
        .fusions
        .values_mut()
        .for_each(|fusion| drop(fusion.params.insert("weight".into(), 0.2.into())));
    assert_eq!(kept(&scene), [true, true, false]);
    voxfuse_formats::write(&paths[1], &ramp([5; 3], 2.0), &progress).unwrap();
    assert_eq!(kept(&scene), [true, false, false]);
}

#[test]
fn a_slice_fuses_only_a_sliver_of_the_grid() {
    let pipeline = pipeline();
    let volume = ramp([128; 3], 1.0);
    pipeline.provide("a", volume.clone());
    let scene = Scene::of(["a", "a"].map(Source::new), Some(Fusion::new("maximum")));
    let blocks = Arc::new(AtomicUsize::new(0));
    let counter = blocks.clone();
    let progress = Progress::new(move |task, _| {
        _ = counter.fetch_add(usize::from(task == "Fusing"), Ordering::Relaxed)
    });
    let run = pipeline.evaluate(&scene, &progress).unwrap();
    let taken = || blocks.swap(0, Ordering::Relaxed);

    let slice = Slice::fitting(Plane::Axial, volume.grid().bounds(), [64, 64]);
    run.slice(&["maximum"], &slice).unwrap();
    taken();
    run.slice(&["maximum"], &slice.at(20.0)).unwrap();
    let for_slice = taken();
    run.volume("maximum").unwrap();
    assert!(for_slice > 0 && taken() > 10 * for_slice);
}

#[test]
fn keeping_resampled_sources_changes_no_voxel() {
    let scene = Scene::of(["a", "b"].map(Source::new), Some(Fusion::new("weighted-average")));
    let [plain, keeping] = [pipeline(), pipeline().keeping_resampled_sources()].map(|pipeline| {
        pipeline.provide("a", ramp([8; 3], 1.0));
        pipeline.provide("b", ramp([5; 3], -3.0));
        pipeline.evaluate(&scene, &Progress::default()).unwrap().volume("weighted-average").unwrap()
    });
    assert_eq!(plain.voxels().as_bytes(), keeping.voxels().as_bytes());
}

#[test]
fn a_fusion_written_as_it_is_made_equals_one_that_was_kept_and_is_not_made_twice() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let pipeline = pipeline();
    pipeline.provide("a", ramp([200, 160, 120], -1.0));
    let scene = Scene::of(["a", "a"].map(Source::new), Some(Fusion::new("maximum")));
    let fusing = Arc::new(AtomicBool::new(false));
    let heard = fusing.clone();
    let progress =
        Progress::new(move |task, _| _ = heard.fetch_or(task == "Fusing", Ordering::Relaxed));
    let run = pipeline.evaluate(&scene, &progress).unwrap();
    let written = |name: &str| {
        run.write_volume("maximum", &folder.path().join(name)).unwrap();
        ["", ".voxfuse.json"]
            .map(|end| std::fs::read(folder.path().join(format!("{name}{end}"))).unwrap())
    };

    let streamed = written("streamed.nii.gz");
    assert!(fusing.swap(false, Ordering::Relaxed));
    run.volume("maximum").unwrap();
    assert!(fusing.swap(false, Ordering::Relaxed), "what was written is not kept");
    assert!(written("kept.nii.gz") == streamed);
    assert!(!fusing.load(Ordering::Relaxed));
}
