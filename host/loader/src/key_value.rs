//! Splitting typed `KEY=VALUE` text, for parameters, strategies, metrics and sources' keys alike.

use std::path::Path;

/// The two halves of `KEY=VALUE`, without the spaces round them. The value may hold `=` itself.
pub fn pair(text: &str) -> Option<(&str, &str)> {
    let (key, value) = text.split_once('=')?;
    Some((key.trim(), value.trim()))
}

/// The items of `KEY=VALUE,KEY=VALUE,...`; an item without `=` has no value.
///
/// A comma ends a value only outside brackets and before the next `KEY=`, or before one of the
/// `flags`, which are the keys that may stand alone. So lists need no quotes.
pub fn list<'a>(text: &'a str, flags: &[&str]) -> Vec<(&'a str, Option<&'a str>)> {
    let mut items = Vec::new();
    let mut start = 0;
    let mut open_brackets = 0_usize;
    for (at, character) in text.char_indices() {
        match character {
            '[' | '{' => open_brackets += 1,
            ']' | '}' => open_brackets = open_brackets.saturating_sub(1),
            ',' if open_brackets == 0 && starts_item(&text[at + 1..], flags) => {
                items.push(&text[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    items.push(&text[start..]);
    items.retain(|item| !item.trim().is_empty());
    let halves = |item: &'a str| match pair(item) {
        Some((key, value)) => (key, Some(value)),
        None => (item.trim(), None),
    };
    items.into_iter().map(halves).collect()
}

fn starts_item(text: &str, flags: &[&str]) -> bool {
    let up_to_comma = text.split(',').next().unwrap_or(text);
    match pair(up_to_comma) {
        Some((key, _)) => is_key(key),
        None => flags.contains(&up_to_comma.trim()),
    }
}

/// After a dot a key may hold anything, such as the name of a layer.
fn is_key(text: &str) -> bool {
    let first_part = text.split('.').next().unwrap_or(text);
    let is_allowed = |character: char| character.is_alphanumeric() || "-_".contains(character);
    !first_part.is_empty() && first_part.chars().all(is_allowed)
}

/// The halves of `[NAME=]PATH`. Either may hold `=`, so the longest path that exists decides, and
/// failing that the last `=`.
pub fn named_path(text: &str) -> (Option<&str>, &Path) {
    if Path::new(text).exists() {
        return (None, Path::new(text));
    }
    let mut signs = text.match_indices('=').map(|(at, _)| at);
    let before_existing = signs.find(|at| Path::new(&text[at + 1..]).exists());
    match before_existing.or(text.rfind('=')) {
        Some(at) => (Some(&text[..at]), Path::new(&text[at + 1..])),
        None => (None, Path::new(text)),
    }
}
