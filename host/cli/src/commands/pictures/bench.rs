//! `voxfuse bench`.

use std::path::PathBuf;

use voxfuse_api::Scene;

use crate::context::Context;

/// Time a scene: its first picture, then one orbit of the camera
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse bench voxfuse-demo/fill-offset.toml\n  voxfuse bench scene.toml --frames 5 --json"
)]
pub struct Args {
    /// The scene file
    #[arg(value_name = "SCENE.toml")]
    scene: PathBuf,
    /// Pictures in the orbit
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..))]
    frames: u16,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let scene = Scene::load(&self.scene)?;
        let times = context.library().time_orbit(&scene, self.frames.into())?;
        if self.json {
            return context.terminal.print_json(&times);
        }
        let [width, height] = times.size;
        let per_second = 1000.0 / times.frame_ms;
        let lines = [
            format!("adapter      {}", times.adapter),
            format!("picture      {width}x{height}, step {:.3} mm", times.step_mm),
            format!("loading      {:.0} ms", times.load_ms),
            format!("first frame  {:.0} ms", times.first_frame_ms),
            format!(
                "frame        {:.1} ms ({per_second:.1} a second, mean of {})",
                times.frame_ms, self.frames
            ),
        ];
        context.terminal.print(lines.join("\n"))
    }
}
