//! Writing a scene's results, with their provenance.

use std::path::Path;

use voxfuse_formats::{Notice, SlabWriter};

use super::memo::Made;
use super::{Call, Evaluation};
use crate::canvas::Picture;
use crate::provenance::{InputRecord, PluginRecord, content_hash};
use crate::{Provenance, Result, SceneError, sidecar};

impl Evaluation<'_> {
    /// What `name` was made from, and by which versions of which plugins.
    pub fn provenance(&self, name: &str) -> Result<Provenance> {
        self.look(name)?;
        let mut names = self.scene.upstream_of(name);
        names.reverse();
        names.push(name);
        let mut provenance = Provenance::new();
        for item in names {
            if let Some(source) = self.scene.sources.get(item) {
                let hash = content_hash(&self.read(item, source)?.value.volume);
                provenance.inputs.push(InputRecord {
                    name: item.into(),
                    source: source.clone(),
                    blake3: hash,
                });
            }
            if let Some(fusion) = self.scene.fusions.get(item) {
                provenance.plugins.push(record(
                    item,
                    &fusion.sources,
                    &self.strategy(item, fusion)?,
                ));
            }
            if item != name {
                provenance.plugins.push(record(item, &[], &self.look_calls(item)?.tone));
            }
        }
        Ok(provenance)
    }

    /// Writes a source or a fusion in the format of the path's extension. Beside it goes a sidecar
    /// file with its provenance and, if it has segments, their transfer functions.
    pub fn write_volume(&self, name: &str, path: &Path) -> Result<()> {
        voxfuse_formats::ensure_not_input(path, self.scene.inputs())?;
        voxfuse_formats::check_volume_output(path)?;
        let notices = match self.write_as_fused(name, path)? {
            Some(notices) => notices,
            None => self.write_whole(name, path)?,
        };
        for notice in notices {
            self.notify(notice.is_warning(), format!("{}: {notice}", path.display()));
        }
        Ok(())
    }

    fn write_whole(&self, name: &str, path: &Path) -> Result<Vec<Notice>> {
        let volume = self.volume(name)?;
        let mut parts = Vec::new();
        if !volume.meta().segments.is_empty() {
            parts.extend(self.appearance(name)?.segments.iter().map(|(_, part)| part.clone()));
        }
        sidecar::write(path, &volume, Some(self.provenance(name)?), parts, self.progress)
    }

    /// Writes a fusion slab by slab, without keeping it. None where the whole is at hand already, or
    /// is needed: by the format, or to choose its segments' looks from.
    fn write_as_fused(&self, name: &str, path: &Path) -> Result<Option<Vec<Notice>>> {
        if !self.scene.fusions.contains_key(name) {
            return Ok(None);
        }
        let Made { id, value: fusion } = self.prepared(name)?;
        if self.pipeline.fused.holds(name, id) || !fusion.meta().segments.is_empty() {
            return Ok(None);
        }
        let Some(mut writer) = SlabWriter::new(path, fusion.grid())? else { return Ok(None) };
        let (provenance, mut range) = (self.provenance(name)?, [f64::NAN; 2]);
        fusion.fuse_in_slabs(self.progress, |slab| -> Result<()> {
            range = [range[0].min(slab.stats().min), range[1].max(slab.stats().max)];
            Ok(writer.append(&slab, &self.progress.unreported())?)
        })?;
        let notices = writer.finish()?;
        sidecar::write_provenance(path, provenance, range)?;
        Ok(Some(notices))
    }

    /// Writes the view as a PNG, or its turntable as an animated GIF or PNG.
    pub fn write_view(&self, path: &Path) -> Result<()> {
        voxfuse_formats::ensure_not_input(path, self.scene.inputs())?;
        let turntable = self.scene.view.turntable.as_ref();
        let endings: &[_] = if turntable.is_some() { &["png", "gif", "apng"] } else { &["png"] };
        if !voxfuse_formats::has_ending(path, endings) {
            let choices = "name it .png for a picture; a turntable may also be .gif or .apng";
            return Err(SceneError::Invalid(format!(
                "{}: this is no format for the view; {choices}",
                path.display()
            )));
        }
        self.warn_of_strays()?;
        let Some(turntable) = turntable else { return self.picture()?.write(path) };
        let pictures = self.animation()?;
        let frames: Vec<_> = pictures.iter().map(Picture::borrowed).collect();
        Ok(voxfuse_formats::write_animation(path, &frames, turntable.fps.unwrap_or(12.0))?)
    }

    /// Volumes may be shown side by side, but far more often they were meant to coincide.
    fn warn_of_strays(&self) -> Result<()> {
        let mut names = self.scene.shown();
        names.retain(|name| !self.scene.sources.get(*name).is_some_and(|source| source.is_mesh()));
        let grids = names.iter().map(|name| self.grid(name)).collect::<Result<Vec<_>>>()?;
        let is_alone =
            |n: &usize| grids.iter().filter(|other| grids[*n].overlaps(other)).count() == 1;
        if let Some(stray) = (1..grids.len()).find(is_alone) {
            let (first, stray) = (names[0], names[stray]);
            self.notify(true, format!("`{first}` and `{stray}` do not overlap. If they should, align them with `voxfuse register`."));
        }
        Ok(())
    }
}

fn record(name: &str, sources: &[String], call: &Call) -> PluginRecord {
    PluginRecord::new(name, sources, &call.plugin, &call.params)
}
