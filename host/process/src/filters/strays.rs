//! Removing what is not the subject: specks, ghost slices and neighbouring bones.

use std::collections::VecDeque;

use voxfuse_volume::{DVec3, Histogram, Modality, Progress, Volume};

use super::runs::{Pieces, Runs};
use super::select::{fill, no_voxel};
use super::{FilterError, require, require_length, require_scalar};
use crate::groups::choose;

/// The settings of [`remove_strays`]. If none of `largest`, `min_volume_mm3` and `seed` is given,
/// the clusters under a hundredth of the largest are removed.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Strays {
    /// Clusters are made of voxels of at least this value. By default −500 for CT, 1 for labels, and
    /// otherwise Otsu's threshold.
    pub min: Option<f64>,
    /// Keep no more than so many, the largest.
    pub largest: Option<usize>,
    /// Remove those that are smaller.
    pub min_volume_mm3: Option<f64>,
    /// Keep only the one nearest to this point in RAS millimetres.
    pub seed: Option<[f64; 3]>,
    /// Tell clusters apart by their voxels of at least this value, and share out the rest by
    /// distance. This parts bones that touch through a joint.
    pub core: Option<f64>,
    /// Also part clusters at bridges up to twice this wide.
    pub separate_mm: f64,
    /// What removed voxels become: by default the volume's lowest value. NaN makes them missing.
    pub fill: Option<f64>,
}

/// Removes clusters of bright voxels, joined by faces, and leaves every other voxel as it was.
pub fn remove_strays(
    volume: &Volume,
    settings: &Strays,
    progress: &Progress,
) -> Result<Volume, FilterError> {
    require_length("separate_mm", settings.separate_mm)?;
    require_length("min_volume_mm3", settings.min_volume_mm3.unwrap_or(0.0))?;
    require(settings.largest != Some(0), "largest", 0, "at least 1")?;
    super::require_memory(volume, volume.voxels().voxel_type().size())?;
    let (level, solid) = foreground(volume, settings.min)?;
    let cores = match settings.core {
        Some(core) => {
            require(core >= level, "core", core, "at least `min`")?;
            foreground(volume, Some(core))?.1
        }
        None => solid.clone(),
    };
    let cores = cores.eroded(settings.separate_mm, volume.grid().spacing());
    progress.report("Removing strays", 0.4)?;
    let pieces = cores.pieces(None);
    let keep = chosen(volume, &cores, &pieces, settings);
    if !keep.contains(&true) {
        return Err(FilterError::NothingLeft(
            "no cluster is large enough; lower `min_volume_mm3` or `separate_mm`".into(),
        ));
    }
    progress.report("Removing strays", 0.6)?;
    let removed = if settings.core.is_some() || settings.separate_mm > 0.0 {
        share_out(&solid, &cores, &pieces, &keep)
    } else {
        solid.only(&pieces, &keep.iter().map(|keep| !keep).collect::<Vec<_>>())
    };
    progress.report("Removing strays", 1.0)?;
    fill(volume, &removed, settings.fill)
}

/// The lowest value that counts as solid, and the voxels that reach it.
pub(super) fn foreground(volume: &Volume, min: Option<f64>) -> Result<(f64, Runs), FilterError> {
    require_scalar(volume)?;
    let level = min.unwrap_or_else(|| match volume.meta() {
        meta if meta.is_labels => 1.0,
        meta if meta.modality == Modality::Ct || volume.stats().min < -900.0 => -500.0,
        _ => Histogram::of(volume, 1024).otsu_threshold(),
    });
    let solid = Runs::of_volume(volume, &|value| value >= level);
    if solid.is_empty() {
        Err(no_voxel(volume, &format!("{level} or more")))
    } else {
        Ok((level, solid))
    }
}

/// Which of the pieces are kept.
fn chosen(volume: &Volume, cores: &Runs, pieces: &Pieces, settings: &Strays) -> Vec<bool> {
    let grid = volume.grid();
    let sizes = pieces.volumes(grid.voxel_volume());
    let least = match (settings.min_volume_mm3, settings.largest, settings.seed) {
        (None, None, None) => sizes.iter().copied().fold(0.0, f64::max) / 100.0,
        (least, ..) => least.unwrap_or(0.0),
    };
    let keep = choose(&sizes, least, settings.largest);
    let Some(seed) = settings.seed.map(DVec3::from) else { return keep };
    let index = grid.to_index(seed);
    let candidates = cores.iter().zip(&pieces.of_run).filter(|(_, piece)| keep[**piece]);
    let distances = candidates.map(|(run, &piece)| {
        let run = cores.box_of(&run);
        (grid.to_world(index.max(run.min).min(run.max)).distance(seed), piece)
    });
    let nearest = distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, piece)| piece);
    (0..sizes.len()).map(|piece| Some(piece) == nearest).collect()
}

/// Grows all cores through `solid` at one pace, and returns what the kept ones do not reach first.
fn share_out(solid: &Runs, cores: &Runs, pieces: &Pieces, keep: &[bool]) -> Runs {
    #[derive(Clone, Copy, PartialEq)]
    enum Owner {
        Outside,
        Nobody,
        Kept,
        Rival,
    }
    let shape @ [width, height, depth] = solid.shape();
    let mut owners = vec![Owner::Outside; width * height * depth];
    solid.paint(&mut owners, Owner::Nobody);
    // A speck of core inside a kept cluster's soft interior must not carve a hole in it.
    let kept_sizes = pieces.sizes.iter().zip(keep).filter(|(_, keep)| **keep);
    let speck = kept_sizes.map(|(size, _)| size / 100).min().unwrap_or(0);
    let mut front = VecDeque::new();
    for (run, &piece) in cores.iter().zip(&pieces.of_run) {
        if keep[piece] || pieces.sizes[piece] > speck {
            owners[run.clone()].fill(if keep[piece] { Owner::Kept } else { Owner::Rival });
            front.extend(run);
        }
    }
    while let Some(voxel) = front.pop_front() {
        for (stride, length) in [(1, width), (width, height), (width * height, depth)] {
            let at = voxel / stride % length;
            let sides =
                [(at > 0).then(|| voxel - stride), (at + 1 < length).then(|| voxel + stride)];
            for next in sides.into_iter().flatten() {
                if owners[next] == Owner::Nobody {
                    owners[next] = owners[voxel];
                    front.push_back(next);
                }
            }
        }
    }
    Runs::of_rows(shape, &|[j, k], removed| {
        for (removed, owner) in removed.iter_mut().zip(&owners[(k * height + j) * width..]) {
            *removed = matches!(owner, Owner::Nobody | Owner::Rival);
        }
    })
}
