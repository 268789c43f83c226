//! From a file to plugins. Each language's route ends in the SDK's own traits.

#[allow(unsafe_code)]
mod c;
mod exports;
mod header;
#[allow(unsafe_code)]
mod library;
pub(crate) mod python;
mod remote;
#[allow(unsafe_code)]
mod rust;
mod wgsl;

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use voxfuse_plugin::{Declaration, Job, Library};

pub(crate) use wgsl::Runner;

use crate::compat::add_implied_editors;
use crate::content::{Program, Tracker};
use crate::crash::LastWords;
use crate::plugin::{Body, Code, Inner};
use crate::settings::Settings;
use crate::text::make_declaration_printable;
use crate::{Language, Origin, Place, Plugin, Problem};

const LIBRARY_EXTENSIONS: [&str; 3] = ["so", "dylib", "dll"];

/// What came of one file.
#[derive(Clone, Default)]
pub(crate) struct Loaded {
    pub plugins: Vec<Plugin>,
    pub problems: Vec<Problem>,
    /// Why the file is no voxfuse plugin at all.
    pub passed_over: Option<Problem>,
    /// Follows the other files that it reads, even if it did not start for a fault in one of them.
    pub tracker: Option<Arc<Tracker>>,
}

/// What a route makes of a file that is a plugin.
struct Opened {
    language: Language,
    digest: Option<blake3::Hash>,
    plugins: Plugins,
    tracker: Option<Arc<Tracker>>,
}

/// A library may hold good plugins beside bad ones.
type Plugins = Vec<Result<Code, Problem>>;

/// Enough of a file to tell that it has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stamp {
    Library(u64, Option<SystemTime>),
    /// Scripts are small, and two saves can fall within one tick of the file system's clock.
    Script(blake3::Hash),
    Unreadable,
}

