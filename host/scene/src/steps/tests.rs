use voxfuse_loader::{Library, SearchPath};
use voxfuse_plugin::prelude as sdk;
use voxfuse_testkit::tempdir;
use voxfuse_volume::{Grid, Identity, Space};

use super::*;

struct Negate;

impl sdk::Fusion for Negate {
    fn declare(&self) -> Declaration {
        Declaration::new("negate", "Negate").source("input", sdk::SourceKind::Scalar)
    }

    fn fuse(&self, block: &sdk::Block, out: &mut sdk::Output) -> sdk::Result<()> {
        out.map([block.value(0)], |[value]| -value)
    }
}

fn registry() -> Registry {
    Registry::load(SearchPath::default(), || Library::new().fusion(Negate))
}

/// 0 to 7 along i.
fn ramp() -> Volume {
    Volume::from_fn(Grid::with_spacing([8; 3], [1.0; 3]).unwrap(), |[i, ..], _| i as f32)
}

/// Runs a step as typed, such as `median size=5`. Every name stands for the ramp's upper half.
fn run_on(input: &Volume, line: &str, cache: &Cache) -> Result<Outcome, StepError> {
    let mut words = line.split(' ');
    let filter = Filter::find(words.next().unwrap(), &registry())?;
    let params = filter.params_from_text(words.map(|pair| pair.split_once('=').unwrap()))?;
    let upper_half = Volume::from_fn(*input.grid(), |[i, ..], _| f32::from(i >= 4));
    filter.run(input, &params, &mut |_| Ok(upper_half.clone()), cache, &Progress::default())
}

fn first_row(line: &str) -> String {
    let volume = run_on(&ramp(), line, &Cache::disabled()).unwrap().volume;
    let row = (0..volume.shape()[0]).map(|i| volume.value([i, 0, 0]).to_string());
    row.collect::<Vec<_>>().join(" ")
}

#[test]
fn every_declaration_is_sound_and_explained() {
    for filter in Filter::built_in() {
        let declaration = filter.declaration();
        assert_eq!(declaration.check(), Ok(()), "{}", filter.name());
        assert!(declaration.params.iter().all(|param| !param.help.is_empty()), "{}", filter.name());
    }
}

#[test]
fn parameters_reach_the_filters() {
    for (line, expected) in [
        ("threshold min=2 max=4 fill=-1", "-1 -1 2 3 4 -1 -1 -1"),
        ("threshold min=6 missing=true", "NaN NaN NaN NaN NaN NaN 6 7"),
        ("threshold max=1 binary=true", "1 1 0 0 0 0 0 0"),
        ("mask mask=half", "0 0 0 0 4 5 6 7"),
        ("mask mask=half margin=1 invert=true fill=9", "0 1 2 9 9 9 9 9"),
        ("crop from=2,0,0 to=3,7,7", "2 3"),
        ("crop from=6,0,0", "6 7"),
        ("crop from_mm=5.2,9,9 to_mm=2.8,0,0", "3 4 5"),
        ("crop mask=half labels=1 margin_mm=1", "3 4 5 6 7"),
        ("median size=5,1,1", "1 1 2 3 4 5 6 6"),
        ("median radius=2", "1 1 2 3 4 5 6 6"),
        ("gaussian sigma=0,2,2", "0 1 2 3 4 5 6 7"),
        ("negate", "0 -1 -2 -3 -4 -5 -6 -7"),
    ] {
        let rounded = |row: &str| {
            row.split(' ').map(|v| format!("{:.3}", v.parse::<f64>().unwrap())).collect::<Vec<_>>()
        };
        assert_eq!(rounded(&first_row(line)), rounded(expected), "{line}");
    }
    assert!(first_row("resample spacing=0.5").contains("0 0.5 1 1.5"));
}

#[test]
fn wrong_requests_say_what_would_be_right() {
    for (line, words) in [
        ("meadian", "Did you mean `median`?"),
        ("negat", "Did you mean `negate`?"),
        ("median sise=3", "Did you mean `size`?"),
        ("median size=4", "odd"),
        ("median size=3.5", "whole numbers"),
        ("median size=3,3", "one number, or three"),
        ("median size=3 radius=1", "not both"),
        ("mask", "`mask` must be given"),
        ("crop", "give one box"),
        ("crop from=1,1,1 mask=half", "give one box"),
        ("tissues output=gray-matter", "Did you mean `grey-matter`?"),
        ("resample", "give `like`"),
    ] {
        let error = run_on(&ramp(), line, &Cache::disabled()).unwrap_err();
        assert!(error.is_usage() && error.to_string().contains(words), "{line}: {error}");
    }
}

#[test]
fn a_second_run_comes_from_the_cache_until_something_changes() {
    let folder = tempdir().unwrap();
    let cache = Cache::at(folder.path(), 1 << 20);
    let is_cached = |input: &Volume, line| run_on(input, line, &cache).unwrap().cached;
    assert!(!is_cached(&ramp(), "median size=3"));
    assert!(is_cached(&ramp(), "median size=3"));
    assert!(!is_cached(&ramp(), "median size=5"));
    assert!(!is_cached(&ramp(), "recursive-median size=3"));
    assert!(!is_cached(&ramp().with_padding(Some(1.0)), "median size=3"));
}

#[test]
fn a_cache_that_cannot_be_written_costs_only_a_notice() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("file"), "").unwrap();
    let outcome =
        run_on(&ramp(), "median", &Cache::at(folder.path().join("file"), 1 << 20)).unwrap();
    assert_eq!(outcome.volume.value([3, 3, 3]), 3.0);
    assert!(outcome.notices[0].contains("VOXFUSE_CACHE_DIR"));
}

