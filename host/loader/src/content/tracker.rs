//! Follows what the plugins of one file read, and notices when it changes.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::digests::Digests;
use super::journal::{Entry, Journal, OpenedFiles};
use super::neighbours::{Neighbours, normalised};
use super::record::{Dependencies, FileRecord};
use super::survey::Survey;
use crate::settings::Settings;

/// Stands for a file's name in the record.
const UNNAMED: &str = "(a file elsewhere)";

/// Code that can read files.
pub(crate) enum Program {
    /// A script, with the text that was loaded.
    Python(String),
    Library,
    /// A network, which reads only what it declares.
    Model,
}

/// What a plugin reads, at one moment.
pub(crate) struct Snapshot {
    pub digest: blake3::Hash,
    pub record: Dependencies,
    /// Where the record's files are.
    pub paths: Vec<PathBuf>,
}

pub(crate) struct Tracker {
    file: PathBuf,
    program: Program,
    settings: Settings,
    /// 0 before the first look, then 1, and one more for each change since.
    generation: AtomicU64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    survey: Option<Survey>,
    digests: Digests,
    /// The latest digest for each set of named paths that has been asked about.
    seen: HashMap<Vec<PathBuf>, blake3::Hash>,
}

impl Tracker {
    /// Nothing is read until the first look.
    pub fn new(file: &Path, program: Program, settings: &Settings) -> Self {
        Self {
            file: normalised(&std::path::absolute(file).unwrap_or_else(|_| file.into())),
            program,
            settings: settings.clone(),
            generation: AtomicU64::new(0),
            state: Mutex::default(),
        }
    }

    /// The folder of the plugin's file.
    pub fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(&self.file)
    }

    /// A worker of an earlier generation may hold modules or data that the key no longer stands for.
    pub fn generation(&self) -> u64 {
        self.generation.load(Ordering::Relaxed)
    }

    /// Whether anything that was looked at has changed since the file was loaded.
    pub fn has_changed(&self) -> bool {
        let mut state = self.state();
        let asked: Vec<Vec<PathBuf>> = state.seen.keys().cloned().collect();
        for named in asked {
            self.look_at(&mut state, named);
        }
        self.generation() > 1
    }

    /// What is read now, with those of `names` that are paths from the plugin's or the working folder.
    pub fn look(&self, names: &[String]) -> Snapshot {
        let working = std::env::current_dir().unwrap_or_default();
        let mut named = Vec::new();
        for name in names {
            let paths = [self.folder(), &working].map(|start| normalised(&start.join(name)));
            // A text such as "", "." or "/" is no model, and would take in every output.
            let holds_us =
                |path: &PathBuf| self.file.starts_with(path) || working.starts_with(path);
            named.extend(paths.into_iter().filter(|path| !holds_us(path) && path.exists()));
        }
        self.look_at(&mut self.state(), named)
    }

    /// Enters in the journal what a worker has opened, unless the survey knows it.
    pub fn note(&self, opened: &OpenedFiles) -> std::io::Result<()> {
        let journal = Journal::of(&self.file);
        let mut state = self.state();
        let State { survey, digests, seen } = &mut *state;
        // One that no longer holds would only make for an entry that is not needed.
        let survey = survey.get_or_insert_with(|| self.survey());
        let is_new_output = |path: &&PathBuf| !journal.written.contains(*path) && path.is_file();
        let written = opened.written.iter().filter(is_new_output);
        let mut entries: Vec<Entry> = written.cloned().map(Entry::Written).collect();
        for path in opened.read.iter().filter(|path| **path != self.file) {
            let is_written = journal.written.contains(path) || opened.written.contains(path);
            // What a parameter names belongs to that use alone, and may be one patient's.
            let is_named = seen.keys().flatten().any(|named| path.starts_with(named));
            let is_known = (is_named || survey.files.contains(path)) && !is_written;
            if !is_known
                && !journal.read.contains_key(path)
                && let Some(digest) = digests.of(path)
            {
                entries.push(Entry::Read(path.clone(), digest.to_string()));
            }
        }
        journal.append(&entries)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn interpreter(&self) -> Option<PathBuf> {
        matches!(self.program, Program::Python(_)).then(|| self.settings.get().python.program())
    }

    fn survey(&self) -> Survey {
        match (&self.program, self.interpreter()) {
            (Program::Python(text), Some(python)) => Survey::of_script(&self.file, text, python),
            (Program::Model, _) => Survey::default(),
            _ => Survey::of_library(&self.file),
        }
    }

    fn look_at(&self, state: &mut State, named: Vec<PathBuf>) -> Snapshot {
        state.survey.take_if(|old| old.interpreter != self.interpreter() || !old.holds());
        let survey = state.survey.get_or_insert_with(|| self.survey());
        let snapshot = self.snapshot(survey, &named, &mut state.digests);
        let earlier = state.seen.insert(named, snapshot.digest);
        if self.generation() == 0 || earlier.is_some_and(|earlier| earlier != snapshot.digest) {
            self.generation.fetch_add(1, Ordering::Relaxed);
        }
        snapshot
    }

    fn snapshot(&self, survey: &Survey, named: &[PathBuf], digests: &mut Digests) -> Snapshot {
        let journal = match self.program {
            Program::Python(_) => Journal::of(&self.file),
            Program::Library | Program::Model => Journal::default(),
        };
        let mut found = Neighbours::default();
        named.iter().for_each(|path| found.add_whole(path));
        let foreseen = survey.files.iter().chain(&found.files);
        let foreseen: BTreeSet<&PathBuf> =
            foreseen.filter(|path| !journal.is_output(path)).collect();
        let all: BTreeSet<&PathBuf> = foreseen.iter().copied().chain(journal.read.keys()).collect();
        let mut files: Vec<(String, &PathBuf)> =
            all.into_iter().map(|path| (self.name_of(path), path)).collect();
        files.sort();

        let mut account =
            format!("{:?} {:?} {:?}\n", survey.python, survey.packages, survey.failed);
        for manifest in &survey.manifests {
            account += &format!("{:?}\n", digests.of(manifest));
        }
        let mut records = Vec::new();
        let mut paths = Vec::new();
        for (name, path) in files {
            let digest = digests.of(path).map(|digest| digest.to_string());
            if foreseen.contains(path) || digest.as_ref() != journal.read.get(path) {
                account += &format!("{name:?} {digest:?}\n");
            }
            // Some earlier run read it, perhaps for another patient, whose name it may bear.
            let is_strangers = !foreseen.contains(path)
                && !path.starts_with(self.folder())
                && path.extension().is_none_or(|ending| ending != "py");
            let name = if is_strangers { UNNAMED.into() } else { name };
            if let Some(blake3) = digest {
                records.push(FileRecord { name, blake3 });
                paths.push(path.clone());
            }
        }
        let record = Dependencies {
            files: records,
            python: survey.python.clone(),
            packages: survey.packages.clone(),
        };
        Snapshot { digest: blake3::hash(account.as_bytes()), record, paths }
    }

    fn name_of(&self, path: &Path) -> String {
        let own_name = Path::new(path.file_name().unwrap_or_default());
        let relative = path.strip_prefix(self.folder()).unwrap_or(own_name);
        relative.to_string_lossy().replace('\\', "/")
    }
}
