//! `voxfuse render`.

use std::path::PathBuf;

use voxfuse_api::outputs::check_output;
use voxfuse_api::{RenderFiles, Scene, SceneOptions, ViewOptions};

use super::figure_args::FigureArgs;
use super::plane_args::PlaneArgs;
use super::view_args::{SurfaceArgs, ViewArgs};
use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::strategy::StrategyArgs;

/// Render a scene file, or volumes with good defaults
///
/// Bare files make the same scene as in `view`: scans are fused, labels and meshes are drawn with
/// them, and a corner is cut out so that each can be seen.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A scene file, or volumes, meshes and a label table
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The picture to write: .png, a figure as .pdf or .svg, or for a turntable or a film also .gif
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write each pixel's depth in millimetres, in any volume format
    #[arg(long, value_name = "OUT", conflicts_with_all = ["slices", "plane", "turntable"])]
    depth: Option<PathBuf>,
    /// Also write the scene that was rendered, to edit and render again
    #[arg(long, value_name = "SCENE.toml")]
    save_scene: Option<PathBuf>,
    /// Make a PNG a figure for print, as a PDF or an SVG is and as any figure option does
    #[arg(long = "figure")]
    is_figure: bool,
    /// Draw several scans in one ray, each with its own look, instead of fusing them
    #[arg(long, conflicts_with = "strategy")]
    unfused: bool,
    #[command(flatten)]
    strategy: StrategyArgs,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    planes: PlaneArgs,
    #[command(flatten)]
    figure: FigureArgs,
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
  voxfuse render cine/ --slices 4 --film -o cine.gif
  voxfuse render ct/ pet/ --slices 12 -o montage.png
  voxfuse render ct/ pet/ --slices 4 --inset 0.5,0.3,0.2,0.2 -o figure.pdf
  voxfuse render ct/ pet/ --layout hanging -o hanging.pdf
  voxfuse render t1.nii.gz --normal 0,1,2 --crosshair 0,-20,-15 -o oblique.png
  voxfuse render T1.mgz aseg.mgz --labels FreeSurferColorLUT.txt --show '*Hippocampus' -o brain.png";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let fusion = self.strategy.fusion(context)?;
        let mut view = self.view.options();
        self.planes.add_to(&mut view);
        view.figure = self.figure.style().or_else(|| self.is_figure.then(Default::default));
        if view.figure.is_some() && view.turntable.is_some() {
            return Err(usage(
                "a turntable is no figure; leave out --turntable or the figure's options",
            ));
        }
        let is_animation = check_output(&self.output, &["gif", "apng"]).is_ok();
        if is_animation && view.turntable.is_none() && self.read.wants_all_frames(&self.inputs)? {
            view.film = Some(true);
        }
        if view.figure.is_some() && view.film.is_some() {
            return Err(usage("a film is no figure; leave out --film or the figure's options"));
        }
        let mut options = self.surfaces.options();
        options.unfused = self.unfused;
        let has_others = fusion.is_some() || options != SceneOptions::default();
        let scene_file = self.read.scene_file(&self.inputs, has_others)?;
        let mut files = RenderFiles::new(&self.output);
        files.depth.clone_from(&self.depth);
        files.scene.clone_from(&self.save_scene);
        let library = context.library();
        let scene = match scene_file {
            Some(scene) => view.applied_to(scene)?,
            None => {
                if self.depth.is_some() {
                    view.projection.get_or_insert(ViewOptions::NO_PROJECTION.into());
                }
                let sources = match view.film {
                    Some(true) => self.read.whole_sources(&self.inputs)?,
                    _ => self.read.sources(&self.inputs, context)?,
                };
                // Mistakes in the outputs should not wait for the scans to be read.
                files.check(&view.applied_to(Scene::of(sources.clone(), None))?)?;
                library.scene_to_render(sources, fusion, &options, &view)?
            }
        };
        Ok(library.render_to_files(&scene, &files)?)
    }
}
