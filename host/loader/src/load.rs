//! Makes plugins of what a route has opened, once their declarations are found sound.

use std::path::Path;
use std::sync::Arc;

use voxfuse_plugin::{Declaration, Library};

use crate::compat::add_implied_editors;
use crate::content::Tracker;
use crate::crash::LastWords;
use crate::plugin::{Body, Inner};
use crate::routes::{self, Code, Opened};
use crate::settings::Settings;
use crate::text::make_declaration_printable;
use crate::{Language, Origin, Place, Plugin, Problem, Result};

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

impl Loaded {
    /// Loads one file. With `start`, a script that needs an interpreter is also started.
    pub fn from_file(path: &Path, place: Place, settings: &Settings, start: bool) -> Self {
        match routes::open(path, settings, start) {
            Ok(Some(opened)) => Self::new(opened, Some(path), place, settings),
            Ok(None) => Self { passed_over: Some(no_plugin(path)), ..Self::default() },
            Err(problem) => Self::failed(problem),
        }
    }

    /// The program's own library.
    pub fn built_in(library: impl FnOnce() -> Library, settings: &Settings) -> Self {
        match routes::open_built_in(library) {
            Ok(opened) => Self::new(opened, None, Place::BuiltIn, settings),
            Err(problem) => Self::failed(problem),
        }
    }

    fn failed(problem: Problem) -> Self {
        Self { problems: vec![problem], ..Self::default() }
    }

    fn new(opened: Opened, path: Option<&Path>, place: Place, settings: &Settings) -> Self {
        let origin = Origin {
            place,
            path: path.map(Path::to_owned),
            digest: opened.digest.map(|digest| digest.to_string()),
            language: opened.language,
        };
        let mut loaded = Self { tracker: opened.tracker, ..Self::default() };
        for code in opened.plugins {
            match code.and_then(|code| loaded.accept(code, &origin, settings)) {
                Ok(plugin) => loaded.plugins.push(plugin),
                Err(problem) => loaded.problems.push(problem),
            }
        }
        loaded
    }

    /// The plugin, if its declaration is sound and its name is new to this file.
    fn accept(&self, code: Code, origin: &Origin, settings: &Settings) -> Result<Plugin, Problem> {
        let file = origin.path.as_deref().unwrap_or(Path::new(routes::BUILT_IN));
        let mut declaration: Declaration = code.declare();
        make_declaration_printable(&mut declaration);
        add_implied_editors(&mut declaration);
        let name = format!("{}/{}", declaration.kind, declaration.id);
        if self.plugins.iter().any(|plugin| plugin.name() == name) {
            return Err(Problem::new(file, format!("it declares {name} twice")));
        }
        if let Err(why) = declaration.check() {
            return Err(Problem::new(file, format!("the declaration of {name} is wrong: {why}")));
        }
        let culprit = format!("the plugin {name} ({origin})");
        Ok(Plugin(Arc::new(Inner {
            declaration,
            origin: origin.clone(),
            body: Body::Sdk(code),
            last_words: routes::is_library(file).then(|| LastWords::new(&culprit)),
            settings: settings.clone(),
            tracker: self.tracker.clone(),
            may_read_colours: true,
        })))
    }
}

fn no_plugin(path: &Path) -> Problem {
    let why = if routes::is_script(path) {
        "it has no declaration: a comment block that starts with the line `--- voxfuse ---`"
    } else {
        "it exports no voxfuse plugin: a Rust crate needs `export!`, and C needs VOXFUSE_EXPORT"
    };
    Problem::new(path, why)
}

impl Plugin {
    /// A plugin that is part of the calling program and belongs to no registry. It is called
    /// directly, and what it logs is dropped.
    pub fn direct(code: voxfuse_plugin::Plugin) -> Result<Self> {
        let origin =
            Origin { place: Place::BuiltIn, path: None, digest: None, language: Language::Rust };
        Self::in_process(code, &origin, &Settings::default())
    }

    /// A plugin with no file, and no boundary to cross.
    pub(crate) fn in_process(code: Code, origin: &Origin, settings: &Settings) -> Result<Self> {
        Ok(Loaded::default().accept(code, origin, settings)?)
    }
}
