//! Runs a reader.

use std::path::Path;

use voxfuse_plugin::{Kind, Reading};
use voxfuse_volume::{Grid, Progress, Volume};

use super::image::doubts_of;
use super::session::Session;
use crate::routes::Code;
use crate::{Plugin, Result};

/// What a reader found in a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decoded {
    /// The frame that was asked for.
    pub volume: Volume,
    /// Whether the file says where its voxels lie. If not, they are 1 mm wide from the origin on.
    pub is_placed: bool,
    /// How many frames the file holds.
    pub frames: usize,
    /// Why the volume should not be trusted before it has been looked at.
    pub doubts: Vec<String>,
}

impl Plugin {
    /// Runs a reader plugin on one frame of a file, counted from 0.
    pub fn read(&self, path: &Path, frame: usize, progress: &Progress) -> Result<Decoded> {
        let Some(Code::Reader(code)) = self.sdk_code() else {
            return Err(self.not_a(Kind::Reader));
        };
        let path =
            path.to_str().ok_or_else(|| self.misuse("the path is not Unicode; rename it"))?;
        let no_grid = Grid::with_spacing([1; 3], [1.0; 3])?;
        let session = Session::new(self, &self.declaration().defaults(), &no_grid, Vec::new())
            .map_setup(|setup| setup.for_reading(path, frame));
        let image = session.call(progress, Some("Reading"), |job| code.read(&Reading::new(job)))?;
        Ok(Decoded {
            is_placed: image.affine.is_some(),
            frames: image.frames.unwrap_or(1).max(1),
            doubts: doubts_of(&image),
            volume: self.volume_of(image, None)?,
        })
    }
}
