//! The options that choose a fusion strategy and set parameters.

use voxfuse_loader::{Kind, Plugin};
use voxfuse_scene::file::{Fusion, GridChoice, Params, Stage};
use voxfuse_volume::Interpolation;

use crate::context::Context;

/// The two halves of `KEY=VALUE`.
pub fn key_value(text: &str) -> Result<(String, String), String> {
    let pair =
        text.split_once('=').map(|(key, value)| (key.trim().to_owned(), value.trim().to_owned()));
    pair.ok_or_else(|| "write it as KEY=VALUE; `voxfuse plugin show ID` lists the keys".into())
}

/// The values that the texts after `-p` stand for, as a scene would hold them.
pub fn params_for(plugin: &Plugin, pairs: &[(String, String)]) -> Params {
    pairs.iter().map(|(key, text)| (key.clone(), plugin.parse_param(key, text))).collect()
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Fusing")]
pub struct StrategyArgs {
    /// The fusion strategy; `voxfuse plugin list` names them
    #[arg(short, long, value_name = "PLUGIN")]
    strategy: Option<String>,
    /// A parameter of the strategy; may be repeated
    #[arg(short, long = "param", value_name = "KEY=VALUE", value_parser = key_value, requires = "strategy")]
    params: Vec<(String, String)>,
    /// The common grid: first, finest, union, or the path of a volume [default: first for `fuse`, else finest]
    #[arg(long, requires = "strategy")]
    grid: Option<GridChoice>,
    /// How sources are brought to it: nearest, linear or cubic [default: linear]
    #[arg(long, requires = "strategy")]
    interp: Option<Interpolation>,
    /// When to fuse: voxel, sample or image [default: voxel]
    #[arg(long, requires = "strategy")]
    stage: Option<Stage>,
}

impl StrategyArgs {
    /// The fusion that the options describe, still without sources.
    pub fn fusion(&self, context: &Context) -> anyhow::Result<Option<Fusion>> {
        let Some(id) = &self.strategy else { return Ok(None) };
        let mut fusion = Fusion::new(id);
        fusion.params = params_for(&context.registry().get(Kind::Fusion, id)?, &self.params);
        (fusion.grid, fusion.interp, fusion.stage) = (self.grid.clone(), self.interp, self.stage);
        Ok(Some(fusion))
    }
}
