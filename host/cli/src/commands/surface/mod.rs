//! Commands that extract meshes and point clouds.

mod mesh;
mod points;

use std::path::PathBuf;

use voxfuse_api::{Keep, MeshFile, MeshSpace, Source};

use crate::context::Context;
use crate::inputs::ReadArgs;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Extract the surface at a value or of each label, as STL, PLY, OBJ or GLB
    Mesh(mesh::Args),
    /// Write the voxels in a range of values as a point cloud
    Points(points::Args),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Mesh(args) => args.run(context),
            Self::Points(args) => args.run(context),
        }
    }
}

#[derive(clap::Args)]
struct Common {
    /// A volume; or a mesh or a cloud, to clean it
    input: PathBuf,
    /// The file to write, in millimetres: .stl, .ply, .obj or .glb
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The coordinates to write: ras, or lps as DICOM and 3D Slicer have them
    #[arg(long, value_name = "SPACE", default_value = "ras")]
    space: MeshSpace,
    /// The coordinates of an input mesh that states none: ras or lps [default: lps, with a notice]
    #[arg(long, value_name = "SPACE")]
    input_space: Option<MeshSpace>,
    /// Clear everything outside the body first
    #[arg(long)]
    remove_table: bool,
    /// Keep only so many pieces, the largest
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    largest: Option<u32>,
    /// Print the counts and sizes as JSON
    #[arg(long)]
    json: bool,
}

impl Common {
    fn source(&self, read: &ReadArgs, context: &Context) -> anyhow::Result<Source> {
        let mut source = read.one_source(&self.input, context)?;
        source.mesh_space = self.input_space.or(source.mesh_space);
        Ok(source)
    }

    fn file(&self) -> MeshFile {
        let mut file = MeshFile::new(&self.output);
        file.space = self.space;
        file
    }

    /// The pieces to keep, given their least size.
    fn keep(&self, min_size: Option<f64>) -> Keep {
        let mut keep = Keep::default();
        keep.largest = self.largest.map(|count| count as usize);
        keep.min_size = min_size.unwrap_or(0.0);
        keep
    }
}
