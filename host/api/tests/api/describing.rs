//! Descriptions, projections and plots of volumes in memory.

use std::sync::{Arc, Mutex};

use voxfuse_api::{
    ErrorKind, HeadRecipe, Library, ProjectOptions, ProjectedAs, Regions, ScatterOptions, Source,
    Volume,
};
use voxfuse_volume::Modality;

use crate::{cube, ramp};

#[test]
fn a_volume_in_memory_is_described_and_measured_inside_a_mask() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let library = Library::new();
    let upper = Volume::from_fn(cube(5), |[i, ..], _| f32::from(i >= 3));
    let path = folder.path().join("upper.nii");
    library.write(&path, &upper).unwrap();

    let description = library.describe(ramp(5, 0), Some(&Regions::of(path))).unwrap();
    assert_eq!(description.spacing, [1.6; 3]);
    assert_eq!(description.mean, 0.5);
    let regions = description.regions.unwrap();
    assert_eq!(regions[0].voxels, 50);
    assert_eq!(regions[0].mean, 0.875);
}

/// The largest value of the projection of `source`, and what was said about it.
fn project(source: Source) -> (f64, Vec<String>) {
    let said = Arc::new(Mutex::new(Vec::new()));
    let heard = said.clone();
    let library = Library::new().on_notice(move |it| heard.lock().unwrap().push(it.to_string()));
    let scene = library.scene_to_project([source], None, ProjectedAs::Stack).unwrap();
    let stack = library.project(&scene, &ProjectOptions::default(), ProjectedAs::Stack).unwrap();
    (stack.volume().stats().max, said.lock().unwrap().clone())
}

#[test]
fn a_projection_says_when_it_takes_a_volume_for_labels() {
    let blocks = Volume::from_fn(cube(24), |[i, j, _], _| (i / 8 * 3 + j / 8) as f32);
    let mut source = Source::in_memory("blocks", blocks);
    let (largest, said) = project(source.clone());
    assert_eq!(largest, 8.0);
    assert!(said[0].starts_with("`blocks` looks like labels"), "{said:?}");

    source.modality = Some(Modality::Mr);
    assert_eq!(project(source).1, [""; 0]);
    assert_eq!(project(ramp(24, 0).into()).1, [""; 0]);
}

#[test]
fn a_plot_has_the_size_that_is_asked_for_or_is_refused() {
    let library = Library::new();
    let mut options = ScatterOptions::default();
    options.size = [200, 160];
    assert_eq!(library.scatter(ramp(8, 0), &options).unwrap().size(), [200, 160]);
    options.size = [200, 159];
    assert_eq!(library.scatter(ramp(8, 0), &options).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn a_head_is_refused_whose_first_scan_is_no_ct() {
    let scene = HeadRecipe::default().scene(&ramp(8, 0).into(), &ramp(8, 1).into()).unwrap();
    let error = Library::new().start_head(&scene, "the ramp").err().unwrap();
    assert!(error.to_string().starts_with("the ramp is not a CT"), "{error}");
}
