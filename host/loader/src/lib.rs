//! Finds, loads, checks and runs voxfuse plugins.
//!
//! A [`Registry`] loads every plugin on a [`SearchPath`]: Rust and C libraries, WGSL files and
//! Python files. Whatever its language, a [`Plugin`] is then called in the same way.
//!
//! ```no_run
//! use voxfuse_loader::{FusionOptions, Kind, Library, Registry, SearchPath, Source};
//! # fn run(ct: voxfuse_volume::Volume, mr: voxfuse_volume::Volume) -> voxfuse_loader::Result<()> {
//! let registry = Registry::load(SearchPath::standard(&[]), Library::new);
//! let plugin = registry.get(Kind::Fusion, "weighted-average")?;
//! let params = plugin.params_from_text([("weight", "0.3")])?;
//! let grid = *ct.grid();
//! let progress = Default::default();
//! let sources = [Source::new("ct", ct), Source::new("mr", mr)];
//! let fusion = plugin.prepare(&params, &sources, &grid, FusionOptions::default(), &progress)?;
//! let fused = fusion.fuse(&progress)?;
//! # Ok(()) }
//! ```
//!
//! From the ground up: `content` follows what a plugin reads, `routes` reaches its code, `load`
//! makes a [`Plugin`] of that, `registry` finds them by name, `run` calls them on volumes, and
//! [`check`] tries them.
//!
//! Shapes and indices here are in the volume crate's order, i, j, k; plugins see k, j, i.

pub mod check;
#[doc(hidden)]
pub mod child;
mod compat;
mod content;
#[allow(unsafe_code)]
mod crash;
mod error;
mod filtering;
mod install;
mod interpreter;
#[doc(hidden)]
pub mod key_value;
mod load;
mod origin;
mod param_text;
mod plugin;
mod registry;
mod routes;
mod run;
mod scaffold;
mod settings;
mod shader;
mod source;
mod text;

pub use content::{ContentKey, Dependencies, FileRecord};
pub use error::{BuiltInError, Error, Problem, Result};
pub use filtering::{FilterInput, Filtered};
pub use install::{install, plugin_files};
pub use interpreter::Python;
pub use origin::{Language, Origin, Place, user_folder};
pub use param_text::parse_param;
pub use plugin::Plugin;
pub use registry::{Change, Folder, Registry, SearchPath};
#[doc(hidden)]
pub use routes::embedded;
pub use run::{ColourMap, Decoded, Fusion, FusionOptions};
pub use scaffold::{Project, new_project};
pub use settings::Message;
pub use source::Source;
pub use voxfuse_plugin::{
    Curve, Declaration, Kind, Layers, Library, Neighbourhood, OutputKind, Params, Prepared,
    Purpose, Stage,
};
