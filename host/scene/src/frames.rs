//! The frames of a source's file, each as a source of its own.

use voxfuse_loader::{Library, Registry, SearchPath};
use voxfuse_volume::Progress;

use crate::document::Source;
use crate::{Result, SceneError};

impl Source {
    /// As [`each_frame_with`](Self::each_frame_with), for a format that needs no reader plugin.
    pub fn each_frame(&self, progress: &Progress) -> Result<Vec<Self>> {
        self.each_frame_with(&Registry::load(SearchPath::default(), Library::new), progress)
    }

    /// One source for each frame of its file, for a fusion over time.
    pub fn each_frame_with(&self, registry: &Registry, progress: &Progress) -> Result<Vec<Self>> {
        if let Some(memory) = &self.memory {
            let alone = |frame| Self { memory: Some(frame), ..self.clone() };
            return Ok(memory.frames().into_iter().map(alone).collect());
        }
        let options = self.read_options().map_err(SceneError::Invalid)?;
        let frames = crate::readers::read(&self.path, &options, registry, progress)?.frames;
        Ok((0..frames).map(|frame| Self { frame: Some(frame), ..self.clone() }).collect())
    }
}
