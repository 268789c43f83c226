//! Replacing one scene's paths, and the names that were made from them.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::path::{Component, Path, PathBuf};

use serde_json::Value;
use voxfuse_scene::document::Params;
use voxfuse_scene::{PluginRecord, Scene};

use super::names::{A_FILE, names_a_file};
use super::text::{replace_words, without_other_paths, without_quoted_files};

/// How far into an input folder names are gathered. It also ends a circle of links.
const DEEPEST_FOLDER: usize = 5;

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

    pub fn text(&self, text: &mut String) {
        // A step's message starts with the name of its source.
        if let Some((name, rest)) = text.split_once(": ")
            && self.scene.sources.contains_key(name)
        {
            *text = format!("{}: {rest}", self.name(name));
        }
        let secrets = self.secrets.get_or_init(|| self.list_secrets());
        *text = replace_words(text, secrets);
        *text = without_quoted_files(text);
        *text = without_other_paths(text);
    }

    fn list_secrets(&self) -> Vec<(String, String)> {
        /// A shorter name could be a word of the message, and is known only by its quotes.
        const DISTINCT_LENGTH: usize = 4;
        let mut secrets = Vec::new();
        for (name, source) in &self.scene.sources {
            if !source.path.as_os_str().is_empty() && source.memory.is_none() {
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

/// The ways in which a message may write `path`.
fn spellings(path: &Path) -> Vec<String> {
    let mut paths = vec![path.to_owned()];
    paths.extend(path.canonicalize());
    paths.extend(std::path::absolute(path));
    paths.retain(|path| path.components().any(|part| matches!(part, Component::Normal(_))));
    let text = |path: &Path| path.display().to_string().trim_end_matches(['/', '\\']).to_owned();
    paths.iter().map(|path| text(path)).collect()
}

#[cfg(test)]
mod tests {
    use voxfuse_scene::document::Source;

    use super::*;
    use crate::privacy::names::{is_named_after_file, source_alias};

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
