//! Writing a volume in another format, or on another's grid.

use std::path::Path;

use voxfuse_scene::Scene;
use voxfuse_scene::document::Source;
use voxfuse_volume::{Interpolation, Transform, Volume};

use crate::writing::Writing;
use crate::{Library, Result, WriteOptions};

/// What is changed in converting, besides the format. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Conversion {
    /// The volume whose grid the result has. Contours are drawn on it.
    pub like: Option<Source>,
    /// How values are found there; by default from the nearest voxel for labels, and else linearly.
    pub interpolation: Option<Interpolation>,
    /// Whether to write all frames, colours or DICOM.
    pub writing: WriteOptions,
}

impl Library {
    /// Writes `source` to `path`, in the format that the extension names.
    pub fn convert(&self, source: impl Into<Source>, path: &Path, how: &Conversion) -> Result<()> {
        let source = source.into();
        let original = source.path.clone();
        let like = how.like.clone().or_else(|| self.images_under_contours(&source, how));
        let mut scene = scene_with_reference(source, like);
        let reference = scene.view.show.get(1).cloned().filter(|_| how.like.is_some());
        scene.view.show.truncate(1);
        let name = scene.shown()[0];
        let make = |scene: &Scene| {
            let volume = self.values_or_colours(scene, name, &how.writing)?;
            let Some(reference) = &reference else { return Ok(volume) };
            let reference = self.evaluate_as_read(scene)?.volume(reference)?;
            self.regridded(&volume, &original, &Transform::default(), &reference, how.interpolation)
        };
        if how.writing != WriteOptions::default() {
            let how = &how.writing;
            return self.write_result(&Writing { scene: &scene, name, path, how, make: &make });
        }
        voxfuse_formats::ensure_not_input(path, scene.inputs())?;
        voxfuse_formats::check_volume_output(path)?;
        self.pipeline.look_for_changes(&scene);
        let volume = make(&scene)?;
        let notices =
            voxfuse_scene::write_derived_volume(path, &volume, &original, &self.progress)?;
        self.tell_of_file(path, &notices);
        Ok(())
    }

    /// The study to join, if `source` is a file of contours and the study one scan to draw them on.
    fn images_under_contours(&self, source: &Source, how: &Conversion) -> Option<Source> {
        let mut study = how.writing.dicom.clone().filter(|_| source.path.is_file())?;
        study.frame = Some(0);
        let series = self.list_series(&source.path).ok()?;
        let is_contours = series.first()?.modality == "RTSTRUCT" && source.like.is_none();
        (is_contours && self.open(study.clone()).is_ok()).then_some(study)
    }

    pub(crate) fn regridded(
        &self,
        volume: &Volume,
        path: &Path,
        transform: &Transform,
        reference: &Volume,
        interpolation: Option<Interpolation>,
    ) -> Result<Volume> {
        let regridded = voxfuse_formats::regrid_through(
            volume,
            transform,
            reference.grid(),
            interpolation,
            &self.progress,
        );
        let (mut volume, notices) =
            regridded.map_err(|problem| voxfuse_formats::Error::new(path, problem))?;
        self.tell_of_file(path, &notices);
        volume.meta_mut().align_with(reference.meta());
        Ok(volume)
    }
}

/// A scene that shows the source, and then the reference that it is `like`.
pub(crate) fn scene_with_reference(source: Source, mut reference: Option<Source>) -> Scene {
    if let Some(reference) = &mut reference {
        // Only its grid counts, so there is no frame to ask about.
        reference.frame.get_or_insert(0);
    }
    let mut scene = Scene::of([source].into_iter().chain(reference), None);
    if let [name, reference] = &scene.view.show[..]
        && let Some(source) = scene.sources.get_mut(name)
    {
        source.like = Some(reference.clone());
    }
    scene
}
