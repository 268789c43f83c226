//! Something to try without any data, and how fast it is drawn.

use std::path::Path;

use voxfuse_scene::demo::Written;
use voxfuse_scene::{OrbitTimes, Scene};
use voxfuse_volume::Volume;

use crate::{Library, Result};

impl Library {
    /// A head made of formulas: its CT, its MRI and its PET, each on a grid of its own.
    pub fn phantom(&self) -> Result<[Volume; 3]> {
        Ok(voxfuse_scene::demo::phantom(&self.progress)?)
    }

    /// Writes the phantom, three scenes that fuse it and a picture of them into `folder`. Scenes that
    /// are there already are kept.
    pub fn write_demo(&self, folder: &Path) -> Result<Written> {
        Ok(voxfuse_scene::demo::write(folder, &self.pipeline, &self.progress)?)
    }

    /// Times the first picture of `scene`, and then `frames` more as the camera goes round.
    pub fn time_orbit(&self, scene: &Scene, frames: usize) -> Result<OrbitTimes> {
        Ok(self.evaluate(scene)?.time_orbit(frames)?)
    }
}
