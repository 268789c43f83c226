//! `voxfuse points`.

use anyhow::Context as _;
use voxfuse_formats::mesh::Part;
use voxfuse_process::surface::{Density, Keep, point_cloud, remove_stray_points};

use super::Common;
use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::values::above_zero;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  voxfuse points ct/ --min 300 --remove-table --min-points 1000 -o bone.ply"
)]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// The lowest value that becomes a point
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    min: Option<f64>,
    /// The highest value that becomes a point
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    max: Option<f64>,
    /// Remove the clusters of fewer points than this
    #[arg(long, value_name = "N")]
    min_points: Option<u32>,
    /// Remove the points with fewer neighbours than this, such as those of ghost slices
    #[arg(long, value_name = "N")]
    min_neighbours: Option<usize>,
    /// Points within this distance are neighbours [default: the longest side of a voxel]
    #[arg(long, value_name = "MM", value_parser = above_zero)]
    radius: Option<f64>,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let common = &self.common;
        common.check(&self.read)?;
        let (mut cloud, voxel_mm) = match (common.reads_a_mesh(), self.min.or(self.max)) {
            (true, Some(_)) => {
                return Err(usage("--min and --max are for volumes, and the input is a cloud"));
            }
            (false, None) => {
                return Err(usage("give the lowest value with --min, such as 300 for bone in CT"));
            }
            (true, None) => (common.mesh(context)?, None),
            (false, Some(_)) => {
                let volume = common.volume(&self.read, context)?;
                let range =
                    self.min.unwrap_or(f64::NEG_INFINITY)..=self.max.unwrap_or(f64::INFINITY);
                (
                    point_cloud(&volume, range).with_context(|| common.name())?,
                    volume.grid().spacing().into_iter().reduce(f64::max),
                )
            }
        };
        cloud.triangles.clear();
        if common.largest.or(self.min_points).is_some() || self.min_neighbours.is_some() {
            let radius_mm = self
                .radius
                .or(voxel_mm)
                .ok_or_else(|| usage("say how far apart neighbours may be with --radius"))?;
            let density = Density { radius_mm, min_neighbours: self.min_neighbours.unwrap_or(0) };
            let mut keep = Keep::default();
            (keep.largest, keep.min_size) =
                (common.largest.map(|count| count as usize), self.min_points.unwrap_or(0).into());
            remove_stray_points(&mut cloud, density, keep, &context.progress)
                .with_context(|| common.name())?;
        }
        common.write(&[(&common.output, &[Part { name: &common.output_name(), mesh: &cloud }])])?;
        let count = cloud.positions.len();
        match common.json {
            true => context
                .terminal
                .print_json(&serde_json::json!({ "space": common.space.name(), "points": count })),
            false => context.terminal.print(format!("{count} points")),
        }
    }
}
