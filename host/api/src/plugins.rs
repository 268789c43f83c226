//! Describing, checking and installing plugins.
//!
//! A plugin on trial may crash, so it runs in a child process. The caller supplies the command that
//! starts one, and that program must then call [`check_in_child`].

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde::Serialize;
use voxfuse_loader::check::{self, Check, Target};
pub use voxfuse_loader::check::{Finding, Report, Verdict};
pub use voxfuse_loader::{Declaration, Kind, Language, Project};
use voxfuse_loader::{Place, Plugin};
use voxfuse_scene::Notice;
use voxfuse_volume::Progress;

use crate::{Error, ErrorKind, Library, Result};

/// All that is known of a plugin that has loaded.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// What it says about itself.
    #[serde(flatten)]
    pub declaration: Declaration,
    /// The stages at which a fusion can run.
    pub stages: &'static [&'static str],
    /// Its language.
    pub language: Language,
    /// Its part of the search order.
    pub place: Place,
    /// Its file, or "built in".
    pub origin: String,
    /// The BLAKE3 hash of that file, in hexadecimal.
    pub digest: Option<String>,
}

impl Description {
    fn of(plugin: &Plugin) -> Self {
        let declaration = plugin.declaration().clone();
        let has_wgsl = declaration.wgsl.is_some() || declaration.colour_wgsl.is_some();
        let stages: &[&str] = match declaration.kind {
            Kind::Fusion if has_wgsl => &["voxel", "sample", "image"],
            Kind::Fusion => &["voxel", "image"],
            _ => &[],
        };
        let origin = plugin.origin();
        Self {
            declaration,
            stages,
            language: origin.language,
            place: origin.place,
            origin: origin.to_string(),
            digest: origin.digest.clone(),
        }
    }
}

/// How plugins are checked.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Values to use in place of the defaults, as text.
    pub params: Vec<(String, String)>,
    /// How long one small run may take before it counts as endless, if not 30 seconds.
    pub timeout: Option<Duration>,
}

/// A file that [`install`] has copied.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Installed {
    /// The copy.
    pub path: PathBuf,
    /// The plugins in it, each as `kind/id`.
    pub plugins: Vec<String>,
}

/// Makes `folder`, holding a working plugin whose id is the folder's name, and its test.
pub fn new_project(folder: &Path, language: Language, kind: Kind) -> Result<Project> {
    Ok(voxfuse_loader::new_project(folder, language, kind)?)
}

/// Tries plugins on ordinary and awkward inputs. `what` is a plugin's file, its project's folder,
/// or the name of one that the child loads.
pub fn check(
    what: &Path,
    options: &CheckOptions,
    child: &mut Command,
    progress: &Progress,
) -> Result<Vec<Report>> {
    let targets = if what.exists() || what.extension().is_some() {
        voxfuse_loader::plugin_files(what)?.into_iter().map(Target::File).collect()
    } else {
        vec![Target::Name(what.to_string_lossy().into())]
    };
    let mut reports = Vec::new();
    for target in targets {
        let mut check = Check::new(target);
        check.params.clone_from(&options.params);
        check.timeout = options.timeout.unwrap_or(check.timeout);
        check.cases = what.is_dir().then(|| what.into());
        reports.extend(check.run(child, progress)?);
    }
    Ok(reports)
}

/// Does the work of the child process of [`check()`] and [`install`], which then should end. A plugin
/// that is checked by name is looked for in `folders` first.
pub fn check_in_child(folders: &[PathBuf]) -> Result<()> {
    let served = check::serve(|| voxfuse_scene::load_plugins(folders));
    served.map_err(|error| Error::new(ErrorKind::Plugin, error))
}

/// Copies a plugin's file, or those of a project's folder, to the user's own folder.
pub fn install(path: &Path, child: &mut Command, progress: &Progress) -> Result<Vec<Installed>> {
    let homeless =
        || Error::new(ErrorKind::File, "you have no data folder; set XDG_DATA_HOME to one");
    let folder = voxfuse_loader::user_folder().ok_or_else(homeless)?;
    // A library that crashes as it loads would stop every later command, so all are tried first.
    let mut sound = Vec::new();
    for file in voxfuse_loader::plugin_files(path)? {
        let plugins = names_in(&file, child, progress)?;
        sound.push((file, plugins));
    }
    let mut installed = Vec::new();
    for (file, plugins) in sound {
        installed.push(Installed { path: voxfuse_loader::install(&file, &folder)?, plugins });
    }
    Ok(installed)
}

/// The plugins in a file, if it loads.
fn names_in(file: &Path, child: &mut Command, progress: &Progress) -> Result<Vec<String>> {
    let mut check = Check::new(Target::File(file.into()));
    check.only_load = true;
    let reports = check.run(child, progress)?;
    if let Some(failure) = reports.iter().flat_map(Report::failures).next() {
        let file = file.display();
        let why = format!("nothing was installed, since {file} does not load: {}", failure.message);
        return Err(Error::new(ErrorKind::Plugin, why));
    }
    Ok(reports.into_iter().map(|report| report.plugin).collect())
}

impl Library {
    /// The plugins in use, by kind and then id.
    pub fn describe_plugins(&self) -> Vec<Description> {
        self.plugins().plugins().into_iter().map(Description::of).collect()
    }

    /// The plugin called `kind/id`, or `id`. Where several kinds share the id it is the fusion,
    /// which is what is usually meant, and a notice names the others.
    pub fn describe_plugin(&self, name: &str) -> Result<Description> {
        let registry = self.plugins();
        let mut named = registry.plugins().into_iter().filter(|plugin| plugin.id() == name);
        let Some(first) = named.next() else { return Ok(Description::of(&registry.find(name)?)) };
        for other in named {
            self.tell(&Notice::note(format!("there is also {}", other.name())));
        }
        Ok(Description::of(first))
    }

    /// The names of the other files that a new copy reads, so that a missing one is seen at once.
    /// Notices say what it hides, or is hidden by. The library must have been made since.
    pub fn review_installed(&self, installed: &Installed) -> Result<Vec<String>> {
        let registry = self.plugins();
        let is_new = |plugin: &Plugin| plugin.path() == Some(&installed.path);
        for hidden in registry.hidden() {
            let winner = registry.get(hidden.kind(), hidden.id())?;
            if is_new(hidden) {
                let name = hidden.name();
                let warning =
                    format!("{name} will not be used while {} comes first", winner.origin());
                self.tell(&Notice::warning(warning));
            } else if is_new(&winner) {
                self.tell(&Notice::note(format!("it takes the place of {hidden:?}")));
            }
        }
        let mut names = BTreeSet::new();
        for plugin in registry.plugins().into_iter().filter(|plugin| is_new(plugin)) {
            let files = plugin.dependencies(&plugin.declaration().defaults()).files;
            names.extend(files.into_iter().map(|file| file.name));
        }
        Ok(names.into_iter().collect())
    }
}
