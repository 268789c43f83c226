//! Commands that fuse and render scenes.

mod bench;
mod cinematic_args;
mod demo;
mod doctor;
mod figure_args;
mod fuse;
mod plane_args;
mod render;
mod view_args;

pub use figure_args::CompareFigureArgs;
pub use view_args::ViewArgs;

use crate::context::Context;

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
