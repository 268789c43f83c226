//! Carrying a mesh or a list of points from the moving scan to the fixed one.

use std::path::Path;

use voxfuse_formats::mesh::{MeshFormat, MeshSpace, Part, read_mesh_in};
use voxfuse_formats::{OutputSet, is_landmark_file};
use voxfuse_scene::Notice;
use voxfuse_scene::document::Source;
use voxfuse_volume::{DVec3, Setting, Transform};

use super::files::RegisterFiles;
use super::options::RegisterOptions;
use crate::outputs::{check_apart, check_output};
use crate::{Error, Library, Result};

impl Library {
    /// Whether `path` names a mesh, a cloud or landmarks, which [`Library::carry_to_file`] moves.
    pub fn is_geometry(&self, path: &Path) -> bool {
        let has_reader = self.plugins().reader_for(path).is_some();
        MeshFormat::of(path).is_ok() || (is_landmark_file(path) && !has_reader)
    }

    /// Moves the mesh, the cloud or the landmarks at `moving` by the transform that `how` gives or
    /// fits, and writes them to the [`volume`](RegisterFiles::volume) of `files`.
    pub fn carry_to_file(
        &self,
        fixed: impl Into<Source>,
        moving: &Path,
        how: &RegisterOptions,
        files: &RegisterFiles,
    ) -> Result<()> {
        let fixed = fixed.into();
        let output = &files.volume;
        check_request(moving, how, files)?;
        let mut inputs = how.inputs();
        inputs.extend([fixed.path.clone(), moving.to_owned()]);
        check_apart([output.as_path()], &inputs)?;

        let grid = *self.open(fixed)?.grid();
        let transform = match &how.fit {
            Some(lists) => {
                self.fit(lists, &self.pair_up(lists, how, [Some(&grid), None])?, how, &grid)?
            }
            None => self.given_transform(how, &grid, None)?,
        };
        let mut outputs = OutputSet::new();
        if is_landmark_file(moving) {
            let mut landmarks = super::landmarks::read(moving, how, Some(&grid))?;
            for landmark in &mut landmarks {
                landmark.position = transform.move_point(landmark.position);
            }
            self.warn_if_beyond(
                &transform,
                moving,
                landmarks.iter().map(|landmark| landmark.position),
            );
            outputs.add_landmarks(output, &landmarks)?;
        } else {
            let (mut mesh, notices) = read_mesh_in(moving, how.landmark_space)?;
            self.tell_of_file(moving, &notices);
            transform.move_mesh(&mut mesh);
            let points = mesh.positions.iter().map(|position| position.map(f64::from).into());
            self.warn_if_beyond(&transform, moving, points);
            let name = output.file_stem().unwrap_or_default().to_string_lossy();
            outputs.add_meshes(output, &[Part { name: &name, mesh: &mesh }], MeshSpace::Ras)?;
        }
        Ok(outputs.commit()?)
    }

    fn warn_if_beyond(
        &self,
        transform: &Transform,
        path: &Path,
        moved: impl Iterator<Item = DVec3>,
    ) {
        let Some(grid) = transform.fixed_grid() else { return };
        let beyond = moved.filter(|point| !grid.holds_index(grid.to_index(*point))).count();
        if beyond > 0 {
            let message = format!(
                "the deformation does not reach {beyond} of the points, which follow only its trend"
            );
            self.tell(&Notice::of_file(path, &Notice::warning(message)));
        }
    }
}

fn check_request(moving: &Path, how: &RegisterOptions, files: &RegisterFiles) -> Result<()> {
    how.check()?;
    let [apply, fit] = ["apply", "fit"].map(Setting::new);
    if how.searches() {
        return Err(Error::usage(format!(
            "{} is no scan, so it cannot be searched for; register its scan, and give that transform with {apply}, or use {fit}",
            moving.display()
        )));
    }
    let has_checks =
        how.landmarks.is_some() || how.labels.is_some() || files.others().next().is_some();
    if has_checks || how.resample || how.interpolation.is_some() {
        return Err(Error::usage(format!(
            "{} is no scan, so it is only moved; leave out the options for resampling, checks and further files",
            moving.display()
        )));
    }
    let endings: &[&str] =
        if is_landmark_file(moving) { &["csv", "json"] } else { &["stl", "ply", "obj", "glb"] };
    check_output(&files.volume, endings)
}
