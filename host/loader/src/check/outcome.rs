//! One run of a plugin of any kind, as plain numbers that can be compared.

use rayon::prelude::*;
use voxfuse_plugin::{Kind, OutputKind, Params, Region, Stage};
use voxfuse_volume::{Interpolation, Progress, Volume};

use super::inputs;
use crate::routes::Runner;
use crate::{FilterInput, Filtered, FusionOptions, Plugin, Result, Source};

/// Blocks that divide no side of the trial grid, as `[k, j, i]`.
const TILE: [usize; 3] = [4, 9, 11];
const RAYS_IN_BUNDLE: usize = 37;

/// The ways to reach one result.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Whole,
    /// As the host would: a volume, in blocks of its choosing.
    Timed,
    /// In small blocks, several at once.
    Blocks,
    /// By the plugin's WGSL.
    Shader,
}

/// What a plugin made of its sources: a fusion's voxels, a projection of each row, the tone or
/// colour of each voxel, or a score.
#[derive(Clone)]
pub(super) struct Outcome {
    pub numbers: Vec<f32>,
    /// Numbers to an entry: 1, or 4 for colours.
    pub width: usize,
    /// How far along a row a fusion looks.
    pub reach: usize,
}

impl Outcome {
    fn new(numbers: Vec<f32>, width: usize) -> Self {
        Self { numbers, width, reach: 0 }
    }

    pub fn of_volume(volume: &Volume) -> Self {
        if !volume.is_colour() {
            return Self::new(volume.to_f32().into_owned(), 1);
        }
        let mut colours = vec![[0.0; 4]; volume.grid().voxel_count()];
        volume.read_rgba(0, &mut colours);
        Self::new(colours.into_flattened(), 4)
    }

    pub fn entries(&self) -> std::slice::Chunks<'_, f32> {
        self.numbers.chunks(self.width)
    }

    /// Describes the first number that no sound plugin gives.
    pub fn impossible_number(&self) -> Option<String> {
        if self.width == 4 {
            let part = self.numbers.iter().find(|part| !(-1e-3..=1.001).contains(*part))?;
            return Some(format!("a colour holds {part}; colours lie in 0..1"));
        }
        let number = self.numbers.iter().find(|number| number.is_infinite())?;
        Some(format!("it gives {number}: a division by zero?"))
    }

    /// Says how it differs from `other`, if more than `share` of the entries are further apart
    /// than `tolerance` times the largest number.
    pub fn difference(&self, other: &Self, tolerance: f32, share: f64) -> Option<String> {
        if self.numbers.len() != other.numbers.len() {
            return Some("the results have different sizes".into());
        }
        let finite = self.numbers.iter().filter(|number| number.is_finite());
        let limit = tolerance * finite.fold(0.0_f32, |largest, number| largest.max(number.abs()));
        let same =
            |(a, b): (&f32, &f32)| a == b || (a - b).abs() <= limit || a.is_nan() && b.is_nan();
        let mut unlike =
            self.entries().zip(other.entries()).filter(|(a, b)| !a.iter().zip(*b).all(same));
        let first = unlike.next()?;
        let count = 1 + unlike.count();
        let total = self.entries().len();
        (count as f64 > share * total as f64).then(|| {
            format!(
                "{count} of {total} results differ, such as {} and {}",
                show(first.0),
                show(first.1)
            )
        })
    }
}

pub(super) fn show(entry: &[f32]) -> String {
    if let [number] = entry { number.to_string() } else { format!("{entry:?}") }
}

pub(super) fn run(
    plugin: &Plugin,
    params: &Params,
    sources: &[Source],
    way: Way,
) -> Result<Outcome> {
    let progress = &Progress::default();
    let [first, ..] = sources else { return Err(plugin.misuse("it needs a source")) };
    let values = first.volume().to_f32();
    // Looking the voxels up in a table is not the plugin's work, and is not timed.
    let shown = if way == Way::Timed { &[] } else { &values[..] };
    match plugin.kind() {
        Kind::Transfer => {
            let layers = plugin.transfer(params, first, progress)?;
            Ok(Outcome::new(
                shown.iter().flat_map(|&value| layers.at(value.max(f32::MIN), 0.0)).collect(),
                4,
            ))
        }
        Kind::ToneMap => {
            let curve = plugin.tone_map(params, first, progress)?;
            Ok(Outcome::new(shown.iter().map(|&value| curve.at(value)).collect(), 1))
        }
        Kind::Projection => {
            let mut tones = vec![0.0; values.len()];
            let steps = first.volume().shape()[0];
            first.tone().apply(&values, &mut tones);
            Ok(Outcome::new(project(plugin, params, &tones, steps, way)?, 1))
        }
        Kind::Metric => {
            let (inputs, fused) = sources.split_at(sources.len() - 1);
            let score = plugin.score(params, inputs, &fused[0], None, progress)?;
            Ok(Outcome::new(vec![score.map_or(f32::NAN, |score| score as f32)], 1))
        }
        Kind::Filter => Ok(Outcome::of_volume(&filter(plugin, params, sources)?.volume)),
        _ => fuse(plugin, params, sources, way),
    }
}

