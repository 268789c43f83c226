//! `voxfuse head`.

use std::path::PathBuf;

use voxfuse_api::{HeadRecipe, RenderFiles, Scene, Source};

use crate::commands::pictures::ViewArgs;
use crate::context::Context;
use crate::exit::{doubtful, usage};
use crate::inputs::ReadArgs;

/// Render skin, muscle, bone, CSF, grey and white matter from a raw CT and a raw MRI
///
/// The MRI is registered to the CT, stripped of its skull and classified, and then fills the CT's
/// soft tissue. Those steps are cached, so further pictures of the same scans come quickly.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A CT that includes the head
    ct: PathBuf,
    /// A T1-weighted MRI of the head
    mri: PathBuf,
    /// The picture to write: .png, or for a turntable also .gif
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write the scene that was rendered, to edit and render again
    #[arg(long, value_name = "SCENE.toml")]
    save_scene: Option<PathBuf>,
    /// Draw only these tissues, uncut
    #[arg(long, value_name = "LAYERS", value_delimiter = ',', value_parser = layer_names())]
    layers: Vec<String>,
    /// In place of the cut, open a window in which only these tissues are drawn
    #[arg(long, value_name = "LAYERS", value_delimiter = ',', value_parser = layer_names())]
    window: Vec<String>,
    /// Also stretch and shear the MRI, as one of another person needs
    #[arg(long)]
    affine: bool,
    /// The MRI is T2-weighted: its fluid is bright
    #[arg(long)]
    t2: bool,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse head ct/ t1.nii.gz -o head.png --save-scene head.toml
  voxfuse head ct/ t1.nii.gz -o cortex.png --layers grey-matter --from left
  voxfuse head ct/ t1.nii.gz -o window.png --window grey-matter,white-matter --quality high";

fn layer_names() -> clap::builder::PossibleValuesParser {
    clap::builder::PossibleValuesParser::new(HeadRecipe::tissues())
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let inputs = self.read.sources(&[self.ct.clone(), self.mri.clone()], context)?;
        let inputs =
            inputs.try_into().map_err(|_| usage("this command takes one frame of each scan"))?;
        let scene = self.scene(&inputs)?;
        let mut files = RenderFiles::new(&self.output);
        files.scene.clone_from(&self.save_scene);
        files.check(&scene)?;

        let head = context.library().start_head(&scene, &self.ct.to_string_lossy())?;
        head.library().render_to_files(&scene, &files)?;
        if !head.doubts().is_empty() {
            return Err(doubtful(
                "the picture was written, but rests on a doubtful step; check the scans with \
                 `voxfuse register --checkerboard`, and add --affine if they are of two people",
            ));
        }
        Ok(())
    }

    fn scene(&self, [ct, mri]: &[Source; 2]) -> anyhow::Result<Scene> {
        let mut recipe = HeadRecipe::default();
        recipe.layers.clone_from(&self.layers);
        recipe.window.clone_from(&self.window);
        recipe.affine = self.affine;
        recipe.t2 = self.t2;
        let mut scene = recipe.scene(ct, mri)?;
        self.view.apply(&mut scene.view);
        scene.check().map_err(usage)?;
        Ok(scene)
    }
}
