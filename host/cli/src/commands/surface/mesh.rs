//! `voxfuse mesh`.

use std::path::PathBuf;

use serde_json::json;
use voxfuse_api::document::LabelChoice;
use voxfuse_api::{Borders, Measures, MeshFile, MeshOptions, Surface};

use super::Common;
use crate::context::Context;
use crate::inputs::ReadArgs;
use crate::values::above_zero;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  voxfuse mesh ct/ --iso 300 --largest 1 --decimate 0.2 -o skull.stl
  voxfuse mesh aseg.mgz --labels '*Hippocampus' --table FreeSurferColorLUT.txt -o hippocampi.glb
  voxfuse mesh organs.nii.gz --labels -o 'organ-{id}.stl'      one file each, by {id} or {name}")]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// Enclose the voxels of this value or more
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    iso: Option<f64>,
    /// Make a surface for each label: all, or those with these ids, names or patterns
    #[arg(long, value_name = "A,B,...", num_args = 0..=1, default_missing_value = "*", value_delimiter = ',', conflicts_with = "iso")]
    labels: Vec<LabelChoice>,
    /// The labels' names and colours: a FreeSurfer, Slicer or ITK-SNAP table
    #[arg(long, value_name = "FILE", conflicts_with = "iso")]
    table: Option<PathBuf>,
    /// Leave the surface open where it meets the edge of the volume
    #[arg(long)]
    open: bool,
    /// Remove the pieces of less area than this
    #[arg(long, value_name = "MM2", value_parser = above_zero)]
    min_area: Option<f64>,
    /// Rounds of smoothing, which does not shrink [default: 30 for labels, else 0]
    #[arg(long, value_name = "N")]
    smooth: Option<u16>,
    /// How far smoothing may move a vertex [default: 0.4 of the longest side of a voxel]
    #[arg(long, value_name = "MM", value_parser = above_zero)]
    max_shift: Option<f64>,
    /// Keep this share of the triangles, such as 0.2
    #[arg(long, value_name = "SHARE", value_parser = share)]
    decimate: Option<f64>,
    /// Keep at most so many triangles in each surface
    #[arg(long, value_name = "N")]
    triangles: Option<usize>,
    #[command(flatten)]
    read: ReadArgs,
}

fn share(text: &str) -> Result<f64, &'static str> {
    above_zero(text)
        .ok()
        .filter(|share| *share <= 1.0)
        .ok_or("give the share to keep, above 0 and at most 1")
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let source = self.common.source(&self.read, context)?;
        let file = self.common.file();
        let surfaces = context.library().mesh_to_file(source, &self.options(), &file)?;
        if self.common.json {
            let records: Vec<_> = surfaces.iter().map(|surface| record(surface, &file)).collect();
            let report = json!({ "space": file.space.name(), "surfaces": records });
            return context.terminal.print_json(&report);
        }
        surfaces.iter().try_for_each(|surface| context.terminal.print(summary(surface)))
    }

    fn options(&self) -> MeshOptions {
        let mut how = MeshOptions::default();
        how.iso = self.iso;
        how.labels.clone_from(&self.labels);
        how.table.clone_from(&self.table);
        how.remove_table = self.common.remove_table;
        how.meshing.borders = if self.open { Borders::Open } else { Borders::Closed };
        how.meshing.keep = self.common.keep(self.min_area);
        how.meshing.smoothing = self.smooth.map(usize::from);
        how.meshing.max_shift_mm = self.max_shift;
        how.meshing.share = self.decimate;
        how.meshing.triangles = self.triangles;
        how
    }
}

fn record(surface: &Surface, file: &MeshFile) -> serde_json::Value {
    let mut record = json!(surface.measure());
    record["id"] = json!(surface.id);
    record["name"] = json!(surface.name);
    record["path"] = json!(file.path_of(surface).to_string_lossy());
    record
}

fn summary(surface: &Surface) -> String {
    let Measures { triangles, area_mm2, volume_mm3, .. } = surface.measure();
    let inside = volume_mm3.map_or("open".into(), |volume| format!("{volume:.0} mm³"));
    format!("{}: {triangles} triangles, {area_mm2:.0} mm², {inside}", surface.name)
}
