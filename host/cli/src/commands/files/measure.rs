//! `voxfuse measure`.

use std::path::PathBuf;

use voxfuse_api::document::{Cuboid, Region, Ruler, Sphere, Threshold};
use voxfuse_api::measure::{CURVE_ENDINGS, Measurements, drawing};
use voxfuse_api::outputs::{check_apart, check_output};
use voxfuse_api::{Fusion, Library, Scene, Strategy, edit};

use super::table::{STATS_HEADINGS, brief, columns, stats_cells};
use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::values::numbers;

/// Measure scans and fusions in regions and labels, along lines, and over time
///
/// Every region and every label is measured in every scan. PET is read in SUV where it can be, and
/// then has its peak in 1 ml and its total lesion glycolysis. Positions are RAS millimetres, as the
/// viewer shows them.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A scene file, or scans, label volumes and a label table
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Measure this source or fusion; may be repeated [default: every scan, and what is compared]
    #[arg(long, value_name = "NAME")]
    of: Vec<String>,
    /// Also measure the fusion of the scans by this strategy; may be repeated, and swept as in `compare`
    #[arg(short, long = "strategy", value_name = "PLUGIN[:KEY=VALUE,...]")]
    strategies: Vec<String>,
    #[command(flatten)]
    drawn: DrawArgs,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Regions and rulers, which may each be repeated")]
struct DrawArgs {
    /// A sphere, by its centre and radius
    #[arg(long, value_name = "R,A,S,RADIUS", value_parser = numbers::<4>, allow_hyphen_values = true)]
    sphere: Vec<[f64; 4]>,
    /// A box, by its centre and its size along R, A and S
    #[arg(long = "box", value_name = "R,A,S,W,D,H", value_parser = numbers::<6>, allow_hyphen_values = true)]
    cuboid: Vec<[f64; 6]>,
    /// A region that grows from this point down to the threshold
    #[arg(long, value_name = "R,A,S", value_parser = numbers::<3>, allow_hyphen_values = true, requires = "threshold")]
    grow: Vec<[f64; 3]>,
    /// The lowest value in each of these regions, as 2.5, or as a share of its maximum, as 40%
    #[arg(long, value_name = "LEVEL", value_parser = drawing::parse_threshold, allow_hyphen_values = true)]
    threshold: Option<Threshold>,
    /// The source or fusion that they are drawn on [default: the first PET, or else the first scan]
    #[arg(long, value_name = "NAME")]
    on: Option<String>,
    /// A ruler between two points
    #[arg(long, value_name = "R,A,S,R,A,S", value_parser = numbers::<6>, allow_hyphen_values = true)]
    ruler: Vec<[f64; 6]>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Results")]
struct OutputArgs {
    /// Print one JSON value
    #[arg(long)]
    json: bool,
    /// Write the table
    #[arg(short, long, value_name = "OUT.csv")]
    output: Option<PathBuf>,
    /// Write the values along each ruler: .csv, or a plot as .pdf, .svg or .png; may be repeated
    #[arg(long, value_name = "OUT")]
    profile: Vec<PathBuf>,
    /// Write each region's values in every frame, in the same formats; may be repeated
    #[arg(long, value_name = "OUT")]
    time_curve: Vec<PathBuf>,
    /// Write the regions as a label volume, or as a DICOM SEG (.dcm) that joins their scan's study
    #[arg(long, value_name = "OUT")]
    save_regions: Option<PathBuf>,
    /// Write the scene with its regions and rulers, to view or render
    #[arg(long, value_name = "SCENE.toml")]
    save_scene: Option<PathBuf>,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse measure pet/ ct/ --grow -62,10,-148 --threshold 40% -o lesion.csv --save-regions lesion.dcm
  voxfuse measure T1.mgz aseg.mgz FreeSurferColorLUT.txt -o volumes.csv
  voxfuse measure ct/ t1.nii.gz -s pca -s dwt --ruler -80,0,20,80,0,20 --profile profile.pdf
  voxfuse measure cine/ --sphere 30,-20,15,8 --time-curve curve.csv --time-curve curve.svg
  voxfuse measure scene.toml --json";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let library = context.library();
        self.outputs.check(&self.inputs)?;
        let mut scene = match self.read.scene_file(&self.inputs, false)? {
            Some(scene) => scene,
            None => library.scene_of(self.read.sources(&self.inputs, context)?, None)?,
        };
        self.outputs.check(&scene.inputs())?;
        let of = self.add_strategies(&mut scene, context)?;
        self.drawn.add_to(&mut scene, &library)?;
        scene.check().map_err(usage)?;

        let table = library.measure(&scene, &of)?;
        if table.rows.is_empty() && scene.rulers.is_empty() {
            return Err(usage(
                "there is nothing to measure; give a scan with a label volume, --sphere, --box, --grow or --ruler",
            ));
        }
        self.outputs.write(&library, &scene, &of, &table)?;
        if !self.outputs.json {
            return context.terminal.print(lines(&table, &scene).join("\n"));
        }
        let length = |(name, ruler): (&String, &Ruler)| serde_json::json!({ "ruler": name, "length_mm": ruler.length_mm() });
        let rulers: Vec<_> = scene.rulers.iter().map(length).collect();
        let report = serde_json::json!({ "regions": table.records(), "rulers": rulers });
        context.terminal.print_json(&report)
    }

