//! Keeping the inputs' paths, which often hold a patient's name, out of what is made for sharing.
//!
//! Readers, steps and plugins all name files in their messages, so paths are taken out in one
//! place, as results are put together, and not where each message is made.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::path::{Component, Path, PathBuf};

use serde_json::Value;
use voxfuse_scene::file::{Params, Source};
use voxfuse_scene::{PluginRecord, Scene};

use crate::{Scorecard, Subject};

pub(crate) const FUSED: &str = "fused";
pub(crate) const MASK: &str = "mask";
/// What stands for a path that is no source's.
pub(crate) const A_FILE: &str = "<a file>";
/// How far into an input folder names are gathered. It also ends a circle of links.
const DEEPEST_FOLDER: usize = 5;

/// What results call a source that has no name but its file's.
pub(crate) fn source_alias(index: usize) -> String {
    format!("source {}", index + 1)
}

/// Whether `name` is the one that a scene makes from the source's path, numbered or not.
pub(crate) fn is_named_after_file(name: &str, source: &Source) -> bool {
    if source.path.as_os_str().is_empty() {
        return false;
    }
    let stem = Scene::default().add_source(Source::new(&source.path));
    let is_number = |rest: &str| rest.strip_prefix('-').is_some_and(|n| n.parse::<u32>().is_ok());
    name.strip_prefix(&stem).is_some_and(|rest| rest.is_empty() || is_number(rest))
}

/// Whether a parameter's text names a file or a folder, be it mistyped. A bare word is a choice.
pub(crate) fn names_a_file(text: &str, folder: &Path) -> bool {
    let has_name = Path::new(text).file_name().is_some();
    looks_like_path(text)
        || has_name && text.contains(['.', '/', '\\']) && folder.join(text).exists()
}

/// Whether `text` is an absolute path, or leads through a folder to a file with an ending. A unit
/// such as `Bq/ml` and a plugin's name do neither.
fn looks_like_path(text: &str) -> bool {
    let Some((folder, name)) = text.rsplit_once(['/', '\\']) else { return false };
    let is_absolute = folder.starts_with('/') || folder.get(1..3) == Some(":\\");
    let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
    is_absolute || ending.starts_with(char::is_alphabetic)
}

/// Replaces a scene's paths, and the names that were made from them.
pub(crate) struct Redactor<'a> {
    scene: &'a Scene,
    /// Names in the scene, and what stands for each.
    aliases: Vec<(String, String)>,
    /// Texts to take out, longest first, and what stands for each. Listing them reads folders, and
    /// most subjects have nothing to redact.
    secrets: OnceCell<Vec<(String, String)>>,
}

impl<'a> Redactor<'a> {
    pub fn new(scene: &'a Scene, aliases: Vec<(String, String)>) -> Self {
        Self { scene, aliases, secrets: OnceCell::new() }
    }

    /// What results call the scene's volume `name`.
    pub fn name(&self, name: &str) -> String {
        let alias = self.aliases.iter().find(|(own, _)| own == name);
        alias.map_or(name, |(_, alias)| alias).to_owned()
    }

    pub fn subject(&self, subject: &mut Subject) {
        for input in &mut subject.inputs {
            input.name = self.name(&input.name);
        }
        let remarks = subject.notes.iter_mut().chain(&mut subject.warnings);
        remarks.chain(&mut subject.error).for_each(|text| self.text(text));
        for row in &mut subject.rows {
            row.error.iter_mut().for_each(|text| self.text(text));
            row.scores.iter_mut().for_each(|scores| self.scores(scores));
        }
    }

    pub fn scores(&self, scores: &mut Scorecard) {
        let failures = scores.undefined.iter_mut();
        // The built-in metrics' reasons are fixed sentences.
        failures
            .filter(|(key, _)| voxfuse_process::metrics::Metric::find(key).is_none())
            .for_each(|(_, why)| self.text(why));
    }

    pub fn plugin(&self, record: &mut PluginRecord) {
        // A strategy's record bears the strategy's name, even if a source has the same.
        if record.sources.is_empty() {
            record.name = self.name(&record.name);
        }
        for source in &mut record.sources {
            *source = self.name(source);
        }
        // A file that a parameter names is an input. Its hash stays.
        let paths = record.params.values().filter_map(Value::as_str);
        let paths: Vec<&Path> = paths.filter(|text| self.is_file(text)).map(Path::new).collect();
        for file in &mut record.dependencies.files {
            let parts = || Path::new(&file.name).iter();
            if paths.iter().any(|path| parts().any(|part| path.file_name() == Some(part))) {
                file.name = A_FILE.into();
            }
        }
        self.params(&mut record.params);
    }

    pub fn params(&self, params: &mut Params) {
        params.values_mut().for_each(|value| self.value(value));
    }

    fn value(&self, value: &mut Value) {
        match value {
            Value::String(text) if self.is_file(text) => *text = A_FILE.into(),
            Value::String(text) => *text = self.name(text),
            Value::Array(values) => values.iter_mut().for_each(|value| self.value(value)),
            Value::Object(params) => self.params(params),
            _ => {}
        }
    }

    fn is_file(&self, text: &str) -> bool {
        names_a_file(text, &self.scene.folder) || names_a_file(text, Path::new(""))
    }

    fn text(&self, text: &mut String) {
        // A step's message starts with the name of its source.
        if let Some((name, rest)) = text.split_once(": ")
            && self.scene.sources.contains_key(name)
        {
            *text = format!("{}: {rest}", self.name(name));
        }
        let secrets = self.secrets.get_or_init(|| self.list_secrets());
        *text = without_other_paths(&without_quoted_files(&replace_words(text, secrets)));
    }

