//! From a scene to TOML text.
//!
//! A scene that came from a file is written as changes to that file's text, so that its comments, its
//! order and the way that its values are spelled stay.

use std::path::Path;

use toml_edit::{Array, DocumentMut, Item, Table, TableLike, Value};
use voxfuse_formats::OutputSet;

use super::Scene;
use crate::{Result, SceneError};

/// Lists that make a longer line are written one entry a line.
const LINE_WIDTH: usize = 100;
/// The tables that only hold a table for each name.
const GROUPS: [&str; 4] = ["sources", "fusions", "regions", "rulers"];

impl Scene {
    /// Writes the scene, with its paths made relative to the new file. If it was read from a file, it
    /// keeps that file's comments.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut outputs = OutputSet::new();
        self.add_to(&mut outputs, path)?;
        Ok(outputs.commit()?)
    }

    /// As [`Scene::save`], for a file that changes together with the others in `outputs`.
    pub fn add_to(&self, outputs: &mut OutputSet, path: &Path) -> Result<()> {
        let mut document = self.moved_to(path.parent().unwrap_or(Path::new(""))).document()?;
        if let Some(Ok(mut original)) =
            self.origin.as_ref().map(|origin| origin.text.parse::<DocumentMut>())
        {
            update(original.as_table_mut(), document.as_table(), false);
            document = original;
        }
        Ok(outputs.add(path, |out| write!(out, "{document}"))?)
    }

    /// The text of the scene file, with one table for each source and fusion.
    pub fn to_toml(&self) -> Result<String> {
        Ok(self.document()?.to_string())
    }

    fn document(&self) -> Result<DocumentMut> {
        if let Some((name, _)) = self.sources.iter().find(|(_, source)| source.memory.is_some()) {
            return Err(SceneError::Invalid(format!(
                "`{name}` is in memory, and a scene file can only name files; write it to one first"
            )));
        }
        let mut document = toml_edit::ser::to_document(self).map_err(|error| {
            SceneError::Invalid(format!("the scene cannot be written as TOML: {error}"))
        })?;
        for (key, item) in document.iter_mut() {
            let Some(table) = with_header(item) else { continue };
            if GROUPS.contains(&key.get()) {
                table.set_implicit(true);
                table
                    .iter_mut()
                    .filter_map(|(_, item)| with_header(item))
                    .for_each(wrap_long_lists);
            } else {
                wrap_long_lists(table);
            }
        }
        Ok(document)
    }
}

/// Turns an inline table into one under a header.
fn with_header(item: &mut Item) -> Option<&mut Table> {
    *item = std::mem::take(item).into_table().map_or_else(|other| other, Item::Table);
    item.as_table_mut()
}

fn wrap_long_lists(table: &mut Table) {
    for (key, item) in table.iter_mut() {
        if format!("{key} = {item}").len() > LINE_WIDTH {
            item.as_array_mut().into_iter().for_each(one_entry_a_line);
        }
    }
}

fn one_entry_a_line(list: &mut Array) {
    list.iter_mut().for_each(|entry| entry.decor_mut().set_prefix("\n    "));
    list.set_trailing_comma(true);
    list.set_trailing("\n");
}

/// Gives `old` the keys and values of `new`, and leaves the text of all that is the same.
fn update(old: &mut dyn TableLike, new: &dyn TableLike, is_inline: bool) {
    let gone = old.iter().map(|(key, _)| key.to_owned()).filter(|key| !new.contains_key(key));
    for key in gone.collect::<Vec<_>>() {
        old.remove(&key);
    }
    for (key, wanted) in new.iter() {
        match old.get_mut(key) {
            Some(item) => update_item(item, wanted),
            None if is_inline => {
                old.insert(key, wanted.clone().into_value().map_or_else(|none| none, Item::Value));
            }
            None => {
                old.insert(key, wanted.clone());
            }
        }
    }
}

