//! From TOML text to a scene, and back.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use voxfuse_plugin::host::did_you_mean;

use super::place::Origin;
use super::{FORMAT, Scene};
use crate::{Result, SceneError};

/// Lists longer than this are written one entry a line.
const LINE_WIDTH: usize = 100;

impl Scene {
    /// Reads and checks a scene file.
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(&voxfuse_formats::read_text(path)?, path)
    }

    /// Reads and checks the text of a scene, as if it were the file at `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let origin = Origin { path: path.to_owned(), text: text.to_owned() };
        let explain =
            |error: toml::de::Error| origin.mistake(error.span(), &in_plain_words(error.message()));
        // The version comes first: a newer file's keys are not mistakes.
        match text
            .parse::<toml::Table>()
            .map_err(explain)?
            .get("format")
            .map(toml::Value::as_integer)
        {
            Some(Some(1)) => {}
            Some(Some(newer @ 2..)) => {
                let message = format!(
                    "it is in scene format {newer}, and this voxfuse reads up to {FORMAT}; upgrade voxfuse"
                );
                return Err(origin.mistake(None, &message));
            }
            _ => {
                return Err(origin.mistake(
                    None,
                    &format!("a scene starts with the line `format = {FORMAT}`; add it"),
                ));
            }
        }
        let mut scene: Self = toml::from_str(text).map_err(explain)?;
        scene.folder = path.parent().unwrap_or(Path::new("")).to_owned();
        scene.origin = Some(Arc::new(origin));
        scene.check()?;
        Ok(scene)
    }

    /// Writes the scene, with its paths made relative to the new file.
    pub fn save(&self, path: &Path) -> Result<()> {
        let text = self.moved_to(path.parent().unwrap_or(Path::new(""))).to_toml()?;
        Ok(voxfuse_formats::write_atomically(path, |out| out.write_all(text.as_bytes()))?)
    }

    /// The text of the scene file, with one table for each source and fusion.
    pub fn to_toml(&self) -> Result<String> {
        if let Some((name, _)) = self.sources.iter().find(|(_, source)| source.memory.is_some()) {
            return Err(SceneError::Invalid(format!(
                "`{name}` is in memory, and a scene file can only name files; write it to one first"
            )));
        }
        let root = toml::Table::try_from(self).map_err(|error| {
            SceneError::Invalid(format!("the scene cannot be written as TOML: {error}"))
        })?;
        let mut text = format!("format = {FORMAT}\n");
        for group in ["sources", "fusions"] {
            for (name, item) in
                root.get(group).and_then(toml::Value::as_table).into_iter().flatten()
            {
                write_table(&mut text, &format!("{group}.{}", key(name)), item);
            }
        }
        for name in ["view", "viewer"] {
            root.get(name).into_iter().for_each(|table| write_table(&mut text, name, table));
        }
        Ok(text)
    }
}

fn write_table(text: &mut String, header: &str, table: &toml::Value) {
    let _ = write!(text, "\n[{header}]\n");
    for (name, value) in table.as_table().into_iter().flatten() {
        let line = format!("{} = {value}", key(name));
        let _ = match value.as_array() {
            Some(entries) if line.len() > LINE_WIDTH => {
                let entries: String =
                    entries.iter().map(|entry| format!("    {entry},\n")).collect();
                writeln!(text, "{} = [\n{entries}]", key(name))
            }
            _ => writeln!(text, "{line}"),
        };
    }
}

fn key(name: &str) -> String {
    let bare =
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    // JSON's escapes are TOML's too, and never make a multi-line string; TOML also escapes DEL.
    let quoted = || serde_json::Value::from(name).to_string().replace('\u{7f}', "\\u007F");
    if bare { name.to_owned() } else { quoted() }
}

/// Rewords serde's messages for people who have never seen Rust, and suggests the nearest key.
pub(super) fn in_plain_words(message: &str) -> String {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let unknown = [("unknown field", "key", "keys here"), ("unknown variant", "value", "choices")];
    if let (Some((_, noun, plural)), [word, known @ ..]) =
        (unknown.iter().find(|(start, ..)| message.starts_with(start)), &quoted[..])
    {
        let hint = did_you_mean(word, known.iter().copied());
        return format!("unknown {noun} `{word}`.{hint} The {plural} are: {}.", known.join(", "));
    }
    let mut plain = message.trim_end().replace("missing field", "this needs the key");
    for (rust, words) in [
        ("f64", "a number"),
        ("u32", "a whole number"),
        ("usize", "a whole number"),
        ("a sequence", "a list"),
    ] {
        plain = plain.replace(&format!("expected {rust}"), &format!("expected {words}"));
    }
    if plain.contains("escape") || plain.contains("unicode") {
        plain.push_str(". Write a Windows path with forward slashes, or between single quotes");
    }
    plain
}

/// Reads a word of the scene file, such as `sample` for a [`Stage`](super::Stage).
fn from_word<T: serde::de::DeserializeOwned>(word: &str) -> Result<T, String> {
    serde_json::from_value(word.into()).map_err(|error| in_plain_words(&error.to_string()))
}

macro_rules! from_str_by_word {
    ($($type:ident),*) => {$(
        impl std::str::FromStr for super::$type {
            type Err = String;

            fn from_str(word: &str) -> Result<Self, String> {
                from_word(word)
            }
        }
    )*};
}

from_str_by_word!(CutShape, GridChoice, Plane, Quality, Side, Stage);
