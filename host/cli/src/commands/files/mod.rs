//! Commands that describe and convert files.

mod convert;
mod info;

use std::path::Path;

use voxfuse_scene::file::Source;

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;

#[derive(clap::Subcommand)]
pub enum Command {
    Info(info::Args),
    Convert(convert::Args),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Info(args) => args.run(context),
            Self::Convert(args) => args.run(context),
        }
    }
}

fn one_source(path: &Path, read: &ReadArgs, context: &Context) -> anyhow::Result<Source> {
    let sources: Result<[Source; 1], _> = read.sources(&[path.to_owned()], context)?.try_into();
    let [source] = sources.map_err(|_| usage("this command takes one frame; give its number"))?;
    Ok(source)
}

fn tell(notices: &[voxfuse_formats::Notice], path: &Path, context: &Context) {
    for notice in notices {
        context.terminal.tell(notice.is_warning(), format_args!("{}: {notice}", path.display()));
    }
}