impl Stamp {
    pub fn of(path: &Path) -> Self {
        let stamp = path.metadata().and_then(|file| match is_script(path) && file.is_file() {
            true => std::fs::read(path).map(|bytes| Self::Script(blake3::hash(&bytes))),
            false => Ok(Self::Library(file.len(), file.modified().ok())),
        });
        stamp.unwrap_or(Self::Unreadable)
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn is_script(path: &Path) -> bool {
    matches!(extension(path).as_str(), "py" | "wgsl")
}

fn is_library(path: &Path) -> bool {
    LIBRARY_EXTENSIONS.contains(&extension(path).as_str())
}

/// Whether a file's name is that of a plugin. Editors hide their locks and backups behind a dot.
pub(crate) fn is_candidate(path: &Path) -> bool {
    let hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    !hidden && (is_script(path) || is_library(path))
}

/// The id that a file's name suggests.
pub(crate) fn id_from_path(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let stem = stem.strip_prefix("lib").filter(|_| is_library(path)).unwrap_or(&stem);
    stem.replace(['_', ' '], "-")
}

pub(crate) fn load_built_in(library: impl FnOnce() -> Library, settings: &Settings) -> Loaded {
    let opened = rust::open_built_in(library);
    collect(opened.map(Some), None, Place::BuiltIn, settings)
}

/// A plugin that is part of the program, with no boundary to cross.
pub(crate) fn load_direct(code: Code) -> Loaded {
    let plugins = vec![Ok(code)];
    let opened = Opened { language: Language::Rust, digest: None, plugins, tracker: None };
    collect(Ok(Some(opened)), None, Place::BuiltIn, &Settings::default())
}

/// Whether a file is meant as a plugin, found out without running it.
pub(crate) fn looks_like_plugin(path: &Path) -> bool {
    match is_library(path) {
        true => exports::language(path) != Ok(None),
        false => load_file(path, Place::Given, &Settings::default(), false).passed_over.is_none(),
    }
}

/// Loads one file. With `start`, a script that needs an interpreter is also started.
pub(crate) fn load_file(path: &Path, place: Place, settings: &Settings, start: bool) -> Loaded {
    let opened = match path.metadata() {
        Err(error) => Err(Problem::unreadable(path, &error)),
        Ok(file) if !file.is_file() => Err(Problem::new(path, "it is not an ordinary file")),
        _ if is_library(path) => library::open(path, settings),
        _ if is_script(path) => open_script(path, settings, start),
        _ => Err(Problem::new(
            path,
            "a plugin is a .wgsl file, a .py file or a built library (.so, .dylib or .dll)",
        )),
    };
    collect(opened, Some(path), place, settings)
}

fn open_script(path: &Path, settings: &Settings, start: bool) -> Result<Option<Opened>, Problem> {
    let bytes = std::fs::read(path).map_err(|error| Problem::unreadable(path, &error))?;
    let (language, comment) =
        if extension(path) == "py" { (Language::Python, "#") } else { (Language::Wgsl, "//") };
    // Dropping zeros lets the declaration be found in UTF-16 too, so that the file is not just passed over.
    let text = String::from_utf8_lossy(&bytes).replace('\0', "");
    let text = text.trim_start_matches(['\u{feff}', '\u{fffd}']);
    let Some(toml) = header::extract(path, text, comment)? else { return Ok(None) };
    if std::str::from_utf8(&bytes).is_err() || bytes.contains(&0) {
        return Err(Problem::new(path, "it is not UTF-8 text; save it as that"));
    }
    let declaration = header::parse(path, &toml)?;
    let digest = Some(blake3::hash(&bytes));
    if language == Language::Wgsl {
        let plugins = vec![Ok(wgsl::open(path, text, declaration)?)];
        return Ok(Some(Opened { language, digest, plugins, tracker: None }));
    }
    let tracker = Arc::new(Tracker::new(path, Program::Python(text.into()), settings));
    let plugins = vec![python::open(path, text, declaration, settings, &tracker, start)];
    Ok(Some(Opened { language, digest, plugins, tracker: Some(tracker) }))
}

fn collect(
    opened: Result<Option<Opened>, Problem>,
    path: Option<&Path>,
    place: Place,
    settings: &Settings,
) -> Loaded {
    let file = path.unwrap_or(Path::new(rust::BUILT_IN));
    let mut loaded = Loaded::default();
    match opened {
        Err(problem) => loaded.problems.push(problem),
        Ok(None) => {
            let why = match is_script(file) {
                true => {
                    "it has no declaration: a comment block that starts with the line `--- voxfuse ---`"
                }
                false => {
                    "it exports no voxfuse plugin: a Rust crate needs `export!`, and C needs VOXFUSE_EXPORT"
                }
            };
            loaded.passed_over = Some(Problem::new(file, why));
        }
        Ok(Some(Opened { language, digest, plugins, tracker })) => {
            loaded.tracker = tracker;
            let digest = digest.map(|digest| digest.to_hex().to_string());
            let origin = Origin { place, path: path.map(Path::to_owned), digest, language };
            for plugin in plugins {
                match plugin.and_then(|code| Ok((accept(code.declare(), file, &loaded)?, code))) {
                    Ok((declaration, code)) => {
                        let is_native = path.is_some_and(is_library);
                        let name = format!("{}/{}", declaration.kind, declaration.id);
                        let culprit = format!("the plugin {name} ({origin})");
                        let inner = Inner {
                            last_words: is_native.then(|| LastWords::new(&culprit)),
                            declaration,
                            origin: origin.clone(),
                            body: Body::Sdk(code),
                            settings: settings.clone(),
                            tracker: loaded.tracker.clone(),
                        };
                        loaded.plugins.push(Plugin(Arc::new(inner)));
                    }
                    Err(problem) => loaded.problems.push(problem),
                }
            }
        }
    }
    loaded
}

fn accept(
    mut declaration: Declaration,
    file: &Path,
    loaded: &Loaded,
) -> Result<Declaration, Problem> {
    make_declaration_printable(&mut declaration);
    add_implied_editors(&mut declaration);
    let name = format!("{}/{}", declaration.kind, declaration.id);
    if loaded.plugins.iter().any(|plugin| plugin.name() == name) {
        return Err(Problem::new(file, format!("it declares {name} twice")));
    }
    match declaration.check() {
        Ok(()) => Ok(declaration),
        Err(why) => Err(Problem::new(file, format!("the declaration of {name} is wrong: {why}"))),
    }
}

/// Refuses an index that a plugin in another language has made up.
fn check_source(job: &Job, source: usize) -> voxfuse_plugin::Result<()> {
    match source < job.parts().0.readable() {
        true => Ok(()),
        false => Err(format!(
            "it reads source {source}, but there are {}, counted from 0",
            job.source_count()
        )
        .into()),
    }
}
