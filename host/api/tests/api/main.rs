//! The library's verbs, on volumes in memory and on files.

#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod describing;
mod first_picture;
mod geometry;
mod levels;
mod opening;
mod planes;
mod reading;
mod scoring;

use voxfuse_api::{Conversion, ErrorKind, Fusion, Grid, Library, Volume};

fn cube(side: usize) -> Grid {
    Grid::centred([side; 3], [8.0 / side as f64; 3]).unwrap()
}

/// Rises from 0 to 1 along `axis`.
fn ramp(side: usize, axis: usize) -> Volume {
    Volume::from_fn(cube(side), |index, _| index[axis] as f32 / (side - 1) as f32)
}

#[test]
fn volumes_in_memory_and_in_files_fuse_alike_on_the_first_grid() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let library = Library::new();
    let path = folder.path().join("b.nii");
    library.write(&path, &ramp(5, 1)).unwrap();
    let mean = || Fusion::new("weighted-average");

    let from_memory = library.fuse([ramp(5, 0).into(), ramp(5, 1).into()], mean()).unwrap();
    assert!((from_memory.value([4, 2, 0]) - 0.75).abs() < 1e-6);
    let output = folder.path().join("fused.nii");
    library.fuse_to_file([ramp(5, 0).into(), path.into()], mean(), &output).unwrap();
    assert_eq!(library.open(output).unwrap().to_f32(), from_memory.to_f32());
    assert_eq!(
        library.fuse([ramp(3, 0).into(), ramp(5, 1).into()], mean()).unwrap().shape(),
        [3; 3]
    );
}

#[test]
fn a_conversion_takes_the_grid_and_the_space_of_its_reference() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let library = Library::new();
    let mut template = ramp(4, 1);
    template.meta_mut().space = voxfuse_volume::Space::Mni152;
    let mut how = Conversion::default();
    how.like = Some(template.into());
    let path = folder.path().join("out.nii");
    library.convert(ramp(8, 0), &path, &how).unwrap();
    let converted = library.open(path).unwrap();
    assert!((converted.value([1, 0, 0]) - 2.5 / 7.0).abs() < 1e-6);
    assert_eq!(converted.meta().space, voxfuse_volume::Space::Mni152);
}

#[test]
fn errors_tell_whose_fault_they_are() {
    let library = Library::new();
    let pair = || [ramp(4, 0).into(), ramp(4, 1).into()];
    assert_eq!(library.open("no-such.nii").unwrap_err().kind(), ErrorKind::File);
    assert_eq!(library.fuse(pair(), Fusion::new("no-such")).unwrap_err().kind(), ErrorKind::Usage);
    let progress = voxfuse_api::Progress::default();
    progress.cancel();
    let cancelled = library.reporting_to(&progress).fuse(pair(), Fusion::new("maximum"));
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_step_takes_its_other_volumes_from_memory_or_from_files() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let library = Library::new();
    let upper = Volume::from_fn(cube(5), |[i, ..], _| f32::from(i >= 3));
    let path = folder.path().join("upper.nii");
    library.write(&path, &upper).unwrap();
    let mask = |name: &str| {
        voxfuse_api::Step::new("mask", [("mask".to_owned(), name.into())].into_iter().collect())
    };

    let from_memory = library.filter_with(ramp(5, 0), &mask("upper"), &[("upper", upper.into())]);
    let from_file = library.filter(ramp(5, 0), &mask(path.to_str().unwrap()));
    for masked in [from_memory, from_file] {
        assert_eq!(masked.unwrap().volume.to_f32()[..5], [0.0, 0.0, 0.0, 0.75, 1.0]);
    }
    assert_eq!(library.filter(ramp(5, 0), &mask("absent")).unwrap_err().kind(), ErrorKind::File);
    let misspelt = voxfuse_api::Step::new("maks", Default::default());
    assert_eq!(library.filter(ramp(5, 0), &misspelt).unwrap_err().kind(), ErrorKind::Usage);
}
