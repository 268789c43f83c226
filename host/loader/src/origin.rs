//! Where a plugin came from, and in what language.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;
use voxfuse_plugin::Kind;

/// The parts of the search order, first to last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Place {
    /// Named by the caller, ahead of the standard folders.
    Given,
    /// In `VOXFUSE_PLUGIN_PATH`.
    Environment,
    /// The user's data folder.
    User,
    /// `plugins` beside the program.
    BesideProgram,
    /// Part of the program.
    BuiltIn,
    /// Handed to [`Registry::register`](crate::Registry::register). These come before all others.
    Registered,
}

/// Where `plugin install` puts plugins; none if the user has no home.
pub fn user_folder() -> Option<PathBuf> {
    // The variable is honoured on every system, so that one setting moves the folder anywhere.
    let chosen =
        std::env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(chosen.or_else(dirs::data_dir)?.join("voxfuse").join("plugins"))
}

/// The route by which a plugin was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Language {
    /// A library built with `voxfuse-plugin`.
    Rust,
    /// A shader file.
    Wgsl,
    /// A script, run in a worker process.
    Python,
    /// A library built against `voxfuse_plugin.h`.
    C,
    /// A trained network, run by ONNX Runtime.
    Onnx,
}

impl Language {
    /// Every language that a plugin can be written in, which leaves out networks.
    pub const ALL: &[Self] = &[Self::Rust, Self::Wgsl, Self::Python, Self::C];

    /// The name that users type.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rust => "rust",
            Self::Wgsl => "wgsl",
            Self::Python => "python",
            Self::C => "c",
            Self::Onnx => "onnx",
        }
    }

    /// Whether its blocks go one at a time, to a worker process, an adapter or a network.
    pub(crate) fn takes_turns(self) -> bool {
        matches!(self, Self::Wgsl | Self::Python | Self::Onnx)
    }

    /// The kinds of plugin that it can make.
    pub(crate) fn kinds(self) -> &'static [Kind] {
        match self {
            Self::Wgsl => &[Kind::Fusion, Kind::Projection],
            Self::Onnx => &[Kind::Fusion],
            _ => Kind::ALL,
        }
    }
}

/// Where a plugin came from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Origin {
    /// Which part of the search order.
    pub place: Place,
    /// Its file, unless it is built in.
    pub path: Option<PathBuf>,
    /// The BLAKE3 hash of that file as it was loaded, in hexadecimal.
    pub digest: Option<String>,
    /// Its language.
    pub language: Language,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => path.display().fmt(f),
            None if self.place == Place::Registered => f.write_str("in this program"),
            None => f.write_str("built in"),
        }
    }
}
