//! Runs plugins on arrays, without a host.
//!
//! ```
//! # use voxfuse_plugin::prelude::*;
//! # struct Sum;
//! # impl Fusion for Sum {
//! #     fn declare(&self) -> Declaration {
//! #         Declaration::new("sum", "Sum").source("a", SourceKind::Scalar).source("b", SourceKind::Scalar)
//! #             .param(Param::number("gain", 1.0))
//! #     }
//! #     fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
//! #         let gain = block.params().number("gain")?;
//! #         out.map([block.value(0), block.value(1)], |[a, b]| a + gain * b)
//! #     }
//! # }
//! use voxfuse_plugin::testing::Test;
//!
//! let fused = Test::new().source([1.0, 2.0]).source([10.0, 20.0]).param("gain", 0.5).fuse(&Sum)?;
//! assert_eq!(fused.values(), [6.0, 12.0]);
//! # Result::<()>::Ok(())
//! ```

mod source;

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use ndarray::{Array3, Array4, Axis};
use serde_json::Map;

pub use source::TestSource;
use source::part;

use crate::host::{Channel, Host, Setup, question};
use crate::{
    Block, Curve, Declaration, Filter, Filtering, Fusion, Grid, Image, Job, Kind, Layers, Metric,
    Neighbourhood, Output, Prepared, Projection, Rays, Reader, Reading, Region, Result, Rgba,
    Scoring, Stage, ToneMap, Transfer, Value,
};

/// Sources and parameters to run a plugin with. Both are checked as a host would check them.
#[derive(Default)]
pub struct Test {
    sources: Vec<TestSource>,
    params: Map<String, Value>,
    spacing: Option<[f64; 3]>,
    stage: Stage,
    block: Option<[usize; 3]>,
    mask: Option<TestSource>,
    /// A filter's other volumes, by parameter.
    volumes: Vec<(String, TestSource)>,
    messages: Mutex<Vec<String>>,
}

/// What a fusion gave.
#[derive(Clone, Debug)]
pub struct Fused {
    /// What its *prepare* returned.
    pub prepared: Prepared,
    numbers: Array4<f32>,
}

impl Fused {
    /// A scalar result. Of a colour result, the red.
    pub fn scalar(&self) -> Array3<f32> {
        self.numbers.index_axis(Axis(3), 0).to_owned()
    }

    /// A colour result. Of a scalar result, opaque greys.
    pub fn colour(&self) -> Array3<Rgba> {
        self.numbers.map_axis(Axis(3), |voxel| match voxel.len() {
            4 => [voxel[0], voxel[1], voxel[2], voxel[3]],
            _ => [voxel[0], voxel[0], voxel[0], 1.0],
        })
    }

    /// [`scalar`](Self::scalar), flat.
    pub fn values(&self) -> Vec<f32> {
        self.scalar().into_iter().collect()
    }

    /// [`colour`](Self::colour), flat.
    pub fn colours(&self) -> Vec<Rgba> {
        self.colour().into_iter().collect()
    }
}

impl Test {
    /// No sources, default parameters, 1 mm voxels.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a source: a row of numbers, an array, or a [`TestSource`]. All need the same shape.
    pub fn source(mut self, source: impl Into<TestSource>) -> Self {
        self.sources.push(source.into());
        self
    }

    /// Sets a parameter.
    pub fn param(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.params.insert(name.into(), value.into());
        self
    }

    /// Gives a filter the volume that one of its parameters names.
    pub fn volume(mut self, param: &str, volume: impl Into<TestSource>) -> Self {
        self.volumes.push((param.into(), volume.into()));
        self.param(param, param)
    }

    /// Sets the millimetres between voxels along `[k, j, i]`. Rays step by the last.
    pub fn spacing(self, spacing: [f64; 3]) -> Self {
        Self { spacing: Some(spacing), ..self }
    }

    /// Sets the stage that a fusion is told it runs at.
    pub fn stage(self, stage: Stage) -> Self {
        Self { stage, ..self }
    }

    /// Fuses in blocks of at most this shape, plus the declared margin, instead of whole.
    pub fn in_blocks(self, shape: [usize; 3]) -> Self {
        Self { block: Some(shape), ..self }
    }

    /// Gives a metric a mask.
    pub fn mask(self, mask: &Array3<bool>) -> Self {
        Self { mask: Some(mask.mapv(|inside| if inside { 1.0 } else { f32::NAN }).into()), ..self }
    }

