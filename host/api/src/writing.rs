//! Writing a result in more ways than as one volume in one file: all its frames, its colours as
//! displayed, or DICOM that joins a study.

use std::path::Path;
use std::sync::Arc;

use voxfuse_formats::{DicomExport, DicomScan, Timeline};
use voxfuse_scene::document::Source;
use voxfuse_scene::{Evaluation, Notice, Scene, SegmentLooks, SeriesWriter};
use voxfuse_volume::{Setting, Volume};

use crate::time::at_frame;
use crate::{Error, ErrorKind, Library, Result};

/// How a result is written. Start from the default, which is one volume in one file, and set fields.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Writes every frame of the 4D sources that name no `frame`, with the times. Each is made with
    /// the still sources, under one window for all frames.
    pub each_frame: bool,
    /// Writes axial slices in the colours that they are shown in, in place of the values.
    pub as_displayed: bool,
    /// Writes DICOM that joins this study and carries its patient: a series in a new or empty folder,
    /// or for labels a SEG. Only the source's `path` and `series` count.
    pub dicom: Option<Source>,
}

/// A source or a fusion that is to be written.
pub(crate) struct Writing<'a> {
    pub scene: &'a Scene,
    pub name: &'a str,
    pub path: &'a Path,
    pub how: &'a WriteOptions,
    /// Makes the volume of the scene at one time.
    pub make: &'a dyn Fn(&Scene) -> Result<Volume>,
}

impl Library {
    /// Writes the source or fusion `name` of `scene`; or, as displayed, all that the scene shows.
    pub fn write_item(
        &self,
        scene: &Scene,
        name: &str,
        path: &Path,
        how: &WriteOptions,
    ) -> Result<()> {
        if *how == WriteOptions::default() {
            return Ok(self.evaluate(scene)?.write_volume(name, path)?);
        }
        let make = |scene: &Scene| self.values_or_colours(scene, name, how);
        self.write_result(&Writing { scene, name, path, how, make: &make })
    }

    /// Writes labels as a DICOM SEG on the scan that `study` reads. `path` ends in `.dcm`, or is a new
    /// or empty folder. Each id of each layer becomes a segment, so regions that overlap go in
    /// different layers. All lie on one grid.
    pub fn write_segmentation(&self, path: &Path, layers: &[Volume], study: &Source) -> Result<()> {
        let export = DicomExport::new(study_of(study)?, "segmentation");
        let notices = export.write_segmentation(path, layers, &self.progress)?;
        self.tell_of_file(path, &notices);
        Ok(())
    }

    pub(crate) fn values_or_colours(
        &self,
        scene: &Scene,
        name: &str,
        how: &WriteOptions,
    ) -> Result<Volume> {
        let run = self.evaluate_as_read(scene)?;
        Ok(if how.as_displayed { run.volume_as_displayed()? } else { run.volume(name)? })
    }

    pub(crate) fn write_result(&self, writing: &Writing) -> Result<()> {
        let Writing { path, how, .. } = *writing;
        let export =
            how.dicom.as_ref().map(|study| study_of(study).map(|it| DicomExport::new(it, "")));
        let export = export.transpose()?;
        match &export {
            Some(export) => export.check(path, &self.progress)?,
            None => voxfuse_formats::check_volume_output(path)?,
        }
        voxfuse_formats::ensure_not_input(path, writing.scene.inputs())?;
        self.pipeline.look_for_changes(writing.scene);

        let (scene, timeline) = match how.each_frame {
            true => self.over_time(writing.scene, &writing.names())?,
            false => (writing.scene.clone(), Timeline::default()),
        };
        let writing = Writing { scene: &scene, ..*writing };
        let notices = match export {
            Some(export) => self.write_dicom(&writing, &timeline, export)?,
            None if timeline.frames() > 1 => self.write_4d(&writing, &timeline)?,
            None => return self.write_still(&writing),
        };
        self.tell_of_file(path, &notices);
        Ok(())
    }

    fn write_still(&self, writing: &Writing) -> Result<()> {
        let volume = (writing.make)(writing.scene)?;
        let run = self.evaluate_as_read(writing.scene)?;
        let looks = segment_looks(&run, writing.name, &volume)?;
        let provenance = writing.is_fusion().then(|| run.provenance(writing.name)).transpose()?;
        Ok(run.write_with(writing.path, &volume, &looks, provenance)?)
    }

    fn write_4d(&self, writing: &Writing, timeline: &Timeline) -> Result<Vec<Notice>> {
        let mut writer = SeriesWriter::new(writing.path, timeline)?;
        while let Some(frame) = writer.wanted() {
            self.progress.report("Writing frames", frame as f64 / timeline.frames() as f64)?;
            let scene = at_frame(writing.scene, frame);
            let volume = (writing.make)(&scene)?;
            let looks = segment_looks(&self.evaluate_as_read(&scene)?, writing.name, &volume)?;
            writer.append(&volume, &looks, &self.progress)?;
        }
        let run = self.evaluate_as_read(writing.scene)?;
        let provenance = writing.is_fusion().then(|| run.provenance_over_time(writing.name));
        Ok(writer.finish(provenance.transpose()?)?)
    }

