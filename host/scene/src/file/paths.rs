//! The paths in a scene: finding their files, and keeping them right when the scene moves.

use std::path::{Component, Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::{GridChoice, Scene};

impl Scene {
    /// Where a path in the scene points. One written on another system works too: with Windows
    /// separators, or with accents stored apart from their letters as macOS does.
    pub fn locate(&self, path: &Path) -> PathBuf {
        let as_written = self.folder.join(path);
        let Some(text) = path.to_str().filter(|_| !as_written.exists()) else { return as_written };
        let text = text.replace('\\', "/");
        let spellings = [text.clone(), text.nfc().collect(), text.nfd().collect()];
        spellings
            .map(|text| self.folder.join(text))
            .into_iter()
            .find(|path| path.exists())
            .unwrap_or(as_written)
    }

    /// Every file and folder that the scene is known to read, its own file included.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let mut paths: Vec<_> = self.origin.iter().map(|origin| origin.path.clone()).collect();
        self.clone().for_each_path(&mut |path| paths.push(self.locate(path)));
        paths
    }

    /// The same scene with its paths starting from `folder`.
    #[must_use]
    pub fn moved_to(&self, folder: &Path) -> Self {
        let mut moved = Self { folder: folder.to_owned(), origin: None, ..self.clone() };
        let mut paths = self.clone();
        paths.for_each_path(&mut |path| *path = relative_to(&self.locate(path), folder));
        (moved.sources, moved.fusions) = (paths.sources, paths.fusions);
        moved
    }

    /// Visits each path in the scene. Text that may be a name or a path counts if its file exists.
    fn for_each_path(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        let before = self.clone();
        let visit_text = |text: &mut String, visit: &mut dyn FnMut(&mut PathBuf)| {
            let mut path = PathBuf::from(&*text);
            if before.look(text).is_none()
                && text.contains(['.', '/', '\\'])
                && before.locate(&path).exists()
            {
                visit(&mut path);
                *text = path.to_string_lossy().into_owned();
            }
        };
        let mut looks = Vec::new();
        for source in self.sources.values_mut() {
            [&mut source.path].into_iter().chain(&mut source.transform).for_each(&mut *visit);
            source.like.iter_mut().for_each(|like| visit_text(like, visit));
            for value in source.steps.iter_mut().flat_map(|step| step.params.values_mut()) {
                if let serde_json::Value::String(text) = value {
                    visit_text(text, visit);
                }
            }
            looks.push(&mut source.look);
        }
        for fusion in self.fusions.values_mut() {
            if let Some(GridChoice::Like(like)) = &mut fusion.grid {
                visit_text(like, visit);
            }
            looks.push(&mut fusion.look);
        }
        for look in looks {
            look.colour_table.iter_mut().for_each(|table| visit_text(table, visit));
            look.transfer.iter_mut().flat_map(|transfer| &mut transfer.file).for_each(&mut *visit);
            look.labels.iter_mut().flat_map(|labels| &mut labels.table).for_each(&mut *visit);
        }
    }
}

/// `path` as seen from `folder`; absolute where the two share nothing but the root.
fn relative_to(path: &Path, folder: &Path) -> PathBuf {
    let real = |path: &Path| {
        let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_else(|_| path.to_owned())
    };
    let (path, folder) = (real(path), real(folder));
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if !path.components().take(shared).any(|part| matches!(part, Component::Normal(_))) {
        return path;
    }
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let relative: PathBuf = up.chain(path.components().skip(shared)).collect();
    if relative.as_os_str().is_empty() { ".".into() } else { relative }
}
