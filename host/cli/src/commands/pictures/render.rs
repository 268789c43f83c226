//! `voxfuse render`.

use std::path::PathBuf;

use voxfuse_api::{Fusion, Library, RenderFiles, Scene, Source};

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
    /// The picture to write: .png, or for a turntable also .gif
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write each pixel's depth in millimetres, in any volume format
    #[arg(long, value_name = "OUT", conflicts_with_all = ["slices", "plane", "turntable"])]
    depth: Option<PathBuf>,
    /// Also write the scene that was rendered, to edit and render again
    #[arg(long, value_name = "SCENE.toml")]
    save_scene: Option<PathBuf>,
    /// Draw several scans in one ray, each with its own look, instead of fusing them
    #[arg(long, conflicts_with = "strategy")]
    unfused: bool,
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
        let has_others = fusion.is_some() || self.unfused || self.surfaces.is_given();
        let scene_file = self.read.scene_file(&self.inputs, has_others)?;
        let mut files = RenderFiles::new(&self.output);
        files.depth.clone_from(&self.depth);
        files.scene.clone_from(&self.save_scene);
        let library = context.library();
        let scene = match scene_file {
            Some(scene) => self.with_view_options(scene)?,
            None => {
                let mut sources = self.read.sources(&self.inputs, context)?;
                let has_labels = self.surfaces.apply(&mut sources);
                // Mistakes in the options should not wait for the scans to be read.
                files.check(&self.with_view_options(Scene::of(sources.clone(), None))?)?;
                let mut scene = self.scene_of(&library, sources, fusion)?;
                scene.view.legend = has_labels.then_some(true);
                library.evaluate(&self.with_view_options(scene)?)?.opened_to_chosen_labels()?
            }
        };
        Ok(library.render_to_files(&scene, &files)?)
    }

    fn scene_of(
        &self,
        library: &Library,
        sources: Vec<Source>,
        fusion: Option<Fusion>,
    ) -> voxfuse_api::Result<Scene> {
        let empty = Scene::default();
        let mut opened = library.read_for_scene(&empty, sources, fusion)?;
        if self.view.is_projection() {
            opened = opened.unfused().without_guessed_labels();
        } else if self.unfused {
            opened = opened.unfused();
        }
        library.add_to_scene(&empty, opened)
    }

    fn with_view_options(&self, mut scene: Scene) -> anyhow::Result<Scene> {
        self.view.apply(&mut scene.view);
        scene.check().map_err(usage)?;
        Ok(scene)
    }
}
