//! A volume, as the package's `Volume` holds it.

use pyo3::prelude::*;
use serde::{Deserialize, Serialize};
use voxfuse_api::document::InMemory;
use voxfuse_api::{Grid, Scene, Source};
use voxfuse_scene::{Evaluation, SegmentLooks};
use voxfuse_volume::{Channels, DAffine3, Meta, Scale, VoxelType, Voxels};

use crate::arrays;
use crate::failure::{Failure, Result};
use crate::json::{parse, to_json};

/// The top three rows of an affine.
pub type AffineRows = [[f64; 4]; 3];

pub fn affine_of(rows: AffineRows) -> DAffine3 {
    DAffine3::from_cols_array_2d(&[0, 1, 2, 3].map(|column| rows.map(|row| row[column])))
}

pub fn rows_of(affine: DAffine3) -> AffineRows {
    let columns = affine.to_cols_array_2d();
    // Adding zero turns -0 into 0.
    [0, 1, 2].map(|row| columns.map(|column| column[row] + 0.0))
}

/// The colour of a label that has been given none.
#[pyfunction]
pub fn label_colour(id: u32) -> [f32; 4] {
    voxfuse_volume::label_colour(id)
}

/// All of a volume but its voxels.
#[derive(Serialize, Deserialize)]
struct Header {
    /// In the order i, j, k.
    shape: [usize; 3],
    affine: AffineRows,
    dtype: String,
    channels: usize,
    slope: f64,
    intercept: f64,
    padding: Option<f64>,
    meta: Meta,
    #[serde(default)]
    looks: SegmentLooks,
}

impl Header {
    fn of(volume: &voxfuse_api::Volume, looks: SegmentLooks) -> Self {
        Self {
            shape: volume.shape(),
            affine: rows_of(volume.grid().affine()),
            dtype: volume.voxels().voxel_type().name().into(),
            channels: volume.channels().count(),
            slope: volume.scale().slope,
            intercept: volume.scale().intercept,
            padding: volume.padding(),
            meta: volume.meta().clone(),
            looks,
        }
    }

    fn channels(&self) -> Channels {
        match self.channels {
            3 => Channels::Rgb,
            4 => Channels::Rgba,
            _ => Channels::Scalar,
        }
    }

    fn grid(&self) -> Result<Grid> {
        Grid::new(self.shape, affine_of(self.affine)).map_err(Failure::usage)
    }

    fn blank_voxels(&self) -> Result<Voxels> {
        let voxel_type = VoxelType::ALL.iter().find(|it| it.name() == self.dtype);
        let voxel_type = voxel_type.ok_or_else(|| Failure::usage("no voxel has that type"))?;
        Ok(Voxels::zeroed(*voxel_type, self.grid()?.voxel_count() * self.channels().count())?)
    }

    fn with_voxels(self, voxels: Voxels, like: Option<Volume>) -> Result<Volume> {
        let volume = voxfuse_api::Volume::with_channels(self.grid()?, voxels, self.channels())?;
        let mut meta = self.meta;
        // They are never stored, so the header lacks them.
        if let Some(like) = like {
            meta.patient = like.0.volume().meta().patient;
            meta.frame_of_reference = like.0.volume().meta().frame_of_reference;
        }
        let scale = Scale { slope: self.slope, intercept: self.intercept };
        let volume = volume.with_scale(scale).with_padding(self.padding).with_meta(meta);
        Ok(Volume(InMemory::from(volume).with_segment_looks(self.looks)))
    }
}

/// Voxels that never change, with their header. Clones share them.
#[pyclass(frozen, from_py_object, module = "voxfuse._core")]
#[derive(Clone)]
pub struct Volume(pub InMemory);

impl From<voxfuse_api::Volume> for Volume {
    fn from(volume: voxfuse_api::Volume) -> Self {
        Self(volume.into())
    }
}

impl Volume {
    /// A scene's volume, with the looks of its segments.
    pub fn in_scene(run: &Evaluation, name: &str) -> Result<Self> {
        let volume = InMemory::from(run.volume(name)?);
        Ok(Self(volume.with_segment_looks(run.segment_looks(name)?)))
    }

    pub fn opened(library: &voxfuse_api::Library, source: Source) -> Result<Self> {
        let scene = Scene::of([source], None);
        Self::in_scene(&library.evaluate(&scene)?, scene.shown()[0])
    }
}

#[pymethods]
impl Volume {
    /// `fill` is given a flat array to copy the voxels into. The volume is of the same patient and
    /// session as the one that it is `like`.
    #[new]
    fn new(header: &str, fill: &Bound<'_, PyAny>, like: Option<Self>) -> PyResult<Self> {
        let header: Header = parse(header)?;
        let voxels = arrays::filled(header.blank_voxels()?, fill)?;
        Ok(header.with_voxels(voxels, like)?)
    }

    /// All but its voxels and its segments' looks, which are slow to write, as JSON.
    fn header(&self) -> PyResult<String> {
        Ok(to_json(&Header::of(self.0.volume(), SegmentLooks::default()))?)
    }

    /// The same with those looks, as a sidecar file rounds them.
    fn whole_header(&self) -> PyResult<String> {
        Ok(to_json(&Header::of(self.0.volume(), self.0.segment_looks().clone()))?)
    }

    /// The values as they are stored, flat and without a copy.
    fn stored<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        arrays::share_voxels(py, self.0.volume().voxels())
    }

    /// The patient's side that each of i, j and k runs towards.
    fn orientation(&self) -> String {
        self.0.volume().grid().axis_codes()
    }
}
