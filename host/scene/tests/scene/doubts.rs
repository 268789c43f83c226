//! Results that would be wrong or surprising are right, refused or warned of.

use std::sync::{Arc, Mutex};

use voxfuse_scene::document::{Fusion, GridChoice, Source};
use voxfuse_scene::{Pipeline, Scene};
use voxfuse_volume::{Grid, Identity, Progress, Space, Volume};

struct Fused {
    volume: voxfuse_scene::Result<Volume>,
    warnings: String,
}

fn fuse(sources: [Source; 2], fusion: Fusion) -> Fused {
    let heard = Arc::new(Mutex::new(String::new()));
    let listener = heard.clone();
    let pipeline =
        Pipeline::new(voxfuse_scene::load_plugins(&[]).into()).on_notice(move |notice| {
            if notice.is_warning {
                listener.lock().unwrap().push_str(&notice.message);
            }
        });
    let scene = Scene::of(sources, Some(fusion));
    let volume = pipeline.evaluate(&scene, &Progress::default()).unwrap().volume(scene.shown()[0]);
    let warnings = heard.lock().unwrap().clone();
    Fused { volume, warnings }
}

fn scan(shape: [usize; 3], spacing: f64) -> Volume {
    let grid = Grid::with_spacing(shape, [spacing; 3]).unwrap();
    Volume::from_fn(grid, |[i, j, _], _| i as f32 + 0.3 * j as f32)
}

fn warnings_of(a: Volume, b: Volume) -> String {
    fuse([a.into(), b.into()], Fusion::new("maximum")).warnings
}

#[test]
fn scans_of_other_frames_or_patients_are_warned_of_until_one_is_moved() {
    let scanned = |patient: &str, frame: &str| {
        let mut volume = scan([4; 3], 1.0);
        volume.meta_mut().patient = Some(Identity::of(patient));
        volume.meta_mut().frame_of_reference = Some(Identity::of(frame));
        volume
    };
    assert_eq!(warnings_of(scanned("a", "1"), scanned("a", "1")), "");
    assert!(warnings_of(scanned("a", "1"), scanned("a", "2")).contains("frames of reference"));
    assert!(warnings_of(scanned("a", "1"), scanned("b", "1")).contains("different patients"));
    let mut moved = Source::from(scanned("a", "2"));
    moved.translate_mm = Some([0.5, 0.0, 0.0]);
    assert_eq!(fuse([scanned("a", "1").into(), moved], Fusion::new("maximum")).warnings, "");
}

#[test]
fn a_fusion_lies_in_the_space_of_the_source_whose_grid_it_has() {
    let mut template = scan([8; 3], 0.5);
    template.meta_mut().space = Space::Mni152;
    let fused = fuse([scan([4; 3], 1.0).into(), template.into()], Fusion::new("maximum"));
    assert_eq!(fused.volume.unwrap().meta().space, Space::Mni152);
}

#[test]
fn ids_that_only_their_values_betray_are_not_interpolated() {
    let coarse = Grid::with_spacing([8; 3], [1.0; 3]).unwrap();
    let labels = Volume::from_fn(coarse, |[i, ..], _| [0.0, 0.99998, 40.0, 40.0][i / 2]);
    let fine = Volume::from_fn(Grid::with_spacing([10; 3], [0.7; 3]).unwrap(), |_, _| -0.5);
    let fused = fuse([labels.into(), fine.into()], Fusion::new("maximum")).volume.unwrap();
    let mut tones: Vec<u32> = fused.to_f32().iter().map(|tone| tone.to_bits()).collect();
    tones.sort_unstable();
    tones.dedup();
    assert!((2..=3).contains(&tones.len()), "{} tones from three ids", tones.len());
}

#[test]
fn values_that_cannot_be_used_and_pictures_of_two_sizes_are_warned_of() {
    let good = || scan([4; 3], 1.0);
    let times = |factor: f64| {
        let values: Vec<f64> =
            good().to_f32().iter().map(|value| f64::from(*value) * factor).collect();
        Volume::new(*good().grid(), values).unwrap()
    };
    assert!(warnings_of(good(), times(f64::NAN)).contains("`volume-2` is missing"));
    assert!(warnings_of(times(f64::NAN), times(f64::NAN)).contains("`maximum` is missing"));
    assert!(warnings_of(good(), times(1e100)).contains("beyond what single precision"));
    assert!(warnings_of(good(), times(1e-42)).contains("takes for zero"));
    assert!(warnings_of(scan([8, 8, 1], 1.0), scan([4, 4, 1], 1.0)).contains("differ in size"));
    assert!(warnings_of(scan([256, 8, 1], 1.0), scan([255, 8, 1], 1.0)).contains("differ in size"));
    assert_eq!(warnings_of(scan([8, 8, 1], 1.0), scan([4, 4, 1], 2.0)), "");
}

#[test]
fn a_union_with_a_specimen_of_tiny_voxels_is_refused() {
    let mut union = Fusion::new("maximum");
    union.grid = Some(GridChoice::Union);
    let fused = fuse([scan([20; 3], 1.0).into(), scan([4; 3], 0.01).into()], union);
    let error = fused.volume.unwrap_err().to_string();
    assert!(error.contains("times as many") && error.contains("`first`"), "{error}");
}
