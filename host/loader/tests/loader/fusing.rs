//! Rust plugins on volumes, through the binary interface.

use std::sync::atomic::{AtomicUsize, Ordering};

use voxfuse_loader::{ColourMap, Error, FusionOptions, Kind, Plugin, Registry, SearchPath, Source};
use voxfuse_plugin::prelude::*;
use voxfuse_volume::{Channels, DAffine3, DVec3, Grid, Modality, Progress, Volume};

use crate::{
    assert_close, assert_says, fuse, messages, noise, oblique, prepare, row, with_positions,
};

type Prepare = fn(&Job) -> Result<Prepared>;
type Fuse = fn(&Block, &mut Output) -> Result<()>;

struct Made(Declaration, Prepare, Fuse);

impl Fusion for Made {
    fn declare(&self) -> Declaration {
        self.0.clone()
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        self.1(job)
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        self.2(block, out)
    }
}

const NOTHING: Prepare = |_| Ok(Prepared::new());
const COPY: Fuse = |block, out| out.map([block.value(0)], |[value]| value);

fn declaration() -> Declaration {
    Declaration::new("made", "Made")
        .source("a", SourceKind::Scalar)
        .optional_source("b", SourceKind::Scalar)
}

fn registry(declaration: Declaration, prepare: Prepare, fuse: Fuse) -> Registry {
    Registry::load(SearchPath::default(), || {
        Library::new().fusion(Made(declaration, prepare, fuse))
    })
}

fn made(declaration: Declaration, prepare: Prepare, fuse: Fuse) -> Plugin {
    registry(declaration, prepare, fuse).get(Kind::Fusion, "made").unwrap()
}

#[test]
fn a_source_on_another_grid_is_placed_by_its_affine_and_missing_outside() {
    let ramp = |mm: DVec3| (3.0 + mm.dot(DVec3::new(1.0, -2.0, 0.5))) as f32;
    let target = Grid::centred([90, 80, 12], [0.5, 0.5, 3.0]).unwrap();
    let own = oblique([40, 30, 15]);
    let sources = [noise(target, 1), Source::new("ramp", Volume::from_fn(own, |_, mm| ramp(mm)))];
    let plugin =
        made(declaration(), NOTHING, |block, out| out.map([block.value(1)], |[value]| value));
    let fused = prepare(&plugin, &[], &sources).unwrap().fuse(&Progress::default()).unwrap();
    let mut inside = 0;
    let mut outside = 0;
    for (k, j, i) in ndarray::indices((12, 80, 90)) {
        let mm = target.voxel_centre([i, j, k]);
        let value = fused.value([i, j, k]) as f32;
        let index = own.to_index(mm);
        let last = DVec3::new(39.0, 29.0, 14.0);
        if index.cmpge(DVec3::ZERO).all() && index.cmple(last).all() {
            assert!((value - ramp(mm)).abs() < 1e-3);
            inside += 1;
        } else if index.cmplt(DVec3::splat(-0.51)).any() || index.cmpgt(last + 0.51).any() {
            assert!(value.is_nan());
            outside += 1;
        }
    }
    assert!(inside > 10_000 && outside > 10_000);
}

#[test]
fn blocks_know_where_they_are() {
    let plugin = made(declaration(), NOTHING, |block, out| {
        assert_close(&block.spacing().map(|mm| mm as f32), &[1.9, 1.1, 0.7], 1e-6);
        out.fill_with(|index| {
            let [x, y, z] = block.position(index);
            block.value(0)[index] + (x + 10.0 * y + 100.0 * z) as f32
        })
    });
    let source = noise(oblique([210, 170, 3]), 2);
    assert_close(
        &fuse(&plugin, &[], std::slice::from_ref(&source)).unwrap(),
        &with_positions(&source),
        2e-3,
    );
}

fn box_sum(values: ArrayView3<f32>, index: [usize; 3], radius: [usize; 3]) -> f32 {
    let [k, j, i] = [0, 1, 2].map(|n| {
        index[n].saturating_sub(radius[n])..(index[n] + radius[n] + 1).min(values.shape()[n])
    });
    values.slice(s![k, j, i]).iter().sum()
}

