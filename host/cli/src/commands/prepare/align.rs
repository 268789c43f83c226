//! `voxfuse align`.

use std::path::PathBuf;

use voxfuse_api::outputs::check_output;
use voxfuse_api::{AlignOptions, LandmarkPairs, MeshSpace, Scene};

use crate::context::Context;
use crate::values::numbers;

/// Move a source of a scene by hand or by landmarks, as the viewer does
///
/// Prints where the source then lies, and how far each landmark is from where it belongs.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The scene file
    scene: PathBuf,
    /// The name of the source to move
    source: String,
    /// Fit it rigidly to two files of points: where they belong, and where the source has them
    #[arg(long, num_args = 2, value_names = ["FIXED", "MOVING"])]
    landmarks: Vec<PathBuf>,
    /// The axes of points whose file does not name them: ras or lps
    #[arg(long, value_name = "SPACE", requires = "landmarks")]
    landmark_space: Option<MeshSpace>,
    /// Fit it to the landmarks that the scene has
    #[arg(long)]
    fit: bool,
    /// Then turn it about its middle: degrees about R, then A, then S
    #[arg(long, value_name = "R,A,S", value_parser = numbers::<3>, allow_hyphen_values = true)]
    turn: Option<[f64; 3]>,
    /// Then shift it, in millimetres
    #[arg(long, value_name = "R,A,S", value_parser = numbers::<3>, allow_hyphen_values = true)]
    shift: Option<[f64; 3]>,
    /// Write the scene with the source in its new place
    #[arg(short, long, value_name = "SCENE.toml")]
    output: Option<PathBuf>,
    /// Write the source's whole motion from where its file has it, for `register --apply` or for ITK
    #[arg(long, value_name = "OUT.tfm")]
    transform: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse align scene.toml mri --shift 0,-2,1.5 --turn 0,0,3 -o aligned.toml
  voxfuse align scene.toml mri --landmarks ct.mrk.json mri.mrk.json --transform mri.tfm";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        self.output.iter().try_for_each(|path| check_output(path, &["toml"]))?;
        let mut how = AlignOptions::default();
        how.landmarks = self.landmarks.try_into().ok().map(LandmarkPairs::Files);
        how.landmark_space = self.landmark_space;
        how.fit = self.fit;
        how.turn_deg = self.turn;
        how.shift_mm = self.shift;
        let library = context.library();
        let mut scene = Scene::load(&self.scene)?;
        let alignment = library.align(&mut scene, &self.source, &how)?;
        if let Some(path) = &self.transform {
            library.write_placement(&scene, &self.source, path)?;
        }
        if let Some(path) = &self.output {
            scene.save(path)?;
        }

        let source = &scene.sources[&self.source];
        let turn = source.rotate_deg.unwrap_or_default();
        let shift = source.translate_mm.unwrap_or_default();
        let residuals = alignment.residuals_mm(source);
        let residual = alignment.residual_mm(source);
        if self.json {
            return context.terminal.print_json(&serde_json::json!({
                "rotate_deg": turn,
                "translate_mm": shift,
                "residuals_mm": residuals,
                "residual_mm": residual,
            }));
        }
        let mut lines =
            vec![format!("turn      {turn:.2?} degrees"), format!("shift     {shift:.2?} mm")];
        if let Some(residual) = residual {
            lines.push(format!("residual  {residual:.2} mm (root mean square of {residuals:.2?})"));
        }
        context.terminal.print(lines.join("\n"))
    }
}
