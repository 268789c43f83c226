//! Writes a new, working plugin with its test.

use std::io;
use std::path::{Path, PathBuf};

use voxfuse_plugin::{Kind, bundle};

use crate::{Error, Language, Problem, Result};

/// What stands for the plugin's id and title in the templates.
const ID: &str = "my-plugin";
const TITLE: &str = "My plugin";

/// The template of each kind in a folder of `templates`.
macro_rules! template {
    ($kind:expr, $folder:literal, $extension:literal: $($name:literal),+) => {
        [$(($name, include_str!(concat!("../templates/", $folder, "/", $name, ".", $extension)))),+]
            .into_iter()
            .find_map(|(name, text)| (name.replace('_', "-") == $kind.name()).then_some(text))
    };
    ($kind:expr, $folder:literal, $extension:literal) => {
        template!($kind, $folder, $extension: "fusion", "transfer", "tone_map", "projection", "metric", "filter", "reader")
    };
}

/// A project that [`new_project`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Project {
    /// The plugin's id.
    pub id: String,
    /// The file to edit.
    pub source: PathBuf,
    /// The command that builds it, run in its folder; none for a script.
    pub build: Option<&'static str>,
    /// The folder that then holds the plugin, to put on the search path.
    pub plugins: PathBuf,
}

/// Makes `folder`, holding a plugin whose id is the folder's name, and the cases that test it.
pub fn new_project(folder: &Path, language: Language, kind: Kind) -> Result<Project> {
    let id = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let refuse = |message: String| Error::Misuse { plugin: format!("{kind}/{id}"), message };
    let allowed = |letter| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
    if !id.starts_with(|first: char| first.is_ascii_lowercase()) || !id.chars().all(allowed) {
        return Err(refuse(
            "a name is a lower-case letter, then letters, digits, `-` or `_`, as in my-blend"
                .into(),
        ));
    }
    let stem = id.replace('-', "_");
    let (source, text) = match language {
        Language::Rust => ("src/lib.rs".into(), template!(kind, "rust", "rs")),
        Language::Python => (format!("{stem}.py"), template!(kind, "python", "py")),
        Language::C => (format!("{stem}.c"), template!(kind, "c", "c")),
        Language::Onnx => (String::new(), None),
        Language::Wgsl => {
            (format!("{stem}.wgsl"), template!(kind, "wgsl", "wgsl": "fusion", "projection"))
        }
    };
    let (Some(text), Some(cases)) = (text, template!(kind, "cases", "toml")) else {
        return Err(refuse(format!(
            "{} cannot make a {kind} plugin; use python, rust or c",
            language.name()
        )));
    };

    let title = id[..1].to_uppercase() + &id[1..].replace(['-', '_'], " ");
    let fill = |text: &str| {
        text.replace(&ID.replace('-', "_"), &stem).replace(ID, &id).replace(TITLE, &title)
    };
    let mut files =
        vec![(source.clone(), fill(text)), (crate::check::cases_file(&id), cases.into())];
    if kind == Kind::Reader {
        files.push(("sample.lab".into(), include_str!("../templates/cases/sample.lab").into()));
    }
    let mut project = Project {
        id: id.clone(),
        source: folder.join(source),
        build: None,
        plugins: folder.into(),
    };
    match language {
        Language::Rust => {
            files
                .push(("Cargo.toml".into(), fill(include_str!("../templates/rust/manifest.toml"))));
            files.push((".gitignore".into(), "/target\n".into()));
            let sdk = bundle::FILES.iter().chain(&[("Cargo.toml", bundle::MANIFEST)]);
            files.extend(sdk.map(|(path, text)| (format!("sdk/{path}"), (*text).into())));
            project.build = Some("cargo build --release");
            project.plugins = folder.join("target").join("release");
        }
        Language::C => {
            files.push(("voxfuse_plugin.h".into(), bundle::C_HEADER.into()));
            files.push(("build.sh".into(), fill(include_str!("../templates/c/build.sh"))));
            project.build = Some("sh build.sh");
        }
        Language::Python | Language::Wgsl | Language::Onnx => {}
    }
    if folder.symlink_metadata().is_ok() {
        return Err(Problem::new(
            folder,
            "it exists already, and is left as it is. Choose another name.",
        )
        .into());
    }
    write_whole(folder, &files)
        .map_err(|error| Problem::new(folder, format!("cannot write it: {error}")))?;
    Ok(project)
}

fn write_whole(folder: &Path, files: &[(String, String)]) -> io::Result<()> {
    let folder = std::path::absolute(folder)?;
    let parent = folder.parent().unwrap_or(&folder);
    std::fs::create_dir_all(parent)?;
    // One level down, since a temporary folder is private and the project should not be.
    let temporary = tempfile::tempdir_in(parent)?;
    let draft = temporary.path().join("draft");
    for (name, text) in files {
        let path = draft.join(name);
        std::fs::create_dir_all(path.parent().unwrap_or(&draft))?;
        std::fs::write(path, text)?;
    }
    std::fs::rename(draft, folder)
}
