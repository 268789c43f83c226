//! `voxfuse mesh`.

use std::path::PathBuf;

use anyhow::{Context as _, anyhow, bail};
use serde_json::json;
use voxfuse_formats::mesh::Part;
use voxfuse_process::surface::{self, Borders, Finish, LabelSurfaces, Measures, SurfaceError};
use voxfuse_scene::Structures;
use voxfuse_scene::file::LabelChoice;
use voxfuse_volume::{Mesh, Volume};

use super::Common;
use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::values::above_zero;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  voxfuse mesh ct/ --iso 300 --largest 1 --decimate 0.2 -o skull.stl
  voxfuse mesh aseg.mgz --labels '*Hippocampus' --table FreeSurferColorLUT.txt -o hippocampi.glb
  voxfuse mesh organs.nii.gz --labels -o 'organ-{id}.stl'      one file each, by {id} or {name}")]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// Enclose the voxels of this value or more
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    iso: Option<f64>,
    /// Make a surface for each label: all, or those with these ids, names or patterns
    #[arg(long, value_name = "A,B,...", num_args = 0..=1, default_missing_value = "*", value_delimiter = ',', conflicts_with = "iso")]
    labels: Vec<LabelChoice>,
    /// The labels' names and colours: a FreeSurfer, Slicer or ITK-SNAP table
    #[arg(long, value_name = "FILE", conflicts_with = "iso")]
    table: Option<PathBuf>,
    /// Leave the surface open where it meets the edge of the volume
    #[arg(long)]
    open: bool,
    /// Remove the pieces of less area than this
    #[arg(long, value_name = "MM2", value_parser = above_zero)]
    min_area: Option<f64>,
    /// Rounds of smoothing, which does not shrink [default: 30 for labels, else 0]
    #[arg(long, value_name = "N")]
    smooth: Option<u16>,
    /// How far smoothing may move a vertex [default: 0.4 of the longest side of a voxel]
    #[arg(long, value_name = "MM", value_parser = above_zero)]
    max_shift: Option<f64>,
    /// Keep this share of the triangles, such as 0.2
    #[arg(long, value_name = "SHARE", value_parser = share)]
    decimate: Option<f64>,
    /// Keep at most so many triangles in each surface
    #[arg(long, value_name = "N")]
    triangles: Option<usize>,
    #[command(flatten)]
    read: ReadArgs,
}

fn share(text: &str) -> Result<f64, &'static str> {
    above_zero(text)
        .ok()
        .filter(|share| *share <= 1.0)
        .ok_or("give the share to keep, above 0 and at most 1")
}

