//! `voxfuse points`.

use serde_json::json;
use voxfuse_api::PointOptions;

use super::Common;
use crate::context::Context;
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
        let mut how = PointOptions::default();
        how.min = self.min;
        how.max = self.max;
        how.remove_table = self.common.remove_table;
        how.keep = self.common.keep(self.min_points.map(f64::from));
        how.min_neighbours = self.min_neighbours.unwrap_or(0);
        how.radius_mm = self.radius;
        let source = self.common.source(&self.read, context)?;
        let cloud = context.library().points_to_file(source, &how, &self.common.file())?;
        let count = cloud.positions.len();
        if self.common.json {
            context
                .terminal
                .print_json(&json!({ "space": self.common.space.name(), "points": count }))
        } else {
            context.terminal.print(format!("{count} points"))
        }
    }
}