#[test]
fn any_region_of_a_neighbourhood_filter_equals_that_part_of_the_whole() {
    const RADIUS: [usize; 3] = [1, 2, 1];
    let plugin = made(
        declaration(),
        |_| Ok(Prepared::new().neighbourhood(Neighbourhood::Radius(RADIUS))),
        |block, out| out.fill_with(|index| box_sum(block.value(0), index, RADIUS)),
    );
    let mut random = fastrand::Rng::with_seed(3);
    for shape @ [nx, ny, nz] in [[70, 60, 21], [300, 260, 1], [1, 1, 1]] {
        let source = noise(oblique(shape), 3);
        let values =
            Array3::from_shape_vec((nz, ny, nx), source.volume().to_f32().into_owned()).unwrap();
        let expected = Array3::from_shape_fn(values.dim(), |index| {
            box_sum(values.view(), index.into(), RADIUS)
        });
        let fusion = prepare(&plugin, &[], &[source]).unwrap();
        let starts = [[0; 3]].into_iter().chain(
            (0..6)
                .map(|_| shape.map(|side| fastrand::Rng::with_seed(random.u64(..)).usize(..side))),
        );
        for start @ [i, j, k] in starts.collect::<Vec<_>>() {
            let size = [0, 1, 2].map(|n| {
                if start == [0; 3] { shape[n] } else { random.usize(1..=shape[n] - start[n]) }
            });
            let part = fusion.fuse_region(start, size, &Progress::default()).unwrap();
            let wanted = expected.slice(s![k..k + size[2], j..j + size[1], i..i + size[0]]);
            assert_close(&part.to_f32(), &wanted.iter().copied().collect::<Vec<_>>(), 1e-3);
            assert!(
                part.grid().voxel_centre([0; 3]).distance(fusion.grid().voxel_centre(start)) < 1e-9
            );
        }
        assert!(fusion.fuse_region([1, 0, 0], shape, &Progress::default()).is_err());
    }
}

#[test]
fn one_slice_of_a_pointwise_fusion_costs_one_slice() {
    static FUSED: AtomicUsize = AtomicUsize::new(0);
    let plugin = made(declaration(), NOTHING, |block, _| {
        FUSED.fetch_add(block.region().voxels(), Ordering::Relaxed);
        Ok(())
    });
    let fusion = prepare(&plugin, &[], &[noise(oblique([30, 20, 10]), 4)]).unwrap();
    let slice = fusion.fuse_region([7, 0, 0], [1, 20, 10], &Progress::default()).unwrap();
    assert_eq!(FUSED.load(Ordering::Relaxed), 200);
    assert_eq!(slice.stats().count, 0, "what is not written is missing");
}

#[test]
fn prepare_sees_whole_sources_and_describes_the_result() {
    let plugin = made(
        declaration(),
        |job| {
            let sums = job
                .map_slabs(|slab| slab.tone(0).iter().map(|&tone| f64::from(tone)).sum::<f64>())?;
            let source = job.source(0);
            let whole = job.whole().tone(0).iter().map(|&tone| f64::from(tone)).sum::<f64>();
            assert!(sums.len() > 1 && (sums.iter().sum::<f64>() - whole).abs() < 1e-3);
            let numbers = [
                source.stats().mean,
                source.percentile(25.0),
                source.tone_at(25.0),
                (whole / 6e5) as f32,
            ];
            Ok(Prepared::new()
                .numbers(numbers)
                .segment(Segment::new(0, 0.0, 100.0))
                .unit("HU")
                .modality("CT"))
        },
        |block, out| out.fill_with(|_| block.prepared()[0]),
    );
    let fusion = prepare(&plugin, &[], &[noise(oblique([100, 100, 60]), 5)]).unwrap();
    assert_close(&fusion.prepared().numbers[..2], &[50.0, 25.0], 0.2);
    assert_close(&fusion.prepared().numbers[2..], &[0.25, 0.5], 0.002);
    let fused = fusion.fuse_region([0; 3], [1; 3], &Progress::default()).unwrap();
    assert_eq!(fused.to_f32()[0], fusion.prepared().numbers[0]);
    let meta = fused.meta();
    assert_eq!(
        (meta.modality, meta.unit.as_deref(), &*meta.segments[0].name),
        (Modality::Ct, Some("HU"), "noise")
    );
}

#[test]
fn colours_come_from_tables_segments_and_colour_volumes() {
    let plugin = made(declaration().output(OutputKind::Colour), NOTHING, |block, out| {
        out.map([block.colour(block.source_count() - 1)], |[colour]| colour)
    });
    let scalar = row(&[0.0, 5.0, 99.0, f32::NAN, 20.0])
        .with_colours(ColourMap::new(0.0, 10.0, vec![[0.0, 1.0, 0.0, 0.0], [1.0, 0.0, 2.0, 0.8]]))
        .with_segment_colours([15.0, 25.0], ColourMap::new(0.0, 0.0, vec![[0.2; 4]]));
    let expected = [[0, 255, 0, 0], [128, 128, 255, 102], [255, 0, 255, 204], [0; 4], [51; 4]];
    let bytes = |sources: &[Source]| {
        fuse(&plugin, &[], sources).unwrap().iter().map(|&byte| byte as u8).collect::<Vec<_>>()
    };
    assert_eq!(bytes(std::slice::from_ref(&scalar)), expected.as_flattened());

    let grid = Grid::with_spacing([2, 1, 1], [1.0; 3]).unwrap();
    let picture = Source::new(
        "rgb",
        Volume::with_channels(grid, vec![255_u8, 0, 0, 10, 20, 30], Channels::Rgb).unwrap(),
    );
    let sources = [row(&[0.0; 3]), picture];
    assert_eq!(bytes(&sources), [255, 0, 0, 255, 10, 20, 30, 255, 0, 0, 0, 0]);
    let grey = made(
        declaration(),
        |job| Ok(Prepared::new().numbers([job.source(1).stats().max])),
        |block, out| out.map([block.tone(1)], |[tone]| tone / block.prepared()[0]),
    );
    assert_close(
        &fuse(&grey, &[], &sources).unwrap(),
        &[1.0, 18.15 / 255.0 / 0.299, f32::NAN],
        1e-5,
    );
}