struct Surface {
    id: Option<u32>,
    name: String,
    mesh: Mesh,
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        self.common.check(&self.read)?;
        let surfaces = self.surfaces(context)?;
        let paths: Vec<PathBuf> = surfaces.iter().map(|surface| self.path_of(surface)).collect();
        self.write(&surfaces, &paths)?;
        self.report(&surfaces, &paths, context)
    }

    fn write(&self, surfaces: &[Surface], paths: &[PathBuf]) -> anyhow::Result<()> {
        let parts: Vec<Part> =
            surfaces.iter().map(|Surface { name, mesh, .. }| Part { name, mesh }).collect();
        if paths.iter().all(|path| *path == self.common.output) {
            return self.common.write(&[(&self.common.output, &parts)]);
        }
        for (n, path) in paths.iter().enumerate() {
            // Names that differ only in case are one file on Windows and macOS.
            if paths[..n].iter().any(|other| other.as_os_str().eq_ignore_ascii_case(path)) {
                return Err(usage(format!(
                    "two labels would be written to {}; put {{id}} in the name",
                    path.display()
                )));
            }
            self.common.check_output(path)?;
        }
        let files: Vec<_> = paths.iter().map(PathBuf::as_path).zip(parts.chunks(1)).collect();
        self.common.write(&files)
    }

    fn report(
        &self,
        surfaces: &[Surface],
        paths: &[PathBuf],
        context: &Context,
    ) -> anyhow::Result<()> {
        let mut records = Vec::new();
        for (Surface { id, name, mesh }, path) in surfaces.iter().zip(paths) {
            let measures = surface::measure(mesh);
            if self.common.json {
                let mut record = json!(measures);
                record["id"] = json!(id);
                record["name"] = json!(name);
                record["path"] = json!(path.to_string_lossy());
                records.push(record);
            } else {
                let Measures { triangles, area_mm2: area, volume_mm3, .. } = measures;
                let inside = volume_mm3.map_or("open".into(), |volume| format!("{volume:.0} mm³"));
                let line = format!("{name}: {triangles} triangles, {area:.0} mm², {inside}");
                context.terminal.print(line)?;
            }
        }
        if self.common.json {
            let space = self.common.space.name();
            context.terminal.print_json(&json!({ "space": space, "surfaces": records }))?;
        }
        Ok(())
    }

    fn path_of(&self, surface: &Surface) -> PathBuf {
        let (Some(id), Some(pattern)) = (surface.id, self.common.output.to_str()) else {
            return self.common.output.clone();
        };
        let name = surface.name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
        pattern.replace("{id}", &id.to_string()).replace("{name}", &name).into()
    }

    fn surfaces(&self, context: &Context) -> anyhow::Result<Vec<Surface>> {
        let wants_labels = !self.labels.is_empty() || self.table.is_some();
        let (mut mesh, defaults) = if self.common.reads_a_mesh() {
            if self.iso.is_some() || wants_labels {
                return Err(usage("--iso and --labels are for volumes, and the input is a mesh"));
            }
            (self.common.mesh(context)?, Finish::default())
        } else {
            let volume = self.common.volume(&self.read, context)?;
            let level = match self.iso {
                Some(level) => level,
                None if wants_labels || volume.looks_like_labels() => {
                    return self.label_surfaces(&volume, context);
                }
                None => {
                    return Err(usage(
                        "give the surface's value with --iso, such as 300 for bone in CT, or use --labels",
                    ));
                }
            };
            let mesh = surface::isosurface(&volume, level, self.borders(), &context.progress);
            (mesh.with_context(|| self.common.name())?, Finish::for_grid(volume.grid(), false))
        };
        if mesh.triangles.is_empty() {
            bail!("{}: this is a point cloud; `voxfuse points` cleans those", self.common.name());
        }
        surface::finish(&mut mesh, &self.finish(defaults), &context.progress)
            .with_context(|| self.common.name())?;
        Ok(vec![Surface { id: None, name: self.common.output_name(), mesh }])
    }

    fn label_surfaces(&self, volume: &Volume, context: &Context) -> anyhow::Result<Vec<Surface>> {
        let about = |why: String| anyhow!("{}: {why}", self.common.name());
        let table = self.table.as_ref().map(voxfuse_formats::read_label_table).transpose()?;
        let labels = LabelSurfaces::new(volume).with_context(|| self.common.name())?;
        let structures = Structures::of(labels.volume(), table.as_ref()).map_err(about)?;
        let chosen = structures.choose(&self.labels).map_err(about)?;
        let unlisted: Vec<_> =
            structures.unlisted.iter().filter(|id| chosen.contains_key(id)).collect();
        if !unlisted.is_empty() {
            context.terminal.warn(format!("the labels {unlisted:?} are missing from the table, so their names and colours are generated"));
        }
        if chosen.keys().any(|&id| f64::from(id as f32) != f64::from(id)) {
            context.terminal.notice("ids above 16777216 are rounded where PLY and GLB give them as a vertex's value; the names of parts and files are exact");
        }
        let settings = self.finish(Finish::for_grid(volume.grid(), true));
        let meshes = labels.surfaces(&chosen, self.borders(), &settings, &context.progress);
        let mut surfaces = Vec::new();
        for ((id, label), mesh) in chosen.into_iter().zip(meshes) {
            match mesh {
                Err(SurfaceError::NothingLeft(why)) => {
                    context.terminal.warn(format!("{} is left out: {why}", label.name))
                }
                mesh => surfaces.push(Surface { id: Some(id), name: label.name, mesh: mesh? }),
            }
        }
        if surfaces.is_empty() { Err(about("no surface is left".into())) } else { Ok(surfaces) }
    }

    fn borders(&self) -> Borders {
        if self.open { Borders::Open } else { Borders::Closed }
    }

    fn finish(&self, mut settings: Finish) -> Finish {
        settings.keep.largest = self.common.largest.map(|count| count as usize);
        settings.keep.min_size = self.min_area.unwrap_or(0.0);
        settings.smoothing = self.smooth.map_or(settings.smoothing, usize::from);
        settings.max_shift_mm = self.max_shift.or(settings.max_shift_mm);
        settings.share = self.decimate;
        settings.triangles = self.triangles;
        settings
    }
}
