//! Every plugin that was found, by name.

mod search;
mod stamp;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use voxfuse_plugin::host::did_you_mean;
use voxfuse_plugin::{Kind, Library, Purpose};
use voxfuse_volume::Setting;

pub use search::{Folder, SearchPath};

use crate::load::Loaded;
use crate::settings::Settings;
use crate::{
    Error, Language, Message, Origin, Place, Plugin, Problem, Python, Result, install, routes,
};
use stamp::Stamp;

/// One file on the search path, as it was last seen.
#[derive(Clone)]
struct File {
    path: PathBuf,
    stamp: Stamp,
    loaded: Loaded,
}

impl File {
    fn reads_changed_files(&self) -> bool {
        self.loaded.tracker.as_ref().is_some_and(|tracker| tracker.has_changed())
    }
}

/// What [`Registry::reload`] did about one file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// It is new or changed, and its plugins are in use.
    Loaded(PathBuf),
    /// It is new or changed, and does not load. Any earlier version stays in use.
    Failed(Problem),
    /// It is gone, and so are its plugins.
    Removed(PathBuf),
}

/// The plugins on a search path, and those built in.
#[derive(Clone)]
pub struct Registry {
    search: SearchPath,
    registered: Loaded,
    files: Vec<File>,
    built_in: Loaded,
    folder_problems: Vec<Problem>,
    settings: Settings,
}

impl Registry {
    /// Loads every plugin. A file that fails becomes one of the [`problems`](Self::problems).
    ///
    /// Libraries that export a voxfuse plugin run their code now; scripts, only when first used.
    pub fn load(search: SearchPath, built_in: impl FnOnce() -> Library) -> Self {
        let settings = Settings::default();
        let built_in = Loaded::built_in(built_in, &settings);
        let mut registry = Self {
            search,
            registered: Loaded::default(),
            files: Vec::new(),
            built_in,
            folder_problems: Vec::new(),
            settings,
        };
        registry.scan(false);
        registry
    }

    /// Adds plugins that are part of the program, after all others in the search order.
    #[must_use]
    pub fn with(mut self, plugins: impl IntoIterator<Item = Plugin>) -> Self {
        self.built_in.plugins.extend(plugins);
        self
    }

    /// Adds a plugin of any kind that the program has made as it runs, such as one around a Python
    /// function. It comes before all others, and replaces any registered under the same name.
    ///
    /// `fingerprint` stands for its code and all that it reads: stored results are reused only while
    /// that stays the same. A `language` other than Rust or C is given large blocks, one at a time.
    /// Unless it `may_read_colours`, its sources may come with grey in place of their own.
    pub fn register(
        &mut self,
        code: voxfuse_plugin::Plugin,
        language: Language,
        fingerprint: &[u8],
        may_read_colours: bool,
    ) -> Result<Plugin> {
        let digest = Some(blake3::hash(fingerprint).to_string());
        let origin = Origin { place: Place::Registered, path: None, digest, language };
        let mut plugin = Plugin::in_process(code, &origin, &self.settings)?;
        if let Some(unshared) = std::sync::Arc::get_mut(&mut plugin.0) {
            unshared.may_read_colours = may_read_colours;
        }
        self.registered.plugins.retain(|earlier| earlier.name() != plugin.name());
        self.registered.plugins.push(plugin.clone());
        Ok(plugin)
    }

    /// One file alone, with any script started, so that its faults show at once.
    pub(crate) fn of_file(path: &Path) -> Self {
        let mut registry = Self::load(SearchPath::default(), Library::new);
        registry.search = SearchPath::only(&[path.into()]);
        registry.reload();
        registry
    }

    /// Sends what plugins log or print to `listener`, from any thread. Without one it is dropped.
    pub fn on_message(&self, listener: impl Fn(&Message) + Send + Sync + 'static) {
        self.settings.change(|values| values.listener = Some(std::sync::Arc::new(listener)));
    }

    /// Chooses how Python plugins are run. Workers that are already warm keep their interpreter.
    pub fn set_python(&self, python: Python) {
        self.settings.change(|values| values.python = python);
    }

    /// Loads the files that are new or changed, or whose [content key](Plugin::content_key) has
    /// changed since it was taken, and forgets those that are gone. When nothing has changed it
    /// costs a look at each file, so it can be polled.
    pub fn reload(&mut self) -> Vec<Change> {
        self.scan(true)
    }

