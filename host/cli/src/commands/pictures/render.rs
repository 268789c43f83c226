//! `voxfuse render`.

use std::path::PathBuf;

use voxfuse_scene::Scene;

use super::view_args::{SurfaceArgs, ViewArgs};
use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::outputs;
use crate::strategy::StrategyArgs;

/// Render a scene file, or volumes with good defaults
///
/// Several volumes are drawn in one ray, or fused first with -s, and cut open so that each can be seen.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A scene file, or volumes and meshes
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The picture to write: .png, or for a turntable also .gif
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write each pixel's depth in millimetres, in any volume format
    #[arg(long, value_name = "OUT", conflicts_with_all = ["slices", "plane", "turntable"])]
    depth: Option<PathBuf>,
    /// Also write the scene that was rendered, to edit and render again
    #[arg(long, value_name = "SCENE.toml")]
    save_scene: Option<PathBuf>,
    #[command(flatten)]
    strategy: StrategyArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    surfaces: SurfaceArgs,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse render scene.toml -o figure.png
  voxfuse render ct/ t1.nii.gz -s fill-offset -o head.png --quality high --save-scene head.toml
  voxfuse render ct/ --input 1:transfer.params.preset=ct-bone --turntable -o skull.gif
  voxfuse render ct/ pet/ --slices 12 -o montage.png
  voxfuse render T1.mgz aseg.mgz --labels FreeSurferColorLUT.txt --show '*Hippocampus' -o brain.png";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let fusion = self.strategy.fusion(context)?;
        let has_others = fusion.is_some() || self.surfaces.is_given();
        let scene_file = self.read.scene_file(&self.inputs, has_others)?;
        let is_given = scene_file.is_some();
        let mut scene = match scene_file {
            Some(scene) => scene,
            None => {
                let mut sources = self.read.sources(&self.inputs, context)?;
                let has_labels = self.surfaces.apply(&mut sources);
                let mut scene = Scene::of(sources, fusion).for_display(&context.registry())?;
                scene.view.legend = has_labels.then_some(true);
                scene
            }
        };
        self.view.apply(&mut scene.view);
        scene.check().map_err(usage)?;
        if self.depth.is_some() && (scene.view.slices.is_some() || scene.view.projection.is_some())
        {
            return Err(usage("slices and projections have no depth; leave out --depth"));
        }

        let pipeline = context.pipeline();
        let written = [Some(&*self.output), self.depth.as_deref(), self.save_scene.as_deref()];
        outputs::check_apart(&written, &scene.inputs())?;
        outputs::check(self.save_scene.as_deref(), &["toml"])?;
        self.depth.iter().try_for_each(voxfuse_formats::check_volume_output)?;
        if !is_given {
            scene = pipeline.evaluate(&scene, &context.progress)?.opened_to_chosen_labels()?;
        }
        let run = pipeline.evaluate(&scene, &context.progress)?;
        run.write_view(&self.output)?;
        if let Some(path) = &self.depth {
            outputs::write_volume(path, &run.depth()?, context)?;
        }
        Ok(self.save_scene.map_or(Ok(()), |path| scene.save(&path))?)
    }
}
