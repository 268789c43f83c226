//! Chains, time and the memory budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use voxfuse_scene::document::{Fusion, Source};
use voxfuse_scene::{Pipeline, Scene};
use voxfuse_volume::{Grid, Progress, Volume};

fn pipeline() -> Pipeline {
    Pipeline::new(voxfuse_scene::load_plugins(&[]).into())
}

fn ramp() -> Volume {
    Volume::from_fn(Grid::centred([6; 3], [1.0; 3]).unwrap(), |[i, ..], _| i as f32 + 0.5)
}

/// Each link is the maximum of the one before and itself, so all have the ramp's tones.
fn chain(links: usize) -> Scene {
    let mut scene = Scene::default();
    scene.sources.insert("f0".into(), ramp().into());
    for n in 1..=links {
        let before = format!("f{}", n - 1);
        scene.fusions.insert(format!("f{n}"), Fusion::new("maximum").of([&before, &before]));
    }
    scene
}

/// Counts how often a task is finished.
fn counting(task: &'static str) -> (Progress, Arc<AtomicUsize>) {
    let count = Arc::new(AtomicUsize::new(0));
    let counter = count.clone();
    let listen = move |heard: &str, done: f64| {
        counter.fetch_add(usize::from(heard == task && done == 1.0), Ordering::Relaxed);
    };
    (Progress::new(listen), count)
}

#[test]
fn a_chain_is_fused_once_a_link_on_a_small_stack_and_within_any_budget() {
    const LINKS: usize = 300;
    let work = || {
        let scene = chain(LINKS);
        let pipeline = pipeline().with_memory_budget(0);
        let (progress, fusings) = counting("Fusing");
        let run = pipeline.evaluate(&scene, &progress).unwrap();
        let last = format!("f{LINKS}");
        let fused = run.volume(&last).unwrap();
        assert_eq!(fusings.load(Ordering::Relaxed), LINKS);
        assert!((fused.value([2, 0, 0]) - 0.4).abs() < 1e-3, "{}", fused.value([2, 0, 0]));
        assert!(pipeline.memory_in_use() <= 4 * ramp().voxels().as_bytes().len());
        assert_eq!(run.provenance(&last).unwrap().plugins.len(), 2 * LINKS);
        assert_eq!(run.anatomy_bounds(&[&last]).unwrap(), run.anatomy_bounds(&["f0"]).unwrap());
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(work).unwrap().join().unwrap();
}

/// A 4D file of bare voxels, in which frame n holds 10 (n + 1) plus the position.
fn series(folder: &std::path::Path, frames: u8) -> Source {
    let path = folder.join("series.raw");
    let bytes: Vec<u8> =
        (0..frames).flat_map(|n| (0..8).map(move |at| 10 * (n + 1) + at)).collect();
    std::fs::write(&path, bytes).unwrap();
    let mut source = Source::new(path);
    source.raw = Some("2x2x2:uint8".into());
    source.spacing = Some([1.0; 3]);
    source
}

#[test]
fn a_series_follows_the_time_and_a_still_scan_is_shared_by_all_times() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let mut still = Source::in_memory("still", ramp());
    still.set("steps=[{filter='gaussian'}]").unwrap();
    let scene = Scene::of([series(folder.path(), 5), still], None);
    let pipeline = pipeline();
    let progress = Progress::default();
    let run = pipeline.evaluate(&scene, &progress).unwrap();
    let smoothed = run.volume("still").unwrap();
    for frame in [3, 0, 4] {
        let then = run.at_frame(frame).unwrap();
        assert_eq!(then.volume("series").unwrap().value([1, 0, 0]), 10.0 * frame as f64 + 11.0);
        assert!(Arc::ptr_eq(then.volume("still").unwrap().voxels(), smoothed.voxels()));
    }
    let beyond = run.at_frame(5).unwrap().volume("series").unwrap_err().to_string();
    assert!(beyond.contains("no frame 5"), "{beyond}");
}

#[test]
fn many_frames_of_one_file_are_read_in_one_pass() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let source = series(folder.path(), 6);
    let scene = Scene::of(source.each_frame(&Progress::default()).unwrap(), None);
    let pipeline = pipeline();
    let progress = Progress::default();
    let run = pipeline.evaluate(&scene, &progress).unwrap();
    run.volume("series").unwrap();
    std::fs::remove_file(&source.path).unwrap();
    assert_eq!(run.volume("series-6").unwrap().value([0; 3]), 60.0);
}

#[test]
fn a_revision_changes_with_what_it_stands_for_and_nothing_else() {
    let pipeline = pipeline();
    let revisions =
        |scene: &Scene| pipeline.evaluate(scene, &Progress::default()).unwrap().revisions();
    let scene = chain(2);
    let before = revisions(&scene);
    // Whether the sources, the slices, the source's voxels and the last fusion's have changed.
    let changes = |settings: &str| {
        let mut changed = scene.clone();
        changed.view.step_mm = Some(0.1);
        changed.sources.get_mut("f0").unwrap().set(settings).unwrap();
        let after = revisions(&changed);
        let volume = |name: &str| after.volumes[name] != before.volumes[name];
        [after.sources != before.sources, after.slices != before.slices, volume("f0"), volume("f2")]
    };
    assert_eq!(changes("steps=[]"), [false; 4]);
    assert_eq!(changes("tone.plugin=equalise"), [false, true, false, true]);
    assert_eq!(changes("translate_mm=1,0,0"), [false, true, true, true]);
    assert_eq!(changes("steps=[{filter='median'}]"), [true; 4]);
}

#[test]
fn a_changed_data_file_behind_an_unchanged_header_is_read_again() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let pipeline = pipeline();
    let progress = Progress::default();
    let header = folder.path().join("a.mhd");
    voxfuse_formats::write(&header, &ramp(), &progress).unwrap();
    let scene = Scene::of([header.into()], None);
    let read = || {
        pipeline.look_for_changes(&scene);
        pipeline.evaluate(&scene, &progress).unwrap().volume("a").unwrap()
    };
    assert!(Arc::ptr_eq(read().voxels(), read().voxels()));
    let data = folder.path().join("a.raw");
    std::fs::write(&data, vec![0; ramp().voxels().as_bytes().len()]).unwrap();
    // A file system's clock is coarser than this test is quick.
    std::fs::File::options()
        .write(true)
        .open(data)
        .unwrap()
        .set_modified(std::time::SystemTime::now())
        .unwrap();
    assert_eq!(read().stats().max, 0.0);
}
