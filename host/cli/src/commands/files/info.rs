//! `voxfuse info`.

use std::path::PathBuf;

use voxfuse_api::{Description, RegionStats, Regions};

use super::table::{STATS_HEADINGS, brief, columns, stats_cells};
use crate::context::Context;
use crate::inputs::ReadArgs;

/// Describe a volume: its grid, its values, and those inside each region of a mask
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A file, a folder of DICOM files or pictures, or a ZIP archive
    path: PathBuf,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
    /// Measure each region of this label volume, RTSTRUCT, DICOM SEG or scene file
    #[arg(long, value_name = "M")]
    mask: Option<PathBuf>,
    /// Name the mask's regions from this FreeSurfer, Slicer or ITK-SNAP table
    #[arg(long, value_name = "TABLE", requires = "mask")]
    labels: Option<PathBuf>,
    /// Only list the DICOM series that are there
    #[arg(long, conflicts_with = "mask")]
    list_series: bool,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse info t1.nii.gz
  voxfuse info study/ --list-series
  voxfuse info pet/ --suv --mask RS.dcm --json
  voxfuse info T1.mgz --mask aseg.mgz --labels FreeSurferColorLUT.txt";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        if self.list_series {
            return self.print_series(context);
        }
        let source = self.read.one_source(&self.path, context)?;
        let library = context.library();
        let mask = self.mask.map(|path| library.mask_at(&path)).transpose()?;
        let mut regions = mask.map(Regions::of);
        if let Some(regions) = &mut regions {
            regions.table = self.labels;
        }
        let description = library.describe(source, regions.as_ref())?;
        if self.json {
            return context.terminal.print_json(&description);
        }
        let mut lines: Vec<String> = Vec::new();
        for (name, value) in [grid_rows(&description), value_rows(&description)].concat() {
            lines.push(format!("{name:<13}{value}"));
        }
        if let Some(regions) = &description.regions {
            lines.push(String::new());
            lines.extend(region_lines(regions));
        }
        context.terminal.print(lines.join("\n"))
    }

    fn print_series(&self, context: &Context) -> anyhow::Result<()> {
        let series = context.library().list_series(&self.path)?;
        if self.json {
            context.terminal.print_json(&series)
        } else if series.is_empty() {
            context.terminal.print("no DICOM series")
        } else {
            series.iter().try_for_each(|one| context.terminal.print(one))
        }
    }
}

/// A fact's name and its text.
type Row = (&'static str, String);

fn grid_rows(volume: &Description) -> Vec<Row> {
    let shape = volume.shape.map(|side| side.to_string()).join(" x ");
    let frames = remark(volume.frames > 1, format_args!("{} frames", volume.frames));
    let spacing = volume.spacing.map(brief).join(" x ");
    let shear = remark(volume.sheared, "sheared");
    // Rounding first, and adding zero, keeps a tiny negative number from showing as -0.0000.
    let entry = |number: f64| format!("{:>11.4}", (number * 1e4).round() / 1e4 + 0.0);
    let matrix_row = |row: usize| volume.affine[row].map(entry).concat();
    vec![
        ("shape", format!("{shape}{frames}")),
        ("spacing", format!("{spacing} mm")),
        ("orientation", format!("{}{shear}", volume.orientation)),
        ("voxel to RAS", matrix_row(0)),
        ("", matrix_row(1)),
        ("", matrix_row(2)),
    ]
}

fn value_rows(volume: &Description) -> Vec<Row> {
    let colours = remark(volume.channels > 1, &"RGBA"[..volume.channels]);
    let scale = remark(
        volume.slope != 1.0 || volume.intercept != 0.0,
        format_args!("slope {}, intercept {}", brief(volume.slope), brief(volume.intercept)),
    );
    let inversion = remark(volume.inverted, "low values shown white");
    let range = format!("{} to {}", brief(volume.min), brief(volume.max));
    let unit = volume.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
    let missing = remark(volume.missing > 0, format_args!("{} missing", volume.missing));
    let mut rows = vec![
        ("type", format!("{}{colours}{scale}", volume.dtype)),
        ("modality", format!("{}{inversion}", volume.modality.name())),
        ("values", format!("{range}{unit}, mean {}{missing}", brief(volume.mean))),
    ];
    if let Some([first, .., last]) = volume.times_s.as_deref() {
        rows.push(("times", format!("{} to {} s", brief(*first), brief(*last))));
    }
    if let Some(centroid) = volume.centroid_ras_mm {
        let position = centroid.map(|mm| format!("{mm:.2}")).join(", ");
        rows.push(("centroid", format!("{position} mm (RAS)")));
    }
    for (id, label) in volume.labels.iter().flatten() {
        rows.push(("label", format!("{id} {}", label.name)));
    }
    for segment in &volume.segments {
        let range = format!("{} to {}", brief(segment.min), brief(segment.max));
        rows.push(("segment", format!("{range}: {}", segment.name)));
    }
    rows
}

fn region_lines(regions: &[RegionStats]) -> Vec<String> {
    let has_peak = regions.iter().any(|region| region.peak.is_some());
    let line = |label: &str, cells, name: &str| {
        format!("{label:>6}{}  {name}", columns(cells, has_peak)).trim_end().to_owned()
    };
    let mut lines = vec![line("label", STATS_HEADINGS.map(String::from), "name")];
    for region in regions {
        let name = region.name.as_deref().unwrap_or_default();
        lines.push(line(&region.label.to_string(), stats_cells(region), name));
    }
    lines
}

/// `text` after a comma, if it `applies`.
fn remark(applies: bool, text: impl std::fmt::Display) -> String {
    if applies { format!(", {text}") } else { String::new() }
}