#[test]
fn slow_steps_can_be_cancelled() {
    let progress = Progress::default();
    progress.cancel();
    let grid = Grid::centred([30; 3], [6.0; 3]).unwrap();
    let head = Volume::from_fn(grid, |_, p| (80.0 - p.length() as f32).max(0.0));
    for filter in Filter::built_in().filter(|step| step.declaration().cached) {
        let required = filter.declaration().params.iter().filter(|param| param.required);
        let params = filter.params_from_text(required.map(|param| (&param.name, "head"))).unwrap();
        let run = filter.run(
            &head,
            &params,
            &mut |_| Ok::<_, StepError>(head.clone()),
            &Cache::disabled(),
            &progress,
        );
        assert!(run.is_err_and(|error| error.is_cancelled()), "{}", filter.name());
    }
}

fn run_with(input: &Volume, line: &str, other: &Volume, cache: &Cache) -> Outcome {
    let mut words = line.split(' ');
    let filter = Filter::find(words.next().unwrap(), &registry()).unwrap();
    let params = filter.params_from_text(words.map(|pair| pair.split_once('=').unwrap())).unwrap();
    let mut resolve = |_: &str| Ok::<_, StepError>(other.clone());
    filter.run(input, &params, &mut resolve, cache, &Progress::default()).unwrap()
}

fn identified(mut volume: Volume, patient: &str, frame: &str, space: Space) -> Volume {
    let meta = volume.meta_mut();
    meta.patient = Some(Identity::of(patient));
    meta.frame_of_reference = Some(Identity::of(frame));
    meta.space = space;
    volume
}

#[test]
fn a_result_is_the_same_patients_in_the_same_frame_also_from_the_cache() {
    let folder = tempdir().unwrap();
    let cache = Cache::at(folder.path(), 1 << 20);
    for patient in ["first", "second"] {
        let scan = identified(ramp(), patient, patient, Space::Mni152);
        for line in ["median", "threshold min=3 binary=true", "negate"] {
            let outcome = run_with(&scan, line, &scan, &cache);
            assert_eq!(outcome.cached, line == "median" && patient == "second");
            let meta = outcome.volume.meta();
            assert_eq!(meta.patient, Some(Identity::of(patient)), "{line}");
            assert_eq!(meta.frame_of_reference, Some(Identity::of(patient)), "{line}");
            assert_eq!(meta.space, Space::Mni152, "{line}");
        }
    }
}

#[test]
fn a_volume_from_another_frame_gets_a_warning_unless_the_scan_is_registered_to_it() {
    let grid = Grid::centred([16; 3], [4.0; 3]).unwrap();
    let blob =
        Volume::from_fn(grid, |_, mm| (28.0 - (mm * 1.2).length() + mm.x / 4.0).max(0.0) as f32);
    let scan = identified(blob.clone(), "one", "monday", Space::Scanner);
    let other = identified(blob.clone(), "one", "friday", Space::Template);
    let run = |line, other: &Volume| run_with(&scan, line, other, &Cache::disabled());
    for line in ["mask mask=other", "crop mask=other", "resample like=other"] {
        assert!(run(line, &other).warnings[0].contains("frames of reference"), "{line}");
        assert!(run(line, &scan).warnings.is_empty(), "{line}");
    }
    let moved = run("register fixed=other start=header", &other);
    assert!(moved.warnings.is_empty());
    assert_eq!(moved.volume.meta().frame_of_reference, Some(Identity::of("friday")));
    assert_eq!(moved.volume.meta().space, Space::Template);
    let stranger = identified(blob, "two", "friday", Space::Scanner);
    assert!(run("register fixed=other start=header", &stranger).warnings[0].contains("patients"));
}

#[test]
fn ids_that_are_nearly_whole_select_voxels_and_are_never_mixed() {
    let ids = [0.0, 0.0, 0.99998, 0.99998, 0.99998, 41.0002, 41.0002, 41.0002];
    let labels = Volume::from_fn(*ramp().grid(), |[i, ..], _| ids[i] as f32);
    let row = |input: &Volume, line| {
        let volume = run_with(input, line, &labels, &Cache::disabled()).volume;
        (0..volume.shape()[0]).map(|i| volume.value([i, 1, 1])).collect::<Vec<_>>()
    };
    assert_eq!(row(&ramp(), "mask mask=ids labels=1"), [0.0, 0.0, 2.0, 3.0, 4.0, 0.0, 0.0, 0.0]);
    assert_eq!(row(&ramp(), "crop mask=ids labels=41"), [5.0, 6.0, 7.0]);
    let distinct = |mut values: Vec<f64>| {
        values.retain(|value| !value.is_nan());
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    };
    assert_eq!(distinct(row(&labels, "resample spacing=0.7")), [0.0, 1.0, 41.0]);
    assert!(distinct(row(&labels, "resample spacing=0.7 interp=linear")).len() > 3);
}

#[test]
fn a_step_that_only_moves_a_scan_shares_its_voxels() {
    let scan = ramp();
    let moved = run_with(&scan, "resample like=itself", &scan, &Cache::disabled()).volume;
    assert!(std::sync::Arc::ptr_eq(moved.voxels(), scan.voxels()));
}

#[test]
fn smoothing_what_looks_like_labels_gets_a_warning() {
    let mask = Volume::from_fn(*ramp().grid(), |[i, ..], _| f32::from(i >= 4));
    let warnings = |input: &Volume| run_on(input, "gaussian", &Cache::disabled()).unwrap().warnings;
    assert!(warnings(&mask)[0].contains("look like labels"));
    assert!(warnings(&ramp()).is_empty());
}
