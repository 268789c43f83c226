//! A request to open files.

use std::path::{Path, PathBuf};

use voxfuse_api::{Fusion, Library, Opened, Scene, Source};
use voxfuse_formats::{Series, has_ending};

use crate::work::Outcome;

/// Files to add to a scene.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub sources: Vec<Source>,
    pub strategy: Option<Box<Fusion>>,
}

/// What came of reading a [`Request`].
pub enum Reading {
    Ready(Box<Opened>),
    /// The source at this position holds several series, and the user has to choose.
    Ambiguous(usize, Vec<Series>),
}

impl Request {
    pub fn of(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { sources: paths.into_iter().map(Source::new).collect(), strategy: None }
    }

    /// The scene file among the paths.
    pub fn scene_file(&self) -> Option<&Path> {
        let mut paths = self.sources.iter().map(|source| source.path.as_path());
        paths.find(|path| has_ending(path, &["toml"]))
    }

    /// Reads the files, to add them to `scene`.
    pub fn read(self, library: &Library, scene: &Scene) -> Outcome<Reading> {
        let strategy = self.strategy.map(|strategy| *strategy);
        match library.read_for_scene(scene, self.sources, strategy) {
            Ok(opened) => Ok(Reading::Ready(Box::new(opened))),
            Err(error) => match error.input().zip(error.series_to_choose()) {
                Some((position, series)) => Ok(Reading::Ambiguous(position, series.to_vec())),
                None => Err(error.into()),
            },
        }
    }
}
