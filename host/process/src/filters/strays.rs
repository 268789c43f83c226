//! Removing what is not the subject: specks, ghost slices and the scanner's table.

use std::collections::VecDeque;

use voxfuse_volume::{Bounds, DVec3, Histogram, Modality, Progress, Volume};

use super::groups::choose;
use super::runs::{Pieces, Runs};
use super::select::{fill, no_voxel};
use super::{FilterError, require, require_length, require_scalar};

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

fn foreground(volume: &Volume, min: Option<f64>) -> Result<(f64, Runs), FilterError> {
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

/// The settings of [`remove_table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The body is made of voxels of at least this value; the default is as in [`Strays::min`].
    pub min: Option<f64>,
    /// The table, the head rest and cables are thinner than this. 12 by default.
    pub thickness_mm: f64,
    /// What everything outside the body becomes: by default the volume's lowest value.
    pub fill: Option<f64>,
}

impl Default for Table {
    fn default() -> Self {
        Self { min: None, thickness_mm: 12.0, fill: None }
    }
}

/// Clears everything outside the body.
///
/// The body is what is thicker than the table, in pieces of at least a twentieth of the largest,
/// with the small parts attached to it (ears, nose) and all that it encloses (lungs, sinuses).
/// Where the skin lies on the table with no gap, the patch of table under it stays,
/// and so does a small head rest that touches the skin.
pub fn remove_table(
    volume: &Volume,
    settings: &Table,
    progress: &Progress,
) -> Result<Volume, FilterError> {
    /// A thin part is equipment if it reaches further than this from the thick ones, or is longer
    /// than any in a face, whose walls between the sinuses are all one piece.
    const REACH_MM: f64 = 35.0;
    const LENGTH_MM: f64 = 250.0;
    const LIMB: f64 = 0.05;
    const TASK: &str = "Removing the table";
    require_length("thickness_mm", settings.thickness_mm)?;
    let (grid, radius) = (volume.grid(), settings.thickness_mm / 2.0);
    let spacing = grid.spacing();
    let solid = foreground(volume, settings.min)?.1;
    let cores = solid.eroded(radius, spacing);
    if cores.is_empty() {
        return Err(FilterError::NothingLeft(
            "nothing is thicker than `thickness_mm`; lower it".into(),
        ));
    }
    progress.report(TASK, 0.4)?;
    let trunk = cores.main_pieces(LIMB).dilated(radius + grid.finest_spacing(), spacing);
    progress.report(TASK, 0.7)?;

    let thin = solid.without(&trunk);
    let parts = thin.pieces(None);
    let mut extents = vec![Bounds::around([]); parts.sizes.len()];
    for (run, &part) in thin.iter().zip(&parts.of_run) {
        extents[part] = extents[part].union(thin.box_of(&run));
    }
    let long = |extent: &Bounds| (extent.size() * DVec3::from(spacing)).max_element() > LENGTH_MM;
    let mut is_equipment: Vec<bool> = extents.iter().map(long).collect();
    let far: Vec<_> = thin.without(&trunk.dilated_by_box(REACH_MM, spacing)).iter().collect();
    for (run, &part) in thin.iter().zip(&parts.of_run) {
        let next = far.get(far.partition_point(|far| far.start < run.start));
        is_equipment[part] |= next.is_some_and(|far| far.start < run.end);
    }
    let equipment = thin.only(&parts, &is_equipment);
    let body = solid.without(&equipment).main_pieces(LIMB);

    // One voxel more keeps the skin's partial voxels, so that its surface stays smooth.
    let rim = spacing.into_iter().fold(0.0, f64::max);
    let directions = grid.directions();
    let axial =
        if directions[1].z.abs() > directions[2].z.abs() && grid.shape()[2] > 1 { 1 } else { 2 };
    let kept = body.dilated(rim, spacing).without(&equipment).filled(axial);
    progress.report(TASK, 1.0)?;
    fill(volume, &kept.complement(), settings.fill)
}
