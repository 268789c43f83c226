//! From a source's file to its processed, placed volume.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use voxfuse_formats::ReadOptions;
use voxfuse_loader::{Kind, Params};
use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, Mesh, Volume};

use super::Evaluation;
use super::memo::{Made, lock};
use crate::appearance::Part;
use crate::steps::Filter;
use crate::{Result, SceneError, file, sidecar};

/// A volume as its file has it.
#[derive(Clone)]
pub(super) struct Read {
    pub volume: Volume,
    pub frames: usize,
    /// How each segment looks, from the sidecar file of a fused volume.
    pub parts: Arc<Vec<Part>>,
}

/// What shows that a file has changed.
pub(super) fn stamp(path: &Path) -> (&Path, Option<(u64, SystemTime)>) {
    (path, path.metadata().ok().and_then(|file| Some((file.len(), file.modified().ok()?))))
}

impl file::Source {
    /// Whether the file is a mesh or a point cloud, going by its extension.
    pub fn is_mesh(&self) -> bool {
        voxfuse_formats::mesh::MeshFormat::of(&self.path).is_ok()
    }

    /// Its keys about reading. The error says what is wrong with `raw`.
    pub fn read_options(&self) -> Result<ReadOptions, String> {
        let mut options = ReadOptions::default();
        options.series.clone_from(&self.series);
        options.region.clone_from(&self.region);
        options.frame = self.frame;
        options.suv = self.suv.unwrap_or(false);
        options.qform = self.qform.unwrap_or(false);
        options.spacing = self.spacing;
        options.raw = self.raw.as_deref().map(str::parse).transpose()?;
        Ok(options)
    }

    /// One source for each frame of its file, for a fusion over time.
    pub fn each_frame(&self, progress: &voxfuse_volume::Progress) -> Result<Vec<Self>> {
        let frames = voxfuse_formats::read(
            &self.path,
            &self.read_options().map_err(SceneError::Invalid)?,
            progress,
        )?
        .frames;
        Ok((0..frames).map(|frame| Self { frame: Some(frame), ..self.clone() }).collect())
    }

    /// Its turn about `centre`, then its shift.
    fn nudge(&self, centre: DVec3) -> DAffine3 {
        let [x, y, z] = self.rotate_deg.unwrap_or_default().map(f64::to_radians);
        let turn =
            DMat3::from_rotation_z(z) * DMat3::from_rotation_y(y) * DMat3::from_rotation_x(x);
        let shift = DVec3::from(self.translate_mm.unwrap_or_default());
        DAffine3::from_mat3_translation(turn, centre - turn * centre + shift)
    }
}

