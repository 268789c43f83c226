//! Showing the line of a scene file that a mistake is on.

use std::ops::Range;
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
    pub fn mistake(&self, span: Option<Range<usize>>, message: &str) -> SceneError {
        let file = self.path.display();
        let Some(span) = span.filter(|span| self.text.is_char_boundary(span.start)) else {
            return SceneError::Invalid(format!("{file}: {message}"));
        };
        let before = &self.text[..span.start];
        let line_start = before.rfind('\n').map_or(0, |n| n + 1);
        let number = before.matches('\n').count() + 1;
        let line = self.text[line_start..].lines().next().unwrap_or_default().replace('\t', " ");
        let marked = self.text.get(span).unwrap_or_default().lines().next().unwrap_or_default();
        let gutter = " ".repeat(number.to_string().len());
        let indent = " ".repeat(before[line_start..].chars().count());
        let mark = "^".repeat(marked.chars().count().max(1));
        SceneError::Invalid(format!(
            "{file}, line {number}: {message}\n  {number} | {line}\n  {gutter} | {indent}{mark}"
        ))
    }

    /// The bytes of the deepest part of a path of keys and list positions that the text has.
    fn find(&self, keys: &[&str]) -> Option<Range<usize>> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let mut value = &root;
        let mut span = None;
        for key in keys {
            let Some((inner_span, inner)) = look_up(value, key) else { break };
            value = inner;
            span = Some(inner_span);
        }
        span
    }
}

/// What a table has under a key, or a list at a position, and the bytes that name it.
fn look_up<'v, 't>(value: &'v DeValue<'t>, key: &str) -> Option<(Range<usize>, &'v DeValue<'t>)> {
    match value {
        DeValue::Table(table) => {
            let (name, inner) = table.iter().find(|(name, _)| name.get_ref() == key)?;
            Some((name.span(), inner.get_ref()))
        }
        DeValue::Array(list) => {
            let inner = list.get(key.parse::<usize>().ok()?)?;
            Some((inner.span(), inner.get_ref()))
        }
        _ => None,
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
