//! Showing the line of a scene file that a mistake is on.

use std::path::PathBuf;

use toml::de::{DeTable, DeValue};

use super::Scene;
use crate::SceneError;

/// The file that a scene was read from.
#[derive(Debug)]
pub(super) struct Origin {
    pub path: PathBuf,
    pub text: String,
}

impl Origin {
    /// `message`, with the file, and the line and a mark if `span` (in bytes) is known.
    pub fn mistake(&self, span: Option<std::ops::Range<usize>>, message: &str) -> SceneError {
        let file = self.path.display();
        let Some((span, before)) =
            span.and_then(|span| Some((span.clone(), self.text.get(..span.start)?)))
        else {
            return SceneError::Invalid(format!("{file}: {message}"));
        };
        let start = before.rfind('\n').map_or(0, |n| n + 1);
        let number = before.matches('\n').count() + 1;
        let line = self.text[start..].lines().next().unwrap_or_default().replace('\t', " ");
        let column = before[start..].chars().count();
        let marked = self.text.get(span).unwrap_or_default().lines().next().unwrap_or_default();
        let (gutter, mark) =
            (" ".repeat(number.to_string().len()), "^".repeat(marked.chars().count().max(1)));
        SceneError::Invalid(format!(
            "{file}, line {number}: {message}\n  {number} | {line}\n  {gutter} | {}{mark}",
            " ".repeat(column)
        ))
    }

    /// The bytes of the deepest part of a path of keys and list positions that the text has.
    fn find(&self, keys: &[&str]) -> Option<std::ops::Range<usize>> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut span) = (&root, None);
        for key in keys {
            let next = match value {
                DeValue::Table(table) => table
                    .iter()
                    .find(|(name, _)| name.get_ref() == key)
                    .map(|(name, v)| (name.span(), v)),
                DeValue::Array(list) => {
                    key.parse().ok().and_then(|n: usize| list.get(n)).map(|v| (v.span(), v))
                }
                _ => None,
            };
            let Some((at, next)) = next else { break };
            (value, span) = (next.get_ref(), Some(at));
        }
        span
    }
}

impl Scene {
    pub(crate) fn is_from_file(&self) -> bool {
        self.origin.is_some()
    }

    /// An error about the value at a path of `keys`, showing its line if the scene came from a file.
    pub(crate) fn mistake(&self, keys: &[&str], message: impl std::fmt::Display) -> SceneError {
        match &self.origin {
            Some(origin) => origin.mistake(origin.find(keys), &message.to_string()),
            None => SceneError::Invalid(message.to_string()),
        }
    }

    /// As [`Scene::mistake`], for keys inside the source or fusion `name`.
    pub(crate) fn mistake_in(
        &self,
        name: &str,
        keys: &[&str],
        message: impl std::fmt::Display,
    ) -> SceneError {
        self.mistake(&[&self.keys_of(name), keys].concat(), message)
    }

    /// The path of keys to a source's or a fusion's table.
    pub(crate) fn keys_of<'a>(&self, name: &'a str) -> [&'a str; 2] {
        [if self.sources.contains_key(name) { "sources" } else { "fusions" }, name]
    }
}