impl Evaluation<'_> {
    /// A source after its steps, or a fusion computed on its grid whatever its stage.
    pub fn volume(&self, name: &str) -> Result<Volume> {
        Ok(self.made_volume(name)?.value)
    }

    /// How many frames a source's file has: more than one if it is 4D.
    pub fn frames(&self, name: &str) -> Result<usize> {
        self.scene
            .sources
            .get(name)
            .filter(|source| !source.is_mesh())
            .map_or(Ok(1), |source| Ok(self.read(name, source)?.value.frames))
    }

    /// The grid of a source or a fusion, without fusing.
    pub fn grid(&self, name: &str) -> Result<Grid> {
        match self.scene.fusions.get(name) {
            Some(fusion) => self.unless_circular(name, "grid", || self.common_grid(fusion)),
            None => Ok(*self.volume(name)?.grid()),
        }
    }

    pub(super) fn made_volume(&self, name: &str) -> Result<Made<Volume>> {
        self.look(name)?;
        let Some(source) = self.scene.sources.get(name) else { return self.fused(name) };
        if source.is_mesh() {
            let message = format!(
                "`{name}` is a mesh, which can be shown beside volumes but not fused or sliced"
            );
            return Err(self.scene.mistake_in(name, &["path"], message));
        }
        let key = if source.steps.is_empty() { "like" } else { "steps" };
        let processed = self.unless_circular(name, key, || self.processed(name, source))?;
        if source.rotate_deg.is_none() && source.translate_mm.is_none() {
            return Ok(processed);
        }
        self.pipeline.placed.get(
            name,
            (processed.id, source.rotate_deg, source.translate_mm),
            || {
                let grid = *processed.value.grid();
                Ok(processed.value.with_affine(source.nudge(grid.centre()) * grid.affine())?)
            },
        )
    }

    /// Runs `make` for `name`, unless that comes back to `name` by way of the volume named at `key`.
    pub(super) fn unless_circular<T>(
        &self,
        name: &str,
        key: &str,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if self.reading.borrow().iter().any(|other| other == name) {
            return Err(self.scene.mistake_in(
                name,
                &[key],
                format!("`{name}` needs itself to be made; name another volume"),
            ));
        }
        self.reading.borrow_mut().push(name.to_owned());
        let made = make();
        self.reading.borrow_mut().pop();
        made
    }

    /// The volume that a key names: one of the scene's, or else a file.
    pub(super) fn named_volume(&self, name_or_path: &str) -> Result<Made<Volume>> {
        if self.scene.look(name_or_path).is_some() {
            return self.made_volume(name_or_path);
        }
        if !self.scene.locate(name_or_path.as_ref()).exists() {
            return Err(SceneError::Invalid(format!(
                "{} Nor is there such a file.",
                self.scene.no_such_name(name_or_path)
            )));
        }
        let read = self.read(name_or_path, &file::Source::new(name_or_path))?;
        Ok(Made { id: read.id, value: read.value.volume })
    }

    pub(super) fn read(&self, name: &str, source: &file::Source) -> Result<Made<Read>> {
        let mut options =
            source.read_options().map_err(|why| self.scene.mistake_in(name, &["raw"], why))?;
        options.reference = source
            .like
            .as_deref()
            .map(|like| Ok::<_, SceneError>(*self.named_volume(like)?.value.grid()))
            .transpose()?;
        let path = self.scene.locate(&source.path);
        self.pipeline.files.get(name, (stamp(&path), &options), || {
            if let Some(volume) = lock(&self.pipeline.provided).get(&source.path) {
                return Ok(Read { volume: volume.clone(), frames: 1, parts: Arc::default() });
            }
            let mut loaded = voxfuse_formats::read(&path, &options, self.progress)?;
            for notice in &loaded.notices {
                self.notify(notice.is_warning(), format!("{}: {notice}", path.display()));
            }
            let parts = sidecar::restore(&path, &mut loaded.volume).unwrap_or_else(|why| {
                self.notify(true, why);
                Vec::new()
            });
            Ok(Read { volume: loaded.volume, frames: loaded.frames, parts: Arc::new(parts) })
        })
    }

    fn processed(&self, name: &str, source: &file::Source) -> Result<Made<Volume>> {
        let read = self.read(name, source)?;
        let transform = source.transform.as_ref().map(|path| self.scene.locate(path));
        let steps = self.steps(name, source)?;
        let named = steps.iter().flat_map(|(filter, params)| filter.references(params));
        let named =
            named.map(|other| Ok(self.named_volume(other)?.id)).collect::<Result<Vec<_>>>()?;
        let plugins = source.steps.iter().map(|step| {
            self.registry.get(Kind::Fusion, &step.filter).ok()?.origin().digest.clone()
        });
        let key = (
            read.id,
            source.modality,
            transform.as_deref().map(stamp),
            &source.steps,
            named,
            plugins.collect::<Vec<_>>(),
        );
        self.pipeline.processed.get(name, key, || {
            let mut volume = read.value.volume;
            if let Some(modality) = source.modality {
                volume.meta_mut().modality = modality;
            }
            if let Some(path) = &transform {
                let moved = voxfuse_formats::read_transform(path)? * volume.grid().affine();
                volume = volume.with_affine(moved)?;
            }
            for (filter, params) in &steps {
                let mut resolve = |other: &str| self.named_volume(other).map(|made| made.value);
                let outcome = filter
                    .run(&volume, params, &mut resolve, &self.pipeline.cache, self.progress)
                    .map_err(|error| match error {
                        SceneError::Step(error) if !error.is_cancelled() => {
                            self.scene.mistake_in(name, &["steps"], format!("`{name}`: {error}"))
                        }
                        error => error,
                    })?;
                outcome
                    .notices
                    .iter()
                    .for_each(|notice| self.notify(false, format!("{name}: {notice}")));
                outcome
                    .doubts
                    .iter()
                    .for_each(|doubt| self.notify_doubt(format!("{name}: {doubt}")));
                volume = outcome.volume;
            }
            Ok(volume)
        })
    }

    /// A source's steps, with their parameters checked.
    pub(super) fn steps(&self, name: &str, source: &file::Source) -> Result<Vec<(Filter, Params)>> {
        let steps = source.steps.iter().enumerate().map(|(n, step)| {
            let place = |keys: &[&str], error| {
                self.scene.mistake_in(name, &[&["steps", &n.to_string()], keys].concat(), error)
            };
            let filter = Filter::find(&step.filter, &self.registry)
                .map_err(|error| place(&["filter"], error.to_string()))?;
            let params = filter.params(&step.params).map_err(|error| {
                place(&["params", error.param_key().unwrap_or_default()], error.to_string())
            })?;
            Ok((filter, params))
        });
        steps.collect()
    }

    /// A source's mesh or point cloud, in its place.
    pub(super) fn mesh(&self, name: &str, source: &file::Source) -> Result<Arc<Mesh>> {
        let path = self.scene.locate(&source.path);
        let transform = source.transform.as_ref().map(|path| self.scene.locate(path));
        let key =
            (stamp(&path), transform.as_deref().map(stamp), source.rotate_deg, source.translate_mm);
        let made = self.pipeline.meshes.get(name, key, || {
            let mut mesh = voxfuse_formats::mesh::read_mesh(&path)?;
            let moved = transform
                .as_ref()
                .map(voxfuse_formats::read_transform)
                .transpose()?
                .unwrap_or_default();
            let point = |position: &[f32; 3]| glam::Vec3::from(*position).as_dvec3();
            let centre = voxfuse_volume::Bounds::around(mesh.positions.iter().map(point)).centre();
            let placement = source.nudge(moved.transform_point3(centre)) * moved;
            if placement != DAffine3::IDENTITY {
                mesh.positions
                    .iter_mut()
                    .for_each(|at| *at = placement.transform_point3(point(at)).as_vec3().into());
                mesh.normals.clear();
            }
            if mesh.normals.is_empty() && !mesh.triangles.is_empty() {
                mesh.normals = voxfuse_process::surface::vertex_normals(&mesh);
            }
            Ok(Arc::new(mesh))
        })?;
        Ok(made.value)
    }
}