    /// Adds a fusion for each strategy, and returns what is to be measured.
    fn add_strategies(&self, scene: &mut Scene, context: &Context) -> anyhow::Result<Vec<String>> {
        let scans = edit::scans(scene);
        let mut of = self.of.clone();
        if of.is_empty() && !self.strategies.is_empty() {
            of.clone_from(&scans);
        }
        for text in &self.strategies {
            for strategy in Strategy::parse(text, &[], &context.registry())? {
                let mut fusion = Fusion::new(strategy.plugin.unwrap_or_default()).of(&scans);
                fusion.params = strategy.params;
                of.push(drawing::add_strategy(scene, strategy.name, fusion));
            }
        }
        Ok(of)
    }
}

impl DrawArgs {
    fn add_to(&self, scene: &mut Scene, library: &Library) -> anyhow::Result<()> {
        for &[r, a, s, to_r, to_a, to_s] in &self.ruler {
            drawing::add_ruler(scene, Ruler::new([r, a, s], [to_r, to_a, to_s]));
        }
        if self.sphere.is_empty() && self.cuboid.is_empty() && self.grow.is_empty() {
            if self.threshold.is_some() || self.on.is_some() {
                return Err(usage("--threshold and --on are for --sphere, --box or --grow"));
            }
            return Ok(());
        }
        let on = self.on.clone().map_or_else(|| library.usual_region_volume(scene), Ok)?;
        let mut blank = Region::on(on);
        blank.threshold = self.threshold;
        for &[r, a, s, radius] in &self.sphere {
            let mut region = blank.clone();
            region.sphere = Some(Sphere::new([r, a, s], radius));
            drawing::add_region(scene, region);
        }
        for &[r, a, s, width, depth, height] in &self.cuboid {
            let mut region = blank.clone();
            region.cuboid = Some(Cuboid::new([r, a, s], [width, depth, height]));
            drawing::add_region(scene, region);
        }
        for &seed in &self.grow {
            let mut region = blank.clone();
            region.threshold.get_or_insert_default().seed_mm = Some(seed);
            drawing::add_region(scene, region);
        }
        Ok(())
    }
}

impl OutputArgs {
    fn check(&self, inputs: &[PathBuf]) -> anyhow::Result<()> {
        let curves = || self.profile.iter().chain(&self.time_curve);
        curves().try_for_each(|path| check_output(path, &CURVE_ENDINGS))?;
        self.output.iter().try_for_each(|path| check_output(path, &["csv"]))?;
        self.save_scene.iter().try_for_each(|path| check_output(path, &["toml"]))?;
        let all = curves().chain(&self.output).chain(&self.save_regions).chain(&self.save_scene);
        Ok(check_apart(all.map(PathBuf::as_path), inputs)?)
    }

    /// All is measured before anything is written, so that a mistake leaves no half of the results.
    fn write(
        &self,
        library: &Library,
        scene: &Scene,
        of: &[String],
        table: &Measurements,
    ) -> anyhow::Result<()> {
        let profiles = self.profile.first().map(|_| library.profiles(scene, of)).transpose()?;
        let curves = self.time_curve.first().map(|_| library.time_curves(scene, of)).transpose()?;
        self.save_regions.iter().try_for_each(|path| library.write_regions(scene, &[], path))?;
        self.output.iter().try_for_each(|path| table.write(path))?;
        if let Some(profiles) = profiles {
            self.profile.iter().try_for_each(|path| profiles.write(path))?;
        }
        if let Some(curves) = curves {
            self.time_curve.iter().try_for_each(|path| curves.write(path))?;
        }
        Ok(self.save_scene.iter().try_for_each(|path| scene.save(path))?)
    }
}

/// A table for each measured volume, and then the rulers.
fn lines(table: &Measurements, scene: &Scene) -> Vec<String> {
    let mut lines = Vec::new();
    for rows in table.rows.chunk_by(|a, b| a.of == b.of) {
        let unit = rows.iter().find_map(|row| row.unit.as_ref());
        lines.push(format!(
            "{}{}",
            rows[0].of,
            unit.map(|unit| format!(", in {unit}")).unwrap_or_default()
        ));
        let has_peak = rows.iter().any(|row| row.stats.peak.is_some());
        let headings = STATS_HEADINGS.map(String::from);
        lines.push(format!("{}  region", columns(headings, has_peak)));
        for row in rows {
            let threshold = row.threshold.map(|value| format!(", cut at {}", brief(value)));
            let cells = columns(stats_cells(&row.stats), has_peak);
            lines.push(format!("{cells}  {}{}", row.region, threshold.unwrap_or_default()));
        }
        lines.push(String::new());
    }
    lines.extend(scene.rulers.iter().map(|(name, ruler)| format!("{name}: {}", ruler.label())));
    lines.pop_if(|last| last.is_empty());
    lines
}
