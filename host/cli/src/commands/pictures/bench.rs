//! `voxfuse bench`.

use std::path::PathBuf;

use voxfuse_scene::Scene;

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
        let times = context
            .pipeline()
            .evaluate(&scene, &context.progress)?
            .time_orbit(self.frames.into())?;
        if self.json {
            return context.terminal.print_json(&times);
        }
        let [width, height] = times.size;
        context.terminal.print(format_args!(
            "adapter      {}\npicture      {width}x{height}, step {:.3} mm\nloading      {:.0} ms\nfirst frame  {:.0} ms\n\
             frame        {:.1} ms ({:.1} a second, mean of {})",
            times.adapter, times.step_mm, times.load_ms, times.first_frame_ms, times.frame_ms, 1e3 / times.frame_ms, self.frames,
        ))
    }
}
