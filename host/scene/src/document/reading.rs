//! What a source's keys say about reading and placing it.

use voxfuse_formats::ReadOptions;
use voxfuse_volume::{DAffine3, DMat3, DVec3, Transform};

use super::{Scene, Source};

impl Scene {
    /// The sources that follow the view's `frame`.
    pub fn series(&self) -> impl Iterator<Item = &str> {
        let follows = |source: &Source| source.all_frames == Some(true) && source.frame.is_none();
        self.sources.iter().filter(move |(_, it)| follows(it)).map(|(name, _)| name.as_str())
    }
}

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
