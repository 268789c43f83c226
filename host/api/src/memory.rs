//! Verbs for callers that keep their volumes and meshes in memory.

use std::path::Path;

use voxfuse_formats::OutputSet;
use voxfuse_formats::mesh::{MeshFormat, Part};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, GridChoice, InMemory, Source};
use voxfuse_volume::{Interpolation, Mesh, Progress, Transform, Volume};

use crate::{Error, ErrorKind, FuseOptions, Library, MeshFile, Result};

impl Library {
    /// What its work reports to, and is cancelled by.
    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// As [`Library::open`], for each frame of a 4D file.
    pub fn open_frames(&self, source: impl Into<Source>) -> Result<Vec<Volume>> {
        let frames = source.into().each_frame_with(&self.plugins(), &self.progress)?;
        let scene = Scene::of(frames, None);
        let run = self.evaluate(&scene)?;
        scene.shown().into_iter().map(|name| Ok(run.volume(name)?)).collect()
    }

    /// `source` on the grid of the volume that it is to be `like`. By default values are found
    /// from the nearest voxel for labels, and else linearly.
    pub fn resample(
        &self,
        source: impl Into<Source>,
        like: impl Into<Source>,
        interpolation: Option<Interpolation>,
    ) -> Result<Volume> {
        let source = source.into();
        let path = source.path.clone();
        let reference = self.open(like)?;
        let volume = self.open_labels_or_scan(source, &reference)?;
        self.regridded(&volume, &path, &Transform::default(), &reference, interpolation)
    }

    /// Contours have no grid of their own, and are drawn on the `reference`.
    fn open_labels_or_scan(&self, mut source: Source, reference: &Volume) -> Result<Volume> {
        let mut scene = Scene::default();
        let reference = scene.add_source(Source::in_memory("reference", reference.clone()));
        source.like.get_or_insert(reference);
        let name = scene.add_source(source);
        Ok(self.evaluate(&scene)?.volume(&name)?)
    }

    /// As [`Library::fuse_with`], and keeps the looks of the result's segments with it. As a
    /// source's [`memory`](Source::memory) it is then drawn as its file would be.
    pub fn fuse_in_memory(
        &self,
        sources: impl IntoIterator<Item = Source>,
        mut strategy: Fusion,
        options: &FuseOptions,
    ) -> Result<InMemory> {
        let sources: Vec<Source> = sources.into_iter().collect();
        strategy.grid.get_or_insert(GridChoice::First);
        let volume = self.fuse_with(sources.clone(), strategy.clone(), options)?;
        if volume.meta().segments.is_empty() {
            return Ok(volume.into());
        }
        // The same scene again, whose fusion is still in the store.
        let scene = Scene::of(sources, Some(strategy));
        let looks = self.evaluate(&scene)?.segment_looks(scene.shown()[0])?;
        Ok(InMemory::from(volume).with_segment_looks(looks))
    }

    /// As [`Library::write`], with the looks of its segments in the sidecar file.
    pub fn write_in_memory(&self, path: &Path, volume: &InMemory) -> Result<()> {
        let notices = voxfuse_scene::write_in_memory(path, volume, &self.progress)?;
        self.tell_of_file(path, &notices);
        Ok(())
    }

    /// Writes named meshes into one file.
    pub fn write_meshes(&self, meshes: &[(String, Mesh)], file: &MeshFile) -> Result<()> {
        MeshFormat::of(&file.path).map_err(|error| Error::new(ErrorKind::Usage, error))?;
        let parts: Vec<Part> = meshes.iter().map(|(name, mesh)| Part { name, mesh }).collect();
        let mut outputs = OutputSet::new();
        outputs.add_meshes(&file.path, &parts, file.space)?;
        Ok(outputs.commit()?)
    }
}
