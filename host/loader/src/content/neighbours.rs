//! Finds the files near a plugin that its code names.

use std::collections::{BTreeSet, HashSet};
use std::path::{Component, Path, PathBuf};

use memchr::memmem;

use super::imports::Imports;

/// How trained models and tables of numbers end. No command writes these.
const MODEL_ENDINGS: &[&str] = &[
    "bin",
    "ckpt",
    "dat",
    "engine",
    "gguf",
    "h5",
    "hdf5",
    "joblib",
    "keras",
    "mat",
    "model",
    "npy",
    "npz",
    "onnx",
    "pb",
    "pickle",
    "pkl",
    "pt",
    "pth",
    "safetensors",
    "tflite",
    "weights",
];
/// How scans, pictures, meshes and logs end. These count only when they are named outright.
const BULK_ENDINGS: &[&str] = &[
    "bmp", "dcm", "gif", "glb", "gz", "hdr", "html", "ima", "img", "jpeg", "jpg", "log", "mgh",
    "mgz", "mha", "mhd", "nhdr", "nii", "nrrd", "obj", "ply", "png", "raw", "stl", "tif", "tiff",
    "toml", "vtk", "zraw",
];
/// How tables and sidecars end, which commands write beside their other outputs.
const TABLE_ENDINGS: &[&str] = &["csv", "json"];
/// A library names its source files, for messages and debuggers, and does not read them.
const SOURCE_ENDINGS: &[&str] = &["c", "cc", "cpp", "f90", "h", "hpp", "o", "rs", "zig"];
/// A folder with one of these is a comparison's output.
const REPORT_FILES: &[&str] = &["report.html", "results.csv", "summary.csv"];
/// A pattern with so many letters before its ending, as `atlas_*.nii` has, names its files outright.
const TELLING_LETTERS: usize = 3;
/// Also ends the walk through a link that leads in a circle.
const DEEPEST: usize = 8;

/// The files that were found, and the folders in which a new one would change that.
#[derive(Default)]
pub(super) struct Neighbours {
    pub files: BTreeSet<PathBuf>,
    pub folders: BTreeSet<PathBuf>,
}

struct Entry {
    path: PathBuf,
    name: String,
    is_folder: bool,
}

fn ends_in(name: &str, endings: &[&str]) -> bool {
    name.rsplit_once('.').is_some_and(|(_, ending)| endings.contains(&&*ending.to_lowercase()))
}

/// `path` without `.` and `..`, so that one file has one spelling.
pub(super) fn normalised(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            // Above a link lies the parent of its target, which only the system knows.
            Component::ParentDir if !plain.is_symlink() && plain.pop() => {}
            other => plain.push(other),
        }
    }
    plain
}

/// Whether `name` fits `pattern`, in which `*` stands for any text.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let Some(tail) = name.strip_prefix(start) else { return false };
    (0..=tail.len()).filter_map(|skipped| tail.get(skipped..)).any(|tail| fits(rest, tail))
}

fn is_telling(pattern: &str) -> bool {
    let stem = pattern.split('.').next().unwrap_or_default();
    pattern.contains('.') && stem.chars().filter(|c| c.is_alphanumeric()).count() >= TELLING_LETTERS
}

/// The texts in a script, cut into the names that a path is made of.
struct Names<'a> {
    exact: HashSet<&'a str>,
    patterns: Vec<&'a str>,
    /// Whether the script lists folders, and so may read every file that a pattern fits.
    lists_folders: bool,
}

impl<'a> Names<'a> {
    fn of(script: &'a Imports) -> Self {
        let parts = script.texts.iter().flat_map(|text| text.split(['/', '\\']));
        let (patterns, exact): (Vec<_>, Vec<_>) = parts.partition(|part| part.contains('*'));
        let has_ending = |pattern: &&str| pattern.contains('.') && !pattern.ends_with('*');
        Self {
            lists_folders: script.lists_folders,
            exact: exact.into_iter().collect(),
            patterns: patterns.into_iter().filter(has_ending).collect(),
        }
    }