    /// With `strict`, scripts are started before they replace anything.
    fn scan(&mut self, strict: bool) -> Vec<Change> {
        let mut before = std::mem::take(&mut self.files);
        let mut changes = Vec::new();
        self.folder_problems.clear();
        for folder in self.search.folders() {
            let paths = candidates(folder).unwrap_or_else(|problem| {
                self.folder_problems.push(problem);
                Vec::new()
            });
            for path in paths {
                if self.files.iter().any(|file| file.path == path) {
                    continue;
                }
                let stamp = Stamp::of(&path);
                let old = before.extract_if(.., |file| file.path == path).next();
                let loaded = match old {
                    Some(old) if old.stamp == stamp && !old.reads_changed_files() => old.loaded,
                    old => {
                        let mut new =
                            Loaded::from_file(&path, folder.place, &self.settings, strict);
                        let working = old.map(|old| old.loaded.plugins).unwrap_or_default();
                        changes.extend(take_over(&mut new, working, &path));
                        new
                    }
                };
                self.files.push(File { path, stamp, loaded });
            }
        }
        let removed = before.into_iter().filter(|file| !file.loaded.plugins.is_empty());
        changes.extend(removed.map(|file| Change::Removed(file.path)));
        changes
    }

    fn loaded(&self) -> impl Iterator<Item = &Loaded> {
        let files = self.files.iter().map(|file| &file.loaded);
        [&self.registered].into_iter().chain(files).chain([&self.built_in])
    }

    /// Every plugin in search order, hidden ones too.
    fn all(&self) -> impl Iterator<Item = &Plugin> {
        self.loaded().flat_map(|loaded| &loaded.plugins)
    }

    fn visible(&self, visible: bool) -> Vec<&Plugin> {
        let mut seen = HashSet::new();
        let mut plugins: Vec<_> = self
            .all()
            .filter(|plugin| seen.insert((plugin.kind(), plugin.id())) == visible)
            .collect();
        plugins.sort_by_key(|plugin| (plugin.kind(), plugin.id()));
        plugins
    }

    /// Where it looked.
    pub fn search_path(&self) -> &SearchPath {
        &self.search
    }

    /// The plugins in use, by kind and then id.
    pub fn plugins(&self) -> Vec<&Plugin> {
        self.visible(true)
    }

    /// The plugins hidden by an earlier one of the same kind and id.
    pub fn hidden(&self) -> Vec<&Plugin> {
        self.visible(false)
    }

    /// The files and folders that failed to load.
    pub fn problems(&self) -> impl Iterator<Item = &Problem> {
        self.folder_problems.iter().chain(self.loaded().flat_map(|loaded| &loaded.problems))
    }

    /// The libraries and scripts that are not voxfuse plugins. None of them was run.
    pub fn passed_over(&self) -> impl Iterator<Item = &Problem> {
        self.loaded().filter_map(|loaded| loaded.passed_over.as_ref())
    }

    /// The plugin of a kind with this id, which may also be written `kind/id`. A network that is on
    /// the search path can be named by its file too.
    pub fn get(&self, kind: Kind, id: &str) -> Result<Plugin> {
        if kind == Kind::Fusion && routes::is_model(Path::new(id)) {
            return self.network_in(Path::new(id));
        }
        let id = id.strip_prefix(&format!("{kind}/")).unwrap_or(id);
        let found = self.all().find(|plugin| plugin.kind() == kind && plugin.id() == id);
        found.cloned().ok_or_else(|| self.unknown(Some(kind), id))
    }

    /// A name never loads a file, so that a scene cannot.
    fn network_in(&self, path: &Path) -> Result<Plugin> {
        let wanted = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let Some(File { loaded, .. }) = self.files.iter().find(|file| file.path == wanted) else {
            if let Err(error) = path.metadata() {
                return Err(Problem::unreadable(path, &error).into());
            }
            let option = Setting::new("plugins");
            let why = format!("the network is not loaded; give it with {option}");
            return Err(Problem::new(path, why).into());
        };
        let Some(plugin) = loaded.plugins.first() else {
            return Err(loaded.problems[0].clone().into());
        };
        // Results are recorded by id, which must therefore lead back to this file.
        let first = self.get(plugin.kind(), plugin.id())?;
        if first.path() != plugin.path() {
            let why = format!(
                "its id `{}` is that of {} too. Rename one, or declare another `id`",
                plugin.id(),
                first.origin()
            );
            return Err(Problem::new(path, why).into());
        }
        Ok(first)
    }

    /// The plugin called `kind/id`, or `id` if only one kind has it.
    pub fn find(&self, name: &str) -> Result<Plugin> {
        if routes::is_model(Path::new(name)) {
            return self.network_in(Path::new(name));
        }
        if let Some(kind) = name.split_once('/').and_then(|(kind, _)| Kind::from_name(kind)) {
            return self.get(kind, name);
        }
        let mut found: Vec<_> =
            self.plugins().into_iter().filter(|plugin| plugin.id() == name).collect();
        // The program's own filters and metrics have common names, and yield to a lab's plugin.
        if found.iter().any(|plugin| !plugin.is_hosts_own()) {
            found.retain(|plugin| !plugin.is_hosts_own());
        }
        match found[..] {
            [] => Err(self.unknown(None, name)),
            [plugin] => Ok(plugin.clone()),
            _ => {
                let names: Vec<_> = found.iter().map(|plugin| plugin.name()).collect();
                Err(Error::Unknown(format!(
                    "several plugins are called `{name}`. Say which: {}.",
                    names.join(" or ")
                )))
            }
        }
    }