/// Filters the first source, with the others as the volumes that parameters name.
pub(super) fn filter(plugin: &Plugin, params: &Params, sources: &[Source]) -> Result<Filtered> {
    let [input, others @ ..] = sources else { return Err(plugin.misuse("it needs a source")) };
    let mut given = params.values().clone();
    let names = inputs::name_volumes(plugin.declaration(), others.len(), &mut given);
    let volumes = others.iter().map(|source| source.volume().clone());
    let others: Vec<_> = names.into_iter().zip(volumes).collect();
    let params = plugin.params(&given)?;
    plugin.filter(FilterInput::new(input.volume(), &params, &others), &Progress::default())
}

pub(super) fn project(
    plugin: &Plugin,
    params: &Params,
    samples: &[f32],
    steps: usize,
    way: Way,
) -> Result<Vec<f32>> {
    let project = |samples| plugin.project(params, samples, steps, 1.0, &Progress::default());
    match way {
        Way::Whole | Way::Timed => project(samples),
        Way::Blocks => Ok(samples
            .par_chunks(RAYS_IN_BUNDLE * steps)
            .map(project)
            .collect::<Result<Vec<_>>>()?
            .concat()),
        Way::Shader => {
            let function = plugin.projection_function(params)?;
            Runner::new("").project(&function, samples, steps).map_err(|error| plugin.failed(error))
        }
    }
}

fn fuse(plugin: &Plugin, params: &Params, sources: &[Source], way: Way) -> Result<Outcome> {
    let grid = sources[0].volume().grid();
    let progress = &Progress::default();
    let stage = if way == Way::Shader { Stage::Sample } else { Stage::Voxel };
    let fusion = plugin.prepare(
        params,
        sources,
        grid,
        FusionOptions::new(stage, Interpolation::Linear),
        progress,
    )?;
    let width = fusion.output().channels();
    let [columns, rows, slices] = grid.shape();
    let whole = Region { offset: [0; 3], shape: [slices, rows, columns] };
    let tile = |tile: Region| fusion.fuse_tile(tile, progress).map(|numbers| (tile, numbers));
    let numbers = match way {
        Way::Timed => fusion.fuse(progress).map(|_| Vec::new())?,
        Way::Shader => {
            let function = fusion.sample_function()?;
            let runner = Runner::new(fusion.wgsl().unwrap_or_default());
            fusion.fuse_by(|block, out| runner.fuse(&function, block, out))?
        }
        Way::Blocks if fusion.margin() != [usize::MAX; 3] => {
            let tiles = whole.tiles(TILE);
            let parts: Result<Vec<_>> = match plugin.origin().language.takes_turns() {
                true => tiles.into_iter().map(tile).collect(),
                false => tiles.into_par_iter().map(tile).collect(),
            };
            let mut numbers = vec![0.0; whole.voxels() * width];
            for (Region { offset: [k, j, i], shape }, part) in parts? {
                for (row, part) in part.chunks(shape[2] * width).enumerate() {
                    let at = grid.offset([i, j + row % shape[1], k + row / shape[1]]) * width;
                    numbers[at..at + part.len()].copy_from_slice(part);
                }
            }
            numbers
        }
        Way::Whole | Way::Blocks => tile(whole)?.1,
    };
    let prepared = fusion.prepared();
    if let (Some([min, max]), OutputKind::Scalar) = (prepared.range, fusion.output()) {
        let slack = 1e-3 * min.abs().max(max.abs());
        if let Some(value) =
            numbers.iter().find(|&&value| value < min - slack || value > max + slack)
        {
            let why =
                format!("it gives {value}, outside the range from {min} to {max} that it prepared");
            return Err(plugin.failed(voxfuse_plugin::host::broken_rule(why)));
        }
    }
    Ok(Outcome { numbers, width, reach: fusion.margin()[2] })
}