#[test]
fn a_resampled_copy_is_read_only_on_its_own_grid() {
    let copy =
        Volume::new(Grid::with_spacing([2, 1, 1], [1.0; 3]).unwrap(), vec![8.0_f32, 9.0]).unwrap();
    let source = row(&[1.0, 2.0, 3.0]).with_resampled(copy);
    let plugin = made(declaration(), NOTHING, |block, out| {
        out.map([block.value(1)], |[value]| value + block.source(1).stats().max)
    });
    assert_eq!(fuse(&plugin, &[], &[row(&[0.0; 2]), source.clone()]).unwrap(), [11.0, 12.0]);
    assert_eq!(fuse(&plugin, &[], &[row(&[0.0; 3]), source]).unwrap(), [4.0, 5.0, 6.0]);
}

#[test]
fn faults_of_a_plugin_are_errors() {
    let cases: [(Prepare, Fuse, &str); 7] = [
        (|_| panic!("in prepare"), COPY, "in prepare"),
        (NOTHING, |_, _| Err("no thanks".into()), "no thanks"),
        (
            NOTHING,
            |block, _| {
                block
                    .parallel_map(8, |n| if n == 5 { panic!("on a thread") } else { Ok(()) })
                    .into_iter()
                    .collect()
            },
            "on a thread",
        ),
        (
            NOTHING,
            |block, out| out.map([block.value(1)], |[value]| value),
            "reads source 1, but there are 1",
        ),
        (NOTHING, |_, out| out.fill_with(|_| [0.0; 4]), "declares a scalar output"),
        (
            NOTHING,
            |block, _| block.params().number("gain").map(drop),
            "`gain` that it does not declare",
        ),
        (|_| Ok(Prepared::new().segment(Segment::new(3, 0.0, 1.0))), COPY, "source 3"),
    ];
    for (prepare, step, words) in cases {
        let error = fuse(&made(declaration(), prepare, step), &[], &[row(&[1.0])]).unwrap_err();
        assert_says(error, &["fusion/made (built in) failed", words]);
    }
}

#[test]
fn unusable_sources_are_refused_with_the_remedy() {
    let plugin = made(declaration(), NOTHING, COPY);
    assert_says(
        fuse(&plugin, &[], &vec![row(&[1.0]); 3]).unwrap_err(),
        &["1 to 2 sources (a, b)", "given 3"],
    );
    let far = row(&[1.0])
        .volume()
        .clone()
        .with_affine(DAffine3::from_translation(DVec3::X * 500.0))
        .unwrap();
    let error = fuse(&plugin, &[], &[row(&[1.0]), Source::new("far", far)]).unwrap_err();
    assert_says(error, &["`row` and `far` do not overlap", "500 mm", "register"]);

    let labelled =
        made(Declaration::new("made", "").source("atlas", SourceKind::Label), NOTHING, COPY);
    assert_says(fuse(&labelled, &[], &[row(&[1.5])]).unwrap_err(), &["atlas", "whole numbers"]);
    let params = Default::default();
    let fine = Grid::with_spacing([3, 1, 1], [0.4, 1.0, 1.0]).unwrap();
    let fusion = labelled.prepare(
        &params,
        &[row(&[2.0, 8.0])],
        &fine,
        FusionOptions::default(),
        &Progress::default(),
    );
    assert_eq!(*fusion.unwrap().fuse(&Progress::default()).unwrap().to_f32(), [2.0, 2.0, 8.0]);

    let options = FusionOptions::new(Stage::Sample, Default::default());
    let error = plugin
        .prepare(&params, &[row(&[1.0])], &fine, options, &Progress::default())
        .err()
        .unwrap();
    assert_says(error, &["no WGSL", "voxel or image stage"]);
}

