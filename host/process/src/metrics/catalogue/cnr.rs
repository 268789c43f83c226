//! The contrast-to-noise ratio of a lesion in the fusion: how far its mean lies from that of a shell
//! round it, in standard deviations of the shell. The mask marks the lesion.

use voxfuse_volume::{Grid, Volume};

use crate::filters::{Mask, mask};
use crate::metrics::definition::{Accepts, Definition, Formula, Parameter};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::raster::Rasters;

pub(super) static CNR: Definition = Definition {
    parameters: &[MARGIN, GAP],
    ..Definition::new(
        "cnr",
        "CNR",
        "Contrast-to-noise ratio of the lesion",
        Formula::of_rasters(contrast_to_noise),
    )
};

const MARGIN: Parameter = Parameter {
    name: "margin",
    help: "The thickness of the shell that the lesion is held against",
    accepts: Accepts::MillimetresUpTo(100.0),
    default: 10.0,
};

const GAP: Parameter = Parameter {
    name: "gap",
    help: "The distance from the lesion to that shell, which leaves out its blurred edge",
    accepts: Accepts::MillimetresUpTo(100.0),
    default: 0.0,
};

fn contrast_to_noise(evidence: &Evidence) -> Result<f64, Undefined> {
    if !evidence.is_masked() {
        return Err(Undefined::NoLesion);
    }
    let gap_mm = GAP.value(evidence);
    let reach_mm = gap_mm + MARGIN.value(evidence);
    let shell = shell(&evidence.rasters()[0], evidence.grid(), [gap_mm, reach_mm]);
    let shell = shell.ok_or(Undefined::NoSurroundings)?;
    evidence.of_rasters(|rasters| {
        let fused = &rasters.fused().values;
        let gated = fused.iter().zip(&rasters.gate.values).map(|(value, gate)| value + gate);
        let lesion = present(gated);
        let around = present(shell.iter().map(|&voxel| fused[voxel]));
        let background = average(&around);
        let squares: Vec<f64> = around.iter().map(|value| (value - background).powi(2)).collect();
        let noise = average(&squares).sqrt();
        if around.iter().all(|&value| value == around[0]) {
            return Err(Undefined::NoSurroundings);
        }
        Ok((average(&lesion) - background).abs() / noise)
    })
}

/// The voxels that lie farther than the first distance from the lesion, and within the second.
fn shell(rasters: &Rasters, grid: &Grid, distances_mm: [f64; 2]) -> Option<Vec<usize>> {
    let marks: Vec<u8> = rasters.gate.values.iter().map(|&gate| u8::from(gate == 0.0)).collect();
    let lesion = Volume::new(*grid, marks).ok()?;
    let ones = Volume::new(*grid, vec![1_u8; grid.voxel_count()]).ok()?;
    let [near, far] = distances_mm.map(|margin_mm| {
        let grown = mask(&ones, &lesion, &Mask { margin_mm, fill: Some(0.0), ..Mask::default() });
        grown.ok().map(|within| within.to_f32().iter().map(|&mark| mark > 0.0).collect::<Vec<_>>())
    });
    let is_between = near?.into_iter().zip(far?).map(|(is_near, is_within)| is_within && !is_near);
    Some(is_between.enumerate().filter_map(|(voxel, is_in)| is_in.then_some(voxel)).collect())
}

fn present(values: impl Iterator<Item = f32>) -> Vec<f64> {
    values.filter(|value| !value.is_nan()).map(f64::from).collect()
}

fn average(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
