//! Commands that extract meshes and point clouds.

mod mesh;
mod points;

use std::path::{Path, PathBuf};

use anyhow::Context as _;
use voxfuse_formats::OutputSet;
use voxfuse_formats::mesh::{MeshFormat, MeshSpace, Part, read_mesh_in};
use voxfuse_process::filters::{Table, remove_table};
use voxfuse_volume::{Mesh, Volume};

use crate::context::Context;
use crate::exit::usage;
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
    fn reads_a_mesh(&self) -> bool {
        MeshFormat::of(&self.input).is_ok()
    }

    /// Refuses, before any work, a wrong output and options that the input has no use for.
    fn check(&self, read: &ReadArgs) -> anyhow::Result<()> {
        if self.remove_table && self.reads_a_mesh() {
            return Err(usage(
                "--remove-table works on volumes; on a mesh or a cloud, use --largest 1",
            ));
        }
        if read.is_given() && self.reads_a_mesh() {
            return Err(usage("the reading options are for volumes; leave them out"));
        }
        if self.input_space.is_some() && !self.reads_a_mesh() {
            return Err(usage("--input-space is for meshes; a volume says where it lies"));
        }
        self.check_output(&self.output)
    }

    fn check_output(&self, path: &Path) -> anyhow::Result<()> {
        MeshFormat::of(path).map_err(usage)?;
        Ok(voxfuse_formats::ensure_not_input(path, [&self.input])?)
    }

    fn volume(&self, read: &ReadArgs, context: &Context) -> anyhow::Result<Volume> {
        let volume = read.volume(&self.input, context)?;
        if !self.remove_table {
            return Ok(volume);
        }
        remove_table(&volume, &Table::default(), &context.progress).with_context(|| self.name())
    }

    fn mesh(&self, context: &Context) -> anyhow::Result<Mesh> {
        let (mesh, notices) = read_mesh_in(&self.input, self.input_space)?;
        context.terminal.tell_of_file(&self.input, &notices);
        Ok(mesh)
    }

    /// Writes all `files`, or none.
    fn write(&self, files: &[(&Path, &[Part])]) -> anyhow::Result<()> {
        let mut outputs = OutputSet::new();
        for (path, parts) in files {
            outputs.add_meshes(path, parts, self.space)?;
        }
        Ok(outputs.commit()?)
    }

    /// What a mesh or a cloud that is no structure of a label map is called.
    fn output_name(&self) -> String {
        self.output.file_stem().unwrap_or_default().to_string_lossy().into()
    }

    fn name(&self) -> String {
        self.input.display().to_string()
    }
}
