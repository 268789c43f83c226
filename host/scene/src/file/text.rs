//! From TOML text to a scene, and back.

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};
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

    /// The same scene with its paths starting from `folder`.
    #[must_use]
    pub fn moved_to(&self, folder: &Path) -> Self {
        let mut moved = Self { folder: folder.to_owned(), origin: None, ..self.clone() };
        let mut paths = self.clone();
        paths.for_each_path(&mut |path| *path = relative_to(&self.locate(path), folder));
        (moved.sources, moved.fusions) = (paths.sources, paths.fusions);
        moved
    }

    /// The text of the scene file, with one table for each source and fusion.
    pub fn to_toml(&self) -> Result<String> {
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
fn in_plain_words(message: &str) -> String {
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

/// `path` as seen from `folder`; absolute where the two share nothing but the root.
fn relative_to(path: &Path, folder: &Path) -> PathBuf {
    let real = |path: &Path| {
        let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_else(|_| path.to_owned())
    };
    let (path, folder) = (real(path), real(folder));
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if !path.components().take(shared).any(|part| matches!(part, Component::Normal(_))) {
        return path;
    }
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let relative: PathBuf = up.chain(path.components().skip(shared)).collect();
    if relative.as_os_str().is_empty() { ".".into() } else { relative }
}

/// Reads a word of the scene file, such as `sample` for a [`Stage`](super::Stage).
pub(super) fn from_word<T: serde::de::DeserializeOwned>(word: &str) -> Result<T, String> {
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

impl super::Source {
    /// Sets keys from text such as `series=3,suv=true,tone.params.level=40`, as `--input` does.
    ///
    /// A value is read as TOML where it can be, and is text otherwise. Numbers separated by commas
    /// are a list, and a key alone is `true`.
    pub fn set(&mut self, settings: &str) -> Result<(), String> {
        let mut table = toml::Table::try_from(&*self).map_err(|error| error.to_string())?;
        for (keys, text) in split_settings(settings) {
            let parsed = |text: &str| text.parse::<toml::Value>().ok().filter(|v| !v.is_datetime());
            let is_text =
                ["series", "region", "raw", "like", "colour_table", "transform"].contains(&keys);
            let value = (!is_text)
                .then(|| parsed(&text).or_else(|| parsed(&format!("[{text}]"))))
                .flatten();
            let (parents, last) = keys.rsplit_once('.').unwrap_or(("", keys));
            let mut parent = &mut table;
            for name in parents.split_terminator('.') {
                let child = parent.entry(name).or_insert_with(|| toml::Table::new().into());
                parent = child
                    .as_table_mut()
                    .ok_or_else(|| format!("`{name}` has no keys inside it"))?;
            }
            parent.insert(last.into(), value.unwrap_or(text.into()));
        }
        *self =
            table.try_into().map_err(|error: toml::de::Error| in_plain_words(error.message()))?;
        Ok(())
    }
}

/// Splits at each comma that is outside brackets and is followed by a key.
fn split_settings(settings: &str) -> Vec<(&str, String)> {
    let mut pairs: Vec<(&str, String)> = Vec::new();
    for piece in settings.split(',') {
        let is_open =
            |text: &str| text.matches(['[', '{']).count() > text.matches([']', '}']).count();
        let starts_key = piece.contains('=') || ["suv", "qform"].contains(&piece.trim());
        match (pairs.last_mut(), piece.split_once('=')) {
            (Some((_, value)), _) if is_open(value) || !starts_key => {
                *value = format!("{value},{piece}")
            }
            (_, Some((key, value))) => pairs.push((key.trim(), value.trim().to_owned())),
            (_, None) => pairs.push((piece.trim(), "true".into())),
        }
    }
    pairs
}
