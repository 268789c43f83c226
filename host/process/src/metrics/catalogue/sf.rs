//! Spatial frequency (Eskicioglu and Fisher 1995), from the differences between neighbours.

use crate::metrics::block::Block;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::pass::{Need, Tally};
use crate::metrics::sum::Sum;
use crate::metrics::variant::Variant;

pub(super) static SF: Definition = Definition {
    departures: &[
        (Variant::Vifb, Formula::of_rasters(with_channels_side_by_side)),
        (Variant::Cddfuse, Formula { needs: &[Need::Sums(&STEPS)], value: over_differences }),
    ],
    ..Definition::new(
        "sf",
        "SF",
        "Spatial frequency",
        Formula { needs: &[Need::Sums(&STEPS)], value: over_voxels },
    )
};

/// For each axis, the sum of the squares of the fusion's forward differences.
static STEPS: Tally = Tally(steps);

fn steps(block: &Block, channel: usize) -> Vec<Sum> {
    let fused = block.fused(channel);
    let along = |&stride: &usize| block.sum(fused, &fused[stride..], |a, b| (a - b).powi(2));
    block.strides.iter().map(along).collect()
}

fn over_voxels(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&STEPS, |sums| {
        let mut all_axes = Sum::default();
        sums.iter().for_each(|&axis| all_axes.merge(axis));
        all_axes.mean()?;
        Ok((all_axes.total / evidence.voxels() as f64).sqrt())
    })
}

/// Each axis's squares are divided by their own number, which is a row fewer than the pixels.
fn over_differences(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&STEPS, |sums| {
        sums.iter().map(|axis| axis.mean()).sum::<Result<f64, _>>().map(f64::sqrt)
    })
}

/// The colour planes lie side by side as one image, seams and all.
fn with_channels_side_by_side(evidence: &Evidence) -> Result<f64, Undefined> {
    let channels = &evidence.rasters()[..evidence.fused_channel_count()];
    let [width, height, _] = evidence.grid().shape();
    let mut wide: Vec<f64> = Vec::new();
    for j in 0..height {
        for channel in channels {
            wide.extend(channel.fused().row(j, 0).iter().copied().map(f64::from));
        }
    }
    let width = width * channels.len();
    let across = wide.chunks(width).flat_map(|row| row.windows(2).map(|pair| pair[1] - pair[0]));
    let down = wide.iter().zip(&wide[width..]).map(|(above, below)| below - above);
    let squares: f64 = across.chain(down).map(|step| step * step).sum();
    Ok((squares / wide.len() as f64).sqrt())
}
