//! The small scans that plugins are tried on.

use serde_json::{Map, Value};
use voxfuse_plugin::{Declaration, Kind, SourceKind};
use voxfuse_volume::{DAffine3, DVec3, Grid, Meta, Modality, Volume};

use crate::{ColourMap, Result, Source};

/// Odd sides, all different, so that swapped axes and blocks that do not divide them show.
pub(super) const SHAPE: [usize; 3] = [29, 23, 13];
/// With [`Fill::Holes`], voxels are missing only in this many first columns.
pub(super) const HOLE_COLUMNS: usize = 6;

/// Where each tissue ends, as a share of the grid's side.
const SHELL_RADII: [f32; 3] = [0.3, 0.38, 0.48];

/// A head in one modality, roughly.
#[derive(Clone, Copy)]
struct Imitation {
    modality: Modality,
    /// The values of brain, skull, scalp and air.
    shells: [f32; 4],
    /// The range of the noise.
    spread: f32,
}

const IMITATIONS: [Imitation; 3] = [
    Imitation { modality: Modality::Ct, shells: [35.0, 1200.0, 50.0, -1000.0], spread: 40.0 },
    Imitation { modality: Modality::Mr, shells: [700.0, 90.0, 450.0, 0.0], spread: 60.0 },
    Imitation { modality: Modality::Pet, shells: [9.0, 0.5, 2.0, 0.0], spread: 0.6 },
];

/// What the sources hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fill {
    /// Noisy shells of several tissues: a CT, an MRI, a PET, and so on in turn.
    Scans,
    /// Those, with the first column missing from all and the next few from some.
    Holes,
    /// Those, with the last source missing altogether.
    LastMissing,
    /// Those, shown with no opacity.
    Transparent,
    Constant(f32),
}

/// How many sources to try a plugin with: the usual number first.
pub(super) fn counts(declaration: &Declaration) -> Vec<usize> {
    let mut counts = match declaration.kind {
        Kind::Fusion | Kind::Metric if !declaration.sources.is_empty() => {
            let least = declaration.min_sources().max(1);
            let most = declaration.max_sources().unwrap_or(least + 2);
            vec![least.max(2).min(most), least, most]
        }
        Kind::Metric => vec![2, 1, 3],
        Kind::Filter => {
            let required = declaration.volume_params().filter(|param| param.required).count();
            vec![1 + required, 1 + declaration.volume_params().count()]
        }
        _ => vec![1],
    };
    let usual = counts[0];
    counts.retain(|&count| count != usual);
    counts.dedup();
    [vec![usual], counts].concat()
}

/// Sets a filter's volume parameters that must be given, and then others up to `count` in all. It
/// returns their names in the declaration's order, which is that of the sources that stand for them.
pub(super) fn name_volumes<'a>(
    declaration: &'a Declaration,
    count: usize,
    params: &mut Map<String, Value>,
) -> Vec<&'a str> {
    let required = declaration.volume_params().filter(|param| param.required).count();
    let mut spare = count.saturating_sub(required);
    let mut names = Vec::new();
    for param in declaration.volume_params() {
        params.remove(&param.name);
        if param.required || spare > 0 {
            spare -= usize::from(!param.required);
            params.insert(param.name.clone(), param.name.clone().into());
            names.push(param.name.as_str());
        }
    }
    names
}

/// In 0..1, and the same every time.
fn noise(index: [usize; 3], source: usize) -> f32 {
    let seed = index.iter().fold(source as u64 + 1, |seed, &part| {
        let mixed = (seed ^ part as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        mixed ^ mixed >> 29
    });
    (seed.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40) as f32 / (1 << 24) as f32
}

/// Sources for a plugin; for a metric, one more that stands for the fusion.
pub(super) fn sources(
    declaration: &Declaration,
    count: usize,
    shape: [usize; 3],
    fill: Fill,
) -> Result<Vec<Source>> {
    let placed = DAffine3::from_translation(DVec3::new(-11.3, -12.1, -8.7))
        * DAffine3::from_scale([0.8, 1.1, 1.5].into());
    let grid = Grid::new(shape, placed)?;
    let count = count + usize::from(declaration.kind == Kind::Metric);
    let source = |n: usize| {
        let Imitation { modality, shells, spread } = IMITATIONS[n % IMITATIONS.len()];
        let is_labels = declaration.role_of(n).is_some_and(|role| role.kind == SourceKind::Label);
        let volume = Volume::from_fn(grid, |index, _| {
            let from_middle =
                [0, 1, 2].map(|axis| (index[axis] as f32 + 0.5) / shape[axis] as f32 - 0.48);
            let radius = from_middle.iter().map(|part| part * part).sum::<f32>().sqrt();
            let shell = SHELL_RADII.iter().filter(|&&edge| radius > edge).count();
            match fill {
                Fill::Constant(value) => value,
                Fill::Holes
                    if index[0] == 0 || index[0] < HOLE_COLUMNS && noise(index, n + 99) < 0.4 =>
                {
                    f32::NAN
                }
                Fill::LastMissing if n + 1 == count => f32::NAN,
                _ if is_labels => (3 - shell) as f32,
                _ => shells[shell] + spread * noise(index, n),
            }
        });
        let mut meta = Meta::default();
        meta.modality = modality;
        meta.is_labels = is_labels;
        let source = Source::new(format!("source{}", n + 1), volume.with_meta(meta));
        let tone = source.tone().clone();
        let strength = f32::from(fill != Fill::Transparent);
        source.with_colours(ColourMap::from_fn(tone.min, tone.max, 64, |value| {
            let tone = tone.at(value);
            let mut colour = [tone, tone * tone, 0.7 - 0.6 * tone];
            colour.rotate_right(n % 3);
            [colour[0], colour[1], colour[2], strength * (tone - 0.1).max(0.0)]
        }))
    };
    Ok((0..count).map(source).collect())
}