    /// The reader for a path: of those with the longest extension that fits, the first in search order.
    pub fn reader_for(&self, path: &Path) -> Option<Plugin> {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let fit = |plugin: &Plugin| {
            let extensions = plugin.declaration().extensions.iter();
            let fitting =
                extensions.filter(|it| name.ends_with(&format!(".{}", it.to_lowercase())));
            fitting.map(String::len).max()
        };
        let mut ids = HashSet::new();
        let readers =
            self.all().filter(|plugin| plugin.kind() == Kind::Reader && ids.insert(plugin.id()));
        let fitting = readers.filter_map(|plugin| Some((fit(plugin)?, plugin)));
        fitting
            .min_by_key(|(length, _)| std::cmp::Reverse(*length))
            .map(|(_, plugin)| plugin.clone())
    }

    /// The plugin to use when the user names none: the first on the search path to claim so, or
    /// the one that hides it.
    pub fn default_for(&self, kind: Kind, purpose: Purpose) -> Result<Plugin> {
        let claims = |plugin: &&Plugin| {
            plugin.kind() == kind && plugin.declaration().default_for.contains(&purpose)
        };
        match self.all().find(claims) {
            Some(plugin) => self.get(kind, plugin.id()),
            None => Err(Error::Unknown(format!(
                "no {kind} plugin is the default here. Name one; `voxfuse plugin list` shows them."
            ))),
        }
    }

    fn unknown(&self, kind: Option<Kind>, id: &str) -> Error {
        let plugins = self.plugins();
        let of_kind = plugins.iter().filter(|plugin| kind.is_none_or(|kind| plugin.kind() == kind));
        let what = kind.map(|kind| format!("{kind} ")).unwrap_or_default();
        let mut message = format!("there is no {what}plugin `{id}`.");
        let is_its_file =
            |problem: &&Problem| routes::id_from_path(&problem.path) == id.replace('_', "-");
        if let Some(problem) = self.problems().chain(self.passed_over()).find(is_its_file) {
            message += &format!(" Its file did not load: {problem}");
        } else if let Some(other) =
            plugins.iter().find(|plugin| plugin.id() == id || plugin.name() == id)
        {
            message += &format!(" That is the name of a {} plugin.", other.kind());
        } else if routes::is_candidate(Path::new(id)) {
            let option = Setting::new("plugins");
            message += " Plugins are named by id, not by file:";
            message += &format!(" give the file or its folder with {option}.");
        } else {
            message += &did_you_mean(id, of_kind.map(|plugin| plugin.id()));
            message += " `voxfuse plugin list` shows those that loaded";
            message += &match self.problems().next() {
                Some(_) => ", and the files that did not.".into(),
                None => format!("; {} adds a folder.", Setting::new("plugins").set_to("DIR")),
            };
        }
        Error::Unknown(message)
    }
}

/// Settles what a file offers now that it is `new`: if that has faults, the plugins that were `working`.
fn take_over(new: &mut Loaded, working: Vec<Plugin>, path: &Path) -> Vec<Change> {
    // A file caught half written can look like no plugin at all.
    if !working.is_empty() && new.plugins.is_empty() {
        new.problems.extend(new.passed_over.take());
    }
    let mut changes: Vec<_> = new.problems.iter().cloned().map(Change::Failed).collect();
    if !new.problems.is_empty() && !working.is_empty() {
        new.plugins = working;
    } else if !new.plugins.is_empty() {
        changes.push(Change::Loaded(path.into()));
    }
    changes
}

/// The files of a folder that could be plugins, in order of name.
fn candidates(folder: &Folder) -> Result<Vec<PathBuf>, Problem> {
    if folder.path.is_file() {
        return Ok(vec![folder.path.clone()]);
    }
    let named = matches!(folder.place, Place::Given | Place::Environment);
    match std::fs::read_dir(&folder.path) {
        Ok(entries) => {
            let paths = entries.flatten().map(|entry| install::plugin_at(entry.path()));
            let mut paths: Vec<_> =
                paths.filter(|path| routes::is_candidate(path) && !path.is_dir()).collect();
            paths.sort();
            Ok(paths)
        }
        Err(error) if error.kind() == std::io::ErrorKind::NotFound && !named => Ok(Vec::new()),
        Err(error) => {
            Err(Problem::new(&folder.path, format!("cannot look for plugins here: {error}")))
        }
    }
}
