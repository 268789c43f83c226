//! Regions as label volumes: for files, for DICOM SEG and as masks.

use std::path::Path;
use std::sync::Arc;

use voxfuse_scene::{Evaluation, Scene};
use voxfuse_volume::{Grid, Interpolation, Label, LabelTable, Volume, resample};

use crate::register::REGISTERING_STEP;
use crate::{Error, ErrorKind, Library, Notice, Result, Source};

impl Library {
    /// The `regions` of `scene`, or with none all of them, as one label volume with the ids 1, 2 and
    /// so on. It has the grid that the first is on. Where two overlap the later wins, with a warning.
    pub fn region_labels(&self, scene: &Scene, regions: &[String]) -> Result<Volume> {
        let run = self.evaluate(scene)?;
        let regions = or_all(scene, regions)?;
        let on = &scene.regions[&regions[0]].on;
        let grid = run.grid(on)?;
        voxfuse_volume::ensure_memory((grid.voxel_count() * size_of::<u32>()) as u128)?;
        let mut ids = vec![0_u16; grid.voxel_count()];
        let mut table = LabelTable::new();
        for (name, id) in regions.iter().zip(1..=u16::MAX) {
            let mask = self.on_grid(&run, name, on)?;
            let mut overlaps = false;
            for (out, _) in
                ids.iter_mut().zip(mask.voxels().as_bytes()).filter(|(_, bit)| **bit > 0)
            {
                overlaps |= *out > 0;
                *out = id;
            }
            if overlaps {
                self.tell(&Notice::warning(format!(
                    "the region `{name}` overlaps another, and takes the shared voxels from it; \
                     to keep both whole, save them one by one or as DICOM SEG"
                )));
            }
            table.insert(id.into(), label_of(scene, name));
        }
        let mut labels = labelled(Volume::new(grid, ids)?, table);
        if let Some(scan) = scan_behind(scene, on) {
            labels.meta_mut().align_with(run.volume(scan)?.meta());
        }
        Ok(labels)
    }

    /// Writes [`Library::region_labels`] in the format of the ending. A path that ends in `.dcm` gets a
    /// DICOM SEG instead, which joins the series that the first region is on, and so names its patient.
    pub fn write_regions(&self, scene: &Scene, regions: &[String], path: &Path) -> Result<()> {
        voxfuse_formats::ensure_not_input(path, scene.inputs())?;
        if voxfuse_formats::has_ending(path, &["dcm"]) {
            return self.write_regions_as_segmentation(scene, &or_all(scene, regions)?, path);
        }
        voxfuse_formats::check_volume_output(path)?;
        self.write(path, &self.region_labels(scene, regions)?)
    }

    /// The `regions` of `scene`, or with none all of them, as the mask of a score or a comparison.
    pub fn regions_as_mask(&self, scene: &Scene, regions: &[String]) -> Result<Source> {
        Ok(Source::in_memory("mask", self.region_labels(scene, regions)?))
    }

    /// The mask at `path`: a file of labels or contours, or a scene file with regions.
    pub fn mask_at(&self, path: &Path) -> Result<Source> {
        if voxfuse_formats::has_ending(path, &["toml"]) {
            self.regions_as_mask(&Scene::load(path)?, &[])
        } else {
            Ok(Source::new(path))
        }
    }

    fn write_regions_as_segmentation(
        &self,
        scene: &Scene,
        regions: &[String],
        path: &Path,
    ) -> Result<()> {
        let run = self.evaluate(scene)?;
        let scan = scan_behind(scene, &scene.regions[&regions[0]].on);
        let Some(scan) = scan.filter(|scan| scene.sources[*scan].memory.is_none()) else {
            return Err(Error::usage("a DICOM SEG joins a DICOM series; draw the region on one"));
        };
        let source = &scene.sources[scan];
        let mut study = Source::new(scene.locate(&source.path));
        study.series.clone_from(&source.series);
        let in_study = self.grid_in_study(&run, scan)?;
        let mut layers = Vec::new();
        for (name, id) in regions.iter().zip(1..) {
            let mask = self.on_grid(&run, name, scan)?.with_affine(in_study.affine())?;
            let mask = mask.with_scale(voxfuse_volume::Scale { slope: id.into(), intercept: 0.0 });
            layers.push(labelled(mask.to_labels()?, [(id, label_of(scene, name))].into()));
        }
        self.write_segmentation(path, &layers, &study)
    }

    /// Where the voxels of the source `name` lie in its own files, before the scene has moved it.
    fn grid_in_study(&self, run: &Evaluation, name: &str) -> Result<Grid> {
        let source = &run.scene().sources[name];
        let mut unmoved = source.clone();
        unmoved.transform = None;
        unmoved.transforms.clear();
        unmoved.rotate_deg = None;
        unmoved.translate_mm = None;
        unmoved.spacing = None;
        unmoved.steps.retain(|step| step.filter != REGISTERING_STEP);
        let placed = run.volume(name)?;
        if unmoved == *source {
            return Ok(*placed.grid());
        }
        let mut scene = run.scene().clone();
        scene.sources.insert(name.to_owned(), unmoved);
        // On a pipeline of its own, so that the scene's results are not pushed out of the store.
        let aside = Self::from(voxfuse_scene::Pipeline::new(self.plugins()));
        let original = aside.reporting_to(&self.progress).evaluate(&scene)?.volume(name)?;
        if original.shape() == placed.shape()
            && original.voxels().as_bytes() == placed.voxels().as_bytes()
        {
            return Ok(*original.grid());
        }
        let message = format!(
            "`{name}` was resampled in being moved, so a DICOM SEG would not lie on its series; \
             draw the region on a scan that stays in place, or save it as a label volume"
        );
        Err(Error::new(ErrorKind::Data, message))
    }

    /// A byte for each voxel of the source or fusion `on`: 1 inside `region`, and 0 outside.
    fn on_grid(&self, run: &Evaluation, region: &str, on: &str) -> Result<Volume> {
        let own = &run.scene().regions[region].on;
        let grid = run.grid(on)?;
        if !run.grid(own)?.coincides_with(&grid) {
            self.tell(&Notice::warning(format!(
                "the region `{region}` is on `{own}`, and is saved on the voxels of `{on}`; \
                 to keep its own, save it alone"
            )));
        }
        let mask = run.region(region)?.volume.to_labels()?;
        Ok(resample(&mask, &grid, Interpolation::Nearest, &self.progress)?)
    }
}

/// `regions`, or else all; at least one, and each of them in the scene.
fn or_all(scene: &Scene, regions: &[String]) -> Result<Vec<String>> {
    if scene.regions.is_empty() {
        return Err(Error::usage("the scene has no regions; draw one"));
    }
    regions.iter().try_for_each(|name| scene.region(name).map(drop))?;
    Ok(if regions.is_empty() { scene.regions.keys().cloned().collect() } else { regions.to_vec() })
}

/// The source of this name, or the first that a fusion is made from.
pub(super) fn scan_behind<'a>(scene: &'a Scene, name: &'a str) -> Option<&'a str> {
    let mut candidates = std::iter::once(name).chain(scene.upstream_of(name));
    candidates.find(|name| scene.sources.contains_key(*name))
}

fn label_of(scene: &Scene, region: &str) -> Label {
    let [red, green, blue] = scene.region_colour(region).map(|level| level as f32);
    Label { name: region.to_owned(), colour: [red, green, blue, 1.0] }
}

fn labelled(mut volume: Volume, table: LabelTable) -> Volume {
    volume.meta_mut().is_labels = true;
    volume.meta_mut().labels = Some(Arc::new(table));
    volume
}