    fn list_secrets(&self) -> Vec<(String, String)> {
        /// A shorter name could be a word of the message, and is known only by its quotes.
        const DISTINCT_LENGTH: usize = 4;
        let mut secrets = Vec::new();
        for (name, source) in &self.scene.sources {
            if !source.path.as_os_str().is_empty() {
                let alias = format!("<{}>", self.name(name));
                let spellings = spellings_with_parts(&self.scene.locate(&source.path));
                secrets.extend(spellings.into_iter().map(|spelling| (spelling, alias.clone())));
            }
        }
        let blank = self.scene.locate(Path::new(""));
        for path in self.scene.inputs().into_iter().filter(|path| *path != blank) {
            let folders = path.parent().map(spellings).unwrap_or_default();
            let others = spellings_with_parts(&path).into_iter().chain(folders);
            secrets.extend(others.map(|spelling| (spelling, A_FILE.to_owned())));
        }
        for (name, alias) in &self.aliases {
            secrets.push((format!("`{name}`"), format!("`{alias}`")));
            if name.chars().count() >= DISTINCT_LENGTH {
                secrets.push((name.clone(), alias.clone()));
            }
        }
        secrets.retain(|(secret, _)| !secret.is_empty());
        secrets.sort_by_key(|(secret, _)| Reverse(secret.len()));
        secrets
    }
}

/// The ways in which a message may write `path`, or a file that is read with it.
fn spellings_with_parts(path: &Path) -> Vec<String> {
    let mut texts = spellings(path);
    let mut parts = voxfuse_formats::files_read(path);
    parts.push(path.to_owned());
    // The files that a reader passes over as damaged are the ones that it names.
    list_below(path, DEEPEST_FOLDER, &mut parts);
    for part in parts {
        texts.push(part.display().to_string());
        let Some(name) = part.file_name().map(|name| name.to_string_lossy()) else { continue };
        // A name of letters alone, such as `data`, may be a word of the message.
        if !name.chars().all(char::is_alphabetic) && name.chars().any(char::is_alphabetic) {
            texts.push(name.into_owned());
        }
    }
    texts
}

fn list_below(folder: &Path, depth: usize, paths: &mut Vec<PathBuf>) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        paths.push(entry.path());
        if depth > 1 {
            list_below(&entry.path(), depth - 1, paths);
        }
    }
}

/// Replaces file names in quotes, such as that of a data file which a header names in vain.
fn without_quoted_files(text: &str) -> String {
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
fn without_other_paths(text: &str) -> String {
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

/// The ways in which a message may write `path`.
fn spellings(path: &Path) -> Vec<String> {
    let mut paths = vec![path.to_owned()];
    paths.extend(path.canonicalize());
    paths.extend(std::path::absolute(path));
    paths.retain(|path| path.components().any(|part| matches!(part, Component::Normal(_))));
    let text = |path: &Path| path.display().to_string().trim_end_matches(['/', '\\']).to_owned();
    paths.iter().map(|path| text(path)).collect()
}

/// Replaces each secret that stands as a word, together with the rest of a path that it begins.
fn replace_words(text: &str, secrets: &[(String, String)]) -> String {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_slices_and_names_leave_a_message_and_its_words_stay() {
        let root = voxfuse_testkit::tempdir().unwrap();
        let folder = root.path().join("Doe Jane");
        std::fs::create_dir_all(folder.join("a")).unwrap();
        std::fs::write(folder.join("a/Jane 1.png"), "").unwrap();
        let mut scene = Scene::default();
        let names =
            ["a", "Doe_t1.nii"].map(|name| scene.add_source(Source::new(folder.join(name))));
        assert!(names.iter().all(|name| is_named_after_file(name, &scene.sources[name])));
        assert!(!is_named_after_file("mr", &scene.sources["Doe_t1"]));

        let aliases = names.into_iter().enumerate().map(|(n, name)| (name, source_alias(n)));
        let redactor = Redactor::new(&scene, aliases.collect());
        let folder = folder.display();
        for (mut message, expected) in [
            (format!("{folder}/a: a slice is absent"), "<source 1>: a slice is absent"),
            (format!("{folder}/a/Jane 1.png: `Jane 1.png`"), "<source 1>: `<source 1>`"),
            (format!("{folder}/Doe_t1.nii.voxfuse.json is old."), "<source 2> is old."),
            (format!("it needs {folder}/Doe.raw."), "it needs <a file>."),
            ("`Doe.raw` is absent".into(), "`<a file>` is absent"),
            ("mine (/home/A Doe/mine.py) failed".into(), "mine (mine.py) failed"),
            ("File \"C:\\Doe\\mine.py\", line 7".into(), "File \"mine.py\", line 7"),
            ("/home/Doe/k.wgsl:3: no /data/Doe/x.npy.".into(), "k.wgsl:3: no <a file>."),
            ("no 'A Doe/x.npy', nor Doe/y.pt".into(), "no '<a file>', nor <a file>"),
            ("fusion/pca: (a / b) in Bq/ml/s".into(), "fusion/pca: (a / b) in Bq/ml/s"),
            ("a: `a` is not like Doe_t1".into(), "source 1: `source 1` is not like source 2"),
        ] {
            redactor.text(&mut message);
            assert_eq!(message, expected);
        }
    }
}
