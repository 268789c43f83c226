//! The paths in a scene: finding their files, and keeping them right when the scene moves.

use std::path::{Component, Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::{GridChoice, Scene, Source};
use crate::steps::Filter;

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
        moved.sources = paths.sources;
        moved.fusions = paths.fusions;
        moved
    }

    /// One of the scene's sources with each of its paths cut down to the last part, since folders
    /// are often named after patients.
    pub(crate) fn without_folders(&self, source: &Source) -> Source {
        let mut alone = Self { folder: self.folder.clone(), ..Self::default() };
        alone.sources.insert(String::new(), source.clone());
        alone.for_each_path(&mut |path| *path = path.file_name().unwrap_or_default().into());
        alone.sources.into_values().next().unwrap_or_default()
    }

    /// Visits each path in the scene. Text that may be a name or a path counts if its file exists.
    fn for_each_path(&mut self, visit: &mut dyn FnMut(&mut PathBuf)) {
        let before = self.clone();
        let visit_text = |text: &mut String, visit: &mut dyn FnMut(&mut PathBuf)| {
            let mut path = PathBuf::from(&*text);
            if !text.is_empty() && before.look(text).is_none() && before.locate(&path).exists() {
                visit(&mut path);
                *text = path.to_string_lossy().into_owned();
                // As a bare word it would now mean the source or the grid of that name.
                if before.look(text).is_some() || is_grid_word(text) {
                    text.insert_str(0, "./");
                }
            }
        };
        // A bare word such as `brain` or `hot` is a choice, even beside a folder of that name.
        let is_spelled_as_path = |text: &str| text.contains(['.', '/', '\\']);
        let mut looks = Vec::new();
        for source in self.sources.values_mut() {
            let file = source.memory.is_none().then_some(&mut source.path);
            let transforms = source.transform.iter_mut().chain(&mut source.transforms);
            file.into_iter().chain(transforms).for_each(&mut *visit);
            source.like.iter_mut().for_each(|like| visit_text(like, visit));
            for step in &mut source.steps {
                let filter = Filter::built_in().find(|filter| filter.name() == step.filter);
                let volumes = filter.as_ref().map_or(&[][..], Filter::volume_params);
                for (key, value) in &mut step.params {
                    if let serde_json::Value::String(text) = value
                        && (volumes.contains(&key.as_str()) || is_spelled_as_path(text))
                    {
                        visit_text(text, visit);
                    }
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
            if let Some(table) =
                look.colour_table.as_mut().filter(|table| is_spelled_as_path(table))
            {
                visit_text(table, visit);
            }
            look.transfer.iter_mut().flat_map(|transfer| &mut transfer.file).for_each(&mut *visit);
            look.labels.iter_mut().flat_map(|labels| &mut labels.table).for_each(&mut *visit);
        }
    }
}

fn is_grid_word(text: &str) -> bool {
    !matches!(text.parse(), Ok(GridChoice::Like(_)))
}

/// `path` as seen from `folder`; absolute where the two share nothing but the root.
fn relative_to(path: &Path, folder: &Path) -> PathBuf {
    let real = |path: &Path| {
        let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_else(|_| path.to_owned())
    };
    // A linked file keeps its own name: its sidecar and its data file lie beside the link.
    let path = match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => real(parent).join(name),
        _ => real(path),
    };
    let folder = real(folder);
    let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if !path.components().take(shared).any(|part| matches!(part, Component::Normal(_))) {
        return path;
    }
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let relative: PathBuf = up.chain(path.components().skip(shared)).collect();
    if relative.as_os_str().is_empty() { ".".into() } else { relative }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "
format = 1
[sources.a]
path = 'a.nii'
like = 'ct'
steps = [
    { filter = 'skull-strip', params = { ct = 'ct', output = 'brain' } },
    { filter = 'mask', params = { mask = './a' } },
]
[fusions.f]
plugin = 'maximum'
sources = ['a', 'a']
grid = 'ct'";

    #[test]
    fn folders_named_by_a_bare_word_move_with_the_scene_and_choices_do_not() {
        let root = voxfuse_testkit::tempdir().unwrap();
        for name in ["ct", "brain", "a", "out"] {
            std::fs::create_dir(root.path().join(name)).unwrap();
        }
        let scene = Scene::parse(TEXT, &root.path().join("scene.toml")).unwrap();
        assert!(scene.inputs().contains(&root.path().join("ct")));

        let moved = scene.moved_to(&root.path().join("out"));
        let source = &moved.sources["a"];
        let ct = Path::new("..").join("ct").display().to_string();
        assert_eq!(source.like.as_ref(), Some(&ct));
        assert_eq!(source.steps[0].params["ct"], ct);
        assert_eq!(source.steps[0].params["output"], "brain");
        assert_eq!(moved.fusions["f"].grid, Some(GridChoice::Like(ct)));
        assert_eq!(moved.moved_to(root.path()), scene);
    }

    #[test]
    #[cfg(unix)]
    fn a_linked_file_keeps_its_name() {
        let root = voxfuse_testkit::tempdir().unwrap();
        std::fs::write(root.path().join("object"), "").unwrap();
        std::os::unix::fs::symlink("object", root.path().join("t1.mhd")).unwrap();
        assert_eq!(relative_to(&root.path().join("t1.mhd"), root.path()), Path::new("t1.mhd"));
    }
}
