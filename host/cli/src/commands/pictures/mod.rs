//! Commands that fuse and render scenes.

mod bench;
mod demo;
mod doctor;
mod fuse;
mod render;
mod view_args;

use std::path::PathBuf;

use voxfuse_scene::Scene;

pub use view_args::ViewArgs;

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;

#[derive(clap::Subcommand)]
pub enum Command {
    Demo(demo::Args),
    Render(Box<render::Args>),
    Fuse(Box<fuse::Args>),
    #[command(display_order = 90)]
    Bench(bench::Args),
    #[command(display_order = 91)]
    Doctor(doctor::Args),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Demo(args) => args.run(context),
            Self::Render(args) => args.run(context),
            Self::Fuse(args) => args.run(context),
            Self::Bench(args) => args.run(context),
            Self::Doctor(args) => args.run(context),
        }
    }
}

/// The scene in `paths`, if they are one scene file and not volumes.
pub fn scene_file(
    paths: &[PathBuf],
    read: &ReadArgs,
    has_strategy: bool,
) -> anyhow::Result<Option<Scene>> {
    let Some(path) = paths
        .iter()
        .find(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml")))
    else {
        return Ok(None);
    };
    if paths.len() > 1 || read.is_given() || has_strategy {
        let file = path.display();
        return Err(usage(format!(
            "{file} is a scene, which names its own sources and strategies; give it alone, and put the rest in the file"
        )));
    }
    Ok(Some(Scene::load(path)?))
}