fn update_item(old: &mut Item, new: &Item) {
    let is_inline = old.is_inline_table();
    if let (Some(old), Some(new)) = (old.as_table_like_mut(), new.as_table_like()) {
        return update(old, new, is_inline);
    }
    if let (Some(tables), Some(list)) = (old.as_array_of_tables_mut(), new.as_array())
        && tables.len() == list.len()
        && list.iter().all(Value::is_inline_table)
    {
        let wanted = list.iter().filter_map(Value::as_inline_table);
        return tables.iter_mut().zip(wanted).for_each(|(old, new)| update(old, new, false));
    }
    match (old.as_value_mut(), new.as_value()) {
        (Some(old), Some(new)) => update_value(old, new),
        _ => *old = new.clone(),
    }
}

fn update_value(old: &mut Value, new: &Value) {
    match (&mut *old, new) {
        (Value::InlineTable(old), Value::InlineTable(new)) => update(old, new, true),
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter_mut().zip(new).for_each(|(old, new)| update_value(old, new));
        }
        (old, new) if is_same_scalar(old, new) => {}
        _ => {
            // A comment at the end of the line belongs to the value.
            let comments = old.decor().clone();
            *old = new.clone();
            *old.decor_mut() = comments;
        }
    }
}

/// Where a number is wanted, `2` and `2.0` are the same.
fn is_same_scalar(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::String(old), Value::String(new)) => old.value() == new.value(),
        (Value::Boolean(old), Value::Boolean(new)) => old.value() == new.value(),
        (Value::Integer(old), Value::Integer(new)) => old.value() == new.value(),
        (Value::Float(old), Value::Float(new)) => old.value() == new.value(),
        (Value::Integer(old), Value::Float(new)) => *old.value() as f64 == *new.value(),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::document::{Cut, CutShape, Fusion, Source};

    const WRITTEN_BY_HAND: &str = "\
# Figure 2.
format = 1

[sources.ct] # the thin series
path = 'ct.nii'
spacing = [1, 1, 2] # the header is wrong
tone.plugin = 'window'

# Steps, in order.
[[sources.ct.steps]]
filter = 'median'

[view]
# For print.
size = [800, 600]
step_mm = 0.5 # finer than usual
";

    #[test]
    fn saving_changes_only_the_text_of_what_was_changed() {
        let folder = voxfuse_testkit::tempdir().unwrap();
        let path = folder.path().join("scene.toml");
        let mut scene = Scene::parse(WRITTEN_BY_HAND, &path).unwrap();
        scene.save(&path).unwrap();
        assert_eq!(std::fs::read_to_string(&path).unwrap(), WRITTEN_BY_HAND);

        scene.view.step_mm = Some(0.25);
        scene.view.cuts.push(Cut::new(CutShape::Plane));
        let mr = scene.add_source(Source::new("mr.nii"));
        scene.add_fusion(Fusion::new("maximum").of(["ct", &mr]));
        scene.save(&path).unwrap();
        let text = std::fs::read_to_string(&path).unwrap();
        for line in WRITTEN_BY_HAND.replace("0.5", "0.25").lines() {
            assert!(text.contains(line), "{line} is not in:\n{text}");
        }
        assert_eq!(Scene::load(&path).unwrap(), scene);
    }

    #[test]
    fn what_is_added_to_inline_tables_and_what_is_removed_reads_back() {
        let folder = voxfuse_testkit::tempdir().unwrap();
        let path = folder.path().join("scene.toml");
        let text =
            "format = 1\nsources = { a = { path = 'a.nii', suv = true } }\nview.size = [9, 9]";
        let mut scene = Scene::parse(text, &path).unwrap();
        scene.sources.insert("a".into(), Source::new("a.nii"));
        scene.add_source(Source::new("odd \"name\".nii"));
        scene.view.size = None;
        scene.view.legend = Some(true);
        scene.save(&path).unwrap();
        assert_eq!(Scene::load(&path).unwrap(), scene);
    }
}