    fn write_dicom(
        &self,
        writing: &Writing,
        timeline: &Timeline,
        mut export: DicomExport,
    ) -> Result<Vec<Notice>> {
        let Writing { scene, name, path, .. } = *writing;
        let run = self.evaluate_as_read(scene)?;
        refuse_unrelated(&run, &writing.names())?;
        let mut frames = Vec::new();
        for frame in 0..timeline.frames() {
            let then = if timeline.frames() > 1 { at_frame(scene, frame) } else { scene.clone() };
            frames.push((writing.make)(&then)?);
        }
        let fullest = frames.iter().max_by(|a, b| a.stats().mean.total_cmp(&b.stats().mean));
        let Some(labels) = self.labels_in(&run, name, fullest.unwrap_or(&frames[0]))? else {
            export.description = self.description_of(writing, &frames[0]);
            let file = scene.sources.get(name).filter(|source| source.memory.is_none());
            export.origin =
                file.map(|it| DicomScan::new(scene.locate(&it.path), it.series.clone()));
            return Ok(export.write_series(path, &frames, timeline, &self.progress)?);
        };
        if frames.len() > 1 {
            let frame = Setting::new("frame");
            return Err(Error::usage(format!(
                "a SEG holds labels at one time; pick one with {frame}"
            )));
        }
        export.description = "segmentation".into();
        Ok(export.write_segmentation(path, &[labels], &self.progress)?)
    }

    /// `volume` as labels with their names, if the scene, its file or its values say that it is.
    fn labels_in(&self, run: &Evaluation, name: &str, volume: &Volume) -> Result<Option<Volume>> {
        if volume.is_colour() {
            return Ok(None);
        }
        if run.draws_labels(name)? {
            let mut labels = volume.to_labels()?;
            labels.meta_mut().labels = Some(Arc::new(run.label_table(name)?));
            return Ok(Some(labels));
        }
        let may_be_labels = run.scene().sources.get(name).is_some_and(|it| it.modality.is_none());
        let has_structures = volume.stats().max > volume.stats().min;
        let labels = (may_be_labels && has_structures).then(|| volume.recognise_labels()).flatten();
        if labels.is_some() {
            self.tell(&Notice::note(
                "the values look like labels, so they are written as a SEG; if they are a scan, give the source a `modality`",
            ));
        }
        Ok(labels)
    }

    /// What a list of series shows. It has nothing of a file's name, which may be a patient's.
    fn description_of(&self, writing: &Writing, volume: &Volume) -> String {
        let own = volume.meta().series.as_ref().map(|series| series.description.clone());
        let fusion = writing.scene.fusions.get(writing.name);
        let strategy = fusion.map(|fusion| format!("{} fusion", fusion.plugin));
        let what = strategy.or(own).filter(|what| !what.is_empty());
        let what = what.unwrap_or_else(|| "voxfuse".into());
        if writing.how.as_displayed { format!("{what}, as displayed") } else { what }
    }
}

impl Writing<'_> {
    /// What the result shows.
    fn names(&self) -> Vec<&str> {
        if self.how.as_displayed { self.scene.shown() } else { vec![self.name] }
    }

    fn is_fusion(&self) -> bool {
        self.scene.fusions.contains_key(self.name)
    }
}

fn study_of(source: &Source) -> Result<DicomScan> {
    if source.memory.is_some() {
        return Err(Error::usage("the study to join must be DICOM files; give their path"));
    }
    Ok(DicomScan::new(&source.path, source.series.clone()))
}

fn segment_looks(run: &Evaluation, name: &str, volume: &Volume) -> Result<SegmentLooks> {
    if volume.meta().segments.is_empty() {
        return Ok(SegmentLooks::default());
    }
    Ok(run.segment_looks(name)?)
}

/// A fusion, or a volume on another's grid, has the patient and the frame of reference of only one
/// of the scans behind it, so the writer cannot see this itself.
fn refuse_unrelated(run: &Evaluation, names: &[&str]) -> Result<()> {
    let scene = run.scene();
    let mut behind: Vec<&str> = names.iter().flat_map(|name| scene.upstream_of(name)).collect();
    behind.extend(names);
    let likes = behind.iter().filter_map(|name| scene.sources.get(*name)?.like.as_deref());
    behind.extend(likes.collect::<Vec<_>>());
    behind.retain(|name| scene.sources.get(*name).is_some_and(|source| !source.is_mesh()));
    let mut earlier: Vec<(&str, Volume)> = Vec::new();
    for name in behind {
        let volume = run.volume(name)?;
        for (first, other) in &earlier {
            if let Some(mismatch) = other.meta().mismatch(volume.meta()) {
                let message =
                    format!("no DICOM was written, since `{first}` and `{name}` {mismatch}");
                return Err(Error::new(ErrorKind::Data, message));
            }
        }
        earlier.push((name, volume));
    }
    Ok(())
}
