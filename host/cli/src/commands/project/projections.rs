//! `voxfuse project`.

use std::path::PathBuf;

use voxfuse_loader::{Kind, Purpose};
use voxfuse_scene::Scene;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::file::{Fusion, Side, Stage};
use voxfuse_scene::projection::Projector;
use voxfuse_volume::DVec3;

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::outputs;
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
    axis: DVec3,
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

fn axis(text: &str) -> Result<DVec3, &'static str> {
    let axis = match text {
        "x" => DVec3::X,
        "y" => DVec3::Y,
        "z" => DVec3::Z,
        _ => numbers(text).map_or(DVec3::ZERO, DVec3::from),
    };
    axis.try_normalize().ok_or("give x, y, z or a direction in RAS, such as 1,0,1")
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let is_animation = voxfuse_formats::has_ending(&self.output, &["gif", "apng"]);
        let is_stack = !is_animation && !voxfuse_formats::has_ending(&self.output, &["png"]);
        let projector = self.projector(context, is_stack, is_animation)?;
        let scene = self.scene(context, is_stack)?;
        let [name] = scene.shown()[..] else {
            return Err(usage(
                "project one volume, or several with --fuse, or a scene that shows one",
            ));
        };
        voxfuse_formats::ensure_not_input(&self.output, scene.inputs())?;
        if is_stack {
            voxfuse_formats::check_volume_output(&self.output)?;
        }

        let pipeline = context.pipeline();
        let run = pipeline.evaluate(&scene, &context.progress)?;
        let stack = projector.project(&run, name)?;
        if is_stack {
            outputs::write_volume(&self.output, stack.volume(), context)?;
        } else if is_animation {
            let pictures = stack.pictures();
            let frames: Vec<_> = pictures.iter().map(Picture::borrowed).collect();
            voxfuse_formats::write_animation(&self.output, &frames, self.fps)?;
        } else {
            stack.sheet().write(&self.output)?;
        }
        Ok(())
    }

    fn projector(
        &self,
        context: &Context,
        is_stack: bool,
        is_animation: bool,
    ) -> anyhow::Result<Projector> {
        let plugin = match &self.strategy {
            Some(id) => context.registry().get(Kind::Projection, id)?,
            None => context.registry().default_for(Kind::Projection, Purpose::Display)?,
        };
        let params = plugin.params_from_text(self.params.iter().cloned())?;
        let mut projector = Projector::new(plugin, params);
        projector.physical = self.domain.as_ref().map_or(is_stack, |domain| domain == "physical");
        projector.crop = self.fit.as_ref().map_or(!is_stack, |fit| fit == "anatomy");
        let orbit = &mut projector.orbit;
        (orbit.axis, orbit.from, orbit.angle_deg, orbit.step_mm) =
            (self.axis, self.from, self.angle, self.step);
        orbit.count = self.count.map_or(if is_animation { 36 } else { 1 }, usize::from);
        orbit.size = self.size.map(|size| size.map(|side| side as usize));
        orbit.least_side = if is_stack { 1 } else { 400 };
        Ok(projector)
    }

    fn scene(&self, context: &Context, is_stack: bool) -> anyhow::Result<Scene> {
        if let Some(scene) = self.read.scene_file(&self.inputs, self.fuse.is_some())? {
            return Ok(scene);
        }
        let fuses_first = self.stage.as_deref() == Some("voxel");
        let fusion = self.fuse.as_ref().map(|id| {
            let mut fusion = Fusion::new(id);
            fusion.params =
                params_for(&context.registry().get(Kind::Fusion, id)?, &self.fuse_param);
            fusion.stage = Some(if fuses_first { Stage::Voxel } else { Stage::Image });
            anyhow::Ok(fusion)
        });
        let scene = Scene::of(self.read.sources(&self.inputs, context)?, fusion.transpose()?);
        Ok(if fuses_first && !is_stack {
            context.library().prepare_for_display(scene)?
        } else {
            scene
        })
    }
}
