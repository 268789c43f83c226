//! The files, other than scans and plugins, that a comparison names: colour tables, transforms, weights.

use std::path::{Path, PathBuf};

use serde_json::Value;
use voxfuse_scene::Scene;

use super::contents::{BundleScans, Contents, ending_of};
use crate::comparison::Comparison;
use crate::error::{Result, at, in_file};
use crate::privacy::names_a_file;
use crate::strategy;

/// The keys of a look whose files hold colours, and so nothing of a patient.
const COLOUR_KEYS: [&str; 3] = ["colour_table", "file", "table"];

/// Gives each such file a neutral path in `comparison`, and puts it there if it may be shared.
pub(super) fn add(comparison: &mut Comparison, contents: &mut Contents) -> Result<()> {
    let mut files = OtherFiles { contents, known: Vec::new() };
    for table in comparison.figure.colour_tables.values_mut() {
        let path = comparison.scene.locate(Path::new(table));
        if path.is_file() {
            *table = files.add(&path, "a colour table", true)?;
        }
    }
    files.add_of_scene(&mut comparison.scene)?;
    // A plugin's parameter is a path from the working folder.
    let is_file = |text: &str| names_a_file(text, Path::new(""));
    for strategy in &mut comparison.strategies {
        for (key, value) in &mut strategy.params {
            visit_texts(key, value, &mut |key, text| {
                if is_file(text) {
                    *text = files.add(
                        Path::new(text),
                        &format!("`{key}` of {}", strategy.name),
                        false,
                    )?;
                }
                Ok(())
            })?;
        }
    }
    for choice in &mut comparison.scoring.metrics {
        let original = choice.clone();
        let (id, settings) = strategy::split(&original)?;
        for (key, text) in settings.into_iter().filter(|(_, text)| is_file(text)) {
            let neutral = files.add(Path::new(text), &format!("`{key}` of {id}"), false)?;
            *choice = choice.replace(text, &neutral);
        }
    }
    Ok(())
}

struct OtherFiles<'a> {
    contents: &'a mut Contents,
    /// A file's place here gives its number in the bundle.
    known: Vec<PathBuf>,
}

impl OtherFiles<'_> {
    fn add_of_scene(&mut self, scene: &mut Scene) -> Result<()> {
        let inputs = scene.inputs();
        let parameter_files = files_of_parameters(scene)?;
        let mut keys =
            serde_json::to_value(&*scene).map_err(|error| in_file(&scene.folder, error))?;
        visit_texts("", &mut keys, &mut |key, text| {
            let path = scene.locate(Path::new(text));
            let is_name = scene.look(text).is_some();
            let is_parameter = parameter_files.contains(&path);
            // The volumes' own paths have been replaced already.
            let is_other_input = key != "path" && inputs.contains(&path);
            if (is_parameter || is_other_input) && !is_name && !text.is_empty() {
                let holds_colours = !is_parameter && COLOUR_KEYS.contains(&key);
                *text = self.add(&path, &format!("a source's `{key}`"), holds_colours)?;
            }
            Ok(())
        })?;
        *scene = serde_json::from_value(keys).map_err(|error| in_file(&scene.folder, error))?;
        Ok(())
    }

    /// The path of the file in the bundle.
    fn add(&mut self, path: &Path, purpose: &str, is_harmless: bool) -> Result<String> {
        let known = self.known.iter().position(|known| known == path);
        let name = format!("files/{}{}", known.unwrap_or(self.known.len()) + 1, ending_of(path));
        if known.is_some() {
            return Ok(name);
        }
        self.known.push(path.to_owned());
        let is_wanted = is_harmless || self.contents.scans == BundleScans::Included;
        if is_wanted && path.is_file() && !is_dicom(path) {
            std::fs::copy(path, self.contents.make_room(&name)?).map_err(at(path))?;
        } else {
            self.contents.to_supply.push(format!("{name}: {purpose}"));
        }
        Ok(name)
    }
}

/// The files that the sources' steps and tone maps are given. A plugin chooses its own keys, so one
/// called `file`, `table` or `path` may be a scan.
fn files_of_parameters(scene: &Scene) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for source in scene.sources.values() {
        let of_steps = source.steps.iter().map(|step| &step.params);
        let of_tone_map = source.look.tone.iter().map(|tone| &tone.params);
        for params in of_steps.chain(of_tone_map) {
            let mut params = Value::Object(params.clone());
            visit_texts("", &mut params, &mut |_, text| {
                if names_a_file(text.as_str(), &scene.folder) {
                    files.push(scene.locate(Path::new(text.as_str())));
                }
                Ok(())
            })?;
        }
    }
    Ok(files)
}

fn is_dicom(path: &Path) -> bool {
    const PREAMBLE_BYTES: usize = 128;
    const MAGIC: &[u8] = b"DICM";
    let mut start = [0; PREAMBLE_BYTES + MAGIC.len()];
    let read = std::fs::File::open(path)
        .and_then(|mut file| std::io::Read::read_exact(&mut file, &mut start));
    read.is_ok() && start.ends_with(MAGIC) || voxfuse_formats::has_ending(path, &["dcm", "ima"])
}

/// Visits each text within `value`, with the nearest key above it.
fn visit_texts(
    key: &str,
    value: &mut Value,
    visit: &mut dyn FnMut(&str, &mut String) -> Result<()>,
) -> Result<()> {
    match value {
        Value::String(text) => visit(key, text),
        Value::Array(values) => {
            values.iter_mut().try_for_each(|value| visit_texts(key, value, visit))
        }
        Value::Object(fields) => {
            fields.iter_mut().try_for_each(|(key, value)| visit_texts(key, value, visit))
        }
        _ => Ok(()),
    }
}
