//! From a look's `labels` to the structures that are drawn.

use std::sync::Arc;

use voxfuse_look::rgb;
use voxfuse_volume::{LabelTable, Volume};

use super::evaluation::Evaluation;
use super::item::Item;
use super::resources::Notice;
use crate::Result;
use crate::key::{FileStamp, Key};
use crate::labels::{Structures, matches};
use crate::store::{Product, Stored};

impl Stored for Arc<Structures> {}

impl Evaluation<'_> {
    /// Whether a source or a fusion is drawn as the structures of a label volume.
    pub fn draws_labels(&self, name: &str) -> Result<bool> {
        self.item(name)?.draws_labels()
    }

    /// Every structure of a label volume, whether shown or not, with the table's own colours.
    pub fn structures(&self, name: &str) -> Result<Arc<Structures>> {
        self.item(name)?.structures()
    }

    /// The chosen structures of a label volume, styled. A hidden one has opacity 0.
    pub fn label_table(&self, name: &str) -> Result<LabelTable> {
        self.item(name)?.label_table()
    }
}

impl Item<'_> {
    pub fn draws_labels(self) -> Result<bool> {
        let look = self.look();
        if look.labels.is_some() {
            return Ok(true);
        }
        let is_unstyled = look.transfer.is_none() && look.isosurface.is_none();
        Ok(is_unstyled && self.as_scan().is_some() && self.volume()?.meta().is_labels)
    }

    /// Its volume as labels, if its file or its values say that it is. A `modality` in the scene says
    /// that it is a scan, whatever the values look like.
    pub fn recognised_labels(self) -> Result<Option<Volume>> {
        if self.as_scan().is_some_and(|scan| scan.node.source.modality.is_some()) {
            return Ok(Some(self.volume()?).filter(|volume| volume.meta().is_labels));
        }
        self.kept(Product::Recognised, self.node.key, || Ok(self.volume()?.recognise_labels()))
    }

    /// Its volume, marked as labels if it is [recognised](Self::recognised_labels) as such.
    pub fn volume_to_resample(self) -> Result<Volume> {
        self.recognised_labels()?.map_or_else(|| self.volume(), Ok)
    }

    pub fn structures(self) -> Result<Arc<Structures>> {
        let name = self.name();
        let table = self.look().labels.as_ref().and_then(|labels| labels.table.as_ref());
        let table = table.map(|path| self.run.scene.locate(path));
        let key = Key::of(&(self.node.key, table.as_deref().map(FileStamp::of)));
        self.kept(Product::Structures, key, || {
            let listed = table.as_ref().map(voxfuse_formats::read_label_table).transpose()?;
            let found = Structures::of(&self.volume()?, listed.as_ref()).map_err(|why| {
                self.mistake(&["labels"], format!("`{name}` cannot be drawn as labels: {why}"))
            })?;
            if !found.unlisted.is_empty() {
                let ids: Vec<_> = found.unlisted.iter().map(u32::to_string).collect();
                let table = table.map_or("its label table".into(), |path| path.display().to_string());
                self.run.tell(Notice::warning(format!(
                    "`{name}` has labels that are missing from {table}: {}. They get generated colours; \
                     add them to the table to name them.",
                    ids.join(", ")
                )));
            }
            Ok(Arc::new(found))
        })
    }

    pub fn label_table(self) -> Result<LabelTable> {
        let structures = self.structures()?;
        let choices = self.look().labels.as_ref().map_or(&[][..], |labels| &labels.show);
        let mut table = structures.choose(choices).map_err(|why| {
            self.mistake(&["labels", "show"], format!("`{}`: {why}", self.name()))
        })?;
        let ids: Vec<String> = structures.table.keys().map(u32::to_string).collect();
        let names = structures.table.values().map(|label| &label.name);
        let known: Vec<&str> = names.chain(&ids).map(String::as_str).collect();
        let styles = self.styles(&known)?;
        for (id, label) in &mut table {
            let id = id.to_string();
            let mut colour = rgb(label.colour);
            let mut opacity = label.colour[3];
            let mut is_visible = true;
            for (_, style) in
                styles.iter().filter(|(key, _)| matches(key, &label.name) || *key == id)
            {
                colour = style.colour.map_or(colour, |given| given.map(|n| n as f32));
                opacity = style.opacity.map_or(opacity, |given| given as f32);
                is_visible = style.visible.unwrap_or(is_visible);
            }
            let [red, green, blue] = colour;
            label.colour = [red, green, blue, if is_visible { opacity } else { 0.0 }];
        }
        Ok(table)
    }
}
