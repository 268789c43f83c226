//! Finding paths in a message's running text, and replacing them.

use std::path::Path;

use super::names::{A_FILE, looks_like_path};

/// Replaces file names in quotes, such as that of a data file which a header names in vain.
pub(super) fn without_quoted_files(text: &str) -> String {
    const ENDINGS: [&str; 9] = ["raw", "zraw", "gz", "img", "hdr", "dat", "bin", "dcm", "ima"];
    let redacted = text.split('`').enumerate().map(|(n, piece)| {
        let is_quoted = n % 2 == 1;
        if is_quoted && voxfuse_formats::has_ending(Path::new(piece), &ENDINGS) {
            A_FILE
        } else {
            piece
        }
    });
    redacted.collect::<Vec<_>>().join("`")
}

/// Replaces the paths that no input accounts for, such as those of a traceback. Code keeps
/// its file's name, which whoever mends it needs.
pub(super) fn without_other_paths(text: &str) -> String {
    const CODE_ENDINGS: [&str; 5] = ["py", "wgsl", "so", "dylib", "dll"];
    let mut redacted = String::new();
    let mut rest = text;
    while let Some(character) = rest.chars().next() {
        let Some(path) = leading_path(rest, redacted.chars().next_back()) else {
            redacted.push(character);
            rest = &rest[character.len_utf8()..];
            continue;
        };
        let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
        // A compiler puts the line after the name.
        let file = Path::new(name.split(':').next().unwrap_or_default());
        let is_code = voxfuse_formats::has_ending(file, &CODE_ENDINGS);
        redacted.push_str(if is_code { name } else { A_FILE });
        rest = &rest[path.len()..];
    }
    redacted
}

/// The path that `text` starts with. After a quote or a bracket it may hold spaces.
fn leading_path(text: &str, before: Option<char>) -> Option<&str> {
    const OPENERS: [char; 4] = ['"', '\'', '`', '('];
    let length = match before.unwrap_or(' ') {
        _ if text.starts_with(OPENERS) || text.starts_with([' ', ',', ':']) => return None,
        quote @ ('"' | '\'' | '`') => text.find([quote, '\n']),
        '(' => text.find([')', '\n']),
        other if other.is_whitespace() => text.find(char::is_whitespace),
        _ => return None,
    };
    let path = text[..length.unwrap_or(text.len())].trim_end_matches([':', ';', ',', '.']);
    looks_like_path(path).then_some(path)
}

/// Replaces each secret that stands as a word, together with the rest of a path that it begins.
pub(super) fn replace_words(text: &str, secrets: &[(String, String)]) -> String {
    let mut redacted = String::new();
    let mut rest = text;
    let mut is_in_word = false;
    while let Some(character) = rest.chars().next() {
        let found = secrets.iter().filter(|_| !is_in_word).find_map(|(secret, stand_in)| {
            let after = rest.strip_prefix(secret.as_str())?;
            (!after.starts_with(char::is_alphanumeric)).then_some((after, stand_in))
        });
        if let Some((after, stand_in)) = found {
            redacted.push_str(stand_in);
            rest = after_path(after);
        } else {
            redacted.push(character);
            rest = &rest[character.len_utf8()..];
            is_in_word = character.is_alphanumeric();
        }
    }
    redacted
}

/// `text` without the end of a path at its start: a file in a folder, or a further ending.
fn after_path(text: &str) -> &str {
    if !text.starts_with(['/', '\\', '.']) {
        return text;
    }
    let end = text.find(|c: char| c.is_whitespace() || "`'\")".contains(c)).unwrap_or(text.len());
    &text[text[..end].trim_end_matches([':', ';', ',', '.']).len()..]
}
