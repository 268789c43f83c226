//! From TOML text to a scene.

use std::path::Path;
use std::sync::Arc;

use voxfuse_plugin::host::did_you_mean;

use super::place::Origin;
use super::{FORMAT, Scene};
use crate::Result;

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
        let keys = text.parse::<toml::Table>().map_err(explain)?;
        match keys.get("format").map(toml::Value::as_integer) {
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

from_str_by_word!(CutShape, Environment, GridChoice, Plane, Quality, Side, Stage);