#[test]
fn a_plugin_logs_reports_progress_and_notices_cancellation() {
    let registry =
        registry(declaration().neighbourhood(Neighbourhood::Whole), NOTHING, |block, _| {
            (0..3).for_each(|_| block.warn("careful"));
            loop {
                block.progress(0.25)?;
            }
        });
    let heard = messages(&registry);
    let (sender, reports) = std::sync::mpsc::channel();
    let progress = Progress::new(move |_, done| sender.send(done).unwrap_or_default());
    let fusion = prepare(&registry.find("made").unwrap(), &[], &[row(&[1.0])]).unwrap();
    std::thread::scope(|scope| {
        let running = scope.spawn(|| fusion.fuse(&progress));
        assert_eq!(reports.recv().unwrap(), 0.25);
        progress.cancel();
        assert!(matches!(running.join().unwrap(), Err(Error::Cancelled(_))));
    });
    assert_eq!(*heard.lock().unwrap(), ["made: careful"]);
}

struct MeanError;

impl Metric for MeanError {
    fn declare(&self) -> Declaration {
        Declaration::new("error", "Error")
    }

    fn score(&self, scoring: &Scoring) -> Result<Option<f64>> {
        let counted = scoring.counted().mapv(f32::from);
        let errors = (&scoring.value(0) - &scoring.value(scoring.fused()))
            .mapv(|error| error.abs().max(0.0));
        Ok(Some(f64::from((errors * &counted).sum() / counted.sum())))
    }
}

#[test]
fn a_metric_leaves_out_what_is_masked_or_missing() {
    let registry = Registry::load(SearchPath::default(), || Library::new().metric(MeanError));
    let plugin = registry.find("error").unwrap();
    let source = [row(&[1.0, 2.0, f32::NAN, 4.0])];
    let score = |mask: Option<&Volume>| {
        plugin
            .score(&Default::default(), &source, &row(&[0.0; 4]), mask, &Progress::default())
            .unwrap()
    };
    assert!((score(None).unwrap() - 7.0 / 3.0).abs() < 1e-6);
    assert_eq!(score(Some(row(&[0.0, 1.0, 1.0, 5.0]).volume())), Some(3.0));
    assert_eq!(score(Some(row(&[0.0; 4]).volume())), None);
}

/// The second voxel of an atlas.
struct SecondLabel;

impl Metric for SecondLabel {
    fn declare(&self) -> Declaration {
        Declaration::new("second", "Second").source("atlas", SourceKind::Label)
    }

    fn score(&self, scoring: &Scoring) -> Result<Option<f64>> {
        Ok(Some(scoring.value_slice(0)[1].into()))
    }
}

#[test]
fn a_metrics_labels_are_not_interpolated() {
    let plugin = Plugin::direct(voxfuse_plugin::Plugin::Metric(Box::new(SecondLabel))).unwrap();
    let fine = Grid::with_spacing([3, 1, 1], [0.4, 1.0, 1.0]).unwrap();
    let fused = Source::new("fused", Volume::new(fine, vec![0.0_f32; 3]).unwrap());
    let score = |atlas: &[f32]| {
        plugin.score(&Default::default(), &[row(atlas)], &fused, None, &Progress::default())
    };
    assert_eq!(score(&[2.0, 8.0]).unwrap(), Some(2.0));
    assert_says(score(&[2.5, 8.0]).unwrap_err(), &["atlas", "whole numbers"]);
}

#[test]
fn slabs_follow_each_other_and_make_the_whole_with_one_run_of_progress() {
    let plugin = made(
        declaration(),
        |_| Ok(Prepared::new().neighbourhood(Neighbourhood::Radius([1, 0, 0]))),
        |block, out| out.fill_with(|index| box_sum(block.value(0), index, [1, 0, 0])),
    );
    let fusion = prepare(&plugin, &[], &[noise(oblique([130, 120, 97]), 4)]).unwrap();
    let reports = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let heard = reports.clone();
    let progress = Progress::new(move |_, share| heard.lock().unwrap().push(share));
    // Slabs grow with the number of threads.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let mut slabs = Vec::new();
    let keep = |slab| -> Result<(), Error> {
        slabs.push(slab);
        Ok(())
    };
    pool.install(|| fusion.fuse_in_slabs(&progress, keep)).unwrap();

    assert!(slabs.len() >= 3);
    let joined: Vec<f32> = slabs.iter().flat_map(|slab| slab.to_f32().into_owned()).collect();
    assert!(joined == *fusion.fuse(&Progress::default()).unwrap().to_f32());
    let reports = reports.lock().unwrap();
    assert!(reports.is_sorted() && (reports[reports.len() - 1] - 1.0).abs() < 1e-9);

    let mut offered = 0;
    let refuse = |_| {
        offered += 1;
        Err(Error::Sources("the disk is full".into()))
    };
    let error = pool.install(|| fusion.fuse_in_slabs(&progress.unreported(), refuse)).unwrap_err();
    assert_eq!((error.to_string().as_str(), offered), ("the disk is full", 1));
}
