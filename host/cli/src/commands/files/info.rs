//! `voxfuse info`.

use std::path::PathBuf;

use voxfuse_formats::{ReadOptions, RegionStats};
use voxfuse_scene::Scene;
use voxfuse_volume::{LabelTable, Modality, Segment, Volume};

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
    /// Measure each region of this label volume, RTSTRUCT or DICOM SEG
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

#[derive(serde::Serialize)]
struct Report<'a> {
    shape: [usize; 3],
    spacing: [f64; 3],
    affine: [[f64; 4]; 4],
    orientation: String,
    sheared: bool,
    frames: usize,
    dtype: &'static str,
    channels: usize,
    slope: f64,
    intercept: f64,
    modality: Modality,
    unit: Option<&'a str>,
    inverted: bool,
    min: f64,
    max: f64,
    mean: f64,
    missing: usize,
    centroid_ras_mm: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<&'a LabelTable>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    segments: &'a [Segment],
    #[serde(skip_serializing_if = "Option::is_none")]
    regions: Option<Vec<RegionStats>>,
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        if self.list_series {
            return self.print_series(context);
        }
        let scene = Scene::of([self.read.one_source(&self.path, context)?], None);
        let pipeline = context.pipeline();
        let run = pipeline.evaluate(&scene, &context.progress)?;
        let name = scene.shown()[0];
        let volume = run.volume(name)?;
        let report = Report::of(&volume, run.frames(name)?, self.regions(&volume, context)?);
        if self.json {
            context.terminal.print_json(&report)
        } else {
            context.terminal.print(report.lines().join("\n"))
        }
    }

    fn print_series(&self, context: &Context) -> anyhow::Result<()> {
        let series = voxfuse_formats::list_series(&self.path, &context.progress)?;
        match (self.json, &series[..]) {
            (true, _) => context.terminal.print_json(&series),
            (false, []) => context.terminal.print("no DICOM series"),
            (false, _) => series.iter().try_for_each(|one| context.terminal.print(one)),
        }
    }

    fn regions(
        &self,
        volume: &Volume,
        context: &Context,
    ) -> anyhow::Result<Option<Vec<RegionStats>>> {
        let Some(mask) = &self.mask else { return Ok(None) };
        let table = self
            .labels
            .as_ref()
            .map(voxfuse_formats::read_label_table)
            .transpose()?
            .unwrap_or_default();
        let mut options = ReadOptions::default();
        options.reference_path = Some(self.path.clone());
        let (mut regions, notices) =
            voxfuse_formats::measure_regions(volume, mask, &options, &context.progress)?;
        context.terminal.tell_of_file(mask, &notices);
        for region in &mut regions {
            region.name =
                table.get(&region.label).map(|label| label.name.clone()).or(region.name.take());
        }
        Ok(Some(regions))
    }
}

impl<'a> Report<'a> {
    fn of(volume: &'a Volume, frames: usize, regions: Option<Vec<RegionStats>>) -> Self {
        let (grid, meta, stats) = (volume.grid(), volume.meta(), volume.stats());
        Self {
            shape: grid.shape(),
            spacing: grid.spacing(),
            // Adding zero turns -0 into 0.
            affine: grid.affine_rows().map(|row| row.map(|number| number + 0.0)),
            orientation: grid.axis_codes(),
            sheared: grid.is_sheared(),
            frames,
            dtype: volume.voxels().voxel_type().name(),
            channels: volume.channels().count(),
            slope: volume.scale().slope,
            intercept: volume.scale().intercept,
            modality: meta.modality,
            unit: meta.unit.as_deref(),
            inverted: meta.inverted,
            min: stats.min,
            max: stats.max,
            mean: stats.mean,
            missing: stats.missing,
            centroid_ras_mm: volume.centroid().map(Into::into),
            labels: meta.labels.as_deref(),
            segments: &meta.segments,
            regions,
        }
    }

    fn lines(&self) -> Vec<String> {
        let triple = |numbers: [f64; 3], between| numbers.map(brief).join(between);
        let unit = self.unit.map(|unit| format!(" {unit}")).unwrap_or_default();
        let remark =
            |applies: bool, text: &str| if applies { format!(", {text}") } else { String::new() };
        let scaled = remark(
            (self.slope, self.intercept) != (1.0, 0.0),
            &format!("slope {}, intercept {}", brief(self.slope), brief(self.intercept)),
        );
        let mut rows = vec![
            (
                "shape",
                self.shape.map(|side| side.to_string()).join(" x ")
                    + &remark(self.frames > 1, &format!("{} frames", self.frames)),
            ),
            ("spacing", triple(self.spacing, " x ") + " mm"),
            ("orientation", self.orientation.clone() + &remark(self.sheared, "sheared")),
        ];
        let matrix = self.affine[..3].iter().map(|row| {
            row.map(|number| format!("{:>11.4}", (number * 1e4).round() / 1e4 + 0.0)).concat()
        });
        rows.extend(["voxel to RAS", "", ""].into_iter().zip(matrix));
        rows.push((
            "type",
            format!(
                "{}{}{scaled}",
                self.dtype,
                remark(self.channels > 1, &"RGBA"[..self.channels])
            ),
        ));
        rows.push((
            "modality",
            self.modality.name().to_owned() + &remark(self.inverted, "low values shown white"),
        ));
        let missing = remark(self.missing > 0, &format!("{} missing", self.missing));
        rows.push((
            "values",
            format!(
                "{} to {}{unit}, mean {}{missing}",
                brief(self.min),
                brief(self.max),
                brief(self.mean)
            ),
        ));
        rows.extend(self.centroid_ras_mm.map(|centroid| {
            ("centroid", centroid.map(|mm| format!("{mm:.2}")).join(", ") + " mm (RAS)")
        }));
        rows.extend(
            self.labels
                .into_iter()
                .flatten()
                .map(|(id, label)| ("label", format!("{id} {}", label.name))),
        );
        rows.extend(self.segments.iter().map(|part| {
            ("segment", format!("{} to {}: {}", brief(part.min), brief(part.max), part.name))
        }));
        let mut lines: Vec<String> =
            rows.iter().map(|(name, value)| format!("{name:<13}{value}")).collect();
        if let Some(regions) = &self.regions {
            let row = |label: &str, cells: [String; 6], name: &str| {
                format!("{label:>6}{}  {name}", cells.map(|cell| format!(" {cell:>11}")).concat())
                    .trim_end()
                    .to_owned()
            };
            lines.extend([
                String::new(),
                row(
                    "label",
                    ["voxels", "volume ml", "min", "median", "mean", "max"].map(String::from),
                    "name",
                ),
            ]);
            for region in regions {
                let cells = [
                    region.voxels as f64,
                    region.volume_ml,
                    region.min,
                    region.median,
                    region.mean,
                    region.max,
                ];
                lines.push(row(
                    &region.label.to_string(),
                    cells.map(brief),
                    region.name.as_deref().unwrap_or_default(),
                ));
            }
        }
        lines
    }
}

/// A whole number in full, and any other to six significant digits.
fn brief(number: f64) -> String {
    match number.abs() {
        size if size.is_nan() => "-".to_owned(),
        size if size != 0.0 && !(1e-4..1e15).contains(&size) => format!("{number:.5e}"),
        size if size.fract() == 0.0 => (number + 0.0).to_string(),
        _ => format!("{number:.5e}").parse().unwrap_or(number).to_string(),
    }
}