    /// What plugins have logged so far.
    pub fn messages(&self) -> Vec<String> {
        self.messages.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Prepares and runs a fusion.
    pub fn fuse(&self, plugin: &(impl Fusion + ?Sized)) -> Result<Fused> {
        let declaration = plugin.declare();
        declaration.check_source_count(self.sources.len())?;
        self.run(Kind::Fusion, declaration.clone(), None, |job| {
            let prepared = plugin.prepare(&job)?;
            prepared.check(job.source_count())?;
            let kind = prepared.output.unwrap_or(declaration.output_with(job.params()));
            let array = |[k, j, i]: [usize; 3]| Array4::zeros((k, j, i, kind.channels()));
            let whole = job.grid().shape;
            let margin = match prepared.neighbourhood.unwrap_or(declaration.neighbourhood) {
                Neighbourhood::None => [0; 3],
                Neighbourhood::Radius(radius) => radius,
                Neighbourhood::Whole => whole,
            };
            let mut numbers = array(whole);
            for tile in job.grid().region().tiles(self.block.unwrap_or(whole)) {
                let region = tile.grown(margin, whole);
                let mut written = array(region.shape);
                let mut out =
                    Output::new(kind, region.shape, written.as_slice_mut().unwrap_or_default());
                out.clear();
                plugin.fuse(&Block::new(job, region, &prepared.numbers), &mut out)?;
                let offset = [0, 1, 2].map(|axis| tile.offset[axis] - region.offset[axis]);
                let kept = written.slice_each_axis(part(Region { offset, ..tile }));
                numbers.slice_each_axis_mut(part(tile)).assign(&kept);
            }
            Ok(Fused { prepared, numbers })
        })
    }

    /// Runs a transfer function on the first source.
    pub fn transfer(&self, plugin: &(impl Transfer + ?Sized)) -> Result<Layers> {
        let layers = self.run(Kind::Transfer, plugin.declare(), None, |job| plugin.design(&job))?;
        layers.check()?;
        Ok(layers)
    }

    /// Runs a tone map on the first source.
    pub fn tone_map(&self, plugin: &(impl ToneMap + ?Sized)) -> Result<Curve> {
        let curve = self.run(Kind::ToneMap, plugin.declare(), None, |job| plugin.curve(&job))?;
        curve.check()?;
        Ok(curve)
    }

    /// Runs a projection on rays of `steps` samples each, given one after another.
    pub fn project(
        &self,
        plugin: &(impl Projection + ?Sized),
        samples: &[f32],
        steps: usize,
    ) -> Result<Vec<f32>> {
        self.run(Kind::Projection, plugin.declare(), None, |job| {
            plugin.project(&Rays::new(job, samples, steps, job.grid().spacing()[2] as f32))
        })
    }

    /// Runs a metric on the sources and this fusion of them.
    pub fn score(
        &self,
        plugin: &(impl Metric + ?Sized),
        fused: impl Into<TestSource>,
    ) -> Result<Option<f64>> {
        let score = |job: Job| plugin.score(&Scoring::new(job));
        let score = self.run(Kind::Metric, plugin.declare(), Some(&fused.into()), score)?;
        Ok(score.filter(|score| score.is_finite()))
    }

    /// Runs a filter on the one source.
    pub fn filter(&self, plugin: &(impl Filter + ?Sized)) -> Result<Image> {
        if self.sources.len() != 1 {
            return Err("a filter takes one source; give others with `volume`".into());
        }
        self.run(Kind::Filter, plugin.declare(), None, |job| {
            let image = plugin.filter(&Filtering::new(job))?;
            image.check(Some(job.grid().shape))?;
            Ok(image)
        })
    }

    /// Runs a reader on one frame of a file.
    pub fn read(
        &self,
        plugin: &(impl Reader + ?Sized),
        path: impl AsRef<Path>,
        frame: usize,
    ) -> Result<Image> {
        self.run(Kind::Reader, plugin.declare(), None, |job| {
            let (setup, host) = job.parts();
            let setup = setup.clone().for_reading(&path.as_ref().to_string_lossy(), frame);
            let image = plugin.read(&Reading::new(Job::new(&setup, host)))?;
            image.check(None)?;
            Ok(image)
        })
    }

    fn run<T>(
        &self,
        kind: Kind,
        declaration: Declaration,
        fused: Option<&TestSource>,
        work: impl FnOnce(Job) -> Result<T>,
    ) -> Result<T> {
        let declaration = Declaration { kind, ..declaration };
        declaration.check()?;
        let mut sources: Vec<_> =
            self.sources.iter().chain(fused).chain(fused.and(self.mask.as_ref())).collect();
        sources.extend(self.volumes.iter().map(|(_, volume)| volume));
        let shape = sources.first().map_or([1; 3], |source| source.shape());
        if sources.iter().any(|source| source.shape() != shape) {
            return Err("the sources of a test must all have one shape".into());
        }
        let spacing @ [k, j, i] = self.spacing.unwrap_or([1.0; 3]);
        let grid = Grid::new(shape, [[i, 0.0, 0.0, 0.0], [0.0, j, 0.0, 0.0], [0.0, 0.0, k, 0.0]]);
        let mut infos: Vec<_> = sources.iter().map(|source| source.info(spacing)).collect();
        for (info, (param, _)) in infos.iter_mut().rev().zip(self.volumes.iter().rev()) {
            info.name.clone_from(param);
        }
        let mut setup =
            Setup::new(declaration.resolve(&self.params)?, grid, infos).at_stage(self.stage);
        if fused.is_some() {
            setup = setup.for_scoring(self.mask.is_some());
        }
        work(Job::new(&setup, &ArrayHost { sources, grid, messages: &self.messages }))
    }
}

/// A host that serves arrays from one thread.
struct ArrayHost<'a> {
    sources: Vec<&'a TestSource>,
    grid: Grid,
    messages: &'a Mutex<Vec<String>>,
}

impl Host for ArrayHost<'_> {
    fn read(&self, source: usize, channel: Channel, region: Region, _: &[f32], out: &mut [f32]) {
        self.sources[source].read(channel, region, out);
    }

    fn ask(&self, source: usize, asked: &str, arguments: &[f64]) -> Vec<f64> {
        match asked {
            question::GRID => self.grid.to_numbers(),
            _ => self.sources[source].answer(asked, arguments),
        }
    }

    fn log(&self, _warning: bool, message: &str) {
        self.messages.lock().unwrap_or_else(PoisonError::into_inner).push(message.into());
    }

    fn progress(&self, _done: Option<f32>) -> bool {
        true
    }

    fn parallel(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(task);
    }
}