    fn include(&self, name: &str) -> bool {
        let may_be_output = ends_in(name, BULK_ENDINGS) || ends_in(name, TABLE_ENDINGS);
        let is_data = ends_in(name, MODEL_ENDINGS) || (self.lists_folders && !may_be_output);
        let picks = |pattern: &&str| (is_data || is_telling(pattern)) && fits(pattern, name);
        self.exact.contains(name) || self.patterns.iter().any(picks)
    }
}

impl Neighbours {
    fn list(&mut self, folder: &Path) -> Vec<Entry> {
        self.folders.insert(folder.into());
        let mut entries = Vec::new();
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if !name.starts_with('.') && name != "__pycache__" {
                let path = entry.path();
                let is_folder =
                    !entry.file_type().is_ok_and(|kind| kind.is_file()) && path.is_dir();
                entries.push(Entry { path, name, is_folder });
            }
        }
        entries
    }

    /// Adds a file, or everything in a folder.
    pub fn add_whole(&mut self, path: &Path) {
        self.add_tree(path, DEEPEST);
    }

    fn add_tree(&mut self, path: &Path, depth: usize) {
        if path.is_file() {
            self.files.insert(path.into());
        } else if depth > 0 {
            for entry in self.list(path) {
                self.add_tree(&entry.path, depth - 1);
            }
        }
    }

    /// Adds what the texts of a `script` name, whose modules lie in `folders`.
    pub fn add_named_by_script(&mut self, folders: &BTreeSet<&Path>, script: &Imports) {
        let names = Names::of(script);
        let texts = &script.texts;
        for folder in folders {
            self.add_named(folder, &names, 0);
        }
        // A path may also lead out of those folders, or start from the working one.
        let working = std::env::current_dir().unwrap_or_default();
        for text in texts.iter().filter(|text| text.contains(['.', '/']) && !text.contains('*')) {
            for start in folders.iter().copied().chain([working.as_path()]) {
                let path = normalised(&start.join(text));
                let is_kernels = ["/proc", "/sys", "/dev"].iter().any(|top| path.starts_with(top));
                if !is_kernels && path.is_file() {
                    self.files.insert(path);
                }
            }
        }
    }

    fn add_named(&mut self, folder: &Path, names: &Names, depth: usize) {
        let entries = self.list(folder);
        // A folder that is named, such as a saved network, is read as a whole.
        let is_report = entries.iter().any(|entry| REPORT_FILES.contains(&entry.name.as_str()));
        let is_whole = depth > 0 && !is_report;
        for Entry { path, name, is_folder } in entries {
            if is_folder {
                if depth < DEEPEST && (is_whole || names.exact.contains(name.as_str())) {
                    self.add_named(&path, names, depth + 1);
                }
            } else if names.include(&name)
                || (is_whole && name.contains('.') && !ends_in(&name, BULK_ENDINGS))
            {
                self.files.insert(path);
            }
        }
    }

    /// Adds the files in and below `folder` whose names stand in a library's `code`.
    pub fn add_named_by_library(&mut self, folder: &Path, code: &[u8]) {
        self.add_mentioned(folder, code, DEEPEST);
    }

    fn add_mentioned(&mut self, folder: &Path, code: &[u8], depth: usize) {
        let mentions = |text: &str| memmem::find(code, text.as_bytes()).is_some();
        // Few endings are mentioned, which spares a search for each slice of a series.
        let mut endings = std::collections::HashMap::new();
        for Entry { path, name, is_folder } in self.list(folder) {
            if is_folder {
                if depth > 0 && mentions(&format!("{name}/")) {
                    self.add_mentioned(&path, code, depth - 1);
                }
            } else if let Some(dot) = name.rfind('.')
                && !ends_in(&name, SOURCE_ENDINGS)
                && *endings.entry(name[dot..].to_owned()).or_insert_with(|| mentions(&name[dot..]))
                && mentions(&name)
            {
                self.files.insert(path);
            }
        }
    }

    /// Adds the models in `folder`. A library may put a name together, or hold it as a number.
    pub fn add_models(&mut self, folder: &Path) {
        let entries = self.list(folder).into_iter();
        let models =
            entries.filter(|entry| !entry.is_folder && ends_in(&entry.name, MODEL_ENDINGS));
        self.files.extend(models.map(|entry| entry.path));
    }
}
