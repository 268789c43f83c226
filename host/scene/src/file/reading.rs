//! What a source's keys say about reading and placing it.

use voxfuse_formats::ReadOptions;
use voxfuse_loader::{Library, Registry, SearchPath};
use voxfuse_volume::{DAffine3, DMat3, DVec3, Progress, Transform};

use super::Source;
use crate::{Result, SceneError};

impl Source {
    /// Whether the file is a mesh or a point cloud, going by its extension.
    pub fn is_mesh(&self) -> bool {
        self.memory.is_none() && voxfuse_formats::mesh::MeshFormat::of(&self.path).is_ok()
    }

    /// Its keys about reading. The error says what is wrong with `raw`.
    pub fn read_options(&self) -> Result<ReadOptions, String> {
        let mut options = ReadOptions::default();
        options.series.clone_from(&self.series);
        options.region.clone_from(&self.region);
        options.frame = self.frame;
        options.suv = self.suv.unwrap_or(false);
        options.qform = self.qform.unwrap_or(false);
        options.spacing = self.spacing;
        options.raw = self.raw.as_deref().map(str::parse).transpose()?;
        Ok(options)
    }

    /// As [`each_frame_with`](Self::each_frame_with), for a format that needs no reader plugin.
    pub fn each_frame(&self, progress: &Progress) -> Result<Vec<Self>> {
        self.each_frame_with(&Registry::load(SearchPath::default(), Library::new), progress)
    }

    /// One source for each frame of its file, for a fusion over time.
    pub fn each_frame_with(&self, registry: &Registry, progress: &Progress) -> Result<Vec<Self>> {
        if self.memory.is_some() {
            return Ok(vec![self.clone()]);
        }
        let options = self.read_options().map_err(SceneError::Invalid)?;
        let frames = crate::readers::read(&self.path, &options, registry, progress)?.frames;
        Ok((0..frames).map(|frame| Self { frame: Some(frame), ..self.clone() }).collect())
    }

    /// Its turn about `centre` and then its shift, if it has either.
    pub(crate) fn move_by_hand(&self, centre: DVec3) -> Option<Transform> {
        self.rotate_deg.or(self.translate_mm)?;
        let [x, y, z] = self.rotate_deg.unwrap_or_default().map(f64::to_radians);
        let turn =
            DMat3::from_rotation_z(z) * DMat3::from_rotation_y(y) * DMat3::from_rotation_x(x);
        let shift = DVec3::from(self.translate_mm.unwrap_or_default());
        Some(DAffine3::from_mat3_translation(turn, centre - turn * centre + shift).into())
    }
}
