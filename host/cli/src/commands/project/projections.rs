//! `voxfuse project`.

use std::path::PathBuf;

use voxfuse_api::document::{Side, Stage};
use voxfuse_api::{Framing, Fusion, Library, ProjectOptions, ProjectedAs, RaySamples, Scene};
use voxfuse_loader::Kind;

use crate::context::Context;
use crate::inputs::ReadArgs;
use crate::strategy::params_for;
use crate::values::{key_value, numbers, size};

/// Project a volume from one side or all round: maximum, minimum or mean intensity
///
/// Several volumes are projected and their projections fused, or fused and then projected.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A volume, several with --fuse, or a scene file
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A picture (.png), an animation (.gif, .apng), or a stack in any volume format
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The projection plugin [default: maximum]
    #[arg(short, long, value_name = "PLUGIN")]
    strategy: Option<String>,
    /// A parameter of it, such as depth_correction=0.5 or min_value=0.1; may be repeated
    #[arg(short, long = "param", value_name = "KEY=VALUE", value_parser = key_value)]
    params: Vec<(String, String)>,
    /// What it is given: tones in 0..1, or values [default: physical for a stack, else tone]
    #[arg(long, value_parser = ["tone", "physical"])]
    domain: Option<String>,

    /// The axis to go round: x (to the right), y (forward), z (up), or X,Y,Z
    #[arg(long, default_value = "z", value_parser = axis, allow_hyphen_values = true, help_heading = "Views")]
    axis: [f64; 3],
    /// The side of the first view [default: anterior, or left round y]
    #[arg(long, value_name = "SIDE", help_heading = "Views")]
    from: Option<Side>,
    /// How many views [default: 36 for an animation, else 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=3600), help_heading = "Views")]
    count: Option<u16>,
    /// The total angle; view n is at n × angle / count
    #[arg(
        long,
        value_name = "DEG",
        default_value_t = 360.0,
        allow_negative_numbers = true,
        help_heading = "Views"
    )]
    angle: f64,
    /// Width and height in pixels [default: a pixel for each voxel; in a picture at least 400 long]
    #[arg(long, value_name = "WxH", value_parser = size, help_heading = "Views")]
    size: Option<[u32; 2]>,
    /// Millimetres between samples [default: the finest spacing]
    #[arg(long, value_name = "MM", help_heading = "Views")]
    step: Option<f64>,
    /// What the views hold [default: grid for a stack, else anatomy]
    #[arg(long, value_parser = ["anatomy", "grid"], help_heading = "Views")]
    fit: Option<String>,
    /// Views a second in an animation
    #[arg(long, default_value_t = 12.0, help_heading = "Views")]
    fps: f64,

    /// The fusion strategy for several inputs
    #[arg(long, value_name = "PLUGIN", help_heading = "Fusing")]
    fuse: Option<String>,
    /// A parameter of it; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value, requires = "fuse", help_heading = "Fusing")]
    fuse_param: Vec<(String, String)>,
    /// image fuses the projections, and voxel projects the fusion [default: image]
    #[arg(long, value_parser = ["image", "voxel"], requires = "fuse", help_heading = "Fusing")]
    stage: Option<String>,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse project pet/ -s maximum -p depth_correction=0.5 -o spin.gif
  voxfuse project ct/ -s mean --count 4 --angle 180 -o radiographs.png
  voxfuse project pet/ --suv --count 72 --axis 1,0,1 --size 256x256 -o stack.nii.gz
  voxfuse project ct/ pet/ --fuse colour-overlay -o fused.gif";

fn axis(text: &str) -> Result<[f64; 3], &'static str> {
    match text {
        "x" => Ok([1.0, 0.0, 0.0]),
        "y" => Ok([0.0, 1.0, 0.0]),
        "z" => Ok([0.0, 0.0, 1.0]),
        _ => numbers(text)
            .ok()
            .filter(|direction| *direction != [0.0; 3])
            .ok_or("give x, y, z or a direction in RAS, such as 1,0,1"),
    }
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let library = context.library();
        let options = self.options(&library)?;
        let scene = self.scene(&library, context)?;
        Ok(library.project_to_file(&scene, &options, &self.output)?)
    }

    fn options(&self, library: &Library) -> anyhow::Result<ProjectOptions> {
        let plugin = library.projection(self.strategy.as_deref())?;
        let mut options = ProjectOptions::default();
        options.plugin.clone_from(&self.strategy);
        options.params = params_for(&plugin, &self.params);
        options.domain = self.domain.as_deref().map(|word| match word {
            "physical" => RaySamples::Physical,
            _ => RaySamples::Tone,
        });
        options.fit = self.fit.as_deref().map(|word| match word {
            "grid" => Framing::Grid,
            _ => Framing::Anatomy,
        });
        options.axis = self.axis;
        options.from = self.from;
        options.count = self.count.map(usize::from);
        options.angle_deg = self.angle;
        options.size = self.size.map(|size| size.map(|side| side as usize));
        options.step_mm = self.step;
        options.fps = self.fps;
        Ok(options)
    }

    fn scene(&self, library: &Library, context: &Context) -> anyhow::Result<Scene> {
        if let Some(scene) = self.read.scene_file(&self.inputs, self.fuse.is_some())? {
            return Ok(scene);
        }
        let strategy = self.fuse.as_deref().map(|id| self.fusion(id, library)).transpose()?;
        let sources = self.read.sources(&self.inputs, context)?;
        Ok(library.scene_to_project(sources, strategy, ProjectedAs::for_file(&self.output))?)
    }

    fn fusion(&self, id: &str, library: &Library) -> anyhow::Result<Fusion> {
        let mut fusion = Fusion::new(id);
        fusion.params = params_for(&library.plugins().get(Kind::Fusion, id)?, &self.fuse_param);
        fusion.stage = self.stage.as_deref().map(|word| match word {
            "voxel" => Stage::Voxel,
            _ => Stage::Image,
        });
        Ok(fusion)
    }
}
