//! Choosing a fusion strategy, and setting and describing parameters.

use std::path::PathBuf;

use voxfuse_loader::{Kind, Plugin, SearchPath};
use voxfuse_plugin::Param;
use voxfuse_scene::document::{Fusion, GridChoice, Params, Stage};
use voxfuse_volume::Interpolation;

use crate::context::Context;
use crate::values::key_value;

/// The networks that a command names by their files, in place of strategies.
pub fn networks_named(matches: &clap::ArgMatches) -> Vec<PathBuf> {
    if let Some((_, subcommand)) = matches.subcommand() {
        return networks_named(subcommand);
    }
    let values = |option| matches.try_get_many::<String>(option).ok().flatten();
    let strategies = ["strategy", "strategies", "fuse"].into_iter().filter_map(values).flatten();
    strategies.filter_map(|strategy| SearchPath::network_named(strategy)).collect()
}

/// The values that the texts after `-p` stand for, as a scene would hold them.
pub fn params_for(plugin: &Plugin, pairs: &[(String, String)]) -> Params {
    pairs.iter().map(|(key, text)| (key.clone(), plugin.parse_param(key, text))).collect()
}

/// The help for a plugin's or a filter's parameters, each line indented and ended.
pub fn describe_params(params: &[Param], indent: usize) -> String {
    let mut text = String::new();
    for param in params {
        let default = match &param.default {
            _ if param.required => "required".into(),
            serde_json::Value::Null => "optional".into(),
            default => format!("default {default}"),
        };
        text += &format!("{:indent$}{}: {}; {default}\n", "", param.name, param.expects());
        if !param.help.is_empty() {
            text += &format!("{:indent$}    {}\n", "", param.help);
        }
        text += &describe_params(&param.fields, indent + 4);
    }
    text
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Fusing")]
pub struct StrategyArgs {
    /// The fusion strategy, or a network's .onnx file; `voxfuse plugin list` names them
    #[arg(short, long, value_name = "PLUGIN")]
    strategy: Option<String>,
    /// A parameter of the strategy; may be repeated
    #[arg(short, long = "param", value_name = "KEY=VALUE", value_parser = key_value, requires = "strategy")]
    params: Vec<(String, String)>,
    /// The common grid: first, finest, union, or the path of a volume [default: first for `fuse`, else finest]
    #[arg(long, requires = "strategy")]
    grid: Option<GridChoice>,
    /// How sources are brought to it: nearest, linear or cubic [default: linear, and nearest for labels]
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
        let plugin = context.registry().get(Kind::Fusion, id)?;
        let mut fusion = Fusion::new(plugin.id());
        fusion.params = params_for(&plugin, &self.params);
        fusion.grid.clone_from(&self.grid);
        fusion.interp = self.interp;
        fusion.stage = self.stage;
        Ok(Some(fusion))
    }
}
