//! The voxfuse library. The command line and the viewer parse, call this, and show the result.
//!
//! Start with a [`Library`], which holds the plugins and keeps what it has computed. Its verbs take
//! any [`Source`]: a path, a [`Volume`] in memory, or either with keys that say how to read and show it.
//!
//! ```no_run
//! use voxfuse_api::{Fusion, Library};
//!
//! let library = Library::new().on_notice(|notice| eprintln!("{}", notice.message));
//! let ct = library.open("study/ct")?;
//! let fused = library.fuse([ct.into(), "t1.nii.gz".into()], Fusion::new("fill-offset"))?;
//! library.write("fused.nii.gz".as_ref(), &fused)?;
//!
//! let scene = library.scene_of(["study/ct".into(), "study/pet".into()], None)?;
//! library.render(&scene)?.write("both.png".as_ref())?;
//! # Ok::<(), voxfuse_api::Error>(())
//! ```
//!
//! A [`Scene`] is plain data that can be changed key by key, or with the functions in [`edit`]. The
//! library never prints: what the user should know goes to [`Library::on_notice`], and long work
//! reports to a [`Progress`], which can also cancel it.

mod compare;
mod convert;
mod demo;
mod describe;
pub mod edit;
mod error;
mod filter;
mod fuse;
mod graphics_test;
mod head;
mod installation;
pub mod interactive;
mod library;
pub mod measure;
mod memory;
mod mesh;
mod opening;
pub mod outputs;
mod plane_options;
pub mod plugins;
mod project;
mod register;
mod render;
mod scatter;
mod score;
mod time;
mod view_options;
mod writing;

pub use compare::{CohortPart, Comparing, serve_comparison};
pub use convert::Conversion;
pub use describe::{Description, Regions};
pub use error::{Error, ErrorKind, Result};
pub use graphics_test::GraphicsTest;
pub use head::HeadWork;
pub use installation::Installation;
pub use library::Library;
pub use mesh::{MeshFile, MeshOptions, PointOptions, Surface};
pub use opening::Opened;
pub use project::{Framing, ProjectOptions, ProjectedAs, RaySamples};
pub use register::{
    AlignOptions, Alignment, LandmarkPairs, RegisterFiles, RegisterOptions, Registered,
};
pub use render::RenderFiles;
pub use scatter::ScatterOptions;
pub use view_options::{Background, Cutaway, SceneOptions, ViewOptions};
pub use voxfuse_compare::{
    BundleScans, Colour, Comparison, FigureOptions, FileScores, FuseOptions, Listing, Results,
    Scoring, Strategy,
};
pub use voxfuse_figure::{Figure, FigureError, FigureFormat, FigureStyle, Inset, Theme};
pub use voxfuse_formats::BareMatrix;
pub use voxfuse_formats::mesh::MeshSpace;
pub use voxfuse_formats::{RegionStats, Series, Timeline};
pub use voxfuse_process::metrics::{FusedScale, Range, Variant};
pub use voxfuse_process::registration::{Model, Start};
pub use voxfuse_process::surface::{Borders, Keep, Measures, Meshing};
pub use voxfuse_scene::canvas::Picture;
pub use voxfuse_scene::demo::Written as Demo;
pub use voxfuse_scene::document::{self, Fusion, Source, Step};
pub use voxfuse_scene::projection::Stack as Projections;
pub use voxfuse_scene::steps::Outcome as Filtered;
pub use voxfuse_scene::{HeadRecipe, OrbitTimes};
pub use voxfuse_scene::{Notice, Scene, ValueBar};
pub use voxfuse_volume::{DVec3, Grid, Interpolation, Mesh, Progress, Volume};
pub use voxfuse_volume::{
    Diagnostic, DiagnosticKind, DisplacementField, Place, Setting, Severity, Transform,
};
pub use writing::WriteOptions;
