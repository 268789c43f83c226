//! Writing a scene's volumes, with their provenance.

use std::path::Path;

use voxfuse_formats::{OutputSet, SlabWriter};
use voxfuse_volume::Volume;

use super::evaluation::Evaluation;
use super::item::Item;
use super::resources::Notice;
use crate::graph::{PluginCall, ScanNode};
use crate::provenance::{InputRecord, PluginRecord, content_hash};
use crate::sidecar::{Sidecar, add_sidecar};
use crate::{Provenance, Result, SegmentLooks, readers};

impl Evaluation<'_> {
    /// What `name` was made from, and by which versions of which plugins.
    pub fn provenance(&self, name: &str) -> Result<Provenance> {
        provenance_of(self.item(name)?)
    }

    /// The same for all its frames. The hash of a source that follows the time is that of its
    /// frames' hashes, in hexadecimal and one after another.
    pub fn provenance_over_time(&self, name: &str) -> Result<Provenance> {
        let mut provenance = self.provenance(name)?;
        for input in provenance.inputs.iter_mut().filter(|it| self.follows_time(&it.name)) {
            let mut hasher = blake3::Hasher::new();
            for frame in 0..self.frames(&input.name)? {
                if let Some(scan) = self.moved_to(frame)?.item(&input.name)?.as_scan() {
                    hasher.update(content_hash(&scan.read()?.volume).as_bytes());
                }
            }
            input.blake3 = hasher.finalize().to_hex().to_string();
            input.source.frame = None;
        }
        Ok(provenance)
    }

    /// Writes a source or a fusion in the format of the path's extension. With it goes a sidecar
    /// file with its provenance and, if it has segments, their transfer functions.
    pub fn write_volume(&self, name: &str, path: &Path) -> Result<()> {
        let item = self.item(name)?;
        voxfuse_formats::ensure_not_input(path, self.scene.inputs())?;
        voxfuse_formats::check_volume_output(path)?;
        let mut outputs = OutputSet::new();
        let notices = match add_as_it_is_fused(item, path, &mut outputs)? {
            Some(notices) => notices,
            None => add_whole(item, path, &mut outputs)?,
        };
        outputs.commit()?;
        notices.iter().for_each(|notice| self.tell(Notice::of_file(path, notice)));
        Ok(())
    }

    /// Writes a volume that was made from the scene, with a sidecar file if it has segments or a
    /// `provenance`.
    #[doc(hidden)]
    pub fn write_with(
        &self,
        path: &Path,
        volume: &Volume,
        looks: &SegmentLooks,
        provenance: Option<Provenance>,
    ) -> Result<()> {
        let mut outputs = OutputSet::new();
        let notices = outputs.add_volume(path, volume, self.progress)?;
        let looks = looks.0.to_vec();
        match provenance {
            Some(made) => {
                Sidecar::of(volume, looks).with_provenance(made).add_to(&mut outputs, path)?
            }
            None => add_sidecar(&mut outputs, path, volume, looks)?,
        }
        outputs.commit()?;
        notices.iter().for_each(|notice| self.tell(Notice::of_file(path, notice)));
        Ok(())
    }
}

fn provenance_of(result: Item) -> Result<Provenance> {
    let mut provenance = Provenance::new();
    let items = result.run.reach(&[result], |node| &node.needs);
    let fused: std::collections::HashSet<_> =
        items.iter().flat_map(|item| item.node.fused_sources()).collect();
    for item in &items {
        let name = item.name();
        let record = |sources: &[String], call: &PluginCall| {
            PluginRecord::new(name, sources, &call.plugin, &call.params)
        };
        if let Some(scan) = item.as_scan() {
            let blake3 = content_hash(&scan.read()?.volume);
            let source = result.run.scene.without_folders(&scan.node.source);
            // A file that only a key names goes by its path.
            let is_named = result.run.scene.look(name).is_some();
            let name = if is_named { name.to_owned() } else { source.path.display().to_string() };
            let ScanNode { path, options, .. } = scan.node;
            if let Some(reader) = readers::reader_for(path, options, &result.run.registry) {
                let params = reader.declaration().defaults();
                provenance.plugins.push(PluginRecord::new(&name, &[], &reader, &params));
            }
            for step in &scan.node.steps {
                let record = |plugin| PluginRecord::new(&name, &[], plugin, &step.params);
                provenance.plugins.extend(step.filter.plugin().map(record));
            }
            provenance.inputs.push(InputRecord { name, source, blake3 });
        }
        if let Some(fusion) = item.as_fusion() {
            let sources: Vec<String> = item.sources().map(|source| source.name().into()).collect();
            provenance.plugins.push(record(&sources, &fusion.node.strategy));
        }
        if fused.contains(&item.node.id) {
            provenance.plugins.push(record(&[], &item.node.look.tone));
        }
    }
    Ok(provenance)
}

type WriterNotices = Vec<voxfuse_formats::Notice>;

fn add_whole(item: Item, path: &Path, outputs: &mut OutputSet) -> Result<WriterNotices> {
    let volume = item.volume()?;
    let looks = item.segment_looks()?;
    let notices = outputs.add_volume(path, &volume, item.run.progress)?;
    Sidecar::of(&volume, looks).with_provenance(provenance_of(item)?).add_to(outputs, path)?;
    Ok(notices)
}

/// Writes a fusion slab by slab, without keeping it. None where the whole is at hand already, or is
/// needed: by the format, or to choose its segments' looks from.
fn add_as_it_is_fused(
    item: Item,
    path: &Path,
    outputs: &mut OutputSet,
) -> Result<Option<WriterNotices>> {
    let Some(fusion) = item.as_fusion().filter(|_| !item.has_volume()) else { return Ok(None) };
    let prepared = fusion.prepared()?;
    if !prepared.fusion.meta().segments.is_empty() {
        return Ok(None);
    }
    let Some(mut writer) = SlabWriter::new(path, prepared.fusion.grid())? else { return Ok(None) };
    let progress = item.run.progress;
    let mut min = f64::NAN;
    let mut max = f64::NAN;
    prepared.fusion.fuse_in_slabs(progress, |slab| -> Result<()> {
        min = min.min(slab.stats().min);
        max = max.max(slab.stats().max);
        Ok(writer.append(&prepared.located(slab), &progress.unreported())?)
    })?;
    if min.is_nan() {
        item.warn_of_empty_result();
    }
    let notices = writer.finish_in(outputs)?;
    Sidecar::spanning([min, max]).with_provenance(provenance_of(item)?).add_to(outputs, path)?;
    Ok(Some(notices))
}
