//! `voxfuse head`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::bail;
use voxfuse_scene::Scene;
use voxfuse_scene::file::{Source, Window, WindowShape};

use crate::commands::pictures::ViewArgs;
use crate::context::Context;
use crate::exit::{doubtful, usage};
use crate::inputs::ReadArgs;
use crate::outputs;

const TEMPLATE: &str = include_str!("head.toml");
/// What the template has in place of the MRI's path. Its other sources read the CT.
const MRI_PLACEHOLDER: &str = "mri";
/// The template's sources that have layers, and the names of those.
const LAYERS: [(&str, [&str; 3]); 2] =
    [("ct", ["skin", "muscle", "bone"]), ("brain", ["csf", "grey-matter", "white-matter"])];
/// Skin, muscle and fluid are faint so that what is behind them shows. Alone, they need not be.
const OPACITY_ALONE: f64 = 0.8;
/// Where the template's camera sees the brain.
const WINDOW: [[f64; 2]; 2] = [[0.31, 0.16], [0.67, 0.47]];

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
    clap::builder::PossibleValuesParser::new(LAYERS.iter().flat_map(|(_, names)| *names))
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let inputs = self.read.sources(&[self.ct.clone(), self.mri.clone()], context)?;
        let inputs =
            inputs.try_into().map_err(|_| usage("this command takes one frame of each scan"))?;
        let scene = self.scene(&inputs)?;
        outputs::check(self.save_scene.as_deref(), &["toml"])?;
        outputs::check_apart(&[Some(&*self.output), self.save_scene.as_deref()], &scene.inputs())?;

        let has_doubts = Arc::new(AtomicBool::new(false));
        let (terminal, doubted) = (context.terminal.clone(), has_doubts.clone());
        let pipeline = context.pipeline().on_notice(move |notice| {
            doubted.fetch_or(notice.is_doubt, Ordering::Relaxed);
            terminal.tell(notice.is_warning, &notice.message);
        });
        let run = pipeline.evaluate(&scene, &context.progress)?;
        if !voxfuse_process::brain::is_ct(&run.volume("scan")?) {
            bail!(
                "{} is not a CT in Hounsfield units; give the CT first, then the MRI",
                self.ct.display()
            );
        }
        run.write_view(&self.output)?;
        if let Some(path) = &self.save_scene {
            scene.save(path)?;
        }
        if has_doubts.load(Ordering::Relaxed) {
            return Err(doubtful(
                "the picture was written, but rests on a doubtful step; check the scans with \
                 `voxfuse register --checkerboard`, and add --affine if they are of two people",
            ));
        }
        Ok(())
    }

    fn scene(&self, inputs: &[Source; 2]) -> anyhow::Result<Scene> {
        let template = Scene::parse(TEMPLATE, Path::new("head.toml"))?;
        let mut scene = Scene::default();
        (scene.sources, scene.fusions, scene.view) =
            (template.sources, template.fusions, template.view);
        for source in scene.sources.values_mut() {
            let mut input = inputs[usize::from(source.path == Path::new(MRI_PLACEHOLDER))].clone();
            input.steps.append(&mut source.steps);
            input.look = std::mem::take(&mut source.look);
            *source = input;
        }
        for step in scene.sources.values_mut().flat_map(|source| &mut source.steps) {
            match step.filter.as_str() {
                "register" if self.affine => step.params.insert("model".into(), "affine".into()),
                "tissues" if self.t2 => step.params.insert("contrast".into(), "t2".into()),
                _ => None,
            };
        }
        self.choose_layers(&mut scene);
        self.view.apply(&mut scene.view);
        scene.check().map_err(usage)?;
        Ok(scene)
    }

    fn choose_layers(&self, scene: &mut Scene) {
        for (source, names) in LAYERS.into_iter().filter(|_| !self.layers.is_empty()) {
            let Some(look) = scene.look_mut(source) else { continue };
            for name in names {
                if !self.layers.iter().any(|chosen| chosen == name) {
                    look.layers.entry(name.into()).or_default().visible = Some(false);
                } else if self.layers.len() == 1 {
                    look.layers.entry(name.into()).or_default().opacity = Some(OPACITY_ALONE);
                }
            }
            scene.view.cuts.clear();
        }
        if !self.window.is_empty() {
            let mut window = Window::default();
            (window.shape, window.corners) = (WindowShape::Ellipse, WINDOW.into());
            window.layers.clone_from(&self.window);
            scene.view.windows.push(window);
            scene.view.cuts.clear();
        }
    }
}
