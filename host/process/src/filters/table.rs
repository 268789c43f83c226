//! Removing the scanner's table, and whatever else lies outside the body.

use voxfuse_volume::{Bounds, DVec3, Progress, Volume};

use super::runs::{Pieces, Runs};
use super::select::fill;
use super::strays::foreground;
use super::{FilterError, require_length};

/// The settings of [`remove_table`], which describe the scanner's table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The body is made of voxels of at least this value; the default is as in
    /// [`Strays::min`](super::Strays::min).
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
/// and so does a small, soft head rest that touches the skin.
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
    let grid = volume.grid();
    let radius = settings.thickness_mm / 2.0;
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

    let shells = dense_shells(volume, &trunk);
    let solid = solid.without(&shells);
    let thin = solid.without(&trunk);
    let parts = thin.pieces(None);
    let mut is_equipment = are_longer(&thin, &parts, LENGTH_MM, spacing);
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
    let kept = body.dilated(rim, spacing).without(&equipment).without(&shells).filled(axial);
    progress.report(TASK, 1.0)?;
    fill(volume, &kept.complement(), settings.fill)
}

/// What is as dense as bone in a CT, outside the `trunk`, and longer than any bone of a face. Such a
/// shell is a head rest's, and density parts it from an ear that it touches.
fn dense_shells(volume: &Volume, trunk: &Runs) -> Runs {
    const DENSE_HU: f64 = 200.0;
    const AIR_HU: f64 = -900.0;
    const LENGTH_MM: f64 = 100.0;
    /// The blur around a shell.
    const FRINGE_MM: f64 = 2.0;
    let spacing = volume.grid().spacing();
    let is_ct = volume.stats().min < AIR_HU;
    let dense = Runs::of_volume(volume, &|value| is_ct && value >= DENSE_HU).without(trunk);
    let parts = dense.pieces(None);
    let shells = dense.only(&parts, &are_longer(&dense, &parts, LENGTH_MM, spacing));
    shells.dilated(FRINGE_MM, spacing).without(trunk)
}

/// For each of the `parts` of `runs`, whether its box has a side longer than `length_mm`.
fn are_longer(runs: &Runs, parts: &Pieces, length_mm: f64, spacing: [f64; 3]) -> Vec<bool> {
    let mut extents = vec![Bounds::around([]); parts.sizes.len()];
    for (run, &part) in runs.iter().zip(&parts.of_run) {
        extents[part] = extents[part].union(runs.box_of(&run));
    }
    let longest_mm = |extent: &Bounds| (extent.size() * DVec3::from(spacing)).max_element();
    extents.iter().map(|extent| longest_mm(extent) > length_mm).collect()
}
